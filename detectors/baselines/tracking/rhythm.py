"""The weekly rhythm: a factor for each period of the week.

Each is a ratio of visits seen to visits expected without it, shrunk as far as the differences
between the ratios could be chance. Periods under a day share a factor for the weekday and one for
the time of day, and depart from their product only on evidence.
"""

import math

import numpy as np

from detectors.arrays import Floats
from detectors.compiled import allocating, inner

# The rows. There is a column for each period of the week, from Thursday at midnight.
SEEN, EXPECTED, FACTOR, VARIANCE = range(4)
ROWS = 4
_LEAST_SPREAD = 0.02


@inner
def slot(rhythm: Floats, clock: float) -> int:
    """The column of the period whose middle is at this time."""
    columns: int = rhythm.shape[1]
    return math.floor(clock * (columns // 7)) % columns


@inner
def weekday_factor(rhythm: Floats, column: int) -> float:
    """The mean factor of a column's whole day."""
    per_day = rhythm.shape[1] // 7
    total = 0.0
    for i in range(per_day):
        total += rhythm[FACTOR, column - column % per_day + i]
    return float(total / per_day)


@inner
def learn(rhythm: Floats, column: int, count: float, expected: float, keep: float) -> None:
    rhythm[SEEN, column] = keep * rhythm[SEEN, column] + count
    rhythm[EXPECTED, column] = keep * rhythm[EXPECTED, column] + expected


@inner
def forget(rhythm: Floats, keep: float) -> None:
    for column in range(rhythm.shape[1]):
        learn(rhythm, column, 0.0, 0.0, keep)


@inner
def refit(rhythm: Floats, dispersion: float) -> None:
    columns = rhythm.shape[1]
    per_day = columns // 7
    for i in range(columns):
        rhythm[FACTOR, i], rhythm[VARIANCE, i] = 1.0, 0.0
    for width, groups in ((per_day, 7), (1, per_day), (1, columns)):
        _apply(rhythm, dispersion, width, groups)
        if per_day == 1:
            break
    # The level belongs to the trend.
    total = weight = 1e-300
    for i in range(columns):
        if rhythm[EXPECTED, i] > 0:
            total += rhythm[FACTOR, i]
            weight += 1
    for i in range(columns):
        rhythm[FACTOR, i] *= weight / total


@allocating
def _apply(rhythm: Floats, dispersion: float, width: int, groups: int) -> None:
    """Multiply in one effect, under which column i is in the group `i // width % groups`."""
    seen, expected = np.zeros(groups), np.zeros(groups)
    all_seen = all_expected = 0.0
    for i in range(rhythm.shape[1]):
        count, mean = rhythm[SEEN, i], rhythm[EXPECTED, i] * rhythm[FACTOR, i]
        seen[i // width % groups] += count / dispersion
        expected[i // width % groups] += mean
        all_seen += count / dispersion
        all_expected += mean
    if not all_seen > 1e-6:
        return
    excess, used = 0.0, 0
    for g in range(groups):
        expected[g] *= all_seen / all_expected
        if expected[g] > 0:
            excess += (seen[g] - expected[g]) ** 2 / expected[g]
            used += 1
    if used < 2:
        return
    spread = max(excess - (used - 1), 0.0) / (all_seen + used) + _LEAST_SPREAD**2
    for i in range(rhythm.shape[1]):
        g = i // width % groups
        rhythm[FACTOR, i] *= (seen[g] + 1 / spread) / (expected[g] + 1 / spread)
        rhythm[VARIANCE, i] += (1 - 1 / used) / (seen[g] + 1 / spread)
