"""The log likelihood ratio that the GLR chart gives a segment of periods.

Counts and expectations come divided by their dispersion, so that both have the variance of a
Poisson count. `tail` tells the families apart: it is the dispersion of a negative binomial or
binomial count, and 1 for a Poisson count or a multiple of one.
"""

import math

from detectors.arrays import Floats
from detectors.compiled import inlined
from detectors.counts.masses import is_renewal, part_dispersion, variance
from detectors.counts.renewal import long_run
from detectors.laws import MEAN, SHAPE, P


@inlined
def score(count: float, expected: float, tail: float) -> float:
    """The log likelihood ratio of the mean that fits best against the one expected."""
    if tail == 1:
        return (count * math.log(count / expected) if count > 0 else 0.0) - (count - expected)
    extra = tail - 1
    # A binomial score would end at the number of trials. It goes on along its tangent instead.
    inside = min(count, expected * (1 - 0.9 * tail / extra)) if extra < 0 else count
    shrink = math.log1p(extra * (inside - expected) / (tail * expected))
    own = count * math.log(inside / expected) if count > 0 else 0.0
    return tail * (own - (count + expected / extra) * shrink)


@inlined
def scaling(law: Floats, falls: bool) -> tuple[float, float]:
    """The dispersion and the tail that match a law's variance and, nearly, its skewness."""
    if law[P] < 1:
        mean, p, part = law[MEAN] / law[P], law[P], part_dispersion(law)
        dispersion = variance(law) / law[MEAN]
        if falls:
            # A zero must not look rarer than the extra zeros make it.
            least = law[MEAN] / -math.log(1 - p + p * math.exp(-mean / part))
            dispersion = max(dispersion, least)
        third = part * (2 * part - 1) + mean * (1 - p) * (3 * part + mean * (1 - 2 * p))
        return dispersion, 1 / min(max(2 - third / dispersion**2, 0.05), 1.0)
    dispersion = part_dispersion(law)
    if is_renewal(law):
        # Few gaps make a count like a binomial or negative binomial; many, like their long run.
        spread, _, third = long_run(law[SHAPE])
        many, settled = law[MEAN] / (law[MEAN] + 3), min(max(2 - third / spread**2, 0.5), 1.2)
        return dispersion, 1 / (many * settled + (1 - many) / max(dispersion, 1.0))
    if dispersion < 1 - 1e-6:
        # The short tail of a binomial is not to be relied on until counts are large.
        return dispersion, 1 - min(1 - dispersion, 0.5) * law[MEAN] / (law[MEAN] + 20)
    return dispersion, dispersion if dispersion > 1 + 1e-6 else 1.0
