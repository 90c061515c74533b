import numpy as np
import pytest

from detectors.calibration import run_length
from detectors.charts import Cusum
from detectors.laws import make_laws
from tests.detectors.charts.helpers import reference


def test_matches_r_likelihood_ratio_cusum(shared):
    r = reference(shared, "glr_newport.csv")
    trace = Cusum(rate_ratio=1.5, limit=5, after_signal="continue").run(r["observed"], r["mu0"])
    np.testing.assert_allclose(trace.statistic, r["lr_cusum_pois"], rtol=1e-9, atol=1e-9)


def test_run_lengths_match_r_spc(shared):
    r = reference(shared, "spc_pois_cusum_arl.csv")
    ours = [
        run_length(Cusum(reference=k, limit=h), make_laws(mean), ratio).mean
        for mean, k, h, ratio in zip(r["mu0"], r["k"], r["h"], r["ratio"], strict=True)
    ]
    np.testing.assert_allclose(ours, r["arl"], rtol=1e-8)


@pytest.mark.parametrize(("limit", "printed"), [(1.696, (12.2, 5.9)), (0.696, (6.4, 3.8))])
def test_braimahs_run_lengths(limit, printed):
    chart, law = Cusum(reference=1.348, limit=limit), make_laws(1.153)
    ours = [run_length(chart, law, mean / 1.153).mean for mean in (1.153, 1.563)]
    assert ours == pytest.approx(printed, abs=0.15)


def test_a_sum_that_equals_the_limit_does_not_signal():
    trace = Cusum(reference=0.7, limit=0.9).run([1, 1, 1, 1], 0.5)
    assert trace.signal.tolist() == [0, 0, 0, 1]


@pytest.mark.parametrize("ratio", [0.5, 2])
def test_falls_look_for_the_inverse_ratio(ratio):
    trace = Cusum(rate_ratio=ratio, direction="down", limit=3).run([2, 1], [4, 6])
    first = 2 * np.log(0.5) + 2
    np.testing.assert_allclose(trace.statistic, [first, first + np.log(0.5) + 3])
    assert trace.signal.tolist() == [0, 0]
