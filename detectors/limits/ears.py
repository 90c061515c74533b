"""The limits of the EARS charts, by seeded simulation."""

import math
from functools import lru_cache

import numpy as np

from detectors.arrays import Floats
from detectors.compiled import inner, kernel
from detectors.counts.masses import distribution
from detectors.limits.lattice import Lattice, Spacing
from detectors.limits.margin import caution
from detectors.limits.search import lowest_limit

BASELINE = 7  # periods


@inner
def baseline_moments(counts: Floats, floor: float) -> tuple[float, float]:
    """The mean of a baseline's counts, and their standard deviation or the floor."""
    mean = squares = 0.0
    for count in counts:
        mean += count
    mean /= len(counts)
    for count in counts:
        squares += (count - mean) ** 2
    return mean, max(math.sqrt(squares / (len(counts) - 1)), floor)


@lru_cache(maxsize=64)
def ears_limits(every: float, floor: float, summed: bool, restart: bool) -> Lattice:
    """The limits of C3 if `summed`, else those that C1, C2 and W2c share."""

    def solve(law: Floats) -> float:
        values, masses = distribution(law, 1e-4 / every, 1024)
        above = np.append(np.cumsum(masses[::-1])[::-1], 0.0)
        size = int(min(max(300 * every, 1e5), 1e6))
        counts = np.random.default_rng(7).choice(values, size, p=masses)
        means, deviations = _baselines(counts, floor)
        # An even grid spares a search for each tail. Most laws lie on one already.
        step = max(1.0, (values[-1] - values[0]) // 4096)
        grid = np.arange(np.floor(values[0]) - step, values[-1] + step, step)
        tails = above[values.searchsorted(grid, "right")]

        def run_length(limit: float) -> float:
            sample = (counts, means, deviations)
            return size / _signals(*sample, tails, grid[0], step, limit, summed, restart)

        return lowest_limit(run_length, every / caution(counts.mean()), 4.0, tolerance=0.01)

    return Lattice(solve, Spacing(mean=1 / 16, zeros=0.25, highest_below=3.0))


@kernel
def _baselines(counts: Floats, floor: float) -> tuple[Floats, Floats]:
    """For each count, the baseline that ends three periods before it; the sample wraps round."""
    wrapped = np.concatenate((counts[-BASELINE - 2 :], counts))
    means, deviations = np.empty(len(counts)), np.empty(len(counts))
    for t in range(len(counts)):
        means[t], deviations[t] = baseline_moments(wrapped[t : t + BASELINE], floor)
    return means, deviations


@kernel
def _signals(
    counts: Floats,
    means: Floats,
    deviations: Floats,
    tails: Floats,
    origin: float,
    step: float,
    limit: float,
    summed: bool,
    restart: bool,
) -> float:
    """The sum of each period's exact chance to signal: far less noisy than counting signals."""
    total, last, before = 1e-300, 0.0, 0.0
    for t in range(len(counts)):
        needed = 1 + limit - last - before if summed else limit
        place = (means[t] + needed * deviations[t] - origin) / step
        total += 1.0 if last + before > limit else tails[int(min(max(place, 0), len(tails) - 1))]
        if summed:
            term = max((counts[t] - means[t]) / deviations[t] - 1, 0.0)
            last, before = (0.0, 0.0) if restart and term + last + before > limit else (term, last)
    return total
