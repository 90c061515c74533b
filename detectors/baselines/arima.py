"""SARIMA(1,0,1)(0,1,1) by conditional least squares, which unlike a Kalman filter stays small.

With w the difference over one season s, and e the residuals:
w[t] = phi w[t-1] + e[t] + theta e[t-1] + Theta (e[t-s] + theta e[t-s-1]).
The signs are those of R and statsmodels. Coefficients are in the order phi, theta, Theta.
"""

import math

import numpy as np

from detectors.arrays import Floats
from detectors.compiled import kernel

_BOUND = 0.98  # keeps the model stationary and invertible
# Where the coefficients start. -0.5 is the best Theta for a second season of noise.
_START = np.array([0.3, -0.1, -0.5])


@kernel
def forecast(
    values: Floats, errors: Floats, t: int, hidden: int, season: int, coefficients: Floats
) -> tuple[float, float]:
    """The forecast of value `t` without the `hidden` before it, which are under a season.

    Also its standard error over that of a one-step forecast.
    """
    phi, theta, seasonal = coefficients[0], coefficients[1], coefficients[2]
    known = t - hidden - 1
    difference, error = values[known] - values[known - season], errors[known]
    variance, weight = 0.0, 1.0
    for step in range(known + 1, t + 1):
        before = errors[step - season] + theta * errors[step - season - 1]
        difference, error = phi * difference + theta * error + seasonal * before, 0.0
        variance += weight**2
        weight = phi + theta if step == known + 1 else phi * weight
    return values[t - season] + difference, math.sqrt(variance)


@kernel
def _fill(values: Floats, errors: Floats, season: int, coefficients: Floats) -> None:
    for t in range(season + 1, len(values)):
        errors[t] = values[t] - forecast(values, errors, t, 0, season, coefficients)[0]


def residuals(values: Floats, season: int, coefficients: Floats) -> Floats:
    """The one-step errors, taking those of the first `season + 1` values as 0."""
    errors = np.zeros(len(values))
    _fill(np.ascontiguousarray(values), errors, season, coefficients)
    return errors


def fit(values: Floats, season: int, caution: float = 0.0) -> Floats:
    """The coefficients with the least sum of squares, by Levenberg and Marquardt's method.

    `caution` is the precision of a prior at the starting values, which settles a coefficient that
    the history cannot.
    """
    point, damping = _START, 1e-3
    errors = residuals(values, season, point)
    prior = caution * (errors @ errors) / (len(values) - season)

    def cost(errors: Floats, point: Floats) -> float:
        return float(errors @ errors + prior * ((point - _START) ** 2).sum())

    for _ in range(100):
        slopes = np.array([residuals(values, season, point + d) for d in 1e-6 * np.eye(3)])
        slopes = (slopes - errors) / 1e-6
        curvature = slopes @ slopes.T + prior * np.eye(3)
        downhill = -(slopes @ errors) - prior * (point - _START)
        # A coefficient that presses on its bound stays there while the others move.
        free = (np.abs(point) < _BOUND) | (point * downhill < 0)
        curvature, downhill = curvature * np.outer(free, free), downhill * free
        while True:
            ridge = (damping * curvature.trace() + 1e-300) * np.eye(3)
            trial = (point + np.linalg.solve(curvature + ridge, downhill)).clip(-_BOUND, _BOUND)
            if not np.abs(trial - point).max() > 1e-5:
                return point
            tried = residuals(values, season, trial)
            if cost(tried, trial) < cost(errors, point):
                break
            damping *= 10
        point, errors, damping = trial, tried, max(damping / 10, 1e-9)
    return point
