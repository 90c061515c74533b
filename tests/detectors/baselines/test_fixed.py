import numpy as np
import pytest

from detectors.baselines import Fixed
from detectors.laws import DAY_OFF, DISPERSION, MEAN, RATE, SHAPE, P
from stream.errors import UserError
from stream.settings import parse_settings
from tests.detectors.baselines.feeds import learn, series_from, series_of, weibull_times


def test_a_mean_needs_no_warm_up():
    series = series_of(np.zeros(4))
    laws, text = learn(Fixed(mean=7, dispersion=2), series)
    assert laws[:, [MEAN, DISPERSION]].tolist() == [[7, 2]] * 4
    assert laws[:, DAY_OFF].tolist() == [0, 0, 1, 1]
    assert text == "fixed: mean 7, dispersion 2"
    np.testing.assert_array_equal(Fixed(mean=7, dispersion=2).expect({}, series.periods), laws[:1])


def test_a_rate_is_for_a_unit_of_exposure():
    laws, _ = learn(Fixed(rate=0.5), series_of(np.zeros(3), exposure=np.array([10, 0, np.nan])))
    np.testing.assert_array_equal(laws[:, MEAN], [5, 0, np.nan])
    assert laws[0, RATE] == 0.5


def test_the_expected_column_is_the_default():
    laws, _ = learn(Fixed(), series_of(np.zeros(3), expected=np.array([3, -1, np.nan])))
    np.testing.assert_array_equal(laws[:, MEAN], [3, np.nan, np.nan])


def test_weibull_gaps_give_the_moments_of_their_counts():
    law = learn(Fixed(scale=0.25, shape=1.5), series_of([0]))[0][0]
    counts = series_from(weibull_times(1 / (0.25 * 0.902745), 1.5, 20_000), 20_000).counts
    assert law[SHAPE] == 1.5
    assert law[MEAN] == pytest.approx(counts.mean(), rel=0.01)
    assert law[MEAN] * law[DISPERSION] == pytest.approx(counts.var(), rel=0.04)


def test_extra_zeros_give_the_moments_of_their_counts():
    law = learn(Fixed(mean=4, p=0.6), series_of([0]))[0][0]
    rng = np.random.default_rng(0)
    counts = rng.poisson(4, 100_000) * (rng.random(100_000) < 0.6)
    assert law[P] == 0.6
    assert law[MEAN] == pytest.approx(counts.mean(), rel=0.02)
    assert law[MEAN] * law[DISPERSION] == pytest.approx(counts.var(), rel=0.02)


@pytest.mark.parametrize(("baseline", "word"), [(Fixed(), "expected"), (Fixed(rate=1), "exposure")])
def test_a_missing_column_is_named(baseline, word):
    with pytest.raises(ValueError, match=f"`{word}`"):
        learn(baseline, series_of([1]))


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ({"mean": 1, "rate": 1}, "only one"),
        ({"scale": 1}, "go together"),
        ({"mean": 0}, "above 0"),
        ({"mean": float("inf")}, "finite"),
        ({"scale": 1, "shape": 0}, "shape"),
        ({"scale": 1, "shape": 1, "p": 0.5}, "zero-inflated"),
    ],
)
def test_unusable_settings(table, message):
    with pytest.raises(UserError, match=message):
        parse_settings({"baseline": {"kind": "fixed", **table}})
