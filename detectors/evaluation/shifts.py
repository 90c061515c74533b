"""Delays after a lasting shift of a known mean, and their summaries from Zheng's section 6.3.

A shift (the paper's delta) is in standard deviations of the in-control count.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from detectors.arrays import Floats
from detectors.charts import Chart
from detectors.laws import DISPERSION, MEAN
from detectors.run_lengths import Summary, delays, run_lengths, scaled, summarise

SMALLEST, LARGEST = 0.25, 7.0  # the shifts that EQL and ERCED average over
_ROOTS, _WEIGHTS = np.polynomial.legendre.leggauss(11)
_NODES = SMALLEST + (LARGEST - SMALLEST) * (_ROOTS + 1) / 2
_SETTLING = 100  # periods before the shift, but at most half the time to a false alarm

Prior = tuple[float, float] | None  # the shape and scale of a gamma law of shifts; None is uniform


class Profile(NamedTuple):
    """How one chart meets shifts of one law. Times are in periods."""

    quiet: Summary  # of the time to a false alarm
    delays: Floats  # the conditional expected delay (CED) at each shift that was asked for
    errors: Floats  # their standard errors
    at_nodes: Floats  # the CED at the nodes of the quadrature
    losses: Floats  # the extra quadratic loss of one period, at those nodes

    def eql(self, prior: Prior = None) -> float:
        """The expected extra quadratic loss before a signal."""
        return float(_weights(prior) @ (self.losses * self.at_nodes))


def profile(
    chart: Chart, law: Floats, shifts: Sequence[float], *, runs: int = 1000, seed: int = 0
) -> Profile:
    """Simulate a chart under one constant law, whose mean rises by each shift.

    The shift comes after a run without a false alarm. As in the paper, it is taken to come
    halfway between two counts, so a signal on the first changed count has a delay of 0.5.

    >>> from detectors.charts import Shewhart
    >>> from detectors.laws import make_laws
    >>> profile(Shewhart(), make_laws(100.0)[0], [20], runs=10).delays.tolist()
    [0.5]
    """
    laws, every = law[None, :], chart.false_alarm_every
    changes = [_shifted(law, shift) for shift in (*shifts, *_NODES)]
    after, longest = int(min(_SETTLING, every / 2)), math.ceil(100 * every)
    found = delays(chart, laws, changes, after=after, runs=runs, seed=seed, longest=longest)
    summaries = [summarise(lengths, longest) for lengths in found]
    means, errors = np.array([(summary.mean - 0.5, summary.error) for summary in summaries]).T
    quiet = summarise(run_lengths(chart, laws, runs=runs, seed=seed, longest=longest), longest)
    losses = np.array([extra_loss(law, shift) for shift in _NODES])
    return Profile(quiet, means[: len(shifts)], errors[: len(shifts)], means[len(shifts) :], losses)


def extra_loss(law: Floats, shift: float) -> float:
    """How much a shift adds to the mean square of a standardised count.

    >>> from detectors.laws import make_laws
    >>> extra_loss(make_laws(4.0)[0], 3)  # for Poisson counts, shift ** 2 + shift / sqrt(mean)
    10.5
    """
    return float(shift**2 + _variance(_shifted(law, shift)[0]) / _variance(law) - 1)


def erced(chart: Profile, reference: Profile, prior: Prior = None) -> float:
    """The expected ratio of a chart's delay to that of a reference; under 1 is quicker."""
    return float(_weights(prior) @ (chart.at_nodes / reference.at_nodes))


def shift_ratio(law: Floats, shift: float) -> float:
    """The shifted mean over the usual one."""
    return float(1 + shift * math.sqrt(_variance(law)) / law[MEAN])


def _variance(law: Floats) -> float:
    return float(law[MEAN] * law[DISPERSION])


def _shifted(law: Floats, shift: float) -> Floats:
    return scaled(law[None, :], shift_ratio(law, shift))


def _weights(prior: Prior) -> Floats:
    """The prior's weight at each node. They sum to 1, so that a chart's ERCED to itself is 1."""
    shape, scale = prior or (1.0, math.inf)
    density = (shape - 1) * np.log(_NODES) - _NODES / scale
    weights: Floats = _WEIGHTS * np.exp(density - density.max())
    return weights / float(weights.sum())
