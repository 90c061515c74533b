import numpy as np
import pytest

from detectors.calibration import find_limit
from detectors.charts import Aewma
from detectors.counts.renewal import renewal_laws, renewal_moments
from detectors.run_lengths import delays, run_lengths

# From Sparks's Tables 1 to 4: scale, shape, threshold, run length, and two changed scales with
# their run lengths.
PLANS = [
    (0.035, 1.25, 32.807, 100, {0.033: 19.098, 0.030: 5.749}),
    (0.03, 1.15, 37.904, 200, {0.028: 21.067, 0.025: 5.508}),
    (0.025, 0.95, 42.9932, 300, {0.023: 22.031, 0.020: 5.368}),
    (0.02, 0.85, 50.9389, 400, {0.018: 17.316, 0.016: 5.803}),
]


def law(scale, shape):
    return renewal_laws(renewal_moments(scale, shape)[0], shape)


@pytest.mark.parametrize(("scale", "shape", "threshold", "every", "changes"), PLANS)
def test_the_papers_thresholds_and_run_lengths(scale, shape, threshold, every, changes):
    usual = law(scale, shape)
    assert find_limit(Aewma(false_alarm_every=every), usual) == pytest.approx(threshold, rel=0.002)
    chart = Aewma(limit=threshold)
    assert run_lengths(chart, usual, runs=1500).mean() == pytest.approx(every, rel=0.08)
    lengths = delays(chart, usual, [law(changed, shape) for changed in changes], runs=6000)
    assert lengths.mean(axis=1) == pytest.approx(list(changes.values()), rel=0.08)


@pytest.mark.parametrize("shape", [0.7, 1.5, 3.0])
def test_the_rate_holds_on_a_true_renewal_process_of_two_a_day(shape):
    mean_gap = 1 / renewal_moments(1.0, shape)[0]
    gaps = np.random.default_rng(1).weibull(shape, 8_000_000) / mean_gap / 2
    counts = np.bincount(gaps.cumsum().astype(int))[:-1]
    signals = Aewma().run(counts, renewal_laws(2.0, shape).repeat(len(counts), axis=0)).signal
    assert signals.mean() * 365 == pytest.approx(1, abs=0.1)


def test_a_threshold_far_outside_the_papers_formula():
    # The paper's regression gives 9.8 here, under the mean of 10.
    assert 11.5 < find_limit(Aewma(false_alarm_every=400), law(0.1, 1.0)) < 12.5


def test_a_fixed_limit_gives_equation_one_with_a_barrier_at_the_mean():
    random = np.random.default_rng(0)
    means = random.uniform(8, 12, 200)
    counts = random.poisson(means)
    average, by_hand = means[0], []
    for count, mean in zip(counts, means, strict=True):
        average = max(mean, 0.2 * count + 0.8 * average)
        by_hand.append(average)
    trace = Aewma(smoothing=0.2, limit=13, after_signal="continue").run(counts, means)
    np.testing.assert_allclose(trace.statistic, by_hand, rtol=1e-12)


def test_a_found_limit_gives_the_same_chart_under_a_constant_law():
    counts = np.random.default_rng(1).poisson(11, 500)
    found = Aewma().run(counts, 10)
    fixed = Aewma(limit=found.limit[0]).run(counts, 10)
    assert found.signal.any()
    np.testing.assert_allclose(found, fixed, rtol=1e-9)


def test_dates_and_sizes_the_change():
    trace = Aewma().run([8, 9, 7, 20, np.nan, 20, 20], 10)
    assert (trace.signal[-1], trace.age[-1], trace.ratio[-1]) == (1, 4, 2)
