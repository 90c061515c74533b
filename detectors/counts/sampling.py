"""Random counts that follow given laws."""

import math

import numpy as np

from detectors.arrays import Floats
from detectors.compiled import kernel
from detectors.counts.masses import fill_masses, is_renewal, part_dispersion
from detectors.laws import MEAN, SHAPE, P

__all__ = ["draw_counts"]


def draw_counts(laws: Floats, seed: int | np.random.Generator = 0) -> Floats:
    """One count for each law, or NaN where there is none.

    Weibull counts come from one unbroken sequence of gaps, whatever their dispersion says. The
    others are independent, whatever their inflation says.

    >>> from detectors.laws import make_laws
    >>> counts = draw_counts(make_laws(np.full(100_000, 20.0), dispersion=3), seed=1)
    >>> round(counts.mean()), round(counts.var() / counts.mean())
    (20, 3)
    """
    return _draw(laws, np.random.default_rng(seed))


@kernel
def _draw(laws: Floats, random: np.random.Generator) -> Floats:
    counts = np.zeros(len(laws))
    values, masses = np.empty(2048), np.empty(2048)
    wait = -1.0  # until the next Weibull event, in mean gaps
    for t in range(len(laws)):
        law = laws[t]
        mean = law[MEAN] / law[P]
        if not mean > 0:
            counts[t] = mean * 0
        elif is_renewal(law):
            power = 1 / law[SHAPE]
            scale = 1 / math.gamma(1 + power)
            if wait < 0:
                # A moment picked at random lies in a gap that is longer than usual.
                wait = random.random() * scale * random.standard_gamma(1 + power) ** power
            while wait < mean:
                counts[t] += 1
                wait += scale * random.standard_exponential() ** power
            wait -= mean
        elif law[P] == 1 or random.random() < law[P]:
            extra = part_dispersion(law) - 1
            if extra < -1e-6:
                # The number of trials need not be whole, so the draw is by inversion.
                last, left = fill_masses(law, 1e-12, values, masses) - 1, random.random()
                while last and left >= masses[last]:
                    last, left = last - 1, left - masses[last]
                counts[t] = values[last]
            else:
                rate = random.standard_gamma(mean / extra) * extra if extra > 1e-6 else mean
                counts[t] = random.poisson(rate)
    return counts
