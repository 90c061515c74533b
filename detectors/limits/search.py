"""Finds the limit at which a chart's mean run length is the one asked for."""

import math
from collections.abc import Callable


def lowest_limit(
    run_length: Callable[[float], float], wanted: float, guess: float, tolerance: float = 0.003
) -> float:
    """About the lowest positive limit whose run length is at least `wanted`.

    Whole counts make the run length jump, so the answer always comes from the safe side.
    """

    def excess(limit: float) -> float:
        return math.log(min(max(run_length(limit), 1.0), 1e300) / wanted)

    low = high = guess
    under = over = excess(guess)
    factor = 1.15
    while over < 0:
        low, under, high, factor = high, over, high * factor, factor**1.5
        over = excess(high)
    while under >= 0:
        if low < 1e-4 * guess:
            return low
        high, over, low, factor = low, under, low / factor, factor**1.5
        under = excess(low)
    slow = False
    while over > tolerance and high - low > 0.05 * tolerance * high:
        share = 0.5 if slow else (tolerance / 2 - under) / (over - under)
        limit = low + min(max(share, 0.02), 0.98) * (high - low)
        value = excess(limit)
        # Interpolation that does not halve the error is up against a jump.
        slow = abs(value) > min(over, -under) / 2
        if value < 0:
            low, under = limit, value
        else:
            high, over = limit, value
    return high
