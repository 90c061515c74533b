"""Tells a lasting change from a wave, takes it as the new normal, and undoes that if it passes."""

import math

from detectors.arrays import Floats
from detectors.baselines.tracking import learning, noise, rhythm, trend, watch, years
from detectors.baselines.tracking.model import CLOCK, COUNT, HOLIDAY, SIZE, Model, Track
from detectors.compiled import inner

_DRIFT = 0.22  # the log of the largest change that may be only drift
_LEVEL = 0.12  # the log of the largest change within a level
_PLATEAU = 8  # weeks in which a rise must have stayed level, or else since it was noticed
_LONGEST = 12  # weeks that a growing rise is held for; twice that if it is _GREAT, or passing
_WAVE, _GREAT = 1.4, 2.5  # ratios to the old level
_IN_SEASON = 0.3  # the log of a rate over that of the quiet months
_BACK = 1.25  # a wave has passed when the rate is within this factor of the one before it
_LONGEST_WAVE = 273  # days


@inner
def find(track: Track, model: Model, past: Floats) -> tuple[int, float]:
    """Whether the open episode is now the new normal.

    If so, the number of last periods that show it, and their ratio to the old. Else 0 and 1.
    """
    week, age = track.week, int(track.watch.age)
    # Once a day is often enough to look.
    if not track.watch.side or age < week or age % max(week // 7, 1):
        return 0, 1.0
    recent = min(2 * week, age + week // 2)
    seen, due, size = _totals(model, past, len(past), recent)
    after_rise = track.risen > 0 and track.now - track.risen < _LONGEST * week
    if not watch.has_lasted(track.watch, seen / due, after_rise, week, track.days):
        return 0, 1.0
    whole = min(watch.length(track.watch), track.now - track.settled)
    all_seen, all_due, _ = _totals(model, past, len(past), whole)
    if max(abs(math.log(seen / due)), abs(math.log(all_seen / all_due))) < _DRIFT:
        # This may be the season or a trend, which the candidates can tell only from all of it.
        return whole, seen / due
    if track.watch.side > 0 and 4 * week <= age < 2 * _LONGEST * week:
        # A wave on top of the high season can have a flat top for a month.
        in_season = math.log(due / size) > track.memory.quiet + _IN_SEASON
        if in_season and seen / due > _WAVE and age < _PLATEAU * week:
            return 0, 1.0
        # One that is still growing, or already passing, is not a level.
        may_grow = age >= _LONGEST * week and seen / due < _GREAT
        for back in range(recent, min(age, _PLATEAU * week) - recent + 1, week):
            before, _, size_before = _totals(model, past, len(past) - back, recent)
            chance = noise.dispersion(track.noise, seen / recent) * (1 / seen + 1 / before)
            change = math.log(seen / size * size_before / before)
            if change**2 > _LEVEL**2 + 9 * chance and not (may_grow and change > 0):
                return 0, 1.0
    return recent, seen / due


@inner
def adopt(track: Track, model: Model, clock: float, recent: int, ratio: float) -> bool:
    """End the open episode as `find` says. Returns whether the stream is another one from now."""
    if track.watch.side > 0:
        track.risen = track.now
        # A slight rise may be the start of slow growth, which must meet the ceiling again.
        track.lift += math.inf if ratio > _WAVE else max(math.log(ratio), 0.0) + _LEVEL / 2
        if ratio > _WAVE and not track.former_rate:
            track.former_rate = trend.forecast(model.current, clock, 0.0, 0.0)[0]
            track.former_noise = track.noise
    if abs(math.log(ratio)) > 0.3:
        # So large a change may have brought another rhythm and another noise.
        track.newest_noise.periods = min(track.noise.periods, track.warm_up)
        rhythm.forget(model.weekly, 0.2)
    learning.weigh(track, model, recent, 1.0)
    track.adopted = track.now
    watch.clear(track.watch)
    # A wave seldom keeps to eight times the level, and a sparse stream has little to forget.
    sparse = track.noise.typical < 3 * track.days
    return not 1 / _GREAT < ratio < (_GREAT if sparse else 8.0)


@inner
def review(track: Track, model: Model, clock: float) -> None:
    """Once a rise that became normal has passed, go back to the noise and ceiling before it."""
    if not (track.former_rate or track.lift):
        return
    rate, _ = trend.forecast(model.current, clock, 0.0, 0.0)
    days = (track.now - track.risen) * track.days
    if rate < _BACK * track.former_rate:
        track.noise = track.former_noise
        track.newest_noise = track.former_noise
        track.former_rate = 0.0
    if days > _LONGEST_WAVE:
        track.former_rate = 0.0
    room = years.at(model.season, years.CEILING, clock) - math.log(rate)
    if days > 28 and room - years.at(model.season, years.FEATURE, clock) > _LEVEL:
        track.lift = 0.0


@inner
def _totals(model: Model, past: Floats, stop: int, rows: int) -> tuple[float, float, float]:
    """The visits in the rows up to `stop`, and those expected by the trend and at a rate of 1."""
    seen, due, total = 0.5, 0.5, 1e-300
    for i in range(max(stop - rows, 0), stop):
        if past[i, COUNT] >= 0 and not past[i, HOLIDAY]:
            clock = past[i, CLOCK]
            rate, _ = trend.forecast(model.current, clock, 0.0, 0.0)
            size = past[i, SIZE] * model.weekly[rhythm.FACTOR, rhythm.slot(model.weekly, clock)]
            size *= math.exp(years.at(model.season, years.FEATURE, clock))
            seen, due, total = seen + past[i, COUNT], due + rate * size, total + size
    return seen, due, total
