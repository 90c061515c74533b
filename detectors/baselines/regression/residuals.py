"""Randomised quantile residuals (Dunn and Smyth 1996), which are normal if the model is right."""

from typing import NamedTuple

import numpy as np
import scipy  # its parts load only when used

from detectors.arrays import Floats
from detectors.baselines.regression.counts import CountFit
from detectors.baselines.regression.gaps import scales_and_shapes


class Checks(NamedTuple):
    """What gamlss prints of the residuals, and their autocorrelation."""

    size: int
    mean: float
    variance: float
    skewness: float
    kurtosis: float
    filliben: float  # the correlation of the normal probability plot
    autocorrelation: float  # at lag 1

    def faults(self) -> list[str]:
        """The departures from a normal law that are beyond chance, and large enough to matter."""

        def beyond(value: float, variance: float, matters: float) -> bool:
            return not abs(value) < max(3 * (variance / self.size) ** 0.5, matters)

        found = []
        if beyond(self.variance - 1, 2, 0.1):
            found.append("vary too little" if self.variance < 1 else "vary too much")
        if beyond(self.skewness, 6, 0.25):
            found.append("are skewed")
        if beyond(self.kurtosis - 3, 24, 0.75):
            found.append("have light tails" if self.kurtosis < 3 else "have heavy tails")
        return found

    @property
    def is_correlated(self) -> bool:
        return self.autocorrelation > max(3 / self.size**0.5, 0.1)


def check_counts(counts: Floats, model: CountFit) -> Checks:
    def up_to(most: Floats) -> Floats:
        whole = np.maximum(most, 0) + 1
        if model.family == "negative binomial":
            chance = 1 / (1 + model.sigma * model.means)
            below = scipy.special.betainc(1 / model.sigma, whole, chance)
        else:
            below = model.sigma + (1 - model.sigma) * scipy.special.gammaincc(whole, model.means)
        return np.where(most < 0, 0.0, below)

    return _check(up_to(counts.round() - 1), up_to(counts.round()))


def check_gaps(gaps: Floats, design: Floats, tick: float, coefficients: Floats) -> Checks:
    scales, shapes = scales_and_shapes(coefficients, design)
    ends = np.maximum([gaps - tick / 2, gaps + tick / 2], 0)
    return _check(*-np.expm1(-((ends / scales) ** shapes)))


def _check(low: Floats, high: Floats) -> Checks:
    size = len(low)
    uniform = low + (high - low) * np.random.default_rng(0).random(size)
    residuals = scipy.special.ndtri(uniform.clip(1e-15, 1 - 1e-15))
    centred = residuals - residuals.mean()
    scaled = centred / centred.std()
    normal = scipy.special.ndtri((np.arange(size) + 0.625) / (size + 0.25))
    return Checks(
        size,
        float(residuals.mean()),
        float(residuals.var(ddof=1)),
        float((scaled**3).mean()),
        float((scaled**4).mean()),
        float((np.sort(scaled) * normal).mean() / normal.std()),
        float((scaled[1:] * scaled[:-1]).mean()),
    )
