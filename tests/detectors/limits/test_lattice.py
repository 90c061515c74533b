import numpy as np
import pytest

from detectors.counts.masses import part_dispersion
from detectors.laws import MEAN, P, make_laws
from detectors.limits.lattice import Lattice, Spacing
from detectors.limits.search import lowest_limit


def smooth(law):
    return np.log(law[MEAN] / law[P]) + 2 * np.log(part_dispersion(law)) + (1 / law[P] - 1) ** 0.5


def test_interpolates_through_more_nodes_than_it_can_hold():
    random = np.random.default_rng(0)
    means, p = np.exp(random.uniform(-5, 8, 2000)), random.uniform(0.2, 1, 2000)
    laws = make_laws(means * p, random.uniform(1, 9, 2000) + means * (1 - p), p=p)
    found = Lattice(smooth, Spacing(fine_below=20)).limits(laws)
    np.testing.assert_allclose(found, [smooth(law) for law in laws], atol=1e-3)


def test_the_search_stays_on_the_safe_side_of_a_jump():
    limit = lowest_limit(lambda limit: 10 if limit < 3 else 1000, 100, guess=1)
    assert 3 <= limit == pytest.approx(3, abs=1e-3)
