"""The default detector of ESSENCE, as the CDC's package Rnssp 0.3.1 has it."""

import math
from functools import lru_cache
from typing import Annotated, ClassVar, Literal

import numpy as np
from msgspec import Meta

from detectors.arrays import Floats
from detectors.charts.base import Chart
from detectors.charts.past import as_whole, push
from detectors.charts.steps import AGE, EXPECTED, LIMIT, RATIO, SIGNAL, STATISTIC, Rule, signal_rise
from detectors.compiled import allocating, inner, kernel
from detectors.laws import COMPLETE, DAY_OFF

_WEIGHTS = (0.4, 0.9)
_BASELINE, _GUARD, _KEPT = 28, 2, 42  # days
_FITS = 0.6  # the adjusted R squared from which the switch takes the regression
# The state: a moving average for each weight, and then past counts, the newest last.
_PAST = len(_WEIGHTS)
# The rows of Student's quantiles, which have a column for each degree of freedom.
_T95, _T99, _CRITICAL = range(3)

# An expected count, the statistic, and its degrees of freedom, which are 0 for no test.
Test = tuple[float, float, int]


class Essence(Chart, frozen=True, kw_only=True):
    """ESSENCE's switch between a regression on the weekday and two moving averages. It
    signals where p is under 1 / `false_alarm_every`: by default 100 periods, which is ESSENCE's
    red; 20 gives its yellow.

    It learns from the 28 days that end three days ago, and ignores the baseline. The statistic is
    Student's t.

    >>> trace = Essence().run([8, 12, 8, 12, 8, 12, 10, 9, 11, 19], expected=np.nan)
    >>> float(trace.expected[-1]), round(float(trace.statistic[-1]), 2), float(trace.signal[-1])
    (10.0, 3.9, 1.0)
    """

    has_own_rate: ClassVar[bool] = True

    false_alarm_every: Annotated[
        float, Meta(gt=1, description="One over the p-value under which it signals")
    ] = 100.0
    variant: Annotated[
        Literal["switch", "regression", "ewma"], Meta(description="Which test decides")
    ] = "switch"

    @property
    def warm_up(self) -> int:
        return _BASELINE + _GUARD

    def start(self) -> Floats:
        return np.full(_PAST + _KEPT, np.nan)

    def _fill(self, out: Floats, state: Floats, counts: Floats, laws: Floats) -> None:
        quantiles = _quantiles(self.false_alarm_every, self.limit)
        uses = self.variant != "ewma", self.variant != "regression"
        _advance(out, state, counts, laws, self._rule, quantiles, *uses)


@lru_cache(maxsize=256)
def _quantiles(every: float, limit: float | None) -> Floats:
    from scipy.special import stdtrit

    table: Floats = -stdtrit(np.arange(_BASELINE), np.array([[0.05], [0.01], [1 / every]]))
    table[:_CRITICAL] = table[:_CRITICAL].round(5)
    if limit is not None:
        table[_CRITICAL] = limit
    return table


@kernel
def _advance(
    out: Floats,
    state: Floats,
    counts: Floats,
    laws: Floats,
    rule: Rule,
    quantiles: Floats,
    regresses: bool,
    averages: bool,
) -> None:
    past = state[_PAST:]
    baseline = past[-_BASELINE - _GUARD : -_GUARD]
    out[:] = np.nan
    for t in range(len(counts)):
        count, share, out[SIGNAL, t] = counts[t], laws[t, COMPLETE], 0.0
        whole, usual = as_whole(count, share), 0.0
        if not np.isnan(whole):
            expected, statistic, freedom = _average(state, baseline, count, share, quantiles)
            test, fit = _regress(baseline, count, share, quantiles)
            if regresses and (fit >= _FITS or not averages):
                expected, statistic, freedom = test
                usual = _usual(past, laws[t, DAY_OFF] == 1)
            if freedom:
                limit = quantiles[_CRITICAL, freedom]
                if statistic > limit and whole < usual:
                    # The limit is then as high as a count must be to escape that rule.
                    limit = statistic * (usual * share - expected) / (count - expected)
                out[EXPECTED, t], out[STATISTIC, t], out[LIMIT, t] = expected, statistic, limit
                out[AGE, t], out[RATIO, t] = 1.0, count / expected if expected > 0 else np.nan
                signal_rise(out, t, count, laws[t], rule)
        push(past, whole)


