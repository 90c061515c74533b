"""Farrington Flexible, of Noufaily and others, as R's surveillance 1.20.3 has it."""

import math
from typing import Annotated, ClassVar

import numpy as np
from msgspec import Meta

from detectors.arrays import Floats
from detectors.charts.base import Chart
from detectors.charts.past import as_whole, push
from detectors.charts.steps import AGE, EXPECTED, LIMIT, RATIO, SIGNAL, STATISTIC, Rule, signal_rise
from detectors.compiled import allocating, inner, kernel
from detectors.laws import COMPLETE

_YEAR, _NEAR, _LEFT_OUT = 52, 3, 26  # weeks
_LEVELS, _BLOCK = 10, 5  # the weeks near this one in each year, and nine blocks between
_OUTLIER = 2.58  # Anscombe residual
_LEAST_CASES, _RECENT_WEEKS = 5, 4
_NORMAL = 1e7  # a mean beyond which the exact quantile is slow, and no different

# The rows of a forecast, which has a column for each period.
_TOTAL, _MEAN, _DISPERSION, _CASES = range(4)
# The rows of a fit, which has a column for each past week.
_COUNT, _WEEK, _LEVEL, _WEIGHT, _FITTED, _LEVERAGE = range(6)


class Farrington(Chart, frozen=True, kw_only=True):
    """A week's count against a quantile from a regression on the same season of earlier years.
    The quantile leaves a chance of 1 / `false_alarm_every`, by default 200 periods.

    It ignores the baseline, and judges nothing until it has `years` of history and three weeks.
    With daily periods it judges the last seven days' total.

    >>> counts = np.append(np.resize([3, 5, 4, 6, 2], 263), 12)
    >>> trace = Farrington().run(counts, expected=np.nan)
    >>> round(float(trace.expected[-1]), 1), float(trace.limit[-1]), float(trace.signal[-1])
    (4.0, 10.0, 1.0)
    """

    has_own_rate: ClassVar[bool] = True

    false_alarm_every: Annotated[
        float, Meta(gt=1, description="One over the chance beyond its quantile")
    ] = 200.0
    years: Annotated[int, Meta(ge=1, le=20, description="Of history, each of 52 weeks")] = 5
    periods_a_week: Annotated[
        int, Meta(ge=1, le=7, description="1 or 7; the settings' `period` decides it")
    ] = 1

    def __post_init__(self) -> None:
        super().__post_init__()
        if not 1 <= self.years <= 20 or self.periods_a_week not in (1, 7):
            raise ValueError("years must be from 1 to 20, and periods_a_week 1 or 7")

    @property
    def warm_up(self) -> int:
        return (self.years * _YEAR + _NEAR + 1) * self.periods_a_week - 1

    def start(self) -> Floats:
        """Periods seen; the shares that are in of the last week's counts; all the counts."""
        return np.append(0.0, np.full(self.periods_a_week + self.warm_up + 1, np.nan))

    def forecast(self, state: Floats, counts: Floats, laws: Floats) -> Floats:
        """Each week's total, its mean and dispersion, and the last four weeks' cases, as rows."""
        rows = np.full((4, len(counts)), np.nan)
        week = self.periods_a_week
        seen, shares, past = state[:1], state[1 : 1 + week], state[1 + week :]
        _forecast(rows, seen, shares, past, counts, laws, self.years >= 3)
        return rows

    def usual_limit(self, mean: float, dispersion: float) -> float:
        """The limit, were the regression to find exactly this law of each period."""
        law = np.array([[mean * self.periods_a_week], [dispersion]])
        return float(_quantiles(law[0], law[1], 1 / self.false_alarm_every)[0])

    def _fill(self, out: Floats, state: Floats, counts: Floats, laws: Floats) -> None:
        rows = self.forecast(state, counts, laws)
        out[:] = np.nan
        judged = rows[_CASES] >= _LEAST_CASES
        if self.limit is not None:
            out[LIMIT, judged] = self.limit
        elif judged.any():
            chance = 1 / self.false_alarm_every
            out[LIMIT, judged] = _quantiles(rows[_MEAN, judged], rows[_DISPERSION, judged], chance)
        out[EXPECTED], out[STATISTIC] = rows[_MEAN] / self.periods_a_week, rows[_TOTAL]
        _judge(out, counts, laws, self._rule, self.periods_a_week)


def _quantiles(means: Floats, dispersions: Floats, chance: float) -> Floats:
    from scipy.special import ndtri
    from scipy.stats import nbinom

    # The Poisson law is the limit of the negative binomial.
    extra = np.maximum(dispersions - 1, 1e-8)
    exact = nbinom.isf(chance, np.clip(means, 1e-12, _NORMAL) / extra, 1 / (1 + extra))
    normal = means - ndtri(chance) * np.sqrt(means * dispersions)
    return np.array(np.where(means < _NORMAL, exact, normal))


@kernel
def _judge(out: Floats, counts: Floats, laws: Floats, rule: Rule, week: int) -> None:
    for t in range(len(counts)):
        out[SIGNAL, t] = 0.0
        if out[EXPECTED, t] >= 0:
            out[AGE, t] = week
            if out[EXPECTED, t] > 0:
                out[RATIO, t] = out[STATISTIC, t] / (week * out[EXPECTED, t])
            signal_rise(out, t, counts[t], laws[t], rule)


