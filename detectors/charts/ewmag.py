"""The EWMA with probability limits of Shen, Tsung, Zou and Jiang."""

from typing import ClassVar

import numpy as np

from detectors.arrays import Floats
from detectors.charts.base import Chart, Smoothing, Trace, as_trace
from detectors.charts.steps import RUN, extend_run, has_evidence, report, skip_run
from detectors.compiled import kernel
from detectors.counts.masses import POINTS, fill_masses, widening
from detectors.laws import MEAN, RATE
from detectors.limits.margin import caution
from detectors.limits.probability import CHAIN, WORK, next_limit


class Ewmag(Chart, frozen=True, kw_only=True):
    """A moving average of count over exposure, with the same chance of a false alarm each period.

    The statistic (the paper's Z) and the limit (its h) are rates; `smoothing` is its lambda.
    Without a known rate the exposure is the expected count, so that 1 is normal.

    >>> trace = Ewmag().run([12, 4, 33, 19, 52], expected=[10, 5, 30, 10, 30])
    >>> trace.statistic.round(2).tolist(), trace.limit.round(2).tolist()
    ([1.02, 1.0, 1.01, 1.1, 1.16], [1.1, 1.16, 1.14, 1.16, 1.14])
    >>> trace.signal.tolist()
    [0.0, 0.0, 0.0, 0.0, 1.0]
    """

    uses_exposure: ClassVar[bool] = True

    smoothing: Smoothing = 0.1

    def start(self) -> Floats:
        return np.zeros(1 + RUN + CHAIN)

    def advance(self, state: Floats, counts: Floats, laws: Floats) -> Trace:
        out = np.empty((6, len(counts)))
        fixed = np.nan if self.limit is None else float(self.limit)
        chance, restart = 1 / self.false_alarm_every, self.after_signal == "restart"
        smoothing = float(self.smoothing)
        _advance(state, counts, laws, out, fixed, chance, smoothing, restart, self.min_count)
        return as_trace(out)


@kernel
def _advance(
    state: Floats,
    counts: Floats,
    laws: Floats,
    out: Floats,
    fixed: float,
    chance: float,
    smoothing: float,
    restart: bool,
    min_count: int,
) -> None:
    """`state[0]` is the average of count / expected - 1."""
    run, chain = state[1 : 1 + RUN], state[1 + RUN :]
    steps, masses, work = np.empty(POINTS), np.empty(POINTS), np.empty(WORK)
    keep = 1 - smoothing
    for t in range(len(counts)):
        count, law = counts[t], laws[t]
        if not has_evidence(out, t, count, law):
            skip_run(run)
            continue
        mean, limit = law[MEAN], fixed
        if np.isnan(fixed):
            size = fill_masses(law, 1e-3 * chance, steps, masses)
            for i in range(size):
                steps[i] = (steps[i] - mean) * (smoothing / mean)
            aim = chance * caution(1.5 * mean)  # the chain is exact from a mean of 1
            room = next_limit(chain, keep, -np.inf, steps[:size], masses[:size], aim, work)
            limit = law[RATE] * (1 + room * (widening(law, smoothing) if room > 0 else 1.0))
        extend_run(run, state[0] <= 0, count, mean)
        state[0] = keep * state[0] + (count - mean) * (smoothing / mean)
        statistic = law[RATE] * (1 + state[0])
        signal = statistic > limit and count >= min_count
        report(out, t, statistic, limit, int(signal), run)
        if signal and restart:
            state[:] = 0.0
