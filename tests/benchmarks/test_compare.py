import numpy as np
import pytest

from benchmarks.compare import together
from benchmarks.compare.noufaily_series import PERIODS, SIGNALS, Simulator
from benchmarks.compare.sources import opened
from detectors.baselines import Fixed, Series
from detectors.charts import Aewma, Glr, Shewhart
from detectors.evaluation import Background, Contender, Contest


def contest_of(counts, **charts):
    series = Series(PERIODS.cut(0, len(counts)), counts)
    contenders = {name: Contender(chart, Fixed(mean=100)) for name, chart in charts.items()}
    return Contest([Background(series)], contenders, together.QUIET)


def test_a_five_day_signal_is_shut_at_weekends_and_on_holidays():
    counts = Simulator(SIGNALS[9], np.random.default_rng(0)).background()
    np.testing.assert_array_equal(counts == 0, PERIODS.day_off)
    assert np.median(counts[counts > 0]) == pytest.approx(np.exp(5), rel=0.05)


def test_an_outbreak_has_its_size_in_standard_deviations_and_is_not_divided():
    simulator = Simulator(
        SIGNALS[11]._replace(yearly_cosine=0, yearly_sine=0), np.random.default_rng(0)
    )
    monday = 9 + 0.2 * np.cos(2 * np.pi / 5) + 0.5 * np.sin(2 * np.pi / 5)
    extra = simulator.outbreak(25, size=3)
    assert not extra[:35].any() and 1 < extra.sum() / (3 * 5 * np.exp(monday / 2)) < 1.25


def test_a_long_rise_is_one_episode_but_several_alarms():
    counts, charts = np.repeat([100.0, 900, 100], 20), {"a": Shewhart(), "b": Glr()}
    contest = contest_of(counts, **charts)
    assert (together.episodes(contest, charts), together.alarms(contest, charts)) == (1, 3)


def test_charts_that_are_matched_together_share_the_allowance():
    contest = contest_of(np.random.default_rng(1).poisson(100, 2500) * 1.0, a=Aewma(), b=Glr())
    assert 17 <= together.episodes(contest, together.matched(contest, ("a", "b"), 20)) <= 20


def test_a_series_that_the_folder_lacks_is_named(tmp_path, capsys):
    assert not list(opened(tmp_path, ["Iowa"]))
    assert "Iowa is left out" in capsys.readouterr().err
