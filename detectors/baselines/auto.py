"""The default baseline."""

import numpy as np

from detectors.arrays import DAY, Floats
from detectors.baselines.base import Baseline, Series, State
from detectors.compiled import kernel
from detectors.laws import make_laws
from detectors.periods import Periods


@kernel
def _track(state: Floats, counts: Floats, exposure: Floats, warm_up: int, laws: Floats) -> None:
    for t in range(len(counts)):
        mean = (state[1] + 0.5) / (state[2] + 1e-9) * exposure[t]
        if state[0] >= warm_up:
            laws[t, 0] = mean
            laws[t, 1] = (state[3] + 20) / (state[4] + 20)
        if counts[t] >= 0 and exposure[t] > 0:
            if state[0] > 7:
                state[3] = 0.99 * state[3] + min(25, (counts[t] - mean) ** 2 / mean)
                state[4] = 0.99 * state[4] + 1
            state[0] += 1
            state[1] = 0.98 * state[1] + counts[t]
            state[2] = 0.98 * state[2] + exposure[t]


class Auto(Baseline, frozen=True, kw_only=True):
    """Follows a stream's level."""

    learns_rates = True

    def start(self, period: int) -> State:
        return {"level": np.zeros(5)}

    def expect(self, state: State, periods: Periods) -> Floats:
        series = Series(periods.cut(0, 1), np.full(1, np.nan))
        return self.advance(state, series, 0)

    def advance(self, state: State, series: Series, first: int) -> Floats:
        counts = series.counts[first:]
        exposure = np.ones(len(counts)) if series.exposure is None else series.exposure[first:]
        laws = make_laws(np.full(len(counts), np.nan), day_off=series.periods.day_off[first:])
        _track(state["level"], counts, exposure, max(8, 56 * DAY // series.periods.length), laws)
        return laws

    def describe(self, state: State) -> str:
        return "a tracked level"
