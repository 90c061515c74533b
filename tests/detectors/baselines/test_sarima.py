import numpy as np
import pytest
from scipy.optimize import minimize
from scipy.signal import lfilter
from statsmodels.tsa.statespace.sarimax import SARIMAX

from detectors.arrays import HOUR
from detectors.baselines import Sarima, arima
from detectors.laws import MEAN, ROOT_SD
from tests.detectors.baselines.feeds import draw, learn, series_of

SEASON = 5
TRUE = np.array([0.7, -0.3, -0.6])


def polynomials(phi, theta, seasonal):
    gap = np.zeros(SEASON - 1)
    return np.convolve([1, theta], np.r_[1, gap, seasonal]), np.convolve(
        [1, -phi], np.r_[1, gap, -1]
    )


@pytest.fixture(scope="module")
def values():
    return 50 + lfilter(*polynomials(*TRUE), np.random.default_rng(0).normal(0, 0.5, 1500))


def reference(values):
    return SARIMAX(values, order=(1, 0, 1), seasonal_order=(0, 1, 1, SEASON))


def test_estimates_match_statsmodels(values):
    exact = reference(values).fit(disp=0)
    np.testing.assert_allclose(arima.fit(values, SEASON), exact.params[:3], atol=0.01)


def test_estimates_are_the_least_squares(values):
    def squares(point):
        return (arima.residuals(values, SEASON, point) ** 2).sum()

    best = minimize(squares, TRUE, method="Nelder-Mead", options={"xatol": 1e-6})
    np.testing.assert_allclose(arima.fit(values, SEASON), best.x, atol=1e-3)


@pytest.mark.parametrize("hidden", [0, 1, 3])
def test_forecasts_and_their_errors_match_statsmodels(values, hidden):
    exact = reference(values[: 1000 - hidden]).filter([*TRUE, 1.0]).get_forecast(hidden + 1)
    errors = arima.residuals(values, SEASON, TRUE)
    ours = arima.forecast(values, errors, 1000, hidden, SEASON, TRUE)
    assert ours == pytest.approx((exact.predicted_mean[-1], exact.se_mean[-1]), abs=1e-6)


def test_the_papers_model_gives_standard_z_scores():
    days = np.arange(1800)
    means = np.resize([60, 60, 15, 15, 80, 60, 60], 1800) * np.exp(0.4 * np.sin(days / 58))
    series = series_of(draw(means))
    laws, text = learn(Sarima(), series)
    assert "season 260" in text
    assert "season 104" in text
    assert np.isnan(laws[:728, MEAN]).all()
    mean, deviation = laws[728:, MEAN], laws[728:, ROOT_SD]
    z = (np.sqrt(series.counts[728:]) - np.sqrt(mean - deviation**2)) / deviation
    assert (z.mean(), z.std()) == pytest.approx((0, 1), abs=0.1)


def test_says_how_many_days_it_needs():
    assert "728 days" in learn(Sarima(), series_of(np.ones(400)))[1]


def test_holidays_and_outliers_are_not_learnt():
    series = series_of(draw(np.full(300, 100.0)), holidays="US")
    laws, _ = learn(Sarima(season=1), series)
    holiday = np.flatnonzero(series.periods.holiday)[2]  # Memorial Day
    for day, count in ((holiday, 130), (200, 900)):
        first, second = series.counts.copy(), series.counts.copy()
        first[day], second[day] = count, 2 * count
        both = [learn(Sarima(season=1), series._replace(counts=c))[0] for c in (first, second)]
        np.testing.assert_array_equal(*both)
        np.testing.assert_allclose(both[0][:, MEAN], laws[:, MEAN], rtol=0.1)


def test_the_guard_band_hides_the_latest_periods(values):
    counts = values[:202] ** 2  # ends on a Tuesday
    changed = counts.copy()
    changed[-2] *= 1.03
    for guard, same in ((0, False), (2, True)):
        last = [
            learn(Sarima(season=1, guard=guard), series_of(c))[0][-1] for c in (counts, changed)
        ]
        assert (last[0][MEAN] == last[1][MEAN]) == same


def test_a_season_too_long_to_store_is_refused():
    with pytest.raises(ValueError, match="at most 9 weeks"):
        Sarima(season=52).start(HOUR)
