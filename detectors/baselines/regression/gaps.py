"""Weibull regression of the gaps between visits: gamlss's WEI, with log links.

Mu is the scale in days and sigma the shape, both taken at the time that a gap begins.
"""

import math
from functools import partial
from typing import NamedTuple

import numpy as np
import scipy  # its parts load only when used

from detectors.arrays import DAY, HOUR, Bools, Floats
from detectors.baselines.regression import weibull
from detectors.baselines.regression.likelihood import (
    Fit,
    Likelihood,
    Quadratic,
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
_SKETCH = 4000  # gaps
_CENSORED = 2.5  # ticks of the clock under which a gap is known only to lie between two of them


class GapFit(NamedTuple):
    used: Bools  # which of the coefficients; the others are 0
    fit: Fit
    simplified: bool  # whether a fuller model failed

    @property
    def coefficients(self) -> Floats:
        coefficients = np.zeros(len(GROUPS))
        coefficients[self.used] = self.fit.estimates
        return coefficients


class GapLikelihood:
    """The likelihood of gaps measured by a clock with this tick. `design` is from `gap_design`."""

    def __init__(self, gaps: Floats, design: Floats, tick: float) -> None:
        short = np.flatnonzero(gaps < _CENSORED * tick)
        self._logs, self._design = np.log(np.maximum(gaps, tick)), np.ascontiguousarray(design)
        self._logs[short] = np.nan
        self._censored: Likelihood | None = None
        if len(short):
            ends = np.log(np.maximum(gaps[short] + np.array([[-tick / 2], [tick / 2]]), 1e-100))
            own = design[:, short]
            self._censored = regression(
                partial(weibull.between, ends), own, own[: len(SHAPE_TERMS)]
            )

    def __call__(self, coefficients: Floats, curved: bool = True) -> Quadratic:
        """It takes half the time where the curvature is not wanted."""
        exact = Quadratic(*weibull.exact(self._logs, self._design, coefficients, curved))
        if self._censored is None:
            return exact
        value, gradient, curvature = self._censored(coefficients)
        return Quadratic(
            exact.value + value, exact.gradient + gradient, exact.curvature + curvature
        )


def fit_gaps(
    likelihood: Likelihood, start: Floats, days: float, gaps: float, tolerance: float = 1.5e-3
) -> GapFit | None:
    """The fullest regression that this many gaps, which span `days`, support."""
    for rung, wanted in enumerate(supported(SCALE_TERMS, days, gaps / 2)):
        used = np.array([group in wanted for group in GROUPS.tolist()])
        if fit := maximise(partial(_part, likelihood, used), start[used], tolerance):
            return GapFit(used, fit, rung > 0)
    return None


def fit_sample(gaps: Floats, design: Floats, tick: float) -> GapFit | None:
    """The same for gaps that are all at hand."""
    likelihood, days = GapLikelihood(gaps, design, tick), gaps.sum()
    start, stride = exponential(max(days / len(gaps), tick)), len(gaps) // _SKETCH
    if stride >= 4:
        # Some of the gaps give a start, and a curvature that serves for the next steps.
        some = GapLikelihood(gaps[::stride], design[:, ::stride], tick)
        if sketch := fit_gaps(some, start, days, _SKETCH, tolerance=0.03):
            start = sketch.coefficients
            for _ in range(2):
                gradient = likelihood(start, curved=False).gradient[sketch.used]
                start[sketch.used] += (sketch.fit.covariance @ gradient / stride).clip(-0.2, 0.2)
    return fit_gaps(likelihood, start, days, len(gaps))


def exponential(mean_gap: float) -> Floats:
    """The coefficients of a Poisson process, to start a fit from."""
    return np.pad([math.log(mean_gap)], (0, len(GROUPS) - 1))


def scales_and_shapes(coefficients: Floats, design: Floats) -> tuple[Floats, Floats]:
    scales, shapes = predict(coefficients[:SCALES], design), predict(coefficients[SCALES:], design)
    return np.exp(scales.clip(-50, 50)), np.exp(shapes.clip(-2, 3))


def totals(coefficients: Floats, starts: Floats, gaps: Floats) -> Floats:
    """The number of gaps, their days, and the days that the model expects of them."""
    return np.array([len(gaps), gaps.sum(), (1 / _rates(coefficients, starts)[0]).sum()])


def has_right_mean(coefficients: Floats, totals: Floats) -> bool:
    """Whether the model gives the observed mean gap and the observed rate.

    The first fails if the law is wrong, and the second if some hours never have a visit.
    """
    number, days, expected = totals
    rate = _rates(coefficients * (GROUPS != "season"), (np.arange(168) + 0.5) / 24)[0].mean()
    chance = 2 / np.sqrt(number)
    return bool(
        abs(expected / days - 1) < 0.05 + chance and abs(rate * days / number - 1) < 0.15 + chance
    )


def period_means(coefficients: Floats, periods: Periods) -> tuple[Floats, Floats]:
    """The integral of the fitted rate over each period, and the mean shape of its gaps."""
    points = max(periods.length // HOUR, 2)
    inside = (np.arange(points) + 0.5) / points
    clock = periods.clock[:-1, None] + np.diff(periods.clock)[:, None] * inside
    rates, shapes = (each.reshape(clock.shape) for each in _rates(coefficients, clock.ravel()))
    total = rates.sum(axis=1)
    shape = (rates * shapes).sum(axis=1) / total
    return total / points * np.diff(periods.edges) / DAY, shape


def _rates(coefficients: Floats, clock: Floats) -> tuple[Floats, Floats]:
    """Visits a day at each time, and the shape."""
    scales, shapes = scales_and_shapes(coefficients, gap_design(clock))
    return 1 / (scales * scipy.special.gamma(1 + 1 / shapes)), shapes


def _part(likelihood: Likelihood, used: Bools, estimates: Floats) -> Quadratic:
    coefficients = np.zeros(len(used))
    coefficients[used] = estimates
    value, gradient, curvature = likelihood(coefficients)
    return Quadratic(value, gradient[used], curvature[np.ix_(used, used)])
