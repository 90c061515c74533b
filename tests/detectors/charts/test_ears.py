import numpy as np
import pytest
from scipy import stats

from detectors.charts import Ears
from detectors.laws import make_laws
from tests.detectors.charts.helpers import reference


@pytest.mark.parametrize("name", ["ears_newport.csv", "ears_rki_ari.csv"])
@pytest.mark.parametrize("variant", ["C1", "C2"])
def test_matches_r(shared, name, variant):
    r, limit = reference(shared, name), stats.norm.isf(0.001)
    trace = Ears(variant=variant, limit=limit, min_deviation=0).run(r["observed"], np.nan)
    bound = r[f"{variant}_upperbound"]
    watched = ~np.isnan(bound)
    np.testing.assert_array_equal(trace.signal[watched], r[f"{variant}_alarm"][watched])
    apart = watched & (trace.statistic != 0)
    deviation = (r["observed"] - trace.expected)[apart] / trace.statistic[apart]
    np.testing.assert_allclose(trace.expected[apart] + limit * deviation, bound[apart], atol=1e-5)


@pytest.mark.parametrize(("variant", "waits"), [("C1", 7), ("c2", 9)])
@pytest.mark.parametrize("limit", [None, 3])
def test_needs_no_law(variant, waits, limit):
    trace = Ears(variant=variant, limit=limit).run([5] * waits + [40], np.nan)
    assert np.isnan(trace.statistic[:waits]).all()
    assert (trace.expected[-1], trace.statistic[-1], trace.signal[-1]) == (5, 35, 1)


def test_c3_sums_three_excesses():
    counts = np.random.default_rng(0).poisson(10, 200)
    terms = np.maximum(Ears(limit=2).run(counts, 10).statistic - 1, 0)
    c3 = Ears(variant="C3", limit=2, after_signal="continue").run(counts, 10)
    np.testing.assert_allclose(c3.statistic[11:], np.convolve(terms, np.ones(3))[11:200])


def test_w2c_is_c2_on_working_days_and_on_days_off():
    off = np.arange(140) % 7 > 4
    counts = np.random.default_rng(1).poisson(np.where(off, 5, 30))
    trace = Ears(variant="W2c", limit=3).run(counts, make_laws(np.full(140, np.nan), day_off=off))
    for days in (off, ~off):
        apart = Ears(limit=3).run(counts[days], np.nan)
        np.testing.assert_array_equal(trace.statistic[days], apart.statistic)
