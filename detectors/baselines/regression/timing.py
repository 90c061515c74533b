"""Turns event times into gaps, and judges whether the clock that took them is good enough."""

import numpy as np

from detectors.arrays import DAY, HOUR, SECOND, Floats, Ints
from detectors.periods import Periods

_TICKS = np.array([1, 60, 300, 600, 900, 1800, 3600, 86400]) * SECOND
# A tally has the times that fall on each of those ticks, and then these.
VISITS, TIMES, GAPS, TIES, GAP_SECONDS = range(len(_TICKS), len(_TICKS) + 5)
TALLY = len(_TICKS) + 5
_LEAST_GAPS = 30
NO_TIME = -(2**62)

# Why gaps cannot be used.
REASONS = (
    "",
    "there are no event times, or too many in a period to keep",
    "some periods have too many events for their times to be kept",
    "there are too few gaps",
    "the times are dates",
    "the times are heaped too coarsely",
    "the fit to the gaps failed",
    "the Weibull law does not fit the gaps",
)
_NONE, _TOO_MANY, _TOO_FEW, _DATES, _HEAPED, FAILED, NOT_WEIBULL = range(1, len(REASONS))


def take_gaps(
    times: Ints, periods: Periods, counts: Floats, last: int, tally: Floats
) -> tuple[Floats, int]:
    """Two rows: when each gap begins by the local clock, and its days. Also the new `last` time.

    A gap is left out if it crosses a period that is missing or has lost its times.
    """
    bounds = times.searchsorted(periods.edges)
    sizes = np.diff(bounds)
    whole = sizes >= counts
    place = np.repeat(np.arange(len(counts)), sizes)
    times, place = times[bounds[0] : bounds[-1]][whole[place]], place[whole[place]]
    breaks = np.r_[0, (~whole).cumsum()[place], (~whole).sum()]
    unbroken = np.diff(breaks) == 0
    unbroken[0] &= last != NO_TIME
    lengths = np.diff(times, prepend=last)
    # The clock at a gap's start is counted back from its end, which is in a known period.
    since = times - periods.edges[place]
    gaps = np.array([periods.clock[place] + (since - lengths) / DAY, lengths / DAY])
    kept = unbroken[:-1]
    local = np.round(periods.clock * 24).astype(np.int64)[place] * HOUR + since
    tally[: len(_TICKS)] += [np.count_nonzero(local % tick == 0) for tick in _TICKS.tolist()]
    # Sums of whole numbers are the same however the periods are split between calls.
    tally[VISITS] += np.minimum(counts[counts >= 0], 1e9).round().sum()
    tally[TIMES] += len(times)
    tally[GAPS] += kept.sum()
    tally[TIES] += np.count_nonzero(lengths[kept] == 0)
    tally[GAP_SECONDS] += (lengths[kept] // SECOND).sum()
    if len(times):
        last = int(times[-1])
    return gaps[:, kept], last if unbroken[-1] else NO_TIME


def tick(tally: Floats) -> float:
    """The clock's resolution in days: the coarsest mark on which times are heaped."""
    found, share = 0, 1.0
    for i in range(1, len(_TICKS)):
        on_mark = tally[i] / max(tally[TIMES], 1)
        if on_mark - share * _TICKS[found] / _TICKS[i] > 0.25:
            found, share = i, on_mark
    return float(_TICKS[found] / DAY)


def mean_gap(tally: Floats) -> float:
    """In days."""
    return float(max(tally[GAP_SECONDS], 1) * SECOND / DAY / max(tally[GAPS], 1))


def objection(tally: Floats) -> int:
    """The index of the reason why these gaps cannot be used, or 0."""
    if tally[TIMES] < 0.9 * tally[VISITS]:
        return _TOO_MANY if tally[TIMES] else _NONE
    if tally[GAPS] < _LEAST_GAPS:
        return _TOO_FEW
    if tick(tally) == 1:
        return _DATES
    coarse = tick(tally) > 0.5 * mean_gap(tally) or tally[TIES] > 0.3 * tally[GAPS]
    return _HEAPED if coarse else 0
