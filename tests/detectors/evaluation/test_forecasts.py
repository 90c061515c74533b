import numpy as np
import pytest

from detectors.arrays import DAY, HOUR
from detectors.baselines import Auto, CountRegression, Sarima, Series, Weibull
from detectors.evaluation import Background
from detectors.evaluation.forecasts import Forecaster
from detectors.laws import MEAN
from detectors.periods import Calendar

PERIODS = Calendar("America/Chicago", DAY, "US-IA").periods(19_000, 19_300)
COUNTS = np.random.default_rng(1).poisson(20, 300).astype(float)
EXTRAS = np.array([np.zeros(40), np.full(40, 6.0), np.arange(40.0)])


@pytest.mark.parametrize("baseline", [Auto(), CountRegression(), Sarima(season=4)], ids=repr)
def test_a_branch_is_a_fresh_run_that_ends_with_the_outbreak(baseline):
    counts = np.where(np.arange(300) % 50 == 7, np.nan, COUNTS)
    forecaster = Forecaster(baseline, Background(Series(PERIODS, counts)), shares=False)
    for onset in (120, 127, 250):
        branches = forecaster.branch(onset, EXTRAS)
        for extra, laws in zip(EXTRAS, branches, strict=True):
            series = Series(PERIODS.cut(0, onset + 40), counts[: onset + 40].copy())
            series.counts[onset:] += extra
            fresh = baseline.advance(baseline.start(DAY), series, 0)
            np.testing.assert_array_equal(laws, fresh[onset:])
        assert branches[1, -1, MEAN] != branches[0, -1, MEAN]


def test_a_baseline_of_gaps_is_given_the_times_of_the_extra_visits():
    days = np.repeat(np.arange(300), COUNTS.astype(int))
    times = np.sort(
        PERIODS.edges[days] + np.random.default_rng(2).integers(23 * HOUR, size=len(days))
    )
    series, baseline = Series(PERIODS, COUNTS, times=times), Weibull()
    state = baseline.start(DAY)
    untouched = baseline.advance(state, series, 0)
    assert baseline.describe(state).startswith("Weibull regression")
    forecaster = Forecaster(baseline, Background(series), shares=False)
    none, step, _ = forecaster.branch(80, EXTRAS)
    np.testing.assert_array_equal(none, untouched[80:120])
    # At the last refit, 32 of the 112 days had 6 visits more.
    assert (step - none)[-7:, MEAN].mean() == pytest.approx(6 * 32 / 112, rel=0.3)
