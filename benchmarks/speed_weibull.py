"""The Weibull regression beside a general optimiser on the same likelihood and gradient."""

from collections.abc import Iterator

import numpy as np
from scipy.optimize import minimize

from benchmarks.measure import Row, best_of
from detectors.arrays import DAY, HOUR, Floats
from detectors.baselines.regression import gaps
from detectors.baselines.regression.terms import SHAPE_TERMS, gap_design
from detectors.periods import Calendar
from detectors.simulation import Arrivals

GAPS = 38_000


def measure() -> Iterator[Row]:
    hours = Calendar("UTC", HOUR).periods(438_288, 438_288 + 24 * 1600)
    times = Arrivals(rate=26, shape=1.15, seed=0).during(hours)[: GAPS + 1]
    lengths, scale = np.diff(times) / DAY, gap_design(times[:-1] / DAY)
    shape, logs = scale[: len(SHAPE_TERMS)], np.log(lengths)

    def objective(point: Floats) -> tuple[float, Floats]:
        sigma = point[len(scale) :] @ shape
        k = np.exp(sigma)
        z = k * (logs - point[: len(scale)] @ scale)
        excess = np.exp(z) - 1
        gradient = np.concatenate([scale @ (k * excess), shape @ (1 - z * excess)])
        return -(sigma + z - excess - 1 - logs).sum(), -gradient

    def peer() -> Floats:
        with np.errstate(all="ignore"):
            found = minimize(objective, gaps.exponential(lengths.mean()), jac=True, method="BFGS")
        return np.array([found.x, np.sqrt(found.hess_inv.diagonal())])

    def ours() -> Floats:
        found = gaps.fit_sample(lengths, scale, tick=1 / DAY)
        assert found is not None
        return np.array([found.fit.estimates, found.fit.errors])

    np.testing.assert_allclose(ours()[0], peer()[0], atol=1e-5)
    own, other = best_of(ours, 20), best_of(peer)
    yield Row(
        f"Weibull regression, {GAPS:,} simulated gaps and {len(gaps.GROUPS)} terms, with errors",
        f"{own * 1e3:.1f} ms",
        f"`scipy.optimize` (BFGS): {other * 1e3:.0f} ms",
        f"{other / own:.1f} times as fast",
    )
