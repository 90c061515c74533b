"""The two EWMA charts for a varying exposure that came before EWMAG."""

import math
from typing import ClassVar

import numpy as np

from detectors.arrays import Floats
from detectors.charts.base import Chart, Smoothing, Trace, as_trace
from detectors.charts.steps import RUN, extend_run, has_evidence, report, skip_run
from detectors.compiled import kernel
from detectors.counts.masses import variance, widening
from detectors.laws import MEAN, RATE, P
from detectors.limits.averages import average_limits

_AVERAGE, _VARIANCE, _RUN = range(3)
_MOMENTS = _RUN + RUN  # two sums for `_equivalent_laws`, which outlast a restart


class Ewmae(Chart, frozen=True, kw_only=True):
    """The EWMAe chart of Dong and others: a moving average of count over exposure.

    The statistic and the reported limit are rates. A fixed `limit` is the paper's L: the number of
    exact standard deviations by which the average may exceed the normal rate.

    >>> trace = Ewmae(limit=2.5).run([12, 4, 33, 19], expected=[10, 5, 30, 10])
    >>> trace.statistic.round(3).tolist(), trace.limit.round(3).tolist()
    ([1.02, 0.998, 1.008, 1.097], [1.079, 1.133, 1.128, 1.14])
    """

    uses_exposure: ClassVar[bool] = True
    barrier: ClassVar[bool] = False

    smoothing: Smoothing = 0.1

    def start(self) -> Floats:
        return np.zeros(_MOMENTS + 2)

    def advance(self, state: Floats, counts: Floats, laws: Floats) -> Trace:
        smoothing = float(self.smoothing)
        out = np.empty((6, len(counts)))
        if self.limit is None:
            lattice = average_limits(self.false_alarm_every, smoothing, self.barrier, "up", True)
            limits = lattice.limits(
                _equivalent_laws(state[_MOMENTS:], counts, laws, out, smoothing)
            )
        else:
            limits = np.full(len(counts), float(self.limit))
        floor, restart = 0.0 if self.barrier else -np.inf, self.after_signal == "restart"
        _advance(state, counts, laws, out, limits, smoothing, floor, restart, self.min_count)
        return as_trace(out)


class Ewmam(Ewmae, frozen=True, kw_only=True):
    """The EWMAM chart of Ryan and Woodall: EWMAe, never falling under the normal rate.

    >>> Ewmam(limit=2.5).run([12, 4, 33], expected=[10, 5, 30]).statistic.round(3).tolist()
    [1.02, 1.0, 1.01]
    """

    barrier: ClassVar[bool] = True


@kernel
def _equivalent_laws(
    sums: Floats, counts: Floats, laws: Floats, out: Floats, smoothing: float
) -> Floats:
    """For each period, the constant law under which the average would be as skewed as it is."""
    equivalent, keep = laws.copy(), 1 - smoothing
    for t in range(len(counts)):
        if has_evidence(out, t, counts[t], laws[t]):
            mean = laws[t, MEAN]
            if sums[0] == 0:
                sums[0], sums[1] = 1 / mean, 1 / mean**2
            sums[0] += (1 - keep**2) * (1 / mean - sums[0])
            sums[1] += (1 - keep**3) * (1 / mean**2 - sums[1])
            if laws[t, P] == 1:
                equivalent[t, MEAN] = sums[0] ** 3 / sums[1] ** 2
    return equivalent


@kernel
def _advance(
    state: Floats,
    counts: Floats,
    laws: Floats,
    out: Floats,
    limits: Floats,
    smoothing: float,
    floor: float,
    restart: bool,
    min_count: int,
) -> None:
    """The average is of count / expected - 1."""
    run, keep = state[_RUN:_MOMENTS], 1 - smoothing
    for t in range(len(counts)):
        count, law = counts[t], laws[t]
        if not has_evidence(out, t, count, law):
            skip_run(run)
            continue
        weight = smoothing / law[MEAN]
        extend_run(run, state[_AVERAGE] <= 0, count, law[MEAN])
        state[_AVERAGE] = max(floor, keep * state[_AVERAGE] + weight * (count - law[MEAN]))
        state[_VARIANCE] = keep**2 * state[_VARIANCE] + weight**2 * variance(law)
        deviation = math.sqrt(state[_VARIANCE]) * widening(law, smoothing)
        statistic = law[RATE] * (1 + state[_AVERAGE])
        limit = law[RATE] * (1 + limits[t] * deviation)
        signal = statistic > limit and count >= min_count
        report(out, t, statistic, limit, int(signal), run)
        if signal and restart:
            state[:_MOMENTS] = 0.0
