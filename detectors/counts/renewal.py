"""The number of events in a period, when the gaps between events are Weibull.

The process is taken as long under way, so that a period begins in the middle of a gap.
"""

import math

import numpy as np
from numpy.typing import ArrayLike

from detectors.arrays import Floats
from detectors.compiled import allocating, inner, kernel
from detectors.laws import make_laws

__all__ = ["renewal_laws", "renewal_moments"]

_CELLS = 48  # of the period, in the convolution of gaps
_MOST = 256  # counts that the convolution follows
# The correlation comes from the one gap at each end of a sum, so it moves the tail less than the
# variance. In simulations this share of it suits shapes from 0.7 to 3.
_IN_THE_TAIL = 0.7


@inner
def long_run(shape: float) -> tuple[float, float, float]:
    """Over a long period: variance / mean, the constant beside it, and third cumulant / mean."""
    first = math.gamma(1 + 1 / shape)
    second = math.gamma(1 + 2 / shape) / first**2
    third = math.gamma(1 + 3 / shape) / first**3
    spread = second - 1
    return spread, second**2 / 2 - third / 3, 3 * spread**2 - (third - 3 * second + 2)


@inner
def is_short(mean: float, shape: float) -> bool:
    """Whether a period holds too few gaps for `long_run` to describe its count."""
    return mean < 8 / min(max(shape, 0.6), 1.0) ** 2


@inner
def _mean_survival(cell: int, width: float, shape: float) -> float:
    """The mean of exp(-t ** shape) over a cell. The variance is very sensitive to its error."""
    total = 0.0
    if cell == 0:
        # The function is too steep at 0 for quadrature, but its series converges quickly.
        term, power, order = 1.0, width**shape, 0
        while abs(term) > 1e-12:
            total += term / (order * shape + 1)
            order += 1
            term *= -power / order
        return total
    parts = 1 + int(shape / 3)
    for part in range(parts):
        for node in (0.5 - 0.5 / math.sqrt(3), 0.5 + 0.5 / math.sqrt(3)):
            total += math.exp(-(((cell + (part + node) / parts) * width) ** shape))
    return total / (2 * parts)


@allocating
def short_masses(mean: float, shape: float, tiny: float, masses: Floats) -> int:
    """Fill in the chances of 0, 1, ... events, and return how many there are.

    With time in mean gaps and S(n) the sum of n gaps, P(count >= n) is the fall from n - 1 to n
    in E max(0, mean - S(n)).
    """
    width = mean / _CELLS
    unit = width * math.gamma(1 + 1 / shape)
    gap = np.empty(_CELLS)
    before = 1.0
    for cell in range(_CELLS):
        # Differences of the mean survival in each cell put a gap on the grid with its mean intact.
        survival = _mean_survival(cell, unit, shape)
        gap[cell] = before - survival
        before = survival
    total, following = np.zeros(_CELLS), np.zeros(_CELLS)
    total[0] = 1.0
    left, at_least = mean, 1.0
    for count in range(len(masses)):
        following[:] = 0.0
        for cell in range(_CELLS):
            target, weight = following[cell:], total[cell]
            for other in range(len(target)):
                target[other] += weight * gap[other]
        total, following = following, total
        remains = 0.0
        for cell in range(_CELLS):
            remains += total[cell] * (_CELLS - cell) * width
        masses[count] = max(at_least - (left - remains), 0.0)
        left, at_least = remains, left - remains
        if at_least < tiny:
            break
    return count + 1


@kernel
def renewal_variance(mean: float, shape: float) -> float:
    """The variance of a count with this mean."""
    if shape == 1 or not (mean > 0 and shape > 0):
        return mean
    if not is_short(mean, shape):
        spread, constant, _ = long_run(shape)
        return max(spread * mean + constant, spread * mean / 2)
    masses = np.empty(_MOST)
    variance = 0.0
    for count in range(short_masses(mean, shape, 1e-7 * mean, masses)):
        variance += masses[count] * (count - mean) ** 2
    return variance


def renewal_moments(scale: float, shape: float, period: float = 1.0) -> tuple[float, float]:
    """The mean and variance of the count in a period, which is in the same unit as the scale.

    >>> [round(moment, 2) for moment in renewal_moments(scale=0.035, shape=1.25)]
    [30.68, 20.01]
    """
    mean = period / (scale * math.gamma(1 + 1 / shape))
    return mean, renewal_variance(mean, float(shape))


def renewal_laws(mean: ArrayLike, shape: ArrayLike) -> Floats:
    """The laws of renewal counts with these means.

    A gap that spans two periods correlates their counts, which the laws carry as their inflation.
    """
    means = np.array(mean, np.float64, ndmin=1)
    shapes = np.full(len(means), shape, np.float64)
    dispersion, inflation = _dispersions(means, shapes)
    return make_laws(means, dispersion, inflation=inflation, shape=shapes)


@kernel
def _dispersions(means: Floats, shapes: Floats) -> tuple[Floats, Floats]:
    dispersion, inflation = np.ones(len(means)), np.ones(len(means))
    for t in range(len(means)):
        if t and means[t] == means[t - 1] and shapes[t] == shapes[t - 1]:
            dispersion[t], inflation[t] = dispersion[t - 1], inflation[t - 1]
        elif means[t] > 0 and shapes[t] > 0:
            dispersion[t] = renewal_variance(means[t], shapes[t]) / means[t]
            # Ten periods are about as far as a chart looks back.
            summed = renewal_variance(10 * means[t], shapes[t]) / (10 * means[t])
            inflation[t] = 1 + _IN_THE_TAIL * (summed / dispersion[t] - 1) / 0.9
    return dispersion, inflation
