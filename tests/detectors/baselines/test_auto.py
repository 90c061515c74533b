import numpy as np
import pytest
from scipy.signal import lfilter

from detectors.arrays import DAY, HOUR
from detectors.baselines import Auto
from detectors.charts import CHARTS
from detectors.laws import DISPERSION, INFLATION, MEAN, SHAPE
from tests.detectors.baselines.feeds import draw, learn, series_from, series_of, weibull_times

DAYS = np.arange(400)
WEEK = np.array([1.2, 1.2, 0.4, 0.3, 1.5, 1.2, 1.2])


def changed(before, after, first=200, stop=400):
    return np.where((first <= DAYS) & (stop > DAYS), after, before).astype(float)


def laws_of(means, dispersion=1.0, seed=0, **options):
    return learn(Auto(), series_of(draw(means, dispersion, seed), **options))[0]


def episodes(counts, laws, kind, since=0):
    """The days on which a chart would be raised."""
    chart = CHARTS[kind](min_count=2)
    days = np.flatnonzero(chart.advance(chart.start(), counts, laws).signal)
    days = days[days >= since]
    return days[np.diff(days, prepend=-99) > 7]


def test_learns_the_week_the_year_and_the_noise():
    days = np.arange(1000)
    means = 50 * WEEK[days % 7] * np.exp(0.3 * np.sin(days / 58.13))
    laws, text = learn(Auto(), series_of(draw(means, 2.5)))
    assert np.abs(laws[600:, MEAN] / means[600:] - 1).mean() < 0.04
    assert laws[600:, DISPERSION].mean() == pytest.approx(2.5, rel=0.15)
    assert all(word in text for word in ("negative binomial", "weekly rhythm", "yearly wave"))


