import numpy as np
import pytest

from detectors.arrays import HOUR
from detectors.baselines import CountRegression, ZeroInflated
from detectors.laws import DISPERSION, MEAN, P
from tests.detectors.baselines.feeds import draw, learn, series_of


def test_chooses_the_family_and_waits_a_year_for_the_season():
    means = 40 * np.exp(0.3 * np.sin(np.arange(800) / 58.13))
    assert learn(CountRegression(), series_of(draw(np.full(300, 40.0))))[1] == (
        "Poisson regression on weekday"
    )
    laws, text = learn(CountRegression(), series_of(draw(means, 3)))
    assert text == "negative binomial regression on weekday and season"
    np.testing.assert_allclose(laws[500:, MEAN], means[500:], rtol=0.15)
    assert laws[500:, DISPERSION].mean() == pytest.approx(3, rel=0.2)


def test_learns_the_hours():
    means = np.tile(np.r_[np.full(8, 1.0), np.full(16, 10.0)], 70)
    laws, text = learn(CountRegression(), series_of(draw(means), HOUR))
    assert "time of day" in text
    assert np.abs(laws[-168:, MEAN] / means[-168:] - 1).mean() < 0.08


def test_a_clinic_that_shuts_at_weekends_keeps_its_weekdays():
    open_days = np.resize([1, 1, 0, 0, 1, 1, 1], 300)
    laws, text = learn(CountRegression(), series_of(open_days * draw(np.full(300, 30.0), 3)))
    assert text == "negative binomial regression on weekday"
    np.testing.assert_allclose(laws[-28:, MEAN], 30 * open_days[-28:], rtol=0.15, atol=0.05)


def test_a_sparse_stream_has_a_level_alone():
    laws, text = learn(CountRegression(), series_of(draw(np.full(200, 0.1))))
    assert text.endswith("a level alone")
    assert len(set(laws[-4:, MEAN])) == 1


def test_learns_extra_zeros():
    kept = np.random.default_rng(1).random(900) < 0.6
    laws, text = learn(ZeroInflated(), series_of(kept * draw(np.full(900, 4.0))))
    assert text.startswith("zero-inflated")
    np.testing.assert_allclose(laws[-7:, [MEAN, DISPERSION, P]].mean(0), [2.4, 2.6, 0.6], rtol=0.1)


def test_without_extra_zeros_it_is_poisson():
    laws, text = learn(ZeroInflated(), series_of(draw(np.full(100, 30.0))))
    assert text.startswith("Poisson")
    assert laws[-1, P] == 1
