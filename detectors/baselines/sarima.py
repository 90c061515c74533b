"""The seasonal ARIMA baseline of Zheng's dissertation, part I."""

import math
from typing import Annotated

import numpy as np
from msgspec import Meta

from detectors.arrays import DAY, Bools, Floats, Ints
from detectors.baselines import arima
from detectors.baselines.base import Baseline, Series, State, waiting, warm_up
from detectors.baselines.refits import MOST_PERIODS, refit_every, stretches
from detectors.compiled import inner, kernel
from detectors.laws import make_laws
from detectors.periods import Periods

_SEASONS = 5  # kept for the refits
_OUTLIER = 5.0  # mean absolute deviations from the last three roots: about 4 standard deviations
_MOST_REPLACED = 3  # outliers in a row; more than that are a change of level
_LEAST_DEVIATION = 0.25  # of a root; a Poisson count's is 0.5

_SERIES = ("weekdays", "weekends")
# The numbers kept for each series.
_PHI, _THETA, _BIG_THETA, _DEVIATION, _SEASON, _USUAL, _REPLACED, _TAKEN = range(8)


class Sarima(Baseline, frozen=True, kw_only=True):
    """One-step SARIMA(1,0,1)(0,1,1) forecasts of the counts' square roots.

    Weekdays and weekend days are two series. A holiday on a weekday, a missing period and an
    outlier are each replaced by the mean of the last three. It is refitted every four weeks.
    """

    season: Annotated[
        int | None,
        Meta(description="Weeks in a season; 52 by default, or 1 for periods under a day"),
    ] = None
    guard: Annotated[
        int, Meta(ge=0, le=168, description="Latest periods that a forecast leaves out")
    ] = 0

    def __post_init__(self) -> None:
        if self.season is not None and not 1 <= self.season <= 104:
            raise ValueError("`season` must be from 1 to 104 weeks")

    def start(self, period: int) -> State:
        if 3 * self._season(period) > MOST_PERIODS // 2:
            most = MOST_PERIODS // 6 * period // (7 * DAY)
            raise ValueError(f"a `season` of periods this short can be at most {most} weeks")
        return {
            "status": np.array([0, period], np.int64),
            "numbers": np.zeros((2, _TAKEN + 1)),
            "weekend": np.array([0, 0, 0, 0, 0, 1, 1], np.int64) * (period <= DAY),
            "recent": np.full(self.guard, -1, np.int64),  # the series of each guarded period
            # Two rows, oldest first: the roots, and their residuals.
            **{name: np.zeros((2, 0)) for name in _SERIES},
        }

    def expect(self, state: State, periods: Periods) -> Floats:
        copy = {name: array.copy() for name, array in state.items()}
        return _follow(copy, periods.cut(0, 1), np.full(1, np.nan))

    def advance(self, state: State, series: Series, first: int) -> Floats:
        periods, counts, status = series.periods, series.counts, state["status"]
        laws, period = [make_laws([])], periods.length
        timetable = self._needs(period), refit_every(period)
        for part, refit in stretches(status, first, len(counts), *timetable):
            laws.append(_follow(state, periods.cut(part.start, part.stop), counts[part]))
            if refit:
                self._refit(state, period)
        return np.concatenate(laws)

    def describe(self, state: State) -> str:
        seen, period = state["status"].tolist()
        fitted = [
            f"{name}: season {row[_SEASON]:.0f}, AR {row[_PHI]:.2f}, MA {row[_THETA]:.2f}, "
            f"seasonal MA {row[_BIG_THETA]:.2f}"
            for name, row in zip(_SERIES, state["numbers"], strict=True)
            if row[_DEVIATION]
        ]
        if not fitted:
            needs = self._needs(period)
            days = needs * period // DAY
            return f"{waiting(seen, needs)} (SARIMA needs {days} days of history)"
        return f"SARIMA(1,0,1)(0,1,1) on square roots ({'; '.join(fitted)})"

    def _season(self, period: int) -> int:
        """In periods."""
        weeks = self.season or (1 if period < DAY else 52)
        return max(round(weeks * 7 * DAY / period), 1)

    def _needs(self, period: int) -> int:
        """Two seasons, as in the paper."""
        return max(2 * self._season(period), warm_up(period))

    def _refit(self, state: State, period: int) -> None:
        weekend = int(state["weekend"].sum())
        for name, numbers, days in zip(
            _SERIES, state["numbers"], (7 - weekend, weekend), strict=True
        ):
            season = self._season(period) * days // 7
            kept = min(max(_SEASONS * self._season(period), 728), MOST_PERIODS // 2) * days // 7
            roots = state[name][0, -kept:]
            state[name] = np.array([roots, np.zeros(len(roots))])
            if not season or len(roots) < max(1.9 * season, season + 8):
                numbers[_DEVIATION] = 0.0
                continue
            numbers[:_DEVIATION] = arima.fit(roots, season, caution=1.0)
            errors = state[name][1] = arima.residuals(roots, season, numbers[:_DEVIATION])
            # The first season's residuals are too large, as they have none before them to use.
            errors = errors[max(min(2 * season, len(roots) - season), season) :]
            deviation = math.sqrt((errors**2).sum() / max(len(errors) - 3, 1))
            numbers[_DEVIATION], numbers[_SEASON] = max(deviation, _LEAST_DEVIATION), season


def _follow(state: State, periods: Periods, counts: Floats) -> Floats:
    """Give each period's law and take in its count, with the model as it stands."""
    for name in _SERIES:
        state[name] = np.concatenate([state[name], np.zeros((2, len(counts)))], axis=1)
    roots, deviations = np.full((2, len(counts)), np.nan)
    holiday = (periods.holiday > 0) & (periods.length <= DAY)
    weekday = (np.floor(periods.clock[:-1]).astype(np.int64) + 3) % 7
    usable = (counts >= 0) & (counts < np.inf)
    observed = np.sqrt(np.where(usable, np.minimum(counts, 1e15), np.nan))
    both = state[_SERIES[0]], state[_SERIES[1]]
    sizes = np.array([series.shape[1] - len(counts) for series in both])
    arrays = state["numbers"], state["weekend"], state["recent"]
    _steps(both, sizes, *arrays, observed, weekday, holiday, periods.day_off, roots, deviations)
    for name, size in zip(_SERIES, sizes, strict=True):
        state[name] = state[name][:, :size].copy()
    squares = np.maximum(roots, 0) ** 2
    means = squares + deviations**2
    spread = np.nan_to_num((4 * squares + 2 * deviations**2) * deviations**2 / means, nan=1.0)
    return make_laws(means, spread, day_off=periods.day_off, root_sd=deviations)


@kernel
def _steps(
    both: tuple[Floats, Floats],
    sizes: Ints,
    numbers: Floats,
    weekend: Ints,
    recent: Ints,
    observed: Floats,
    weekday: Ints,
    holiday: Bools,
    day_off: Bools,
    forecasts: Floats,
    deviations: Floats,
) -> None:
    for t in range(len(observed)):
        if not holiday[t]:
            weekend[weekday[t]] = day_off[t]
        which = weekend[weekday[t]]
        series, own, size = both[which], numbers[which], sizes[which]
        roots, errors, season = series[0], series[1], int(own[_SEASON])
        hidden = 0
        for i in range(len(recent)):
            hidden += recent[i] == which
            recent[i] = recent[i + 1] if i + 1 < len(recent) else which
        if own[_DEVIATION]:
            hidden = min(hidden, season - 1, size - season - 2)
            forecasts[t], growth = arima.forecast(roots, errors, size, hidden, season, own)
            deviations[t] = own[_DEVIATION] * growth
        root = np.nan if holiday[t] and not which else observed[t]
        if size or root >= 0:
            roots[size] = _cleaned(root, roots[max(size - 3, 0) : size], own)
            if own[_DEVIATION]:
                errors[size] = roots[size] - arima.forecast(roots, errors, size, 0, season, own)[0]
            sizes[which] += 1


@inner
def _cleaned(root: float, last: Floats, own: Floats) -> float:
    """A root, or the root of the last counts' mean where it is missing or an outlier."""
    if not len(last):
        return root
    usual = 0.0
    for earlier in last:
        usual += earlier**2 / len(last)
    usual = math.sqrt(usual)
    if not root >= 0:
        return usual
    reach = _OUTLIER * max(own[_USUAL], _LEAST_DEVIATION) if own[_TAKEN] >= 10 else np.inf
    own[_TAKEN] += 1
    own[_USUAL] += (min(abs(root - usual), reach) - own[_USUAL]) / min(own[_TAKEN], 100)
    own[_REPLACED] = own[_REPLACED] + 1 if abs(root - usual) > reach else 0
    return usual if 0 < own[_REPLACED] <= _MOST_REPLACED else root
