"""The first fit: a rough rhythm, level and dispersion for the learning to start from.

Each block of about a week has a level of its own, so that a trend is not taken for noise.
"""

import math

import numpy as np

from detectors.arrays import Floats
from detectors.baselines.tracking import noise, rhythm, trend, watch
from detectors.baselines.tracking.model import CLOCK, COUNT, HOLIDAY, SIZE, Model, Track
from detectors.compiled import allocating, inner

_ROUNDS = 8  # each leaves out the most extreme counts of the last
_FLAT_ROUNDS = 3  # the first have no rhythm, which a spike could pass for


@allocating
def begin(track: Track, model: Model, rows: Floats) -> int:
    """Start afresh from some rows of the table of periods, of which at least one has a count.

    Returns how many of the last rows to learn from.
    """
    block = max(track.week, 4)
    blocks = max(len(rows) // block, 1)
    counts, means = np.zeros(len(rows)), np.zeros(len(rows))
    seen, sizes = np.zeros(blocks), np.zeros(blocks)
    for i in range(len(rows)):
        counts[i] = rows[i, COUNT]
    model.weekly[rhythm.FACTOR] = 1.0
    spread = usual = typical = 1.0
    for turn in range(_ROUNDS):
        if turn:
            _drop_extremes(counts, means, usual, track.week if turn <= _FLAT_ROUNDS else 0)
        if turn <= _FLAT_ROUNDS:
            spread = np.inf if turn < _FLAT_ROUNDS else 1.0
        _fit(model.weekly, rows, counts, spread, seen, sizes, means)
        spread, usual, typical = _dispersion(counts, means, blocks)
    spread = min(spread, 1.3 * usual)
    rate, variance = _first_level(seen, sizes, spread)
    trend.begin(model.settled, rate, variance)
    # The last factor gives back the variance that the fit took up.
    noise.begin(track.noise, spread * (1 + 1.5 / block), max(typical, 1e-3))
    track.newest_noise = track.noise
    watch.clear(track.watch)
    # A feed often begins with a trickle or a backlog, which a new trend would follow.
    first = len(rows) // blocks
    odd = abs(seen[0] - rate * sizes[0]) > 0.2 * seen[0] + 3 * math.sqrt(spread * (seen[0] + 1))
    for i in range(first):
        odd |= rows[i, COUNT] >= 0 and not counts[i] >= 0
    return len(rows) - first if odd and blocks > 2 else len(rows)


@inner
def _fit(
    weekly: Floats,
    rows: Floats,
    counts: Floats,
    spread: float,
    seen: Floats,
    sizes: Floats,
    means: Floats,
) -> None:
    """Refit each block's level, `seen` over `sizes`, then the rhythm, and fill in the means."""
    blocks = len(seen)
    seen[:], sizes[:] = 0.5 / blocks, 0.0
    weekly[rhythm.SEEN] = weekly[rhythm.EXPECTED] = 0.0
    for i in range(len(rows)):
        if counts[i] >= 0:
            b, column = i * blocks // len(rows), rhythm.slot(weekly, rows[i, CLOCK])
            seen[b] += counts[i]
            sizes[b] += rows[i, SIZE] * weekly[rhythm.FACTOR, column]
    for i in range(len(rows)):
        b, column = i * blocks // len(rows), rhythm.slot(weekly, rows[i, CLOCK])
        means[i] = rows[i, SIZE] * seen[b] / sizes[b]
        if counts[i] >= 0 and not rows[i, HOLIDAY]:
            weekly[rhythm.SEEN, column] += counts[i]
            weekly[rhythm.EXPECTED, column] += means[i]
    rhythm.refit(weekly, spread)
    for i in range(len(rows)):
        means[i] *= weekly[rhythm.FACTOR, rhythm.slot(weekly, rows[i, CLOCK])]


@inner
def _dispersion(counts: Floats, means: Floats, blocks: int) -> tuple[float, float, float]:
    """The dispersion, a rough one that outliers move less, and the mean count."""
    excess = used = total = logs = own_excess = own_used = 0.0
    for i in range(len(counts)):
        if counts[i] >= 0:
            weight = noise.information(means[i])
            own_excess += weight * ((counts[i] - means[i]) ** 2 - counts[i]) / means[i]
            own_used, total = own_used + weight, total + weight * means[i]
        if (i + 1) * blocks // len(counts) > i * blocks // len(counts):
            logs += own_used * math.log(max(1 + own_excess / (own_used + 0.25), 0.7))
            excess, used, own_excess, own_used = excess + own_excess, used + own_used, 0.0, 0.0
    return max(1 + excess / (used + 2), 0.5), 1.5 * math.exp(logs / used), total / used


@inner
def _drop_extremes(counts: Floats, means: Floats, spread: float, week: int) -> None:
    """Leave out only the worst, because they make their neighbours look extreme too.

    Given the periods in a `week`, it keeps a peak that comes in most weeks.
    """
    worst, left = 0.0, 0
    for i in range(len(counts)):
        if counts[i] >= 0:
            worst = max(worst, abs(noise.surprise(counts[i], means[i], spread)))
            left += 1
    reach = max(0.8 * worst, noise.EXTREME)
    for i in range(len(counts)):
        if left > 1 and counts[i] >= 0 and abs(noise.surprise(counts[i], means[i], spread)) > reach:
            votes = 0
            if week and counts[i] > means[i]:
                for j in range(i % week, len(counts), week):
                    votes += 1 if counts[j] > counts[i] / 3 else -1
            if votes <= 0:
                counts[i], left = np.nan, left - 1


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
