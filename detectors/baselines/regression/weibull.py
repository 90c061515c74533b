"""The Weibull log likelihood and its derivatives.

With mu the log scale and sigma the log shape, a gap t has z = exp(sigma) (log t - mu), and the
cumulative hazard exp(z).
"""

import math

import numpy as np
from numba.extending import register_jitable

from detectors.arrays import Floats
from detectors.baselines.regression.likelihood import Slopes
from detectors.compiled import kernel

_BLOCK = 160  # gaps, so that their terms stay in the processor's nearest cache
_MU, _SIGMA, _MU_MU, _MU_SIGMA, _SIGMA_SIGMA, _WEIGHTED = range(6)


@kernel
def exact(
    logs: Floats, design: Floats, coefficients: Floats, curved: bool
) -> tuple[float, Floats, Floats]:
    """The value, gradient and, if `curved`, curvature for the logs of gaps; NaN leaves one out.

    Mu has all the rows of the design as its terms, and sigma as many of the first as there are
    coefficients left.
    """
    size, scales = len(coefficients), len(design)
    shapes = size - scales
    # The spare rows let `_products` always take four.
    terms, work = np.zeros((scales + 3, _BLOCK)), np.zeros((_WEIGHTED + 1, _BLOCK))
    value, gradient, curvature = 0.0, np.zeros(size), np.zeros((size, size))
    for first in range(0, len(logs), _BLOCK):
        work[_MU] = work[_SIGMA] = 0.0
        for i in range(scales):
            source, term = design[i, first : first + _BLOCK], terms[i]
            for g in range(len(source)):
                term[g] = source[g]
        for i in range(size):
            total, term, factor = work[int(i >= scales)], terms[i % scales], coefficients[i]
            for g in range(_BLOCK):
                total[g] += factor * term[g]
        value += _slopes(logs[first : first + _BLOCK], work)
        _products(terms, work[_MU], gradient[:scales])
        _products(terms, work[_SIGMA], gradient[scales:])
        if not curved:
            continue
        for i in range(scales):
            _products(terms, _weigh(terms[i], work, _MU_MU), curvature[i, : i + 1])
        for i in range(shapes):
            row = curvature[scales + i]
            _products(terms, _weigh(terms[i], work, _MU_SIGMA), row[:scales])
            _products(terms, _weigh(terms[i], work, _SIGMA_SIGMA), row[scales : scales + i + 1])
    for i in range(size):
        for j in range(i):
            curvature[j, i] = curvature[i, j]
    return value, gradient, curvature


@register_jitable(error_model="numpy")
def _slopes(logs: Floats, work: Floats) -> float:
    """Replace each gap's mu and sigma by its derivatives, as in Slopes."""
    value = 0.0
    # The exponentials have loops of their own, in which the processor can overlap them.
    for g in range(len(logs)):
        work[_MU_MU, g] = math.exp(work[_SIGMA, g])
    for g in range(len(logs)):
        work[_MU_SIGMA, g] = math.exp(work[_MU_MU, g] * (logs[g] - work[_MU, g]))
    for g in range(_BLOCK):
        if g >= len(logs) or math.isnan(logs[g]):
            for row in range(_WEIGHTED):
                work[row, g] = 0.0
            continue
        shape, hazard = work[_MU_MU, g], work[_MU_SIGMA, g]
        z = shape * (logs[g] - work[_MU, g])
        value += work[_SIGMA, g] + z - hazard - logs[g]
        bend = hazard - 1 + z * hazard
        work[_MU, g], work[_SIGMA, g] = shape * (hazard - 1), 1 - z * (hazard - 1)
        work[_MU_MU, g], work[_MU_SIGMA, g] = shape**2 * hazard, -shape * bend
        work[_SIGMA_SIGMA, g] = z * bend
    return value


@register_jitable
def _weigh(term: Floats, work: Floats, by: int) -> Floats:
    weighted: Floats = work[_WEIGHTED]
    for g in range(_BLOCK):
        weighted[g] = term[g] * work[by, g]
    return weighted


@register_jitable(fastmath={"reassoc", "contract"})
def _products(terms: Floats, weights: Floats, totals: Floats) -> None:
    """Add to each total its term's product with the weights, four terms to a pass."""
    for i in range(0, len(totals), 4):
        a = b = c = d = 0.0
        for g in range(len(weights)):
            a += terms[i, g] * weights[g]
            b += terms[i + 1, g] * weights[g]
            c += terms[i + 2, g] * weights[g]
            d += terms[i + 3, g] * weights[g]
        for j, product in enumerate((a, b, c, d)):
            if i + j < len(totals):
                totals[i + j] += product


def between(ends: Floats, mu: Floats, sigma: Floats) -> Slopes:
    """For gaps known only to lie between two ends, whose logs are the rows of `ends`."""
    shape = np.exp(sigma)
    z = shape * (ends - mu)
    hazard = np.exp(z)
    inside = -np.expm1(hazard[0] - hazard[1])
    # The chance's first and second derivatives by each end's z, over the chance.
    first = np.array([-hazard[0], hazard[1] * (1 - inside)]) / inside
    second = first * (1 - hazard)
    by_mu, by_sigma = -shape * first.sum(axis=0), (first * z).sum(axis=0)
    mixed = second * z + first
    return Slopes(
        (np.log(inside) - hazard[0]).sum(),
        by_mu,
        by_sigma,
        by_mu**2 - shape**2 * second.sum(axis=0),
        by_mu * by_sigma + shape * mixed.sum(axis=0),
        by_sigma**2 - (mixed * z).sum(axis=0),
    )
