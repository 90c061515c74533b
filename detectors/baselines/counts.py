"""The plain regressions of counts on the calendar."""

import numpy as np

from detectors.arrays import DAY, Floats
from detectors.baselines.base import Baseline, Series, State, waiting, warm_up
from detectors.baselines.refits import MOST_PERIODS, refit_every, stretches
from detectors.baselines.regression import counts as models
from detectors.baselines.regression.terms import count_design, count_terms, name_groups, predict
from detectors.laws import make_laws
from detectors.periods import Periods

_MEMORY = 1096 * DAY
_OVERDISPERSED = 1.645  # the one-sided 5% point

# The integers of the state.
_SEEN, _PERIOD, _FAMILY, _SIMPLIFIED = range(4)


class CountRegression(Baseline, frozen=True, kw_only=True):
    """Counts on weekday, time of day and season, refitted every four weeks on three years.

    The law is Poisson, or negative binomial where a score test finds more variance than that.

    >>> from detectors.periods import Calendar
    >>> series = Series(Calendar().periods(0, 60), np.tile([20.0, 20, 5, 5, 20, 20, 20], 9)[:60])
    >>> baseline = CountRegression()
    >>> baseline.advance(baseline.start(DAY), series, 0)[55:, 0].round(3).tolist()
    [nan, 20.0, 20.0, 5.0, 5.0]
    """

    learns_rates = True

    def memory(self, period: int) -> int:
        return min(_MEMORY // period, MOST_PERIODS)

    def start(self, period: int) -> State:
        terms = len(count_terms(period))
        return {
            "status": np.array([0, period, -1, 0], np.int64),
            "coefficients": np.zeros(terms),
            "used": np.zeros(terms),
            "sigma": np.zeros(1),
        }

    def expect(self, state: State, periods: Periods) -> Floats:
        return self._laws(state, periods.cut(0, 1), None)

    def advance(self, state: State, series: Series, first: int) -> Floats:
        periods, counts, exposure = series[:3]
        laws, period = [make_laws([])], periods.length
        timetable = warm_up(period), refit_every(period)
        for part, refit in stretches(state["status"], first, len(counts), *timetable):
            size = None if exposure is None else exposure[part]
            laws.append(self._laws(state, periods.cut(part.start, part.stop), size))
            if refit:
                span = min(self.memory(period), int(state["status"][_SEEN]))
                self._refit(state, series, max(part.stop - span, 0), part.stop)
        return np.concatenate(laws)

    def describe(self, state: State) -> str:
        seen, period, family, simplified = state["status"].tolist()
        if family < 0:
            return waiting(seen, warm_up(period))
        groups = name_groups(count_terms(period), state["used"])
        note = "; a fuller fit failed" if simplified else ""
        return f"{models.FAMILIES[family]} regression on {groups}{note}"

    def _choose(self, sample: models.Sample, poisson: models.CountFit) -> models.CountFit:
        if models.overdispersion(sample, poisson) < _OVERDISPERSED:
            return poisson
        return models.fit_negative_binomial(sample, poisson) or poisson._replace(simplified=True)

    def _refit(self, state: State, series: Series, first: int, stop: int) -> None:
        periods = series.periods.cut(first, stop)
        exposure = None if series.exposure is None else series.exposure[first:stop]
        design = count_design(periods.length, periods.clock)
        sample = models.sample_of(series.counts[first:stop], exposure, design)
        if len(sample.counts) < warm_up(periods.length) / 2:
            return
        # A year with a few periods missing is still a year.
        days = min(stop - first, 1.25 * len(sample.counts)) * periods.length / DAY
        with np.errstate(all="ignore"):
            poisson = models.fit_poisson(sample, count_terms(periods.length), days)
            chosen = self._choose(sample, poisson)
        state["coefficients"][:] = 0.0
        state["coefficients"][chosen.used] = chosen.fit.estimates[: chosen.used.sum()]
        state["used"][:], state["sigma"][:] = chosen.used, chosen.sigma
        state["status"][_FAMILY:] = models.FAMILIES.index(chosen.family), chosen.simplified

    def _laws(self, state: State, periods: Periods, exposure: Floats | None) -> Floats:
        family, sigma = state["status"][_FAMILY], state["sigma"][0]
        if family < 0:
            return make_laws(np.full(len(periods.day_off), np.nan), day_off=periods.day_off)
        design = count_design(periods.length, periods.clock)
        means = np.exp(predict(state["coefficients"], design).clip(-100, 100))
        if exposure is not None:
            means *= np.where(exposure >= 0, np.minimum(exposure, 1e100), np.nan)
        p = 1 - sigma if models.FAMILIES[family] == "zero-inflated Poisson" else 1.0
        # Alpha and the chance of an extra zero add to the variance in the same way.
        return make_laws(p * means, 1 + sigma * np.nan_to_num(means), p=p, day_off=periods.day_off)


class ZeroInflated(CountRegression, frozen=True, kw_only=True):
    """The same regression for counts with extra zeros, whose chance is a learnt constant.

    Where there are no more zeros than a Poisson count has, it is a Poisson regression.
    """

    def _choose(self, sample: models.Sample, poisson: models.CountFit) -> models.CountFit:
        return models.fit_zero_inflated(sample, poisson) or poisson
