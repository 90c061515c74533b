import numpy as np
import pytest
from scipy import stats

from detectors.charts import Shewhart
from detectors.laws import make_laws


@pytest.mark.parametrize("mean", [0.05, 2, 37.3, 20_000])
def test_the_limit_is_the_exact_quantile(mean):
    allowed = stats.poisson.isf(1 / 365, mean)
    assert Shewhart().run([allowed, allowed + 1], mean).signal.tolist() == [0, 1]


def test_falls():
    allowed = stats.nbinom.ppf(1 / 365, 25, 1 / 3)
    trace = Shewhart(direction="down").run([allowed, allowed - 1], 50, dispersion=3)
    assert trace.signal.tolist() == [0, -1]


def test_a_forecast_of_roots_gives_their_z_score():
    laws = make_laws(np.full(2, 5**2 + 0.5**2), root_sd=0.5)
    trace = Shewhart(false_alarm_every=100).run([36, 49], laws)
    np.testing.assert_allclose(trace[1:4], [[2, 4], [stats.norm.isf(0.01)] * 2, [0, 1]])
