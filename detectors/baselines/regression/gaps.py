"""Weibull regression of the gaps between visits: gamlss's WEI, with log links.

Mu is the scale in days and sigma the shape, both taken at the time that a gap begins.
"""

import math
from functools import partial
from typing import NamedTuple

import numpy as np
import scipy  # its parts load only when used

from detectors.arrays import DAY, HOUR, Bools, Floats, Ints
from detectors.baselines.regression.likelihood import (
    Fit,
    Likelihood,
    Quadratic,
    Slopes,
    maximise,
    regression,
)
from detectors.baselines.regression.terms import (
    SCALE_TERMS,
    SHAPE_TERMS,
    gap_design,
    predict,
    supported,
)
from detectors.periods import Periods

# The coefficients are those of the scale, and then those of the shape.
SCALES = len(SCALE_TERMS)
GROUPS = np.array([*SCALE_TERMS.values(), *SHAPE_TERMS.values()])
CENSORED = 2.5  # ticks of the clock under which a gap is known only to lie between two of them


class GapFit(NamedTuple):
    used: Bools  # which of the coefficients; the others are 0
    fit: Fit
    simplified: bool  # whether a fuller model failed

    @property
    def coefficients(self) -> Floats:
        coefficients = np.zeros(len(GROUPS))
        coefficients[self.used] = self.fit.estimates
        return coefficients


def gap_likelihood(gaps: Floats, design: Floats, tick: float) -> Likelihood:
    """The likelihood of gaps measured by a clock with this tick. `design` is from `gap_design`."""
    short = np.flatnonzero(gaps < CENSORED * tick)
    logs = np.log(np.maximum(gaps, tick / 2))
    ends = np.log(np.maximum(gaps[short] + np.array([[-tick / 2], [tick / 2]]), 1e-100))
    return regression(partial(_weibull, logs, short, ends), design, design[: len(SHAPE_TERMS)])


def fit_gaps(likelihood: Likelihood, start: Floats, days: float, gaps: float) -> GapFit | None:
    """The fullest regression that this many gaps, which span `days`, support."""
    for rung, wanted in enumerate(supported(SCALE_TERMS, days, gaps / 2)):
        used = np.isin(GROUPS, list(wanted))
        if fit := maximise(partial(_part, likelihood, used), start[used]):
            return GapFit(used, fit, rung > 0)
    return None


def fit_sample(gaps: Floats, design: Floats, tick: float) -> GapFit | None:
    """The same for gaps that are all at hand."""
    start = exponential(max(gaps.mean(), tick))
    return fit_gaps(gap_likelihood(gaps, design, tick), start, gaps.sum(), len(gaps))


def exponential(mean_gap: float) -> Floats:
    """The coefficients of a Poisson process, to start a fit from."""
    return np.pad([math.log(mean_gap)], (0, len(GROUPS) - 1))


def scales_and_shapes(coefficients: Floats, design: Floats) -> tuple[Floats, Floats]:
    scales, shapes = predict(coefficients[:SCALES], design), predict(coefficients[SCALES:], design)
    return np.exp(scales.clip(-50, 50)), np.exp(shapes.clip(-2, 3))


def totals(coefficients: Floats, starts: Floats, gaps: Floats) -> Floats:
    """The number of gaps, their days, and the days that the model expects of them."""
    scales, shapes = scales_and_shapes(coefficients, gap_design(starts))
    return np.array([len(gaps), gaps.sum(), scales @ scipy.special.gamma(1 + 1 / shapes)])


def has_right_mean(totals: Floats) -> bool:
    """Whether the model's mean gap is the observed one, as it need not be if the law is wrong."""
    number, days, expected = totals
    return bool(abs(expected - days) < days * (0.05 + 2 / np.sqrt(number)))


def period_means(coefficients: Floats, periods: Periods) -> tuple[Floats, Floats]:
    """The integral of the fitted rate over each period, and the mean shape of its gaps."""
    points = max(periods.length // HOUR, 2)
    inside = (np.arange(points) + 0.5) / points
    clock = periods.clock[:-1, None] + np.diff(periods.clock)[:, None] * inside
    scales, shapes = scales_and_shapes(coefficients, gap_design(clock.ravel()))
    rates = (1 / (scales * scipy.special.gamma(1 + 1 / shapes))).reshape(clock.shape)
    total = rates.sum(axis=1)
    shape = (rates * shapes.reshape(clock.shape)).sum(axis=1) / total
    return total / points * np.diff(periods.edges) / DAY, shape


def _part(likelihood: Likelihood, used: Bools, estimates: Floats) -> Quadratic:
    coefficients = np.zeros(len(used))
    coefficients[used] = estimates
    value, gradient, curvature = likelihood(coefficients)
    return Quadratic(value, gradient[used], curvature[np.ix_(used, used)])


def _weibull(logs: Floats, short: Ints, ends: Floats, mu: Floats, sigma: Floats) -> Slopes:
    shape = np.exp(sigma)
    z = shape * (logs - mu)
    hazard = np.exp(z)  # cumulative
    excess = hazard - 1
    values = sigma + z - hazard - logs
    bend = excess + z * hazard
    slopes = [shape * excess, 1 - z * excess, shape**2 * hazard, -shape * bend, z * bend]
    if len(short):
        values[short], *censored = _between(ends, mu[short], shape[short])
        for every, some in zip(slopes, censored, strict=True):
            every[short] = some
    return Slopes(values.sum(), *slopes)


def _between(ends: Floats, mu: Floats, shape: Floats) -> tuple[Floats, ...]:
    """The log chance that each gap lies between its two ends, and the derivatives as in Slopes."""
    z = shape * (ends - mu)
    hazard = np.exp(z)
    inside = -np.expm1(hazard[0] - hazard[1])
    # The chance's first and second derivatives by each end's z, over the chance.
    first = np.array([-hazard[0], hazard[1] * (1 - inside)]) / inside
    second = first * (1 - hazard)
    by_mu, by_sigma = -shape * first.sum(axis=0), (first * z).sum(axis=0)
    mixed = second * z + first
    return (
        np.log(inside) - hazard[0],
        by_mu,
        by_sigma,
        by_mu**2 - shape**2 * second.sum(axis=0),
        by_mu * by_sigma + shape * mixed.sum(axis=0),
        by_sigma**2 - (mixed * z).sum(axis=0),
    )