@inner
def _average(
    state: Floats, baseline: Floats, count: float, share: float, quantiles: Floats
) -> Test:
    """Update both moving averages, and give the test of the one that stands out more."""
    n, mean, squares = _moments(baseline)
    # A count that is not all in is moved to where a whole one would be as surprising.
    value = count / share if n < 7 else mean + (count - share * mean) / math.sqrt(share)
    best = -np.inf
    for i, weight in enumerate(_WEIGHTS):
        keep = 1 - weight
        state[i] = value if np.isnan(state[i]) else weight * value + keep * state[i]
        if n >= 7:
            factor = weight / (2 - weight) + (1 - 2 * keep**3 * (1 - keep**n)) / n
            added = 0.1289 - (0.2414 - 0.1826 * keep**4) * math.log(0.5)
            unit = weight / quantiles[_T95, n - 1]
            deviation = math.sqrt(squares / (n - 1) * factor) + added * unit
            deviation = max(deviation, (0.01 + 0.05 * keep**2) * unit)
            best = max(best, (state[i] - mean) / deviation)
            reach = quantiles[_T99, n - 1] * deviation
            state[i] = min(max(state[i], mean - reach), mean + reach)
    return share * mean, best, n - 1 if n >= 7 else 0


@inner
def _regress(baseline: Floats, count: float, share: float, quantiles: Floats) -> tuple[Test, float]:
    """The test by a line with an intercept for each weekday, and its adjusted R squared."""
    n, _, total = _moments(baseline)
    today = _BASELINE + _GUARD
    xx = xy = yy = 0.0
    level, middle, freedom = np.nan, 0.0, n - 1
    for weekday in range(7):
        seen = x = y = 0.0
        for day in range(weekday, _BASELINE, 7):
            if not np.isnan(baseline[day]):
                seen, x, y = seen + 1, x + day, y + baseline[day]
        freedom -= seen > 0
        x, y = x / seen, y / seen
        for day in range(weekday, _BASELINE, 7):
            if not np.isnan(baseline[day]):
                xx += (day - x) ** 2
                xy += (day - x) * (baseline[day] - y)
                yy += (baseline[day] - y) ** 2
        if weekday == today % 7:
            level, middle = y, x
    if n < 11 or np.isnan(level):
        return (np.nan, np.nan, 0), np.nan
    residual = max(yy - xy**2 / xx, 0.0) / freedom
    expected = share * max(level + xy / xx * (today - middle), 0.0)
    deviation = math.sqrt(residual * (n + 7) * (n - 4) / (n * (n - 7)))
    deviation = max(deviation, 0.01 / quantiles[_T95, freedom]) * math.sqrt(share)
    return (expected, (count - expected) / deviation, freedom), 1 - residual * (n - 1) / total


@allocating
def _usual(past: Floats, weekend: bool) -> float:
    """The regression raises nothing under the last week's mean, or at a weekend that weekday's."""
    week = _moments(past[-6:])[1]
    return min(week, _moments(past[::7].copy())[1]) if weekend else week


@inner
def _moments(counts: Floats) -> tuple[int, float, float]:
    """The number of known counts, their mean, and their sum of squares about it."""
    n, total, squares = 0, 0.0, 0.0
    for count in counts:
        if not np.isnan(count):
            n, total = n + 1, total + count
    for count in counts:
        if not np.isnan(count):
            squares += (count - total / n) ** 2
    return n, total / max(n, 1), squares
