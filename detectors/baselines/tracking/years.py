"""The long memory: each week's rate in the last five years, and what they say of this season.

Episodes are remembered like any other week. Every figure drawn from the years is a median, so what
comes in most years is expected, and what came once is not. Rates are logs, and NaN is unknown.
"""

import math
from typing import Any

import numpy as np

from detectors.arrays import Floats
from detectors.baselines.tracking import trend
from detectors.baselines.tracking.trend import WEEKS, YEAR
from detectors.compiled import allocating, inner

_YEARS = 5
_KEPT = _YEARS * WEEKS + 32  # with the neighbours of the oldest week
_BEHIND, _AHEAD = 2, 7  # the weeks of the season that a refit works out

# The rows of `season`, which has a column for each week of the year.
FEATURE = 0  # what recurs, and is too sharp for the trend's yearly wave
UNREST = 1  # the deviation to allow for, where earlier years rose sharply at about this time
USUAL = 2  # the rate of earlier years, at today's size of the stream
CEILING = 3  # the highest rate that is still ordinary
WAVE = 4  # the trend's yearly wave, as of the last refit

MEMORY = np.dtype(
    [
        ("week", np.int64),  # the one being summed
        ("seen", np.float64),  # its count so far
        ("size", np.float64),  # and what that would be at a rate of 1
        ("quiet", np.float64),  # the highest rate that belongs to the last year's quiet months
        ("swing", np.float64),  # from that year's low weeks to its high ones, beyond chance
        ("lately", np.float64),  # its median rate, or that of its last quarter if lower
    ]
)
Memory = Any  # a record of that type

_AROUND = 10  # a bump is a week's height above this many on each side, less the yearly wave's
_LARGEST_BUMP = 0.5
_LEAST_FEATURE = 0.03
_UNREST, _MOST_UNREST = 0.45, 0.12  # the share of a usual rise that is allowed for, and at most
_LEAST_PAIRS = 8  # of weeks a year apart, to tell how the stream has grown
_SLACK = 2  # weeks by which an ordinary season may come early or late
_SEVERE = 0.15  # above the earlier years
_QUIET = 0.1  # above the lower quartile


def start(memory: Memory) -> dict[str, Floats]:
    """Set up an empty memory, and give its arrays. `years` is a ring of the weeks' rates."""
    memory["quiet"] = memory["lately"] = np.nan
    season = np.zeros((5, WEEKS))
    season[[USUAL, CEILING]] = np.nan
    return {"years": np.full(_KEPT, np.nan), "season": season}


@inner
def at(season: Floats, row: int, clock: float) -> float:
    """A row of the season, between the middles of two weeks."""
    place = clock * (WEEKS / YEAR) - 0.5
    week = math.floor(place)
    before, after = season[row, week % WEEKS], season[row, (week + 1) % WEEKS]
    return float(before + (place - week) * (after - before))


@inner
def learn(memory: Memory, years: Floats, clock: float, count: float, size: float) -> None:
    """Add a period to its week."""
    week = math.floor(clock * (WEEKS / YEAR))
    if not memory.size:
        memory.week = week
    while memory.week < week:
        rate = math.log((memory.seen + 0.5) / memory.size) if memory.size else np.nan
        years[memory.week % _KEPT] = rate
        memory.week, memory.seen, memory.size = memory.week + 1, 0.0, 0.0
    if week == memory.week:
        memory.seen, memory.size = memory.seen + count, memory.size + size


@allocating
def recall(
    memory: Memory, years: Floats, season: Floats, fitted: Floats, clock: float, noise: float
) -> None:
    """Work out the season around a time, beside the trend that is `fitted`.

    `noise` is the variance of the log of a week's count.
    """
    ordered, growth, wave = np.zeros(WEEKS), np.zeros(_YEARS), season[WAVE]
    chance, first = math.sqrt(noise), math.floor(clock * (WEEKS / YEAR)) - _BEHIND
    _sum_up_year(memory, years, chance, ordered)
    trend.fill_wave(fitted, wave)
    # By year, and by week from the fourth before the first.
    bumps = np.zeros((_YEARS, _BEHIND + _AHEAD + 6))
    for year in range(_YEARS):
        lag = (year + 1) * WEEKS
        growth[year] = _growth(years, memory.week, lag, ordered)
        for i in range(bumps.shape[1]):
            bumps[year, i] = _bump(years, wave, first - 4 + i - lag)
    for i in range(_BEHIND + _AHEAD):
        column = (first + i) % WEEKS
        season[FEATURE, column] = _feature(bumps, i + 4, noise, ordered)
        season[UNREST, column] = _unrest(bumps, i + 4, noise, ordered)
        season[USUAL, column] = _usual_rate(years, first + i, 0, growth, ordered)
        ceiling = _usual_rate(years, first + i, _SLACK, growth, ordered) + _SEVERE + chance / 2
        # A dip in an earlier year must not make this year's ordinary weeks a rise.
        season[CEILING, column] = memory.quiet if ceiling < memory.quiet else ceiling


