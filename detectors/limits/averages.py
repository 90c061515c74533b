"""The limits of moving averages, in standard deviations of the average."""

import math
from functools import lru_cache

from detectors.arrays import Floats
from detectors.counts.masses import POINTS, distribution, variance
from detectors.laws import MEAN
from detectors.limits.lattice import Lattice, Spacing
from detectors.limits.margin import caution
from detectors.limits.markov import Average
from detectors.limits.search import lowest_limit


@lru_cache(maxsize=256)
def average_limits(
    every: float, smoothing: float, barrier: bool, direction: str, exact_start: bool
) -> Lattice:
    """The limits that give a moving average a mean of `every` periods to its first signal."""
    average = Average(smoothing, barrier, direction == "both" and not barrier, exact_start)
    signs = (-1,) if direction == "down" else (1, -1) if direction == "both" and barrier else (1,)

    def solve(law: Floats) -> float:
        counts, masses = distribution(law, 1e-4 / every, POINTS)
        scores = (counts - law[MEAN]) / math.sqrt(variance(law))

        def run_length(limit: float) -> float:
            return 1 / sum(1 / average.run_length(sign * scores, masses, limit) for sign in signs)

        guess = math.sqrt(2 * math.log(1 + every * smoothing))
        return lowest_limit(run_length, every / caution(law[MEAN]), guess)

    # The limit jumps wherever one period's count alone can reach it: with heavy smoothing
    # weights, frequent alarms, or limits that start low.
    lumpy = 0.1 + 1000 * smoothing**4 + 3000 / every**2 + (3 if exact_start else 0)
    return Lattice(solve, Spacing(fine_below=lumpy))
