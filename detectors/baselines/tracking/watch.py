"""The baseline's own watch for episodes, which it must not learn as normal.

It is a pair of CUSUMs, apart from the user's charts so that they cannot change the baseline.
"""

import math
from typing import Any

import numpy as np

from detectors.compiled import inner

WATCH = np.dtype(
    [
        (name, np.float64)
        for name in (
            "rise",  # the two CUSUMs
            "fall",
            "rising",  # periods since each was last at zero
            "falling",
            "side",  # of the open episode: 1 for a rise, -1 for a fall, 0 for none
            "age",  # periods since it was noticed
            "strength",  # the sum of its errors since then, in standard deviations
            "doubt",  # a CUSUM of the evidence that it is over
            "doubting",  # periods since that was last at zero
        )
    ]
)
Watch = Any  # a record of that type

# In standard deviations of a day's count.
_ALLOWANCE = 0.5
_LIMIT = 5.5
_OVER = 2.5
_STIRRING = 1.0
_MOST = 3.5  # that one period adds: a lone extreme day is not an episode
_FAINT = 1.4  # a shift under this makes a chart signal only now and then

_SLIGHT = 1.12  # a rise by less than this factor is faint however large the counts


@inner
def clear(watch: Watch) -> None:
    watch.rise = watch.fall = watch.rising = watch.falling = 0.0
    watch.side = watch.age = watch.strength = watch.doubt = watch.doubting = 0.0


@inner
def observe(watch: Watch, error: float, lingering: float, days: float) -> int:
    """Take a period's error. If an episode opens or ends, say how many periods ago it did.

    `lingering` is the inflation that the stream's own autocorrelation causes.
    """
    share = min(days, 1.0)
    error *= math.sqrt(share)
    step, allowance = min(max(error, -_MOST), _MOST), _ALLOWANCE * share
    if watch.side:
        watch.age += 1
        watch.strength += watch.side * error
        watch.doubt = max(watch.doubt + allowance - watch.side * step, 0.0)
        watch.doubting = watch.doubting + 1 if watch.doubt else 0.0
        if watch.doubt < _OVER:
            return 0
        since = watch.doubting
        clear(watch)
        return int(since)
    watch.rise = max(watch.rise + step - allowance, 0.0)
    # Where errors run together a dip is likely to pass, and if learnt its end would be an alarm.
    watch.fall = max(watch.fall - step * math.sqrt(lingering) - allowance, 0.0)
    watch.rising = watch.rising + 1 if watch.rise else 0.0
    watch.falling = watch.falling + 1 if watch.fall else 0.0
    if max(watch.rise, watch.fall) < _LIMIT:
        return 0
    watch.side = 1.0 if watch.rise > watch.fall else -1.0
    return length(watch)


@inner
def is_calm(watch: Watch) -> bool:
    return bool(not watch.side and max(watch.rise, watch.fall) < _STIRRING)


@inner
def is_borne_out(watch: Watch) -> bool:
    """Whether the open episode has gone on to be plainly real."""
    return bool(watch.strength > 2 * _LIMIT)


@inner
def length(watch: Watch) -> int:
    """The periods since the open episode began."""
    return int(watch.age + (watch.rising if watch.side > 0 else watch.falling))


@inner
def has_lasted(watch: Watch, ratio: float, after_rise: bool, week: int, days: float) -> bool:
    """Whether the open episode has gone on long enough to be a new normal.

    It is at least a week old, and of late `ratio` times the old level.
    """
    going_on = watch.doubt < _OVER / 2
    if watch.side < 0:
        # A dip taken as normal makes its end look like an outbreak. The end of a wave is no dip.
        return bool(going_on and (after_rise or watch.age >= 3 * week))
    if ratio < _SLIGHT or watch.strength < _FAINT * watch.age * min(days, 1.0):
        # A faint rise, if held, would be raised again after each lull.
        return bool(going_on or watch.age >= 1.5 * week)
    return bool(going_on and watch.age >= 4 * week)
