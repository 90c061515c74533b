"""The Weibull regression of Sparks and Hazrati-Marangaloo (2020), learnt as the stream goes."""

import numpy as np

from detectors.arrays import Floats, Ints
from detectors.baselines.base import Baseline, Series, State, warm_up
from detectors.baselines.counts import CountRegression
from detectors.baselines.refits import refit_every, stretches
from detectors.baselines.regression import gaps, timing
from detectors.baselines.regression.likelihood import Likelihood, maximise, with_quadratic
from detectors.baselines.regression.terms import SCALE_TERMS, gap_design, name_groups
from detectors.counts.renewal import renewal_laws
from detectors.laws import DAY_OFF
from detectors.periods import Periods

_FALLBACK = CountRegression()
_KEPT = 2048  # gaps; older ones live on as a quadratic approximation to their likelihood
_FADE = 0.975  # of the older gaps' weight that is left after each refit: about three years
_NO_TIMES = np.empty(0, np.int64)

# The integers of the state. _REASON is why the gaps are not in use, or -1 before the first fit.
_SEEN, _LAST, _REASON, _SIMPLIFIED = range(4)


class Weibull(Baseline, frozen=True, kw_only=True):
    """The gaps' scale and shape on weekday, time of day and season, refitted every four weeks.

    A period's mean is the integral of the fitted rate. Where the times cannot serve, and for
    counts with an exposure, the count regression takes its place.
    """

    uses_times = True
    learns_rates = True

    def memory(self, period: int) -> int:
        return _FALLBACK.memory(period)

    def start(self, period: int) -> State:
        size = len(gaps.GROUPS)
        return _FALLBACK.start(period) | {
            "gap status": np.array([0, timing.NO_TIME, -1, 0], np.int64),
            "gap coefficients": np.zeros(size),
            "gap used": np.zeros(size),
            "tally": np.zeros(timing.TALLY),
            "gaps": np.empty((2, 0)),
            # The older gaps' log likelihood is `pull @ b - b @ curvature @ b / 2`.
            "pull": np.zeros(size),
            "curvature": np.zeros((size, size)),
            "peak": np.zeros(size),
            "folded": np.zeros(3),  # their `gaps.totals`
        }

    def expect(self, state: State, periods: Periods) -> Floats:
        if state["gap status"][_REASON]:
            return _FALLBACK.expect(state, periods)
        return _laws(state, periods.cut(0, 1))

    def advance(self, state: State, series: Series, first: int) -> Floats:
        periods, counts = series.periods, series.counts
        times = _NO_TIMES if series.times is None or series.exposure is not None else series.times
        status, laws = state["gap status"], _FALLBACK.advance(state, series, first)
        timetable = warm_up(periods.length), refit_every(periods.length)
        for part, refit in stretches(status, first, len(counts), *timetable):
            stretch = periods.cut(part.start, part.stop)
            if not status[_REASON]:
                laws[part.start - first : part.stop - first] = _laws(state, stretch)
            _collect(state, times, stretch, counts[part])
            if refit:
                _refit(state)
        return laws

    def describe(self, state: State) -> str:
        reason = int(state["gap status"][_REASON])
        if reason:
            why = f", in place of Weibull gaps: {timing.REASONS[reason]}" if reason > 0 else ""
            return _FALLBACK.describe(state) + why
        note = "; a fuller fit failed" if state["gap status"][_SIMPLIFIED] else ""
        groups = name_groups(SCALE_TERMS, state["gap used"])
        return f"Weibull regression of the gaps on {groups}{note}"


def _laws(state: State, periods: Periods) -> Floats:
    laws = renewal_laws(*gaps.period_means(state["gap coefficients"], periods))
    laws[:, DAY_OFF] = periods.day_off
    return laws


def _collect(state: State, times: Ints, periods: Periods, counts: Floats) -> None:
    """Take the gaps of new periods, and fold the kept gaps away whenever they are too many."""
    status, first = state["gap status"], 0
    totals = times.searchsorted(periods.edges)
    while first < len(counts):
        # No fold can be due before this period, however the periods came.
        room = _KEPT - state["gaps"].shape[1]
        stop = min(max(int(totals.searchsorted(totals[first] + room)), first + 1), len(counts))
        new, status[_LAST] = timing.take_gaps(
            times, periods.cut(first, stop), counts[first:stop], status[_LAST], state["tally"]
        )
        state["gaps"] = np.concatenate([state["gaps"], new], axis=1)
        if state["gaps"].shape[1] >= _KEPT:
            _fold(state)
        first = stop


def _kept(state: State) -> Likelihood:
    starts, lengths = state["gaps"]
    return gaps.GapLikelihood(lengths, gap_design(starts), timing.tick(state["tally"]))


def _start(state: State) -> Floats:
    peak: Floats = state["peak"]
    return peak if peak.any() else gaps.exponential(timing.mean_gap(state["tally"]))


def _fold(state: State) -> None:
    """Replace the kept gaps by the quadratic that matches their likelihood at the joint peak.

    The peak is over all terms, in use or not, with a loose prior for those still unknown.
    """
    if not timing.objection(state["tally"]):
        kept, prior = _kept(state), np.diag(4.0 * (gaps.GROUPS != "level"))
        joint = with_quadratic(kept, state["pull"], state["curvature"] + prior)
        if fit := maximise(joint, _start(state)):
            _, gradient, curvature = kept(fit.estimates)
            state["peak"][:] = fit.estimates
            state["pull"] += gradient + curvature @ fit.estimates
            state["curvature"] += curvature
            state["folded"] += gaps.totals(fit.estimates, *state["gaps"])
    state["gaps"] = np.empty((2, 0))


def _refit(state: State) -> None:
    status, tally = state["gap status"], state["tally"]
    status[_REASON] = timing.objection(tally)
    if not status[_REASON]:
        number, days, _ = state["folded"] + gaps.totals(state["peak"], *state["gaps"])
        joint = with_quadratic(_kept(state), state["pull"], state["curvature"])
        if found := gaps.fit_gaps(joint, _start(state), days, number):
            state["gap coefficients"][:], state["gap used"][:] = found.coefficients, found.used
            status[_SIMPLIFIED] = found.simplified
            totals = state["folded"] + gaps.totals(found.coefficients, *state["gaps"])
            if not gaps.has_right_mean(found.coefficients, totals):
                status[_REASON] = timing.NOT_WEIBULL
        else:
            status[_REASON] = timing.FAILED
    state["pull"] *= _FADE
    state["curvature"] *= _FADE
    if tally[timing.GAPS] > 200:
        # The verdict on the clock follows the recent times.
        tally[:] = np.floor(0.8 * tally)
