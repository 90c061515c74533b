"""The laws that a baseline gives a history, as it was and as it would have been in an outbreak."""

from typing import NamedTuple

import numpy as np

from detectors.arrays import Bools, Floats, Ints
from detectors.baselines.base import MAX_TIMES, Baseline, Series
from detectors.laws import COLUMNS, MEAN, is_minor, prefer_shares


class Background(NamedTuple):
    """One stream's history, which is taken to hold no outbreak."""

    series: Series
    # For a syndrome of an event log, all the facility's visits. An outbreak adds to them too.
    visits: Floats | None = None
    excluded: Bools | None = None  # periods that are learnt from as usual, but not scored


class Forecaster:
    """One baseline on one stream. With `shares`, it serves a chart that uses exposure."""

    def __init__(self, baseline: Baseline, background: Background, shares: bool) -> None:
        series, visits = background.series, background.visits
        share = series._replace(exposure=visits)
        if visits is not None and baseline.needs_exposure:
            self._learners = [_Learner(baseline, share, part=True)]
        else:
            self._learners = [_Learner(baseline, series)]
        if visits is not None and shares and baseline.learns_rates:
            whole = Series(series.periods, visits)
            self._learners += [_Learner(baseline, share, part=True), _Learner(baseline, whole)]

    def laws(self) -> Floats:
        """The law of each period of the history."""
        return _choose(*(learner.laws() for learner in self._learners))

    def branch(self, onset: int, extras: Floats) -> Floats:
        """The laws from `onset` on, for each row of extra visits. Onsets must not go back."""
        return _choose(*(learner.branch(onset, extras) for learner in self._learners))


def _choose(own: Floats, shares: Floats | None = None, whole: Floats | None = None) -> Floats:
    if shares is None or whole is None:
        return own
    minor = is_minor(own[..., MEAN], whole[..., MEAN]).ravel()
    chosen = prefer_shares(own.reshape(-1, COLUMNS), shares.reshape(-1, COLUMNS), minor)
    return chosen.reshape(own.shape)


class _Learner:
    """Walks a baseline along a series. With `part`, the counts are a part of the exposure."""

    def __init__(self, baseline: Baseline, series: Series, part: bool = False) -> None:
        self._baseline, self._part = baseline, part
        timed = baseline.uses_times and series.exposure is None
        self._series = series if timed else series._replace(times=None)
        self._state, self._done = baseline.start(series.periods.length), 0
        self._memory = baseline.memory(series.periods.length)

    def laws(self) -> Floats:
        fresh = self._baseline.start(self._series.periods.length)
        return self._baseline.advance(fresh, self._series, 0)

    def branch(self, onset: int, extras: Floats) -> Floats:
        if onset > self._done:
            self._baseline.advance(self._state, *self._cut(self._done, onset))
            self._done = onset
        series, first = self._cut(onset, onset + extras.shape[1])
        laws = []
        for extra in extras:
            added = np.concatenate([np.zeros(first), extra])
            changed = series._replace(counts=series.counts + added)
            if self._part and series.exposure is not None:
                changed = changed._replace(exposure=series.exposure + added)
            if series.times is not None:
                changed = changed._replace(times=self._times(onset, extra, series.times))
            state = {name: array.copy() for name, array in self._state.items()}
            laws.append(self._baseline.advance(state, changed, first))
        return np.array(laws)

    def _cut(self, first: int, stop: int) -> tuple[Series, int]:
        """Some periods after as much history as the baseline remembers, and where they begin."""
        periods, counts, exposure, expected, times = self._series
        part = slice(max(first - self._memory, 0), stop)
        if times is not None:
            times = times[slice(*times.searchsorted(periods.edges[[first, stop]]))]
        exposure, expected = (None if a is None else a[part] for a in (exposure, expected))
        cut = Series(periods.cut(part.start, stop), counts[part], exposure, expected, times)
        return cut, first - part.start

    def _times(self, onset: int, extra: Floats, own: Ints) -> Ints:
        """The periods' own times, and those of the extra visits.

        Each takes the time of day of an earlier visit, which keeps the clock's resolution.
        """
        edges, times = self._series.periods.edges, self._series.times
        if times is None or not (before := int(times.searchsorted(edges[onset]))):
            return own
        window = slice(onset, onset + len(extra))
        kept = self._series.counts[window] + extra <= MAX_TIMES
        period = np.repeat(np.arange(len(extra)), np.where(kept, extra, 0).astype(np.int64))
        models = times[np.random.default_rng(onset).integers(before, size=len(period))]
        offsets = models - edges[edges.searchsorted(models, "right") - 1]
        new = edges[window][period] + offsets % np.diff(edges[onset : window.stop + 1])[period]
        own = own[kept[edges.searchsorted(own, "right") - 1 - onset]]
        return np.sort(np.concatenate([own, new]))
