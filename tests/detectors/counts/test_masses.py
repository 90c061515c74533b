import numpy as np
import pytest
from scipy import stats

from detectors.counts.masses import POINTS, distribution, variance
from detectors.counts.renewal import renewal_laws, renewal_moments
from detectors.counts.sampling import draw_counts
from detectors.laws import MEAN, make_laws


@pytest.mark.parametrize(
    ("laws", "known"),
    [
        (make_laws(0.01), stats.poisson(0.01)),
        (make_laws(900.0), stats.poisson(900)),
        (make_laws(6.0, 4), stats.nbinom(2, 0.25)),
        (make_laws(30.0, 0.7), stats.binom(100, 0.3)),
    ],
)
def test_matches_scipy(laws, known):
    counts, masses = distribution(laws[0])
    np.testing.assert_allclose(masses, known.pmf(counts), rtol=1e-9)
    assert known.pmf(counts).sum() > 1 - 1e-10


def test_extra_zeros():
    counts, masses = distribution(make_laws(0.3 * 4, p=0.3)[0])
    expected = 0.3 * stats.poisson.pmf(np.arange(10), 4) + 0.7 * (np.arange(10) == 0)
    np.testing.assert_allclose(np.bincount(counts.astype(int), masses)[:10], expected)


@pytest.mark.parametrize("mean", [0.05, 2, 7.5, 40, 1e5, 1e9])
@pytest.mark.parametrize(
    "make",
    [
        make_laws,
        lambda mean: make_laws(mean, 0.6),
        lambda mean: make_laws(mean, 30),
        lambda mean: make_laws(mean, 1 + mean),
        lambda mean: make_laws(mean, p=0.4),
        lambda mean: renewal_laws(mean, 0.6),
        lambda mean: renewal_laws(mean, 2.0),
    ],
)
def test_few_points_keep_the_mean_and_variance(make, mean):
    law = make(mean)[0]
    counts, masses = distribution(law, 1e-7, POINTS)
    assert (np.diff(counts) >= 0).all() and masses.sum() == pytest.approx(1)
    assert counts @ masses == pytest.approx(law[MEAN], abs=0.01 * variance(law) ** 0.5)
    assert (counts - mean) ** 2 @ masses == pytest.approx(variance(law), rel=0.02)


@pytest.mark.parametrize(
    "laws", [make_laws(3.0), make_laws(3.0, 2.5), make_laws(9.0, 0.6), make_laws(2.0, 6, p=0.4)]
)
def test_draws_follow_the_masses(laws):
    draws = draw_counts(np.tile(laws, (200_000, 1)), 1)
    counts, masses = distribution(laws[0])
    expected = np.bincount(counts.astype(int), masses)[:15]
    np.testing.assert_allclose(
        np.bincount(draws.astype(int), minlength=15)[:15] / 200_000, expected, atol=0.004
    )


@pytest.mark.parametrize("shape", [0.6, 0.85, 1.25, 2.0])
@pytest.mark.parametrize("scale", [2.0, 0.3, 0.03])
def test_renewal_counts_match_the_papers_recipe(scale, shape):
    gaps = scale * np.random.default_rng(0).weibull(shape, 1_500_000 if scale < 0.1 else 400_000)
    by_day = np.bincount(np.cumsum(gaps).astype(int))[:-1]
    mean, spread = renewal_moments(scale, shape)
    assert (mean, spread) == pytest.approx((by_day.mean(), by_day.var()), rel=0.03)
    laws = renewal_laws(mean, shape)
    counts, masses = distribution(laws[0])
    seen = np.searchsorted(np.sort(by_day), counts, "right") / len(by_day)
    np.testing.assert_allclose(np.cumsum(masses), seen, atol=0.012)
    draws = draw_counts(np.tile(laws, (40_000, 1)), 2)
    assert (draws.mean(), draws.var()) == pytest.approx((mean, spread), rel=0.05)


def test_no_law_gives_no_draw():
    np.testing.assert_array_equal(draw_counts(make_laws([np.nan, 0.0])), [np.nan, 0])
