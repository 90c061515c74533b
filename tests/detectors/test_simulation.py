import math

import numpy as np
import pytest
from scipy import stats

from detectors.arrays import DAY, HOUR
from detectors.periods import Calendar
from detectors.simulation import Arrivals, Outbreak


def hours(days, first=0, zone="UTC"):
    return Calendar(zone, HOUR).periods(24 * first, 24 * (first + days))


@pytest.mark.parametrize("shape", [0.7, 1.0, 1.6])
def test_gaps_are_weibull_with_the_mean_asked_for(shape):
    gaps = np.diff(Arrivals(50, shape, rhythm=0).during(hours(400))) / DAY
    law = stats.weibull_min(shape, scale=1 / 50 / math.gamma(1 + 1 / shape))
    assert stats.kstest(gaps, law.cdf).pvalue > 0.01


def test_hourly_counts_follow_the_expected_ones():
    year = hours(365, zone="America/Chicago")
    arrivals = Arrivals(500, outbreaks=[Outbreak(100 * DAY, 130 * DAY, 3, "wave")])
    expected = arrivals.expected(year)
    counts = np.histogram(arrivals.during(year), year.edges)[0]
    assert np.mean((counts - expected) ** 2 / expected) == pytest.approx(1, abs=0.05)


def test_rhythms_follow_the_local_clock_and_keep_the_mean():
    year = hours(364, zone="Asia/Tokyo")
    expected = Arrivals(30).expected(year)
    clock = year.clock[:-1]
    by_hour = np.bincount(np.round(clock % 1 * 24).astype(int), expected)
    by_weekday = np.bincount((clock.astype(int) + 3) % 7, expected)
    assert expected.sum() / 364 == pytest.approx(30, rel=0.002)
    assert 2 <= by_hour.argmin() <= 6 and 10 <= by_hour.argmax() <= 19
    assert by_weekday.argmax() == 0
    assert expected[: 24 * 28].sum() > 1.2 * expected[24 * 182 : 24 * 210].sum()


@pytest.mark.parametrize(("form", "mean"), [("step", 3), ("ramp", 2), ("wave", 2)])
def test_an_outbreak_changes_only_its_own_days(form, mean):
    outbreak = Outbreak(10 * DAY, 20 * DAY, 3, form)
    ratio = Arrivals(30, outbreaks=[outbreak]).expected(hours(30)) / Arrivals(30).expected(
        hours(30)
    )
    assert (ratio[:240] == 1).all() and (ratio[480:] == 1).all()
    assert (ratio[240:480].mean(), ratio.max()) == pytest.approx((mean, 3), abs=0.01)


def test_a_ratio_of_zero_is_an_outage():
    times = Arrivals(200, outbreaks=[Outbreak(DAY, 3 * DAY, 0)]).during(hours(4))
    assert set((times // DAY).tolist()) == {0, 3}


def test_a_feed_in_parts_is_the_same_feed():
    whole = Arrivals(40, 0.8, seed=5).during(hours(30))
    arrivals = Arrivals(40, 0.8, seed=5)
    parts = np.concatenate([arrivals.during(hours(3, first)) for first in range(0, 30, 3)])
    assert np.abs(parts - whole).max() <= 1


def test_the_first_day_is_like_any_other():
    day = hours(1)
    counts = [len(Arrivals(1, 3, rhythm=0, seed=seed).during(day)) for seed in range(1000)]
    assert np.mean(counts) == pytest.approx(1, abs=0.06)


@pytest.mark.parametrize("wrong", [{"rate": -1}, {"rate": math.nan}, {"shape": 0}, {"rhythm": 9}])
def test_impossible_parameters_are_named(wrong):
    with pytest.raises(ValueError, match=next(iter(wrong))):
        Arrivals(**{"rate": 1, **wrong})
