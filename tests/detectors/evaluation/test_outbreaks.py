import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.optimize import brentq
from scipy.stats import lognorm

from detectors.evaluation import SHAPES, Outbreak
from detectors.evaluation.outbreaks import noise


@pytest.mark.parametrize("length", [2, 8, 28, 168])
@pytest.mark.parametrize("shape", SHAPES)
def test_an_outbreak_begins_at_its_onset_and_peaks_at_its_size(shape, length):
    curve = Outbreak(shape, 3).curve(length)
    assert len(curve) == length
    assert curve.max() == pytest.approx(3)
    assert (curve[: 1 if shape == "spike" else length] > 0).all()


def _between_hundredths(density, mode, end):
    edges = [
        brentq(lambda t: density(t) - density(mode) / 100, *side)
        for side in ((1e-9, mode), (mode, end))
    ]
    heights = density(np.linspace(*edges, 57)[1::2])
    return heights / heights.max()


def test_the_log_normal_curve_is_the_density():
    spread = np.log(1.5)
    expected = _between_hundredths(lognorm(spread).pdf, np.exp(-(spread**2)), 20)
    assert Outbreak("log-normal", 1).curve(28) == pytest.approx(expected)


def test_the_seir_curve_solves_the_equations():
    def change(_, state):
        s, e, i = state
        return -2 / 3 * s * i, 2 / 3 * s * i - e / 2, e / 2 - i / 3

    solved = solve_ivp(change, (0, 250), (1, 1e-6, 0), rtol=1e-8, atol=1e-12, dense_output=True)
    times = np.linspace(0, 250, 5000)
    mode = times[solved.sol(times)[1].argmax()]
    expected = _between_hundredths(lambda t: solved.sol(t)[1], mode, 250)
    assert Outbreak("seir", 1).curve(28) == pytest.approx(expected, abs=0.005)


def test_noise_leaves_out_the_rhythm_the_season_and_gaps():
    days = np.arange(4000)
    counts = 200 + 80 * (days % 7 < 2) + 30 * np.sin(days / 58)
    counts += np.random.default_rng(1).normal(0, 10, len(days))
    counts[100:150] = np.nan
    assert noise(counts, 7) == pytest.approx(10, rel=0.05)
    assert noise(np.zeros(100), 7) == noise(np.full(100, np.nan), 7) == 1
