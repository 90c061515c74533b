"""The Shewhart chart, which judges each period alone."""

import math
from statistics import NormalDist

import numpy as np

from detectors.arrays import Floats
from detectors.charts.base import Chart, Direction
from detectors.charts.steps import (
    AGE,
    LIMIT,
    RATIO,
    SIGNAL,
    STATISTIC,
    Rule,
    has_evidence,
    signal_rise,
)
from detectors.compiled import inner, kernel
from detectors.counts.masses import fill_masses, variance
from detectors.laws import MEAN, ROOT_SD

_POINTS = 4096


class Shewhart(Chart, frozen=True, kw_only=True):
    """The count's distance from its mean in standard deviations, with an exact quantile as limit.

    Where the baseline forecasts square roots, it is the z-score of the count's square root.

    >>> trace = Shewhart().run([4, 10, 11, 12], expected=4)
    >>> trace.statistic.tolist(), float(trace.limit[0]), trace.signal.tolist()
    ([0.0, 3.0, 3.5, 4.0], 3.5, [0.0, 0.0, 0.0, 1.0])
    """

    direction: Direction = "up"

    def start(self) -> Floats:
        return np.zeros(0)

    def _fill(self, out: Floats, state: Floats, counts: Floats, laws: Floats) -> None:
        sides = 2 if self.direction == "both" else 1
        normal = -NormalDist().inv_cdf(1 / self.false_alarm_every / sides)
        _advance(out, counts, laws, self._rule, normal)


@kernel
def _advance(out: Floats, counts: Floats, laws: Floats, rule: Rule, normal: float) -> None:
    fixed, chance, rises, falls = rule.limit, 1 / rule.every, rule.rises, rule.falls
    values, masses = np.empty(_POINTS), np.empty(_POINTS)
    for t in range(len(counts)):
        count, law = counts[t], laws[t]
        if not has_evidence(out, t, count, law):
            continue
        mean, limit = law[MEAN], fixed
        if law[ROOT_SD] > 0:
            root = math.sqrt(max(mean - law[ROOT_SD] ** 2, 0.0))
            score = (math.sqrt(count) - root) / law[ROOT_SD]
            limit = normal if np.isnan(fixed) else fixed
        else:
            deviation = math.sqrt(variance(law))
            score = (count - mean) / deviation
            if np.isnan(fixed):
                size = fill_masses(law, 1e-4 * chance, values, masses)
                limit = _reach(values[:size], masses, mean, chance, rises, falls) / deviation
        out[STATISTIC, t] = abs(score) if rises and falls else score if rises else -score
        out[LIMIT, t], out[AGE, t], out[RATIO, t] = limit, 1.0, count / mean
        if rises and score > limit:
            signal_rise(out, t, count, law, rule)
        elif falls and -score > limit:
            out[SIGNAL, t] = -1


@inner
def _reach(
    values: Floats, masses: Floats, mean: float, chance: float, rises: bool, falls: bool
) -> float:
    """The least distance from the mean that a count passes with no more than this chance."""
    low, high = 0, len(values) - 1
    while True:
        top = rises and (not falls or values[high] - mean >= mean - values[low])
        chance -= masses[high if top else low]
        if chance < 0 or low == high:
            return max(float(values[high] - mean if top else mean - values[low]), 0.0)
        low, high = (low, high - 1) if top else (low + 1, high)
