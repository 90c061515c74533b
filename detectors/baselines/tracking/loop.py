"""The `auto` baseline's work for each period: forecast it, judge the error, and learn.

The trend is kept twice. The current one learns each period once the guard band has passed. The
settled one stays four to six weeks behind, where late events have arrived and episodes are known.
A refit runs a copy of the settled trend through the periods since, as they now stand.
"""

import math
from typing import Any

import numpy as np

from detectors.arrays import DAY, Floats, Ints
from detectors.baselines.tracking import (
    first_fit,
    holidays,
    learning,
    new_normal,
    noise,
    rhythm,
    trend,
    watch,
    years,
)
from detectors.baselines.tracking.model import (
    CLOCK,
    COUNT,
    HOLIDAY,
    SIZE,
    Model,
    Notes,
    Track,
    daily_noise,
    forecast,
)
from detectors.compiled import allocating, inner, kernel
from detectors.laws import DISPERSION, INFLATION, MEAN

_LAG = 4  # weeks that the settled trend is behind after a refit
_REFIT = 2  # weeks between refits
_HELD = 0.02  # the weight of a period in an episode
_LARGEST = 1e15  # count or exposure that is learnt as it is


@kernel
def advance(
    tracks: Any,
    current: Floats,
    settled: Floats,
    weekly: Floats,
    named: Floats,
    weights: Floats,
    earlier: Floats,
    season: Floats,
    counts: Floats,
    exposure: Floats,
    edges: Ints,
    clock: Floats,
    holiday: Ints,
    laws: Floats,
    learns: bool,
) -> None:
    """Give the laws of the last periods, and if it `learns`, learn each after its law."""
    track, model = tracks[0], Model(current, settled, weekly, named, weights, earlier, season)
    table = _table(track, counts, exposure, edges, clock, holiday)
    if not learns and track.after_holiday and not holiday[0]:
        table[0, HOLIDAY] = holidays.DAY_AFTER
    first = live = track.now
    origin = first - (len(table) - len(laws))
    relearnt = np.zeros(laws.shape[1])
    while track.now < first + len(laws):
        row = track.now - origin
        past, relearning = table[: row + 1], track.now < live
        law = relearnt if relearning else laws[track.now - first]
        notes = Notes(0.0, 0.0, 0.0, 0.0)
        if track.waited < 0:
            size, middle, code = table[row, SIZE], table[row, CLOCK], table[row, HOLIDAY]
            notes = forecast(track, model, size, middle, code, law)
        if not learns:
            return
        track.now += 1
        live = max(live, track.now)
        if track.waited < 0:
            unsure, track.recovery = notes.unsure, notes.recovery
            if relearning:
                # The rhythm was fitted to this very count, which makes the error too small.
                unsure -= 2 * weekly[rhythm.VARIANCE, rhythm.slot(weekly, table[row, CLOCK])]
            turned = _judge(track, model, table[row], law, unsure, notes)
            anew = _learn(track, model, past, turned)
            if not (relearning or np.isfinite(unsure + law[DISPERSION] + law[INFLATION])):
                # The fit has broken down, so the stream warms up again from its stored history.
                track.waited, anew = track.warm_up, 0
        else:
            anew = _wait(track, past, len(weights))
        anew = min(anew, len(past))
        if anew and _observed(past, anew):
            anew = first_fit.begin(track, model, past[len(past) - anew :])
            trend.copy(settled, current)
            track.waited, track.first_fitted = -1, track.now
            # Return to those periods, to learn the trend and the noise from them.
            track.now = track.settled = track.learnt = track.now - anew
    before = len(table) - max(track.week // 7, 1)
    track.after_holiday = track.days <= 1 and before >= 0 and holiday[before] > 0


@allocating
def _table(
    track: Track, counts: Floats, exposure: Floats, edges: Ints, clock: Floats, holiday: Ints
) -> Floats:
    table = np.zeros((len(counts), 4))
    for i in range(len(counts)):
        size = exposure[i] if len(exposure) else (edges[i + 1] - edges[i]) / (track.days * DAY)
        table[i, SIZE] = min(size, _LARGEST) if 0 <= size < np.inf else np.nan
        usable = 0 <= counts[i] < np.inf and table[i, SIZE] > 1 / _LARGEST
        table[i, COUNT] = min(counts[i], _LARGEST) if usable else np.nan
        table[i, CLOCK], table[i, HOLIDAY] = (clock[i] + clock[i + 1]) / 2, holiday[i]
        before = i - track.week // 7
        if track.days <= 1 and before >= 0 and holiday[before] and not holiday[i]:
            table[i, HOLIDAY] = holidays.DAY_AFTER
    return table


@inner
def _observed(past: Floats, periods: int) -> int:
    """How many of the last periods have a count."""
    found = 0
    for row in range(max(len(past) - periods, 0), len(past)):
        found += past[row, COUNT] >= 0
    return found


@inner
def _wait(track: Track, past: Floats, memory: int) -> int:
    """Count a period of the warm-up. At its end, say how many periods to begin from."""
    # A partial first period is part of the warm-up; a longer wait for data is not.
    begun = track.waited > 1 or past[-1, COUNT] >= 0 or _observed(past, memory) > 0
    track.waited = track.waited + 1 if begun else 1
    if track.waited < track.warm_up:
        return 0
    enough = 0.7 * track.warm_up if track.waited < memory else 8.0
    return int(min(track.waited, memory)) if _observed(past, memory) >= enough else 0


@inner
def _judge(
    track: Track, model: Model, period: Floats, law: Floats, unsure: float, notes: Notes
) -> bool:
    """Learn from a period's error, and say whether an episode has opened or ended."""
    count, mean, since = period[COUNT], law[MEAN], 0
    if count >= 0 and mean > 0 and period[HOLIDAY] <= 0:
        if not track.watch.side:
            correlation, weight = notes.correlation, notes.weight
            noise.learn(track.newest_noise, count, mean, unsure, correlation, weight, track.days)
        error = noise.surprise(count, mean, law[DISPERSION]) / math.sqrt(law[INFLATION])
        lingering = min(max(noise.inflation(track.noise), 1.0), law[INFLATION])
        since = watch.observe(track.watch, error, lingering, track.days)
        if watch.is_calm(track.watch):
            track.noise = track.newest_noise
        elif watch.is_borne_out(track.watch):
            track.newest_noise = track.noise
    learning.weigh(track, model, max(since, 1), _HELD if track.watch.side else 1.0)
    return since > 0


@inner
def _learn(track: Track, model: Model, past: Floats, turned: bool) -> int:
    """Bring the trends up to date. If the stream must begin anew, say from how many periods."""
    behind, anew, clock = track.now - track.settled, 0, past[-1, CLOCK]
    recent, ratio = new_normal.find(track, model, past)
    age = int(track.watch.age)
    if recent and new_normal.adopt(track, model, clock, recent, ratio):
        anew = min(age, _LAG * track.week)
    refit = recent > 0 or behind >= (_LAG + _REFIT) * track.week
    if refit:
        stop = max(track.now - (recent or _LAG * track.week), track.settled)
        learning.learn(track, model, past, track.settled, stop, True)
        track.settled = stop
        trend.shift(model.settled, ratio)
        rhythm.refit(model.weekly, noise.dispersion(track.noise, track.noise.typical))
        weekly_noise = daily_noise(track) / 7
        years.recall(track.memory, model.years, model.season, model.settled, clock, weekly_noise)
    if refit or turned:
        trend.copy(model.settled, model.current)
        track.learnt = track.settled
    stop = max(track.now - track.guard, track.learnt)
    learning.learn(track, model, past, track.learnt, stop, False)
    track.learnt = stop
    new_normal.review(track, model, clock)
    return anew
