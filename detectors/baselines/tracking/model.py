"""A stream's state, and the forecast that it gives."""

import math
from typing import Any, NamedTuple

import numpy as np

from detectors.arrays import Floats
from detectors.baselines.tracking import holidays, noise, rhythm, trend, watch, years
from detectors.compiled import inner
from detectors.laws import DISPERSION, INFLATION, MEAN, SHAPE

TRACK = np.dtype(
    [
        ("days", np.float64),  # in a period
        ("week", np.int64),  # periods in a week; at least 2
        ("guard", np.int64),  # periods
        ("warm_up", np.int64),  # periods
        ("waited", np.int64),  # periods of the warm-up so far; -1 after it
        # The rest count periods from the stream's first.
        ("now", np.int64),  # the next to forecast
        ("learnt", np.int64),  # the next for the current trend to learn
        ("settled", np.int64),  # the next for the settled trend to learn
        ("first_fitted", np.int64),  # the end of those that the first fit put into the rhythm
        ("adopted", np.int64),  # when a new level was last taken as normal
        ("risen", np.int64),  # when a higher one was
        ("lift", np.float64),  # of the season's ceiling, to make room for that one
        ("former_rate", np.float64),  # before it, while it may yet pass as a wave does; else 0
        ("former_noise", noise.NOISE),
        ("recovery", np.float64),  # the leeway for the way back from a dip
        ("after_holiday", np.int64),  # whether `now` is a day after one
        ("noise", noise.NOISE),  # as of the last calm period, so that a change cannot mask itself
        ("newest_noise", noise.NOISE),
        ("watch", watch.WATCH),
        ("memory", years.MEMORY),
    ]
)
Track = Any  # a record of that type

# The columns of a table of periods. COUNT is NaN where there is nothing to learn, and SIZE is the
# exposure, or else the period's length over the usual one.
COUNT, SIZE, CLOCK, HOLIDAY = range(4)

# Errors that run together by more than this are a wave, which is what the charts are for. The
# first holds for a stream without seasons, and the second for one that swings widely.
_MOST_INFLATION, _MOST_WITH_WAVES = 3.5, 1.3
_NO_WAVE = 0.2  # but an inflated deviation under this share of the mean is too slight for one
_RECOVERY, _MOST_RECOVERY = 0.55, 0.11  # the share of a dip that is allowed for, and at most
_DEEPEST = 0.7  # the log of a fall that is no dip, but the end of a season
_HIGH_SEASON = 0.1  # the deviation of a week's rate there; a day's is followed closely enough
_MANY = 8  # gaps in a period, from which their count's law follows from its variance alone


class Model(NamedTuple):
    """The arrays of the state."""

    current: Floats  # the trend, up to the guard band
    settled: Floats  # the trend as of some weeks ago
    weekly: Floats
    holidays: Floats
    weights: Floats  # a ring, with the weight that each recent period is learnt with
    years: Floats
    season: Floats


class Notes(NamedTuple):
    """What a forecast leaves for the learning from its error."""

    unsure: float  # the relative variance of its mean
    correlation: float  # the inflation that the model explains
    weight: float  # of its error for the noise, which is that of the quiet months
    recovery: float


@inner
def calendar(track: Track, model: Model, column: int, holiday: float) -> tuple[float, float]:
    """The factor for a period's place in the week and its holiday, and its relative variance."""
    usual, unsure = model.weekly[rhythm.FACTOR, column], model.weekly[rhythm.VARIANCE, column]
    if not holiday:
        return usual, unsure
    factor, variance = holidays.factor(model.holidays, holiday, track.days)
    if track.days < 1 and holiday > 0 and usual < 1:
        # A holiday has hours of its own, and its night may be busy.
        variance += min(0.25 * (1 / usual - 1), 1.0) ** 2
    if factor < 1:
        # A day that is quiet anyway does not fall as far again.
        factor = min(1.0, factor / min(1.0, rhythm.weekday_factor(model.weekly, column)))
    return usual * factor, unsure + variance


@inner
def daily_noise(track: Track) -> float:
    """The variance of the log of a day's count."""
    size = track.noise.typical
    return float(noise.dispersion(track.noise, size) * track.days / size)


@inner
def forecast(
    track: Track, model: Model, size: float, clock: float, holiday: float, law: Floats
) -> Notes:
    """Fill in the law of period `now`."""
    ahead = (track.now - track.learnt + 1) * track.days
    rate, unsure = trend.forecast(model.current, clock, ahead, daily_noise(track))
    rate *= math.exp(years.at(model.season, years.FEATURE, clock))
    column = rhythm.slot(model.weekly, clock)
    factor, variance = calendar(track, model, column, holiday)
    # The periods of a guard band share the level's error. Those of the rhythm cancel in a sum.
    own = noise.dispersion(track.noise, track.noise.typical) / track.noise.typical
    cancels = min(model.weekly[rhythm.VARIANCE, column], 0.2 * own)
    shared = unsure / (own + unsure + cancels)
    correlation = 1 + min(2 * track.guard, 10) * shared - cancels / (own + unsure + cancels)
    mean = law[MEAN] = rate * size * factor
    height = math.log(rate) - track.memory.quiet
    height = height if height > 0 else 0.0
    recovery = _recovery(track, model, clock, rate)
    if mean > 0:
        spread = noise.predictive(track.noise, mean, unsure + variance)
        # An uncertain level can stay wrong for longer than the model thinks, as in a first autumn.
        inflation = max(correlation * noise.inflation(track.noise), 0.92) + 0.9 * shared
        most = max(_MOST_INFLATION - 3 * track.memory.swing, _MOST_WITH_WAVES)
        inflation = min(inflation, max(most, _NO_WAVE**2 * mean / spread))
        # The leeway is the relative deviation by which the rate may rise just now, with nothing
        # wrong. It is shared by a week of periods or more, so it counts most in their sum.
        high_season = _HIGH_SEASON * min(height, 1.0) * (track.days / 7) ** 2
        extra = mean * max(high_season, years.at(model.season, years.UNREST, clock), recovery) ** 2
        sharing = min(max(8 / track.days, 3.0), 8.0)
        law[INFLATION] = (spread * inflation + sharing * extra) / (spread + extra)
        spread = law[DISPERSION] = spread + extra
        if spread < 1 and mean >= _MANY:
            # Counts steadier than Poisson come of regular gaps, with about this Weibull shape.
            law[SHAPE] = math.pow(spread, -0.55)
    # A new level has a noise of its own. Should it prove a wave, the former noise comes back.
    weight = 1.0 if track.former_rate else 1 / (1 + (6 * height) ** 2)
    return Notes(unsure + variance, correlation, weight, recovery)


@inner
def _recovery(track: Track, model: Model, clock: float, rate: float) -> float:
    """The leeway for a rate that is under both that of late and that of earlier years."""
    before, usual = track.memory.lately, years.at(model.season, years.USUAL, clock)
    dip = (usual if usual < before else before) - math.log(rate)
    dip -= 0.02 + math.sqrt(daily_noise(track) / 7)
    leeway = min(_RECOVERY * dip, _MOST_RECOVERY, 0.25 * (_DEEPEST - dip))
    # The charts still weigh the first days of a recovery when the level has caught up with it.
    faded: float = track.recovery * math.exp(-track.days / 14)
    return leeway if leeway > faded else faded
