import numpy as np
import pytest

from detectors.arrays import DAY, HOUR, SECOND
from detectors.baselines import Weibull
from detectors.baselines.regression import gaps
from detectors.baselines.regression.terms import gap_design
from detectors.laws import MEAN, SHAPE
from detectors.simulation import Arrivals
from tests.detectors.baselines.feeds import learn, series_from, series_of, weibull_times


@pytest.mark.parametrize(
    ("rate", "shape", "tick"),
    [(30, 1.25, 1), (30, 0.8, 60), (500, 1.0, 60), (400, 1.3, 60), (4, 1.0, 3600)],
)
def test_finds_the_rate_and_shape_whatever_the_clock(rate, shape, tick):
    series = series_from(weibull_times(rate, shape, 300, tick=tick * SECOND), 300)
    laws, text = learn(Weibull(), series)
    assert text == "Weibull regression of the gaps on time of day and weekday"
    assert laws[-7:, MEAN].mean() == pytest.approx(series.counts[:280].mean(), rel=0.01)
    assert laws[-7:, SHAPE].mean() == pytest.approx(shape, rel=0.05)


def test_updating_agrees_with_a_fit_to_all_the_gaps():
    hours = series_of(np.zeros(24 * 400), HOUR).periods
    times = Arrivals(80, 1.2, rhythm=1.5, seed=1).during(hours)
    series = series_from(times, 393)
    laws, text = learn(Weibull(), series)
    assert "season" in text
    times = times[times < series.periods.edges[392]]
    whole = gaps.fit_sample(np.diff(times) / DAY, gap_design(times[:-1] / DAY), SECOND / DAY)
    means, shapes = gaps.period_means(whole.coefficients, series.periods.cut(392, 393))
    assert laws[-1, [MEAN, SHAPE]] == pytest.approx([means[0], shapes[0]], rel=0.015)


def test_an_outage_is_not_a_gap():
    series = series_from(weibull_times(30, 1.2, 120), 120)
    series.counts[20:40] = np.nan
    edges, times = series.periods.edges, series.times
    laws, _ = learn(
        Weibull(), series._replace(times=times[(times < edges[20]) | (times > edges[40])])
    )
    assert laws[-7:, [MEAN, SHAPE]].mean(0) == pytest.approx([30, 1.2], rel=0.05)


def in_batches(times):
    """Visits that are stamped a few seconds apart, ten at a time."""
    return times[::10].repeat(10) + np.tile(np.arange(10), len(times[::10])) * 3 * SECOND


@pytest.mark.parametrize(
    ("change", "reason"),
    [
        (lambda times: times // DAY * DAY, "the times are dates"),
        (lambda times: times // HOUR * HOUR, "heaped too coarsely"),
        (lambda times: times[::4].repeat(4), "heaped too coarsely"),
        (lambda times: times[::400], "too few gaps"),
        (lambda times: np.sort(in_batches(times)), "does not fit the gaps"),
    ],
)
def test_falls_back_to_counts_and_says_why(change, reason):
    series = series_from(change(weibull_times(50, 1, 100)), 100)
    laws, text = learn(Weibull(), series)
    assert "in place of Weibull gaps" in text
    assert reason in text
    assert np.isnan(laws[-1, SHAPE])
    assert laws[-7:, MEAN].mean() == pytest.approx(series.counts[:84].mean(), rel=0.1)


def test_a_clinic_that_shuts_at_night_gets_its_true_mean():
    times = weibull_times(3, 1, 200)
    series = series_from(times[(times // HOUR % 24 > 8) & (times // HOUR % 24 < 17)], 200)
    laws, _ = learn(Weibull(), series)
    assert laws[-84:, MEAN].mean() == pytest.approx(series.counts.mean(), rel=0.2)


def test_falls_back_without_times():
    assert "no event times" in learn(Weibull(), series_of(np.full(60, 9.0)))[1]
    series = series_from(weibull_times(50, 1, 60), 60)
    kept = series.times[series.times < series.periods.edges[30]]
    assert "too many events" in learn(Weibull(), series._replace(times=kept))[1]
