"""The first fit: a rough rhythm, level and dispersion for the learning to start from.

Each block of about a week has a level of its own, so that a trend is not taken for noise.
"""

import numpy as np

from detectors.arrays import Floats
from detectors.baselines.tracking import noise, rhythm, trend, watch
from detectors.baselines.tracking.inner import inner
from detectors.baselines.tracking.model import CLOCK, COUNT, HOLIDAY, SIZE, Model, Track

_ROUNDS = 8  # each clips the counts that the last found extreme


@inner
def begin(track: Track, model: Model, rows: Floats) -> None:
    """Start afresh from some rows of the table of periods, of which at least one has a count."""
    weekly, block = model.weekly, max(track.week, 4)
    blocks = max(len(rows) // block, 1)
    counts, seen, sizes = np.zeros(len(rows)), np.zeros(blocks), np.zeros(blocks)
    for i in range(len(rows)):
        counts[i] = rows[i, COUNT]
    weekly[rhythm.FACTOR] = 1.0
    spread = typical = 1.0
    for turn in range(_ROUNDS):
        seen[:], sizes[:] = 0.5 / blocks, 0.0
        weekly[rhythm.SEEN] = weekly[rhythm.EXPECTED] = 0.0
        for i in range(len(rows)):
            if counts[i] >= 0:
                b, column = i * blocks // len(rows), rhythm.slot(weekly, rows[i, CLOCK])
                seen[b] += counts[i]
                sizes[b] += rows[i, SIZE] * weekly[rhythm.FACTOR, column]
        for i in range(len(rows)):
            if counts[i] >= 0 and not rows[i, HOLIDAY]:
                b, column = i * blocks // len(rows), rhythm.slot(weekly, rows[i, CLOCK])
                weekly[rhythm.SEEN, column] += counts[i]
                weekly[rhythm.EXPECTED, column] += rows[i, SIZE] * seen[b] / sizes[b]
        rhythm.refit(weekly, spread)
        excess = total = used = 0.0
        for i in range(len(rows)):
            if counts[i] >= 0:
                b, column = i * blocks // len(rows), rhythm.slot(weekly, rows[i, CLOCK])
                mean = rows[i, SIZE] * weekly[rhythm.FACTOR, column] * seen[b] / sizes[b]
                weight = noise.information(mean)
                excess += weight * ((counts[i] - mean) ** 2 - counts[i]) / mean
                total, used = total + weight * mean, used + weight
                if turn:
                    low, high = noise.bounds(mean, spread)
                    counts[i] = min(max(rows[i, COUNT], low), high)
        # The last factor gives back the variance that the fit took up.
        spread, typical = max(1 + excess / (used + 2), 0.5) * (1 + 1.5 / block), total / used
    rate, variance = _first_level(seen, sizes, spread)
    trend.begin(model.settled, rate, variance)
    noise.begin(track.noise, spread, max(typical, 1e-3))
    track.newest_noise = track.noise
    watch.clear(track.watch)


@inner
def _first_level(seen: Floats, sizes: Floats, spread: float) -> tuple[float, float]:
    """The middle rate of the first three blocks, and the relative variance to give it."""
    count, size, total, least, most, found = 0.5, 0.0, 0.0, np.inf, 0.0, 0
    for b in range(len(seen)):
        if sizes[b] > 0 and found < 3:
            rate = seen[b] / sizes[b]
            total, least, most = total + rate, min(least, rate), max(most, rate)
            count, size, found = count + seen[b], size + sizes[b], found + 1
    # With few visits, a median is too coarse.
    rate = max(total - least - most, least) if found == 3 and count > 30 * spread else count / size
    return rate, min(0.02 + 4 * spread / count, 1.0)
