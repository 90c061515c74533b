"""The jumps that whole counts put in the GLR chart's rate of signals.

A short segment can score only certain values. Each is a tooth: the rate falls by about the chance
of that score as the limit passes it. A smooth rate has that fall spread over the gap between
neighbouring scores, so the teeth add to it the difference between a step and a slope.
"""

import math

import numpy as np

from detectors.arrays import Floats
from detectors.compiled import inner
from detectors.limits.likelihood import score

PER_SEGMENT = 4  # teeth around the limit
_SCORE, _FALL, _LOW, _HIGH, _SLOPE, _END, _WHOLE = range(7)
TOOTH = 7


@inner
def _alone(limit: float, length: int, window: int, sign: int, zeros: bool) -> float:
    """The chance that a segment just over the limit is the only cause of a signal.

    Fitted to the jumps in simulated rates. Any longer segment may take the signal from this one.
    """
    if zeros:
        chance = 0.6
    elif length == 1:
        chance = 0.5 + 0.035 * limit
    else:
        chance = (1.0 if sign > 0 else 1.25) / (1 + 5 * (length / limit) ** 1.3)
    return min(chance + chance * min(1 / chance - 1, 1.0) / (window + 1 - length), 1.0)


@inner
def add_teeth(
    teeth: Floats,
    size: int,
    expected: float,
    dispersion: float,
    tail: float,
    length: int,
    window: int,
    sign: int,
    limit: float,
) -> int:
    """Append the teeth of one segment, with chances by the saddlepoint. Returns the new size."""
    due = expected / dispersion
    alone = _alone(limit, length, window, sign, False)
    reach = math.sqrt(2 * limit * expected * dispersion)
    middle = expected + sign * reach + limit * dispersion * (2 - 1 / tail) / 3
    first = max(np.floor(middle) + 1 - PER_SEGMENT // 2, 0.0)
    for tooth in range(PER_SEGMENT):
        count = first + tooth
        if sign * (count - expected) <= 0:
            continue
        value = score(count / dispersion, due, tail)
        if count == 0:
            gap, fall = value / length, _alone(limit, length, window, sign, True) * math.exp(-value)
        else:
            growth = max((1 + (tail - 1) * count / expected) / tail, 0.1)
            gap = abs(math.log(count / expected / growth)) * tail / dispersion
            fall = alone * math.exp(-value)
            fall /= math.sqrt(2 * math.pi * (count * dispersion * growth + 1 / 6))
        gap = min(max(gap, 1e-3), 6.0)
        teeth[size, _SCORE], teeth[size, _FALL] = value, fall
        teeth[size, _LOW], teeth[size, _HIGH] = value - gap / 2, value + gap / 2
        teeth[size, _SLOPE] = fall / gap * math.exp(min(value, 700.0))
        half = math.exp(gap / 2)
        teeth[size, _END], teeth[size, _WHOLE] = fall / gap / half, fall / gap * (half - 1 / half)
        size += 1
    return size


@inner
def sawtooth(teeth: Floats, limit: float) -> float:
    """How far the teeth put the rate above its smooth part."""
    total, decay = 0.0, math.exp(-limit)
    for tooth in teeth:
        if limit < tooth[_SCORE]:
            total += tooth[_FALL]
        if limit <= tooth[_LOW]:
            total -= tooth[_WHOLE]
        elif limit < tooth[_HIGH]:
            total -= tooth[_SLOPE] * decay - tooth[_END]
    return total