@inner
def _sum_up_year(memory: Memory, years: Floats, chance: float, ordered: Floats) -> None:
    size, quarter = 0, np.nan
    for back in range(1, WEEKS + 1):
        size = _insert(ordered, size, years[(memory.week - back) % _KEPT])
        if back == WEEKS // 4:
            quarter = _quantile(ordered, size, 0.5)
    memory.lately = min(_quantile(ordered, size, 0.5), quarter)
    memory.quiet = _quantile(ordered, size, 0.25) + _QUIET + chance
    swing = _quantile(ordered, size, 0.9) - _quantile(ordered, size, 0.1) - 2.6 * chance
    memory.swing = swing if swing > 0 else 0.0


@inner
def _bump(years: Floats, wave: Floats, week: int) -> float:
    total, pairs, own = 0.0, 0, years[week % _KEPT] - wave[week % WEEKS]
    if math.isnan(own):
        return np.nan
    for j in range(1, _AROUND + 1):
        before = years[(week - j) % _KEPT] - wave[(week - j) % WEEKS]
        bump = own - (before + years[(week + j) % _KEPT] - wave[(week + j) % WEEKS]) / 2
        if not math.isnan(bump):
            total, pairs = total + min(max(bump, -_LARGEST_BUMP), _LARGEST_BUMP), pairs + 1
    return total / (pairs + 0.5) if pairs else np.nan


@inner
def _growth(years: Floats, stop: int, lag: int, ordered: Floats) -> float:
    """How far the last year lies above the one `lag` weeks before it."""
    size = 0
    for week in range(stop - min(WEEKS, _KEPT - lag), stop):
        change = years[week % _KEPT] - years[(week - lag) % _KEPT]
        size = _insert(ordered, size, change)
    # A lasting fall would be taken a second time from the weeks that follow it.
    return max(_quantile(ordered, size, 0.5), 0.0) if size >= _LEAST_PAIRS else np.nan


@inner
def _feature(bumps: Floats, week: int, noise: float, ordered: Floats) -> float:
    """The bump that the years agree on. A year not yet seen counts as having none."""
    size = 0
    for year in range(_YEARS):
        size = _insert(ordered, size, bumps[year, week])
    while size < 3:
        size = _insert(ordered, size, 0.0)
    return _shrunk(_quantile(ordered, size, 0.5), 1.5 * noise / size + _LEAST_FEATURE**2)


@inner
def _unrest(bumps: Floats, week: int, noise: float, ordered: Floats) -> float:
    """A share of the steepest rise in three weeks that usually comes at about this time."""
    size = 0
    for year in range(_YEARS):
        steepest = np.nan
        for j in range(week - 1, week + 3):
            steepest = _higher(steepest, bumps[year, j] - bumps[year, j - 3])
        size = _insert(ordered, size, steepest)
    rise = _shrunk(_quantile(ordered, size, 0.5), 6 * noise)
    return min(max(_UNREST * rise, 0.0), _MOST_UNREST)


@inner
def _usual_rate(years: Floats, week: int, slack: int, growth: Floats, ordered: Floats) -> float:
    """The highest rate that came within `slack` weeks of this time."""
    size = 0
    for year in range(_YEARS):
        then, highest = week - (year + 1) * WEEKS, np.nan
        for j in range(then - slack, then + slack + 1):
            highest = _higher(highest, years[j % _KEPT])
        size = _insert(ordered, size, highest + growth[year])
    return _quantile(ordered, size, 0.5)


@inner
def _shrunk(value: float, chance: float) -> float:
    """What is left of a value beyond a square of `chance`: 0 of a small one, most of a large."""
    return value - chance / value if value * value > chance else 0.0


@inner
def _higher(one: float, other: float) -> float:
    return other if other > one or math.isnan(one) else one


@inner
def _insert(ordered: Floats, size: int, value: float) -> int:
    """Add a value, unless it is unknown, to the first `size` of a sorted array. Gives the size."""
    if math.isnan(value):
        return size
    place = size
    while place and ordered[place - 1] > value:
        ordered[place] = ordered[place - 1]
        place -= 1
    ordered[place] = value
    return size + 1


@inner
def _quantile(ordered: Floats, size: int, share: float) -> float:
    if not size:
        return np.nan
    place = share * (size - 1)
    low, high = ordered[int(place)], ordered[min(int(place) + 1, size - 1)]
    return float(low + (place - int(place)) * (high - low))
