"""With a known baseline, the three default charts signal as often as they are asked to."""

import numpy as np
import pytest

from benchmarks.chart_rates import CONSTANT, WEEKLY, signal_rate
from detectors.charts import CHARTS, Glr
from detectors.laws import make_laws
from tests.detectors.charts.helpers import poisson_rate

DEFAULTS = ["aewma", "ewmag", "glr"]
WEEKEND = np.array([1.15] * 5 + [0.625] * 2)
RHYTHMS = {"constant": CONSTANT, "weekly": WEEKLY, "weekend": WEEKEND}


def check(kind, every, means, signals):
    chart = CHARTS[kind](false_alarm_every=every)
    rate = poisson_rate(chart, means, signals=signals)
    assert rate < 1.1
    if rate < 0.9:
        # Then whole counts must allow no closer limit: one just under it signals too often.
        assert kind == "glr"
        limit = chart.run(np.zeros(100), np.resize(means, 100)).limit[-1]
        assert poisson_rate(Glr(false_alarm_every=every, limit=limit - 0.08), means) > 1


@pytest.mark.parametrize("kind", DEFAULTS)
@pytest.mark.parametrize(
    "rhythm", ["constant", "weekly", pytest.param("weekend", marks=pytest.mark.slow)]
)
@pytest.mark.parametrize("mean", [2, 5, 30, 5000])
def test_within_a_tenth(kind, rhythm, mean):
    # An EWMAG step costs twenty times as much; its run at 365 is among the slow tests.
    every, signals = (40, 2000) if kind == "ewmag" else (365, 2000)
    check(kind, every, mean * RHYTHMS[rhythm], signals)


@pytest.mark.parametrize("kind", DEFAULTS)
def test_frequent_alarms(kind):
    check(kind, 5, 200 * WEEKLY, 4000)


@pytest.mark.slow
@pytest.mark.parametrize("kind", DEFAULTS)
@pytest.mark.parametrize("every", [365, 8760])
@pytest.mark.parametrize("means", [2 * WEEKLY, 30 * CONSTANT, 5000 * WEEKEND], ids=str)
def test_rare_alarms(kind, every, means):
    check(kind, every, means, 1000 if kind == "ewmag" else 3000)


@pytest.mark.parametrize("kind", DEFAULTS)
@pytest.mark.parametrize("mean", [0.004, 0.012, 0.05, 0.2, 0.7])
def test_never_more_often_on_a_sparse_stream(kind, mean):
    assert poisson_rate(CHARTS[kind](false_alarm_every=100), mean * WEEKLY, signals=1000) < 1.03


@pytest.mark.parametrize("kind", DEFAULTS)
def test_a_mean_and_dispersion_that_differ_every_period(kind):
    random = np.random.default_rng(1)
    season = 20 * np.exp(np.sin(np.arange(7280) * np.pi / 182)) * np.resize(WEEKLY, 7280)
    laws = make_laws(season, 1 + season * random.uniform(0.01, 0.05, 7280))
    assert 0.9 < signal_rate(CHARTS[kind](false_alarm_every=100), laws, signals=2500) < 1.1
