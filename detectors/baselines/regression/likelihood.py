"""Newton's method for a law with two parameters, each linear in its own terms, as in gamlss."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from detectors.arrays import Floats

_STEPS = 30


class Slopes(NamedTuple):
    """A log likelihood, and each observation's derivatives by the two linear predictors."""

    value: float
    by_mu: Floats
    by_sigma: Floats
    # Minus the second derivatives.
    mu_mu: Floats
    mu_sigma: Floats
    sigma_sigma: Floats


class Quadratic(NamedTuple):
    """A log likelihood near one set of coefficients."""

    value: float
    gradient: Floats
    curvature: Floats  # minus the Hessian


class Fit(NamedTuple):
    """The coefficients of mu, and then of sigma."""

    estimates: Floats
    covariance: Floats
    deviance: float  # minus twice the log likelihood

    @property
    def errors(self) -> Floats:
        return np.sqrt(self.covariance.diagonal())


Likelihood = Callable[[Floats], Quadratic]


def regression(family: Callable[[Floats, Floats], Slopes], mu: Floats, sigma: Floats) -> Likelihood:
    """The likelihood of the coefficients. `mu` and `sigma` have a row for each of their terms."""
    split, size = len(mu), len(mu) + len(sigma)

    def likelihood(coefficients: Floats) -> Quadratic:
        slopes = family(coefficients[:split] @ mu, coefficients[split:] @ sigma)
        curvature = np.empty((size, size))
        curvature[:split, :split] = (mu * slopes.mu_mu) @ mu.T
        curvature[split:, :split] = (sigma * slopes.mu_sigma) @ mu.T
        curvature[:split, split:] = curvature[split:, :split].T
        curvature[split:, split:] = (sigma * slopes.sigma_sigma) @ sigma.T
        gradient = np.concatenate([mu @ slopes.by_mu, sigma @ slopes.by_sigma])
        return Quadratic(slopes.value, gradient, curvature)

    return likelihood


def with_quadratic(likelihood: Likelihood, pull: Floats, curvature: Floats) -> Likelihood:
    """Add `pull @ b - b @ curvature @ b / 2`: a normal prior, or what older data have taught."""

    def joint(coefficients: Floats) -> Quadratic:
        own, back = likelihood(coefficients), curvature @ coefficients
        value = own.value + float(coefficients @ (pull - back / 2))
        return Quadratic(value, own.gradient + pull - back, own.curvature + curvature)

    return joint


def maximise(likelihood: Likelihood, start: Floats, tolerance: float = 1e-4) -> Fit | None:
    """The maximum, or None where the data do not determine one.

    The last step is the first under `tolerance`, which leaves an error of about its square.
    """
    with np.errstate(all="ignore"):
        point, here = start, likelihood(start)
        for _ in range(_STEPS):
            if not (np.isfinite(here.value) and np.isfinite(here.curvature).all()):
                return None
            # Scaled, so that a term is judged by what is known of it and not by its units.
            unit = 1 / np.sqrt(np.abs(here.curvature.diagonal()) + 1e-300)
            sizes, axes = np.linalg.eigh(here.curvature * np.outer(unit, unit))
            axes *= unit[:, None]
            # Where the surface is not concave, taking sizes still gives a step uphill.
            inverse = (axes / np.maximum(np.abs(sizes), 1e-10)) @ axes.T
            step = inverse @ here.gradient
            gain = float(step @ here.gradient)
            if gain < 1e-8 or np.abs(step).max() < tolerance:
                settled = sizes[0] > 1e-9 and np.abs(step).max() < max(tolerance, 0.01)
                return Fit(point + step, inverse, -2 * here.value - gain) if settled else None
            step /= max(np.abs(step).max() / 3, 1.0)
            for _ in range(12):
                there = likelihood(point + step)
                if there.value >= here.value - 1e-10 * abs(here.value):
                    break
                step /= 2
            else:
                return None
            point, here = point + step, there
    return None
