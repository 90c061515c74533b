"""The default baseline, which follows a real stream's drift without learning its outbreaks."""

import numpy as np

from detectors.arrays import DAY, Floats
from detectors.baselines.base import Baseline, Series, State, periods_a_week, waiting, warm_up
from detectors.baselines.tracking import holidays, loop, noise, rhythm, trend, years
from detectors.baselines.tracking.model import TRACK
from detectors.laws import DAY_OFF, make_laws
from detectors.periods import Periods

_GUARD = 2 * DAY
_NO_LAW = make_laws(np.nan)
_NO_COUNT = np.full(1, np.nan)
_NO_EXPOSURE = np.empty(0)


class Auto(Baseline, frozen=True, kw_only=True):
    """Learns the level, trend, yearly wave, weekly rhythm, holidays and noise of a stream.

    It remembers five years, so that it expects what comes each year and not what is out of season.
    Its law is Poisson, negative binomial or a Weibull renewal count, as the stream's own forecast
    errors demand, and allows for their autocorrelation and for the error of its estimates.

    >>> from detectors.periods import Calendar
    >>> counts = np.random.default_rng(1).poisson(30, 200).astype(float)
    >>> counts[186:] *= 2  # an outbreak, which is not learnt
    >>> laws = Auto().advance(Auto().start(DAY), Series(Calendar().periods(0, 200), counts), 0)
    >>> round(float(laws[-7:, 0].mean()))
    30
    """

    learns_rates = True
    layout = 2

    def memory(self, period: int) -> int:
        # The extra day shows whether the oldest period follows a holiday.
        return _unsettled(period) + max(DAY // period, 1)

    def start(self, period: int) -> State:
        track = np.zeros(1, TRACK)
        track["days"], track["week"] = period / DAY, periods_a_week(period)
        track["guard"], track["warm_up"] = _GUARD // period, warm_up(period)
        return {
            "track": track.view(np.uint8),
            "current": np.zeros(trend.SHAPE),
            "settled": np.zeros(trend.SHAPE),
            "weekly": np.zeros((rhythm.ROWS, 7 * max(DAY // period, 1))),
            "holidays": np.zeros(holidays.SHAPE),
            "weights": np.ones(_unsettled(period)),
            **years.start(track["memory"]),
        }

    def expect(self, state: State, periods: Periods) -> Floats:
        return _run(state, Series(periods, _NO_COUNT), 0, learns=False)

    def advance(self, state: State, series: Series, first: int) -> Floats:
        return _run(state, series, first, learns=True)

    def describe(self, state: State) -> str:
        track = state["track"].view(TRACK).view(np.recarray)[0]
        if track.waited >= 0:
            return waiting(int(track.waited), int(track.warm_up))
        spread = noise.predictive(track.noise, track.noise.typical, 0.0)
        if spread < 0.85:
            parts = [f"Weibull renewal counts (variance {spread:.2f} times the mean)"]
        elif spread > 1.15:
            parts = [f"negative binomial counts (variance {spread:.2f} times the mean)"]
        else:
            parts = ["counts close to Poisson"]
        gain, wave = trend.summary(state["current"])
        parts.append(f"a {'steady' if gain < 0.02 else 'drifting'} level")
        if state["weekly"][rhythm.FACTOR].std() > 0.03:
            parts.append("a weekly rhythm" if track.days >= 1 else "a daily and weekly rhythm")
        if wave > 0.05:
            parts.append(f"a yearly wave of {wave:.0%}")
        if state["season"][years.FEATURE].max() > 0.1:
            parts.append("sharp rises that come each year")
        if known := holidays.known(state["holidays"]):
            parts.append(f"{known} holiday{'s' * (known > 1)}")
        if noise.inflation(track.noise) > 1.15:
            parts.append("autocorrelated errors")
        text = "auto: " + ", ".join(parts)
        if track.watch.side:
            return f"{text}; not learning from a {'rise' if track.watch.side > 0 else 'fall'}"
        if track.adopted and (days := (track.now - track.adopted) * track.days) < 90:
            return f"{text}; took a new level as normal {days:.0f} days ago"
        return text


def _unsettled(period: int) -> int:
    return warm_up(period) * 3 // 2


def _run(state: State, series: Series, first: int, learns: bool) -> Floats:
    periods, exposure = series.periods, series.exposure
    laws = _NO_LAW.repeat(len(series.counts) - first, axis=0)
    laws[:, DAY_OFF] = periods.day_off[first : len(series.counts)]
    loop.advance(
        np.frombuffer(state["track"], TRACK),
        state["current"],
        state["settled"],
        state["weekly"],
        state["holidays"],
        state["weights"],
        state["years"],
        state["season"],
        # Copies, because each kind of view would be compiled for anew.
        np.array(series.counts, np.float64),
        _NO_EXPOSURE if exposure is None else np.array(exposure, np.float64),
        periods.edges,
        periods.clock,
        periods.holiday,
        laws,
        learns,
    )
    return laws
