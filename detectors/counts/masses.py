"""The probabilities of a law's counts.

A count is Poisson at a dispersion of 1, negative binomial above it and binomial below it, unless
the law gives a Weibull shape. Any but a Weibull count may have extra zeros.
"""

import math

import numpy as np

from detectors.arrays import Floats
from detectors.compiled import inlined, inner, kernel
from detectors.counts.renewal import is_short, long_run, renewal_variance, short_masses
from detectors.laws import DISPERSION, INFLATION, MEAN, SHAPE, P

__all__ = ["distribution"]

POINTS = 320  # enough for a chart's limit; a wider law is given at every few counts


@inlined
def is_renewal(law: Floats) -> bool:
    """Whether the law is a Weibull count other than the Poisson."""
    return bool(law[SHAPE] > 0 and law[SHAPE] != 1 and not law[P] < 1)


@inlined
def part_dispersion(law: Floats) -> float:
    """Variance over mean, leaving out any extra zeros."""
    mean: float = law[MEAN]
    dispersion: float = law[DISPERSION]
    if law[P] < 1:
        return max(dispersion - mean * (1 / law[P] - 1), 1.0)
    if law[SHAPE] > 0 and law[SHAPE] != 1:
        return dispersion
    # A binomial needs a few more trials than its mean, or counts near that would be impossible.
    return max(dispersion, 1 - mean / (1.1 * mean + 3))


@inlined
def variance(law: Floats) -> float:
    """The variance of the count."""
    return float(law[MEAN] * (part_dispersion(law) + law[MEAN] * (1 / law[P] - 1)))


@inner
def widening(law: Floats, smoothing: float) -> float:
    """The factor that the law's inflation puts on the deviation of a moving average."""
    return math.sqrt(1 + (law[INFLATION] - 1) * (1 - smoothing))


@kernel
def fill_masses(law: Floats, tiny: float, counts: Floats, masses: Floats) -> int:
    """Fill in rising counts and their chances, but for tails of about `tiny`. Returns how many."""
    mean, dispersion = law[MEAN] / law[P], part_dispersion(law)
    first = 1 if law[P] < 1 else 0
    if is_renewal(law):
        size = _renewal(mean, dispersion, law[SHAPE], tiny, counts, masses)
    else:
        size = first + _katz(mean, dispersion, tiny, counts[first:], masses[first:])
    total = 0.0
    for i in range(first, size):
        total += masses[i]
    scale = law[P] / total
    for i in range(first, size):
        masses[i] *= scale
    if first:
        counts[0], masses[0] = 0.0, 1 - law[P]
    return size


def distribution(law: Floats, tiny: float = 1e-12, points: int = 4096) -> tuple[Floats, Floats]:
    """The counts that one law allows, and the chance of each.

    >>> from detectors.laws import make_laws
    >>> counts, chances = distribution(make_laws(2.0)[0])
    >>> counts[:3].tolist(), chances[:3].round(4).tolist()
    ([0.0, 1.0, 2.0], [0.1353, 0.2707, 0.2707])
    """
    counts, masses = np.empty(points), np.empty(points)
    size = fill_masses(law, tiny, counts, masses)
    return counts[:size], masses[:size]


@inner
def _span(mean: float, variance: float, third: float, tiny: float) -> tuple[float, float]:
    """Whole counts outside which the tails are under about `tiny`."""
    depth = -math.log(tiny)
    reach = math.sqrt(2 * depth * variance)
    low = np.floor(max(mean - reach + min(third / variance, 0.0) * depth / 3, 0.0))
    return low, np.ceil(mean + reach + max(third / variance, 1.0) * depth / 2)


@inner
def _katz(mean: float, dispersion: float, tiny: float, counts: Floats, masses: Floats) -> int:
    """Poisson, negative binomial and binomial share one recurrence. Not normalised."""
    third = mean * dispersion * (2 * dispersion - 1)
    low, high = _span(mean, mean * dispersion, third, tiny)
    step = np.ceil((high - low + 1) / len(masses))
    if step > 1:
        if mean > 30 * dispersion or step > dispersion:
            return _skewed(mean, mean * dispersion, third, tiny, counts, masses)
        # Counted in lots of `step`, the law keeps its mean, variance and nearly its skewness.
        mean, dispersion, low = mean / step, dispersion / step, np.floor(low / step)
    base, slope = mean / dispersion, 1 - 1 / dispersion
    mass, total = 1.0, 0.0
    for i in range(len(masses)):
        count = low + i
        counts[i], masses[i] = count * step, mass
        total += mass
        mass *= (base + slope * count) / (count + 1)
        if count >= mean and mass * max(dispersion, 1.0) < tiny * total:
            break
    return i + 1


@inner
def _skewed(
    mean: float, variance: float, third: float, tiny: float, counts: Floats, masses: Floats
) -> int:
    """The shifted gamma density with these three cumulants. Not normalised."""
    low, high = _span(mean, variance, third, tiny)
    step = np.ceil((high - low + 1) / len(masses))
    deviation = math.sqrt(variance)
    lean = third / (2 * variance * deviation)
    lean = math.copysign(min(max(abs(lean), 1e-4), 0.7), lean)
    size = int((high - low) / step) + 1
    for i in range(size):
        counts[i] = low + i * step
        u = lean * (counts[i] - mean) / deviation
        masses[i] = math.exp((math.log1p(u) - u) / lean**2) / (1 + u) if u > -1 else 0.0
    return size


@inner
def _renewal(
    mean: float, dispersion: float, shape: float, tiny: float, counts: Floats, masses: Floats
) -> int:
    if not is_short(mean, shape):
        third = long_run(shape)[2] * mean
        factor = dispersion * mean / renewal_variance(mean, shape)
        return _skewed(mean, dispersion * mean, third * factor**2, tiny, counts, masses)
    size = short_masses(mean, shape, tiny, masses)
    own = 0.0
    for count in range(size):
        counts[count] = count
        own += masses[count] * (count - mean) ** 2
    if dispersion * mean > 1.02 * own:
        # The law has more variance than its gaps explain.
        stretch = math.sqrt(dispersion * mean / own)
        for count in range(size):
            counts[count] = mean + (count - mean) * stretch
    return size
