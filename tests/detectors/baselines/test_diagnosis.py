import numpy as np
import pytest
from scipy.signal import lfilter

from detectors.arrays import DAY, SECOND
from detectors.baselines.diagnosis import diagnose
from tests.detectors.baselines.feeds import FIRST_DAY, draw, series_from, series_of, weibull_times

FIVE = np.full(700, 5.0)


@pytest.mark.parametrize(
    ("counts", "verdict"),
    [
        (draw(FIVE), "Poisson counts suit"),
        (draw(FIVE / 20), "Poisson counts suit"),
        (draw(FIVE, 2.5), "Negative binomial counts suit"),
        (
            draw(FIVE) * (np.random.default_rng(1).random(700) < 0.7),
            "Zero-inflated Poisson counts suit",
        ),
        (FIVE, "Poisson counts come closest, but their residuals vary too little"),
        (0 * FIVE, "There is too little to fit"),
        (FIVE[:5], "There is too little to fit"),
    ],
)
def test_names_the_law_that_made_the_counts(counts, verdict):
    found = diagnose(series_of(counts)).verdict
    assert found[0].startswith(verdict)
    assert not any("runs on" in sentence for sentence in found)


def test_notices_drift():
    drift = lfilter([0.1], [1, -0.9], np.random.default_rng(0).normal(size=700))
    assert "runs on into the next" in diagnose(series_of(draw(50 * np.exp(drift)))).verdict[1]


@pytest.mark.parametrize(("shape", "word"), [(1.3, "regular"), (1, "random"), (0.8, "clustered")])
def test_weibull_gaps_suit(shape, word):
    found = diagnose(series_from(weibull_times(30, shape, 200, tick=60 * SECOND), 200))
    assert found.verdict[-1].startswith("Weibull gaps suit it")
    assert found.verdict[-1].endswith(f"{word}.")
    assert found.gaps.checks.filliben > 0.999


def test_lognormal_gaps_do_not():
    times = (FIRST_DAY + np.random.default_rng(0).lognormal(-4, 1, 8000).cumsum()) * DAY
    found = diagnose(series_from(times.astype(np.int64), 200))
    assert found.verdict[-1].startswith("Weibull gaps do not suit it")


def test_dates_give_no_gaps():
    found = diagnose(series_from(weibull_times(30, 1, 100, tick=DAY), 100))
    assert found.gaps is None
    assert "the times are dates" in found.verdict[-1]