def test_learns_the_hours():
    hours = np.arange(24 * 100)
    means = 8 * WEEK[hours // 24 % 7] * (1 + 0.7 * np.sin(2 * np.pi * hours / 24))
    laws = laws_of(means, period=HOUR)
    assert np.abs(laws[-168:, MEAN] / means[-168:] - 1).mean() < 0.06


def test_a_weekly_peak_is_learnt_and_a_lone_one_is_not():
    hours = np.arange(24 * 42)
    means = np.where(hours % 168 == 30, 60, 3.0)
    laws = laws_of(means + 5000 * (hours == 300), period=HOUR)
    np.testing.assert_allclose(laws[-168:, MEAN], means[-168:], rtol=0.8)
    assert laws[-168 + 30, MEAN] > 35
    assert np.median(laws[-168:, DISPERSION]) < 1.4


def test_regular_gaps_give_the_renewal_law():
    laws, text = learn(Auto(), series_from(weibull_times(30, 1.4, 700), 700))
    assert laws[-1, SHAPE] == pytest.approx(1.4, rel=0.1)
    assert "Weibull" in text


def test_autocorrelation_and_a_short_history_widen_the_law():
    wander = lfilter([0.15], [1, -0.5], np.random.default_rng(1).normal(size=1000))
    assert laws_of(100 * np.exp(wander))[500:, INFLATION].mean() > 1.5
    steady = np.mean([laws_of(np.full(1000, 100.0), seed=seed) for seed in range(40)], axis=0)
    assert steady[500:, [DISPERSION, INFLATION]].mean(0) == pytest.approx([1, 1], abs=0.1)
    assert steady[56:84, DISPERSION].mean() > steady[500:, DISPERSION].mean() + 0.05


def test_follows_drift():
    means = 100 * np.exp(np.arange(800) / 1000)
    assert (laws_of(means)[200:, MEAN] / means[200:]).mean() == pytest.approx(1, abs=0.01)


@pytest.mark.parametrize(
    "means",
    [
        changed(30, 60, stop=221),
        changed(30, 3000, stop=201),
        changed(30, 30 + 1.5 * (DAYS - 200), stop=228),
        changed(30, 10, stop=214),
    ],
    ids=["outbreak", "spike", "ramp", "dip"],
)
def test_an_episode_is_not_learnt(means):
    laws = np.median([laws_of(means, seed=seed) for seed in range(5)], axis=0)
    np.testing.assert_allclose(laws[200:300, MEAN], 30, rtol=0.1)
    assert laws[200:300, DISPERSION].max() < 1.4


@pytest.mark.parametrize(
    "means",
    [
        changed(30, 600, 0, 1),
        changed(30, 0, 0, 5),
        changed(30, 600, 30, 31),
        changed(30, 90, 30, 40),
    ],
    ids=["backlog", "slow start", "spike", "outbreak"],
)
def test_trouble_in_the_warm_up_does_not_deafen(means):
    laws = np.median([laws_of(means, seed=seed)[56:84] for seed in range(5)], axis=0)
    assert laws[:, MEAN].mean() == pytest.approx(30, rel=0.1)
    assert laws[:, DISPERSION].mean() < 1.6


@pytest.mark.parametrize(("before", "after"), [(30, 60), (10, 100), (0, 20)])
@pytest.mark.parametrize("kind", ["aewma", "ewmag", "glr"])
def test_a_lasting_rise_is_raised_once_and_is_normal_in_five_weeks(before, after, kind):
    raised = []
    for seed in range(7):
        counts = draw(changed(before, after)[:260], seed=seed)
        laws, text = learn(Auto(), series_of(counts))
        raised.append(len(episodes(counts, laws, kind, since=200)))
        assert laws[220:227, MEAN].mean() < 1.2 * before + 1
        assert laws[235:242, MEAN].mean() == pytest.approx(after, rel=0.15)
        assert "took a new level as normal" in text
    # A false alarm is due in about one in ten of these months.
    assert min(raised) == 1
    assert sum(raised) <= 9


def test_an_outbreak_is_not_learnt_with_its_lingering_tail():
    means = changed(200, 225, 214) + changed(0, 100, stop=214)
    assert max(laws_of(means, seed=seed)[214:300, MEAN].max() for seed in range(5)) < 250


@pytest.mark.parametrize("after", [15, 2])
def test_a_lasting_fall_is_normal_in_four_weeks(after):
    assert laws_of(changed(30, after))[228:235, MEAN].mean() == pytest.approx(after, rel=0.3)


@pytest.mark.parametrize("kind", ["aewma", "ewmag", "glr"])
def test_a_cluster_on_a_stream_of_zeros_is_raised_and_one_visit_is_not(kind):
    for visits, expected in ((1, []), (3, [300])):
        counts = changed(0, visits, 300, 301)
        assert episodes(counts, learn(Auto(), series_of(counts))[0], kind).tolist() == expected


def test_an_outage_is_not_learnt():
    counts = draw(np.full(400, 30.0))
    counts[200:290] = np.nan
    assert learn(Auto(), series_of(counts))[0][290:297, MEAN].mean() == pytest.approx(30, rel=0.1)


def test_the_warm_up_waits_for_the_first_count():
    counts = np.r_[np.full(100, np.nan), draw(np.full(100, 30.0))]
    assert np.isnan(learn(Auto(), series_of(counts))[0][:, MEAN]).sum() == 155


def test_holidays_share_an_effect_and_keep_their_own():
    holiday = series_of(np.zeros(1100), holidays="US").periods.holiday
    christmas = holiday == holiday[358]
    means = 100 * np.where(christmas, 2.0, np.where(holiday > 0, 0.6, 1.0))
    laws, text = learn(Auto(), series_of(draw(means), holidays="US"))
    others = np.flatnonzero((holiday > 0) & ~christmas)
    # Thanksgiving has not been seen before.
    assert laws[others[others < 340][-1], MEAN] == pytest.approx(60, rel=0.2)
    assert laws[np.flatnonzero(christmas)[-1], MEAN] == pytest.approx(200, rel=0.2)
    assert "holidays" in text


def test_late_visits_are_learnt_at_the_next_refit():
    series = series_of(draw(np.full(240, 100.0)))
    short = series.counts.copy()
    short[185:198] -= 8
    state = Auto().start(DAY)
    before = Auto().advance(state, series_of(short[:200]), 0)
    corrected, whole = Auto().advance(state, series, 200), learn(Auto(), series)[0]
    assert before[-1, MEAN] < 0.99 * whole[199, MEAN]
    np.testing.assert_allclose(corrected[-20:, MEAN], whole[-20:, MEAN], rtol=0.004)


def test_a_fit_that_breaks_down_starts_again_from_the_history():
    series = series_of(draw(np.full(200, 30.0)))
    state = Auto().start(DAY)
    Auto().advance(state, series_of(series.counts[:150]), 0)
    state["current"][:] = state["settled"][:] = np.nan
    assert Auto().advance(state, series, 150)[2:, MEAN] == pytest.approx(np.full(48, 30), rel=0.2)
