import numpy as np
import polars as pl
import pytest
from scipy.optimize import approx_fprime
from scipy.stats import weibull_min

from detectors.baselines.regression import gaps
from detectors.baselines.regression.terms import SCALE_TERMS, SHAPE_TERMS, gap_design

NAMES = {
    "sin(day)": "sin_d1",
    "cos(day)": "cos_d1",
    "sin(2 day)": "sin_d2",
    "cos(2 day)": "cos_d2",
    "sin(year)": "sin_y1",
    "cos(year)": "cos_y1",
} | {name: f"weekday{i}" for i, name in enumerate(list(SCALE_TERMS)[-6:], 2)}


def test_matches_gamlss(shared):
    data = pl.read_csv(shared / "reference/gamlss_lancaster_input.csv.gz", try_parse_dates=True)
    lengths, starts = data["gap_days"].to_numpy(), data["start"].dt.epoch("s").to_numpy() / 86400
    fit = gaps.fit_sample(lengths, gap_design(starts), tick=1 / 86400).fit
    reference = pl.read_csv(shared / "reference/gamlss_lancaster_coef.csv")
    known = {(row[0], row[1]): row[2:4] for row in reference.rows()}
    order = [("mu", name) for name in SCALE_TERMS] + [("sigma", name) for name in SHAPE_TERMS]
    estimates, errors = np.array([known[part, NAMES.get(name, name)] for part, name in order]).T
    np.testing.assert_allclose(fit.estimates, estimates, atol=1e-5)
    np.testing.assert_allclose(fit.errors, errors, atol=1e-5)
    assert fit.deviance == pytest.approx(-20672.7075, abs=1e-3)


def test_censored_likelihood_and_its_derivatives():
    rng, tick = np.random.default_rng(0), 0.02
    lengths = np.round(0.05 * rng.weibull(0.9, 300) / tick) * tick
    design = gap_design(rng.uniform(0, 400, 300))
    likelihood = gaps.GapLikelihood(lengths, design, tick)
    point = gaps.exponential(0.05) + rng.normal(0, 0.05, len(gaps.GROUPS))
    scales, shapes = gaps.scales_and_shapes(point, design)
    law = weibull_min(shapes, scale=scales)
    between = law.cdf(lengths + tick / 2) - law.cdf(lengths - tick / 2)
    chances = np.where(lengths < 2.5 * tick, between, law.pdf(lengths + 1e-300))
    value, gradient, curvature = likelihood(point)
    assert (lengths == 0).any()
    assert value == pytest.approx(np.log(chances).sum())
    slopes = approx_fprime(point, lambda at: likelihood(at).value, 1e-7)
    np.testing.assert_allclose(gradient, slopes, atol=1e-3)
    bends = approx_fprime(point, lambda at: likelihood(at).gradient, 1e-7)
    np.testing.assert_allclose(curvature, -bends, atol=1e-3)
