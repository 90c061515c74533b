"""Learning from past periods."""

import math

from detectors.arrays import Floats
from detectors.baselines.tracking import holidays, noise, rhythm, trend, years
from detectors.baselines.tracking.model import (
    CLOCK,
    COUNT,
    HOLIDAY,
    SIZE,
    Model,
    Track,
    calendar,
    daily_noise,
)
from detectors.compiled import inner

_FLOOR = 0.001  # added to each day's count, so that a stream of zeros keeps a law
_RHYTHM_MEMORY = 730  # days
_RECENT = 4  # days, the memory of the average that a falling level is held down to
_BEHIND = 0.1  # a log rate this far above that average would teach the rhythm its own error


@inner
def learn(track: Track, model: Model, past: Floats, first: int, stop: int, settle: bool) -> None:
    """Teach the settled or the current trend some periods. `past` is the table up to `now`.

    The weekly rhythm, the holidays and the years learn with the settled trend, so each period once.
    """
    daily, days, weekly = daily_noise(track), track.days, model.weekly
    learner = model.settled if settle else model.current
    for period in range(first, stop):
        trend.pass_time(learner, days, daily)
        row = len(past) - (track.now - period)
        if row < 0 or not past[row, COUNT] >= 0:
            continue
        count, clock, holiday = past[row, COUNT], past[row, CLOCK], past[row, HOLIDAY]
        column = rhythm.slot(weekly, clock)
        weight = model.weights[period % len(model.weights)]
        rate, unsure = trend.forecast(learner, clock, 0.0, daily)
        factor, variance = calendar(track, model, column, holiday)
        if settle:
            years.learn(track.memory, model.years, clock, count, past[row, SIZE] * factor)
        feature = years.at(model.season, years.FEATURE, clock)
        size = past[row, SIZE] * math.exp(feature)
        mean = rate * size * factor
        usual = noise.dispersion(track.noise, mean)
        low, high = noise.bounds(mean, usual + mean * (variance + unsure))
        clipped = min(max(count, low), high)
        # One extreme count is no fall, unless it is in an episode or a wave may be ending.
        believed = count if weight < 1 or track.former_rate else clipped
        wave = years.at(model.season, years.WAVE, clock)
        growth = math.exp(wave - years.at(model.season, years.WAVE, clock - days))
        keep = math.exp(-days / _RECENT)
        recent = trend.recent_bound(learner, believed, size * factor, keep, growth, usual)
        if settle and holiday:
            holidays.learn(model.holidays, holiday, count, mean, weight / usual, days)
        elif settle and period >= track.first_fitted and math.log(rate) < recent + _BEHIND:
            keep = 1 - max(days, 7.0) / _RHYTHM_MEMORY
            rhythm.learn(weekly, column, weight * clipped, weight * rate * size, keep)
        if clipped != count:
            weight *= ((clipped - mean) / (count - mean)) ** 2
        weight /= usual + mean * variance
        trend.learn(learner, weight * (count + _FLOOR * days), weight * size * factor, days)
        trend.cap(learner, _highest(track, model, clock, recent + feature) - feature)


@inner
def _highest(track: Track, model: Model, clock: float, recent: float) -> float:
    """The highest log rate that may be expected, given the most that the last days allow.

    So the level comes down with a wave as far as the quiet months' rate, below which a fall may be
    a dip. And it does not follow a rise beyond what earlier years make ordinary for the season.
    """
    highest: float = max(recent, track.memory.quiet) if track.memory.quiet < math.inf else math.inf
    ceiling = years.at(model.season, years.CEILING, clock) + track.lift
    return ceiling if ceiling < highest else highest


@inner
def weigh(track: Track, model: Model, periods: int, weight: float) -> None:
    """Set the weight of the last periods."""
    for period in range(track.now - min(periods, len(model.weights)), track.now):
        model.weights[period % len(model.weights)] = weight
