import numpy as np
import pytest

from detectors.calibration import run_length
from detectors.charts import Aewma, Ewma
from detectors.laws import make_laws
from tests.detectors.charts.helpers import reference


@pytest.fixture
def spc(shared):
    r = reference(shared, "spc_pois_ewma_arl.csv")
    keys = ("mu0", "lambda", "A", "ratio", "sided", "arl_N501")
    return list(zip(*(r[key].tolist() for key in keys), strict=True))


def test_run_lengths_match_r_spc(spc):
    for mean, smoothing, limit, ratio, sided, length in spc:
        direction = "both" if sided == "two" else "up"
        chart = Ewma(smoothing=smoothing, limit=limit, barrier=False, direction=direction)
        assert run_length(chart, make_laws(mean), ratio).mean == pytest.approx(length, rel=0.02)


def test_the_statistic_is_the_textbook_average_standardised():
    counts = np.random.default_rng(0).poisson(9, 100)
    average, by_hand = 9.0, []
    for count in counts:
        average = 0.8 * average + 0.2 * count
        by_hand.append((average - 9) / (9 * 0.2 / 1.8) ** 0.5)
    trace = Ewma(smoothing=0.2, barrier=False, after_signal="continue").run(counts, 9)
    np.testing.assert_allclose(trace.statistic, by_hand, atol=1e-12)


def test_with_the_barrier_it_signals_as_aewma_does():
    counts = np.random.default_rng(1).poisson(10.5, 2000)
    signals = Ewma().run(counts, 10).signal
    assert signals.any()
    np.testing.assert_array_equal(signals, Aewma().run(counts, 10).signal)
