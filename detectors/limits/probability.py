"""Probability limits: each period, the value that a statistic passes with a set chance.

The statistic follows `max(floor, keep * before + step)`. Its law, given that it has not
signalled, is held as masses on an even grid that spans only the live range. A mass that falls
between two grid points is split between them, which keeps the mean.
"""

import math

import numpy as np

from detectors.arrays import Floats
from detectors.compiled import inner

CELLS = 256
_ORIGIN, _WIDTH, _SIZE, _MASSES = range(4)
CHAIN = _MASSES + CELLS  # numbers in a chain; all zeros is a statistic that starts at 0
WORK = 7 * CELLS
_LOW_TAIL = 5e-4  # is lumped together, since nothing that low comes near the limit
_SPARE = 8  # cells above the highest possible limit
_SMEAR = 3.0  # cells over which repeated splitting spreads a single value


@inner
def next_limit(
    chain: Floats,
    keep: float,
    floor: float,
    steps: Floats,
    masses: Floats,
    chance: float,
    work: Floats,
) -> float:
    """The next limit, given the rising values of the step and their masses. Updates the chain."""
    if chain[_SIZE] == 0:
        chain[_SIZE] = chain[_MASSES] = 1.0
    size = int(chain[_SIZE])
    lowest, span = keep * chain[_ORIGIN], keep * chain[_WIDTH] * (size - 1)
    low_step, high_step = _bulk(steps, masses, chance)
    low_step = max(low_step, floor - lowest - span)
    bottom = max(floor, lowest + low_step)
    width = max(lowest + span + high_step - bottom, span, 1e-7) / (CELLS - _SPARE)
    if bottom == floor:
        # A grid that seldom changes spares a cumulative sum most of the splitting.
        width = 2.0 ** (math.ceil(4 * math.log2(width)) / 4)
    below = min(math.ceil((bottom - lowest - low_step) / width), CELLS)

    work[:] = 0.0
    before, taps, after = work[:CELLS], work[CELLS : 3 * CELLS + 2], work[4 * CELLS :]
    stride = keep * chain[_WIDTH] / width
    for i in range(size):
        _split(before, i * stride, chain[_MASSES + i])
    origin, reach = bottom - lowest - below * width, below + CELLS
    for i in range(len(steps)):
        place = max((steps[i] - origin) / width, 0.0)
        if place < reach:
            _split(taps, place, masses[i])
    filled = int((size - 1) * stride) + 2
    for tap in range(reach):
        weight = taps[tap]
        if weight > 0:
            target = after[tap : min(tap + filled, reach)]
            for i in range(len(target)):
                target[i] += weight * before[i]
    for i in range(below):
        after[below] += after[i]
    return _cut(chain, after[below:reach], bottom, width, chance, bottom == floor)


@inner
def _bulk(steps: Floats, masses: Floats, chance: float) -> tuple[float, float]:
    """A step with little mass under it, and one with at most `chance` above it."""
    low, mass = 0, masses[0]
    while mass < _LOW_TAIL:
        low += 1
        mass += masses[low]
    high, mass = len(steps) - 1, masses[-1]
    while mass <= chance and high > low:
        high -= 1
        mass += masses[high]
    return steps[low], steps[high]


@inner
def _split(grid: Floats, place: float, mass: float) -> None:
    cell = int(place)
    upper = mass * (place - cell)
    grid[np.uint64(cell)] += mass - upper
    grid[np.uint64(cell + 1)] += upper


@inner
def _cut(
    chain: Floats, grid: Floats, bottom: float, width: float, chance: float, floored: bool
) -> float:
    """Find the limit on the new grid, and store the law of what stays under it."""
    cell, above, first = 0, 1 - grid[0], 0
    while above > chance and cell < CELLS - 5:
        cell += 1
        if above > 1 - _LOW_TAIL and not floored:
            first = cell
        above -= grid[cell]
    place = max(cell + 0.5 - max(chance - above, 0.0) / max(grid[cell], 1e-300), 0.0)
    # A heavy cell is one value of the statistic, and the limit must clear all of it.
    heaviest = max(grid[max(cell - 1, 0)], grid[cell], grid[cell + 1]) / chance
    place += _SMEAR * min(max(2 * heaviest - 0.8, 0.0), 1.0)
    last = int(place + 0.5)
    first = min(first, last)
    grid[last] *= place + 0.5 - last
    for i in range(first):
        grid[first] += grid[i]
    total = 0.0
    for i in range(first, last + 1):
        total += grid[i]
    chain[_ORIGIN], chain[_WIDTH], chain[_SIZE] = bottom + first * width, width, last + 1 - first
    kept, stored = grid[first : last + 1], chain[_MASSES:]
    stored[:] = 0.0
    for i in range(len(kept)):
        stored[i] = kept[i] * (1 / total)
    return bottom + place * width
