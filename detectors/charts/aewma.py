"""The adaptive EWMA of Sparks and Hazrati-Marangaloo."""

import math

import numpy as np

from detectors.arrays import Floats
from detectors.charts.base import Chart, Smoothing, Trace, as_trace
from detectors.charts.steps import RUN, extend_run, has_evidence, report, skip_run
from detectors.compiled import kernel
from detectors.counts.masses import variance, widening
from detectors.laws import MEAN
from detectors.limits.averages import average_limits


class Aewma(Chart, frozen=True, kw_only=True):
    """A moving average of the counts that never falls under the expected count.

    The statistic (the paper's e) and the limit (its h) are in counts; `smoothing` is its alpha.
    Where the law changes, the average keeps its share of the way from the mean to the limit.

    >>> trace = Aewma().run([31, 28, 35, 44, 47, 45], expected=30)
    >>> trace.statistic.round(1).tolist(), round(float(trace.limit[0]), 1)
    ([30.1, 30.0, 30.5, 31.8, 33.4, 31.5], 33.4)
    >>> trace.signal.tolist()
    [0.0, 0.0, 0.0, 0.0, 1.0, 0.0]
    """

    smoothing: Smoothing = 0.1

    def start(self) -> Floats:
        return np.zeros(1 + RUN)

    def advance(self, state: Floats, counts: Floats, laws: Floats) -> Trace:
        smoothing = float(self.smoothing)
        if self.limit is None:
            limits = average_limits(self.false_alarm_every, smoothing, True, "up", False).limits(
                laws
            )
        else:
            limits = np.full(len(counts), float(self.limit))
        out = np.empty((6, len(counts)))
        fixed, restart = self.limit is not None, self.after_signal == "restart"
        _advance(state, counts, laws, out, limits, fixed, smoothing, restart, self.min_count)
        return as_trace(out)


@kernel
def _advance(
    state: Floats,
    counts: Floats,
    laws: Floats,
    out: Floats,
    limits: Floats,
    fixed: bool,
    smoothing: float,
    restart: bool,
    min_count: int,
) -> None:
    """`state[0]` is the average under a fixed limit, else its share of the way to the limit."""
    run = state[1:]
    keep = 1 - smoothing
    for t in range(len(counts)):
        count, law = counts[t], laws[t]
        if not has_evidence(out, t, count, law):
            skip_run(run)
            continue
        mean, limit = law[MEAN], limits[t]
        extend_run(run, False, count, mean)
        if fixed:
            before = state[0] if state[0] else mean
            average = state[0] = max(mean, smoothing * count + keep * before)
        else:
            deviation = math.sqrt(variance(law) * smoothing / (2 - smoothing))
            room = limit * deviation * widening(law, smoothing)
            state[0] = max(0.0, smoothing * (count - mean) / room + keep * state[0])
            average, limit = mean + state[0] * room, mean + room
        signal = average > limit and count >= min_count
        report(out, t, average, limit, int(signal), run)
        if signal and restart:
            state[:] = 0.0
        elif average == mean:
            run[:] = 0.0
