"""The promises about false alarms and sensitivity, through the engine with default settings."""

from itertools import product

import numpy as np
import pytest

from benchmarks.trust import real, simulated


@pytest.mark.usefixtures("shared")
class TestRealSeries:
    def test_quiet_series_raise_few_episodes(self):
        assert max(real.episode_rates(real.QUIET)) <= 2
        assert max(rate for name in real.QUIET for rate in real.episode_rates([name])) <= 3

    def test_known_outbreaks_are_raised_in_time(self):
        for name, since, by in (
            ("Cincinnati", "2016-08-15", "2016-08-23"),
            ("Newport", "2011-10-24", "2011-11-07"),
        ):
            raised = [a for a in real.run(name).alarms if a.status == "raised"]
            in_time = {a.detector for a in raised if since <= a.period_start[:10] <= by}
            assert in_time == {"aewma", "ewmag", "glr"}

    def test_a_winter_wave_is_not_swallowed(self):
        for syndrome in ("ILI", "ARI", "SARI"):
            assert max(real.first_signals("RKI", "2022-11-15", f"all/{syndrome}")) <= "2022-12-12"

    def test_early_alarms_gain_time(self):
        _, gains = real.hours_gained("Lancaster")
        assert min(gains) >= 2  # the grace time


@pytest.mark.parametrize("history", [120, 400])
def test_steps_and_ramps_are_raised(history):
    step = simulated.with_rise(simulated.STEP[:10], 1, history, 40)
    assert np.median(simulated.delays(step), axis=0).max() <= 4
    ramp = simulated.with_rise(simulated.RAMP[:-1], 1, history, 40)
    assert ramp.signals.any(2).mean(0).min() >= 0.9


@pytest.mark.parametrize(
    ("mean", "dispersion", "season"),
    [
        case
        if case in ((0.5, 1, False), (500, 3, True))
        else pytest.param(*case, marks=pytest.mark.slow)
        for case in product((0.5, 3, 30, 500), (1, 3), (False, True))
    ],
)
def test_quiet_streams_signal_at_about_the_rate_asked_for(mean, dispersion, season):
    rates = simulated.quiet_rates(mean, dispersion, season, streams=50)
    assert ((rates >= 0.5) & (rates <= 1.5)).all(), rates
