import numpy as np
import pytest
from msgspec.structs import replace
from scipy import optimize, special

from benchmarks.chart_rates import signal_rate
from detectors.charts import Glr, ZipGlr
from detectors.counts.sampling import draw_counts
from detectors.counts.zip_fit import fit_both, fit_mean, fit_p
from detectors.laws import make_laws

FITS = {"p": fit_p, "lambda": fit_mean, "t": fit_both}


def likelihood(counts, p, mean):
    others = np.log(p) - mean + special.xlogy(counts, mean)
    return np.where(counts == 0, np.logaddexp(np.log(1 - p + 1e-300), others), others).sum()


def segment(counts, p, mean):
    others = float(np.count_nonzero(counts))
    return (len(counts) - others, others, float(counts.sum()), mean, others * mean, p)


@pytest.mark.parametrize("variant", FITS)
@pytest.mark.parametrize("sign", [1, -1])
def test_estimates_match_a_general_optimiser(variant, sign):
    random = np.random.default_rng(0)
    for _ in range(25):
        p, mean, size = random.uniform(0.1, 0.95), random.uniform(0.3, 8), random.integers(1, 40)
        counts = random.poisson(random.uniform(0.3, 12), size) * (
            random.random(size) < random.random()
        )
        bounds = [(p, 1), (mean, 40)] if sign > 0 else [(1e-12, p), (1e-12, mean)]
        if variant != "t":
            fixed = int(variant == "p")
            bounds[fixed] = ((p, mean)[fixed],) * 2
        best = min(
            (
                optimize.minimize(
                    lambda x, c=counts: -likelihood(c, *x), start, bounds=bounds, tol=1e-12
                )
                for start in (
                    np.average(bounds, axis=1, weights=[w, 1 - w]) for w in (0.03, 0.5, 0.97)
                )
            ),
            key=lambda found: found.fun,
        )
        score, new_p, factor = FITS[variant](segment(counts, p, mean), sign)
        assert score == pytest.approx(-best.fun - likelihood(counts, p, mean), abs=1e-5)
        if counts.any():
            assert (new_p, factor * mean) == pytest.approx(best.x, rel=0.01)


@pytest.mark.parametrize("variant", [*FITS, "p-lambda"])
@pytest.mark.parametrize(("direction", "sign"), [("up", 1), ("down", -1)])
@pytest.mark.parametrize("least", [1, 6])
def test_pruning_finds_what_a_scan_of_the_window_finds(variant, direction, sign, least):
    laws = make_laws(np.full(150, 0.4 * 3), p=0.4)
    counts = draw_counts(laws, 3)
    options = {"direction": direction, "min_length": least, "window": 30}
    trace = ZipGlr(variant=variant, limit=3, after_signal="continue", **options).run(counts, laws)
    for t in range(150):
        scores = [
            FITS[part](segment(counts[first : t + 1], 0.4, 3.0), sign)[0]
            for first in range(max(t - 29, 0), t + 2 - least)
            for part in variant.split("-")
        ]
        assert trace.statistic[t] == pytest.approx(max([0, *scores]), abs=1e-9)


def test_without_extra_zeros_it_is_the_poisson_chart():
    random = np.random.default_rng(2)
    means = random.uniform(0.5, 4, 300)
    counts = random.poisson(1.1 * means)
    ours, plain = (kind(limit=4, min_count=1).run(counts, means) for kind in (ZipGlr, Glr))
    np.testing.assert_allclose(ours.statistic, plain.statistic, atol=1e-9)


@pytest.mark.parametrize("variant", [*FITS, "p-lambda"])
@pytest.mark.parametrize("mean", [6, 6.1234567], ids=["set", "learnt"])
def test_false_alarm_rate_under_its_own_law(variant, mean):
    chart = ZipGlr(variant=variant, false_alarm_every=60)
    law = make_laws(0.3 * mean, p=0.3)
    rate = signal_rate(chart, law)
    assert 0.3 < rate < 1.08
    if mean == 6 and rate < 0.9:
        # Then whole counts must allow no closer limit.
        lower = replace(chart, limit=chart.run([0], law).limit[0] - 0.05)
        assert signal_rate(lower, law) > 0.95
