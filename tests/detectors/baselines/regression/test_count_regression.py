import numpy as np
import pytest
import statsmodels.api as sm
from scipy.optimize import minimize
from scipy.special import expit
from scipy.stats import poisson

from detectors.arrays import DAY
from detectors.baselines.regression import counts as models
from detectors.baselines.regression.terms import count_design, count_terms

DAYS = 800
DESIGN = count_design(DAY, np.arange(DAYS + 1.0))
RNG = np.random.default_rng(0)
EXPOSURE = RNG.uniform(0.5, 2, DAYS)
MEANS = EXPOSURE * np.exp(np.r_[1.5, RNG.normal(0, 0.2, 8)] @ DESIGN)


def fitted(counts):
    sample = models.sample_of(counts.astype(float), EXPOSURE, DESIGN)
    return sample, models.fit_poisson(sample, count_terms(DAY), DAYS)


def test_poisson_matches_statsmodels():
    counts = np.random.default_rng(1).poisson(MEANS)
    fit = fitted(counts)[1].fit
    reference = sm.Poisson(counts, DESIGN.T, exposure=EXPOSURE).fit(disp=0)
    np.testing.assert_allclose(fit.estimates, reference.params, atol=1e-6)
    np.testing.assert_allclose(fit.errors, reference.bse, rtol=1e-3)
    assert fit.deviance == pytest.approx(-2 * reference.llf, abs=1e-4)


def test_negative_binomial_matches_statsmodels():
    counts = np.random.default_rng(2).negative_binomial(4, 4 / (4 + MEANS))
    found = models.fit_negative_binomial(*fitted(counts))
    model = sm.NegativeBinomial(counts, DESIGN.T, exposure=EXPOSURE)
    reference = model.fit(model.fit(disp=0, maxiter=200).params, method="newton", disp=0)
    np.testing.assert_allclose(
        [*found.fit.estimates[:-1], found.sigma], reference.params, atol=1e-5
    )
    errors = found.fit.errors * np.r_[np.ones(9), found.sigma]
    np.testing.assert_allclose(errors, reference.bse, rtol=1e-3)
    assert found.fit.deviance == pytest.approx(-2 * reference.llf, abs=1e-4)


def test_zero_inflated_matches_a_general_optimiser():
    rng = np.random.default_rng(3)
    counts = rng.poisson(MEANS) * (rng.random(DAYS) < 0.7)

    def deviance(point):
        extra, means = expit(point[-1]), EXPOSURE * np.exp(point[:-1] @ DESIGN)
        return -2 * np.log(extra * (counts == 0) + (1 - extra) * poisson.pmf(counts, means)).sum()

    reference = minimize(deviance, np.r_[1.0, np.zeros(9)], method="BFGS", jac="3-point")
    fit = models.fit_zero_inflated(*fitted(counts)).fit
    np.testing.assert_allclose(fit.estimates, reference.x, atol=1e-4)
    assert fit.deviance == pytest.approx(reference.fun, abs=1e-4)
    steps = 1e-3 * np.eye(10)
    bends = [
        [
            sum(i * j * deviance(fit.estimates + i * a + j * b) for i in (1, -1) for j in (1, -1))
            for a in steps
        ]
        for b in steps
    ]
    np.testing.assert_allclose(
        fit.errors**2, np.linalg.inv(np.array(bends) / 8e-6).diagonal(), rtol=1e-2
    )
