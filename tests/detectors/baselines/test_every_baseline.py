"""The promises that the engine rests on, for every baseline that learns."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from detectors.arrays import DAY, HOUR
from detectors.baselines import BASELINES, Series
from detectors.baselines.base import MAX_TIMES, warm_up
from detectors.laws import DAY_OFF, DISPERSION, INFLATION, MEAN
from stream.settings import parse_settings
from stream.settings.methods import make_baseline
from tests.detectors.baselines.feeds import draw, learn, series_of

OPTIONS = {"sarima": {"season": 1, "guard": 2}}
PERIODS = {"1h": (HOUR, 24 * 80), "1d": (DAY, 420), "3d": (3 * DAY, 90), "1w": (7 * DAY, 90)}


@pytest.fixture(params=[kind for kind in BASELINES if kind != "fixed"], scope="module")
def baseline(request):
    table = {"kind": request.param, **OPTIONS.get(request.param, {})}
    return make_baseline(parse_settings({"baseline": table}))


def eventful(period, size):
    """A feed with holidays, clock changes, an outage, an outbreak and a change of level."""
    means = np.full(size, 25 * period / DAY)
    means[size // 3 : size // 3 + size // 40] *= 3
    means[size // 2 :] *= 4
    series = series_of(draw(means), period, "US", "America/Chicago")
    edges, counts = series.periods.edges, series.counts.astype(int)
    rng = np.random.default_rng(1)
    times = np.sort(rng.integers(edges[:-1].repeat(counts), edges[1:].repeat(counts)))
    series.counts[0] = series.counts[size // 4 : size // 4 + 5] = np.nan
    return series._replace(times=times)


@pytest.mark.parametrize("name", PERIODS)
def test_splits_and_short_history_change_nothing(baseline, name):
    period, size = PERIODS[name]
    series = eventful(period, size)
    whole, _ = learn(baseline, series)
    assert np.isfinite(whole[-1, MEAN])
    rng, state, first = np.random.default_rng(2), baseline.start(period), 0
    while first < size:
        stop = min(first + rng.choice([1, 1, 1, 2, size // 30]), size)
        begin = max(first - baseline.memory(period), 0)
        times = series.times[slice(*series.times.searchsorted(series.periods.edges[[first, stop]]))]
        part = Series(series.periods.cut(begin, stop), series.counts[begin:stop], times=times)
        promised = baseline.expect(state, series.periods.cut(first, first + 1))
        laws = baseline.advance(state, part, first - begin)
        np.testing.assert_array_equal(promised[0], laws[0])
        np.testing.assert_array_equal(laws, whole[first:stop])
        # What a snapshot keeps.
        state = {
            key: np.frombuffer(array.tobytes(), array.dtype.str).reshape(array.shape).copy()
            for key, array in state.items()
        }
        first = stop


def test_a_law_does_not_depend_on_its_own_count_or_later_ones(baseline):
    series = eventful(DAY, 300)
    laws, _ = learn(baseline, series)
    for cut in (56, 84, 105, 180):
        counts = series.counts.copy()
        counts[cut:] = 1000
        times = series.times[series.times < series.periods.edges[cut]]
        changed, _ = learn(baseline, series._replace(counts=counts, times=times))
        np.testing.assert_array_equal(changed[: cut + 1], laws[: cut + 1])


@pytest.mark.parametrize("name", PERIODS)
def test_laws_begin_after_the_warm_up(baseline, name):
    period, size = PERIODS[name]
    series = series_of(draw(np.full(size, 20.0)), period)
    laws, _ = learn(baseline, series)
    assert np.isnan(laws[: warm_up(period), MEAN]).all()
    assert (laws[warm_up(period) :, MEAN] > 0).all()
    assert laws[warm_up(period) :, MEAN].mean() == pytest.approx(20, rel=0.07)
    np.testing.assert_array_equal(laws[:, DAY_OFF], series.periods.day_off)


def test_says_how_much_history_it_needs(baseline):
    assert "10 of the 56 periods" in learn(baseline, series_of(np.ones(10)))[1]


def test_a_stream_of_zeros_has_a_law(baseline):
    laws, _ = learn(baseline, series_of(np.zeros(800)))
    assert ((laws[56:, MEAN] > 0) & (laws[56:, MEAN] < 0.1)).all()


RUNS = st.lists(
    st.tuples(
        st.sampled_from([0, 0.5, 1, 7, 1e4, 1e12, 1e300, np.inf, np.nan, -1]),
        st.sampled_from([1, 1, 1, 0, 1e-300, 1e9, np.nan]),
        st.sampled_from([1, 3, 20, 70]),
    ),
    min_size=3,
    max_size=10,
)


@pytest.mark.filterwarnings("error")
@settings(max_examples=20)
@given(runs=RUNS, period=st.sampled_from([6 * HOUR, DAY, 7 * DAY]), exposed=st.booleans())
def test_any_counts_give_a_usable_law_or_none(baseline, runs, period, exposed):
    counts, exposure, lengths = (np.array(column) for column in zip(*runs, strict=True))
    exposure = exposure.repeat(lengths).astype(float) if exposed else None
    laws, text = learn(baseline, series_of(counts.repeat(lengths), period, "DE", exposure=exposure))
    known = laws[laws[:, MEAN] > 0][:, [MEAN, DISPERSION, INFLATION]]
    assert ((known > 0) & (known < np.inf)).all()
    assert text


@pytest.mark.parametrize("name", ["1h", "1d"])
def test_state_is_bounded(baseline, name):
    period, _ = PERIODS[name]
    size = min(3000 * DAY // period, 12_000)
    series = series_of(np.full(size, 30.0 if period == DAY else 2.0), period)
    edges, counts = series.periods.edges, series.counts.astype(int)
    rng = np.random.default_rng(0)
    times = np.sort(rng.integers(edges[:-1].repeat(counts), edges[1:].repeat(counts)))
    state = baseline.start(period)
    baseline.advance(state, series._replace(times=times), 0)
    open_times = 8 * MAX_TIMES * baseline.uses_times
    own = sum(array.nbytes for array in state.values()) + 8 * baseline.memory(period)
    assert own + open_times < 200_000


def test_a_rate_follows_the_exposure(baseline):
    if not baseline.learns_rates:
        pytest.skip("it takes no exposure")
    exposure = np.random.default_rng(3).uniform(50, 500, 300)
    exposure[200] = 0
    laws, _ = learn(baseline, series_of(draw(0.1 * exposure), exposure=exposure))
    np.testing.assert_allclose(laws[150:, MEAN], 0.1 * exposure[150:], rtol=0.15)