@kernel
def _forecast(
    rows: Floats,
    seen: Floats,
    shares: Floats,
    past: Floats,
    counts: Floats,
    laws: Floats,
    trends: bool,
) -> None:
    week = len(shares)
    weeks = len(past) // week
    fit = np.empty((6, weeks))
    for t in range(len(counts)):
        push(past, as_whole(counts[t], laws[t, COMPLETE]))
        push(shares, laws[t, COMPLETE])
        seen[0] += seen[0] > 0 or not np.isnan(past[-1])
        total = share = cases = 0.0
        for i in range(week):
            total, share = total + past[i - week] * shares[i], share + shares[i]
        if seen[0] < len(past) or np.isnan(total):
            continue
        size = _gather(fit, past, week)
        mean, dispersion = _model(fit, size, trends)
        if np.isnan(mean) and trends:
            mean, dispersion = _model(fit, size, False)
        if np.isnan(mean):
            continue
        for count in past[-_RECENT_WEEKS * week :]:
            cases += count if count > 0 else 0.0
        rows[_TOTAL, t], rows[_MEAN, t], rows[_CASES, t] = total, mean * share / week, cases
        rows[_DISPERSION, t] = 1 + (dispersion - 1) * share / week


@inner
def _gather(fit: Floats, past: Floats, week: int) -> int:
    """Fill in the known weeks that are learnt from, and say how many there are."""
    size, weeks = 0, len(past) // week
    for number in range(weeks - 1 - _LEFT_OUT):
        total, place = 0.0, number % _YEAR - 2 * _NEAR - 1
        for i in range(week):
            total += past[number * week + i]
        if not np.isnan(total):
            fit[_COUNT, size], fit[_WEEK, size] = total, number + 1 - weeks
            fit[_LEVEL, size] = 0 if place < 0 else 1 + place // _BLOCK
            size += 1
    return size


@inner
def _model(fit: Floats, size: int, trend: bool) -> tuple[float, float]:
    """This week's mean and dispersion, once past outbreaks weigh less. NaN for an unsound trend."""
    fit[_WEIGHT] = 1.0
    _, dispersion = _regress(fit, size, trend)
    total = highest = 0.0
    for i in range(size):
        count, mean = fit[_COUNT, i], fit[_FITTED, i]
        if count > mean:
            residual = 1.5 * (np.cbrt(count * count / math.sqrt(mean)) - math.sqrt(mean))
            residual /= math.sqrt(dispersion * (1 - fit[_LEVERAGE, i]))
            if _OUTLIER < residual < np.inf:
                fit[_WEIGHT, i] = residual**-2
        total, highest = total + fit[_WEIGHT, i], max(highest, count)
    for i in range(size):
        fit[_WEIGHT, i] *= size / total
    mean, dispersion = _regress(fit, size, trend)
    return np.nan if trend and mean > highest else mean, dispersion


@allocating
def _regress(fit: Floats, size: int, trend: bool) -> tuple[float, float]:
    """A weighted quasi-Poisson fit. Given the slope, each level has a closed form."""
    cases, scale, middle = np.empty(_LEVELS), np.empty(_LEVELS), np.empty(_LEVELS)
    slope = 0.0
    for _ in range(25):
        cases[:], scale[:], middle[:] = 0.0, 0.0, 0.0
        for i in range(size):
            level, growth = int(fit[_LEVEL, i]), math.exp(slope * fit[_WEEK, i])
            fit[_FITTED, i] = growth
            cases[level] += fit[_WEIGHT, i] * fit[_COUNT, i]
            scale[level] += fit[_WEIGHT, i] * growth
            middle[level] += fit[_WEIGHT, i] * growth * fit[_WEEK, i]
        score = information = 0.0
        for i in range(size):
            level = int(fit[_LEVEL, i])
            fit[_FITTED, i] *= cases[level] / scale[level]
            away = fit[_LEVERAGE, i] = fit[_WEEK, i] - middle[level] / scale[level]
            score += fit[_WEIGHT, i] * fit[_COUNT, i] * away
            information += fit[_WEIGHT, i] * fit[_FITTED, i] * away**2
        if not trend or abs(score) < 1e-10 * information:
            break
        slope += min(max(score / information, -0.02), 0.02)
    else:
        return np.nan, np.nan
    pearson, freedom = 0.0, size - trend
    for level in range(_LEVELS):
        freedom -= scale[level] > 0
    for i in range(size):
        weight, mean = fit[_WEIGHT, i], fit[_FITTED, i]
        if mean > 0:
            pearson += weight * (fit[_COUNT, i] - mean) ** 2 / mean
            by_slope = fit[_LEVERAGE, i] ** 2 / information if trend else 0.0
            fit[_LEVERAGE, i] = weight * mean * (1 / cases[int(fit[_LEVEL, i])] + by_slope)
    return cases[0] / scale[0] if freedom > 0 else np.nan, max(pearson / freedom, 1.0)
