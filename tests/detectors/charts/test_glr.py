import numpy as np
import pytest
from scipy import optimize, special, stats

from benchmarks.papers import zheng
from detectors.calibration import run_length
from detectors.charts import Glr
from detectors.laws import make_laws
from tests.detectors.charts.helpers import reference


def textbook(**options):
    return Glr(limit=5, after_signal="continue", **options)


def test_table_8_3():
    trace = textbook(window=3, direction="both").run([1, 2, 5, 2, 5, 2, 3, 6, 9, 5], 2)
    printed = [-0.307, -0.137, 1.581, 0.917, 2.318, 0.917, 1.108, 2.592, 8.826, 10.080]
    np.testing.assert_allclose(trace.statistic * np.sign(trace.ratio - 1), printed, atol=1e-3)
    assert (np.arange(1, 11) - trace.age).tolist() == [0, 0, 2, 2, 2, 4, 4, 7, 7, 7]
    means = [1, 1.5, 5, 3.5, 4, 3.5, 3.333, 6, 7.5, 6.667]
    np.testing.assert_allclose(2 * trace.ratio, means, atol=1e-3)


@pytest.mark.parametrize(
    ("limit", "every"), [(3.1639, 100), (4.4178, 300), (5.0964, 500), (6.3259, 1500)]
)
def test_table_8_2_in_control(limit, every):
    length = run_length(Glr(limit=limit), make_laws(2.0), runs=3000)
    assert length.mean == pytest.approx(every, rel=0.12)


def test_table_8_2_delays():
    ours = zheng.poisson_delays(Glr(limit=6.3259), 1500, (0.5, 1, 2, 4, 7))
    assert ours == pytest.approx([38.74, 12.77, 4.32, 1.48, 0.66], rel=0.12)


def test_matches_r_glrpois(shared):
    r = reference(shared, "glr_newport.csv")
    trace = textbook().run(r["observed"], r["mu0"])
    np.testing.assert_allclose(trace.statistic, r["glrpois"], rtol=1e-9, atol=1e-9)


@pytest.mark.parametrize("direction", ["up", "down", "both"])
@pytest.mark.parametrize("window", [1, 2, 7, 50])
@pytest.mark.parametrize("after_signal", ["restart", "continue"])
def test_the_hull_finds_what_a_scan_of_the_window_finds(direction, window, after_signal):
    random = np.random.default_rng(window)
    means = np.append(random.uniform(0.2, 6, 400), np.full(200, 2.0))
    counts = random.poisson(means * np.exp(0.6 * np.sin(np.arange(600) / 25))).astype(float)
    missing = random.random(600) < 0.05
    chart = Glr(limit=6, window=window, direction=direction, after_signal=after_signal)
    trace = chart.run(np.where(missing, np.nan, counts), means)
    counts[missing] = means[missing] = begun = 0
    for t in np.flatnonzero(~missing):
        first = max(begun, t + 1 - window)
        seen, due = (np.cumsum(column[first : t + 1][::-1]) for column in (counts, means))
        sides = {"up": seen > due, "down": seen < due, "both": True}[direction]
        best = np.max(special.kl_div(seen, due) * sides)
        assert trace.statistic[t] == pytest.approx(best, abs=1e-9)
        if best > 6 and after_signal == "restart":
            begun = t + 1


def test_overdispersed_scores_are_negative_binomial_likelihood_ratios():
    counts, mean, size = np.array([4, 9, 3, 14, 12, 20]), 5.0, 2.5

    def likelihood(mu, first):
        return stats.nbinom.logpmf(counts[first:], size, size / (size + mu)).sum()

    best = max(
        -optimize.minimize_scalar(lambda mu, k=k: -likelihood(mu, k), bounds=(mean, 50)).fun
        - likelihood(mean, k)
        for k in range(len(counts))
    )
    trace = textbook().run(counts, mean, dispersion=1 + mean / size)
    assert trace.statistic[-1] == pytest.approx(best, abs=1e-7)


def test_stays_exact_after_a_huge_count_has_left_the_window():
    counts = np.append(1e15, np.random.default_rng(0).poisson(3.3, 60))
    after, fresh = (textbook(window=10).run(series, 3.3) for series in (counts, counts[1:]))
    np.testing.assert_allclose(after.statistic[-30:], fresh.statistic[-30:], atol=1e-9)
