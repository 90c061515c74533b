import numpy as np
import pytest
from scipy import stats
from scipy.integrate import quad

from detectors.charts import Glr, Shewhart
from detectors.evaluation import erced, extra_loss, profile
from detectors.laws import make_laws

MEAN = 25.0


def _exact_delay(shift, every):
    """A Shewhart chart's run length is geometric."""
    highest = stats.poisson(MEAN).isf(1 / every)
    return 1 / stats.poisson(MEAN + shift * MEAN**0.5).sf(highest) - 0.5


@pytest.fixture(scope="module")
def profiles():
    law = make_laws(MEAN)[0]
    return [profile(Shewhart(false_alarm_every=every), law, [1, 3], runs=600) for every in (60, 12)]


def test_delays_are_the_exact_ones(profiles):
    found = profiles[0]
    assert (abs(found.delays - _exact_delay(np.array([1, 3]), 60)) < 4 * found.errors).all()
    assert found.quiet.mean == pytest.approx(_exact_delay(0, 60) + 0.5, rel=0.15)


@pytest.mark.parametrize(
    ("prior", "law"), [(None, stats.uniform(0, 9)), ((2, 1.5), stats.gamma(2, scale=1.5))]
)
def test_eql_and_erced_are_the_integrals(profiles, prior, law):
    def average(function):
        total = quad(lambda shift: function(shift) * law.pdf(shift), 0.25, 7)[0]
        return total / (law.cdf(7) - law.cdf(0.25))

    eql = average(lambda shift: (shift**2 + shift / MEAN**0.5) * _exact_delay(shift, 60))
    ratio = average(lambda shift: _exact_delay(shift, 60) / _exact_delay(shift, 12))
    assert profiles[0].eql(prior) == pytest.approx(eql, rel=0.04)
    assert erced(*profiles, prior) == pytest.approx(ratio, rel=0.06)


def test_the_loss_of_an_overdispersed_count():
    shifted = stats.nbinom(16, 1 / 3)  # mean 32, variance 96: two deviations over a mean of 17.46
    mean = (np.sqrt(3 + 32) - np.sqrt(3)) ** 2
    expected = shifted.expect(lambda count: (count - mean) ** 2 / (3 * mean)) - 1
    assert extra_loss(make_laws(mean, 3)[0], 2) == pytest.approx(expected)


def test_glr_has_the_delays_of_zhengs_table_9_3():
    chart = Glr(limit=6.3259, false_alarm_every=1500)
    found = profile(chart, make_laws(2.0)[0], [1, 2, 4, 7], runs=500)
    assert found.delays == pytest.approx([12.77, 4.32, 1.48, 0.66], rel=0.12)
