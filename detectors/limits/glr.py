"""The limit of the GLR chart, whose state is too large for a Markov chain.

Its rate of signals is a smooth part, read from a simulated table, plus a sawtooth: whole counts
let a short segment score only certain values, and the rate jumps as the limit passes each.
"""

import math
from functools import cache
from importlib.resources import files

import numpy as np

from detectors.arrays import Floats
from detectors.compiled import kernel
from detectors.limits.likelihood import score
from detectors.limits.margin import caution

TABLE = files("detectors.limits") / "glr_rates.npz"
VERSION = 1
MEANS = np.array([0.1, 0.3, 1.0, 3.0, 10.0, 100.0, 10_000.0])
TAILS = np.array([1.0, 2.0, 4.0, 16.0])
WINDOWS = np.array([1.0, 2.0, 4.0, 10.0, 30.0, 100.0, 400.0])
TERMS = 4
TOP = 9.0  # the highest limit simulated

WEEK = 7  # periods over which the sawtooth is averaged, so that a weekly rhythm has one limit
# For segments of 1, 2, ... periods: the chance that one just over the limit is the only cause of
# a signal. Estimated from the jumps in simulated run lengths.
_ALONE = np.array([0.58, 0.26, 0.15, 0.10, 0.07])
RECENT = WEEK + len(_ALONE) - 1  # laws that `find_limit` looks at
_TEETH = 4  # scores kept around the limit, for each segment


@cache
def load_rates() -> Floats:
    """Polynomials for log(rate) + limit, by side, mean, tail and window."""
    with TABLE.open("rb") as file, np.load(file) as stored:
        if stored["version"] != VERSION:
            raise ValueError("the table of GLR limits is from another version; reinstall tocsin")
        return np.array(stored["table"])


@kernel
def abscissa(limit: float) -> float:
    """The variable of the table's polynomials."""
    return math.log(1 + math.sqrt(limit))


@kernel
def find_limit(
    rates: Floats,
    level: float,
    means: Floats,
    dispersions: Floats,
    tail: float,
    every: float,
    window: int,
    rises: bool,
    falls: bool,
) -> float:
    """The limit for a stream whose usual mean is `level`, and whose RECENT laws are given."""
    usual = level * min(tail, TAILS[-1]) / dispersions[-1]
    curves = np.zeros((2, TERMS))
    for side in range(2):
        _interpolate(rates[side], usual, tail, min(window, max(every, WINDOWS[-1])), curves[side])
    aim = caution(level) / every
    limit = max(math.log(every) - 1, 0.1)
    for _ in range(8):
        limit = max(limit + math.log(_smooth(curves, limit, rises, falls) / aim), 1e-3)

    lengths = min(len(_ALONE), window)
    teeth = np.empty((2 * WEEK * lengths, 3, _TEETH))
    size = 0
    for sign in (1, -1):
        for last in range(RECENT - WEEK, RECENT if (rises if sign > 0 else falls) else 0):
            expected = spread = 0.0
            for length in range(1, lengths + 1):
                expected += means[last + 1 - length]
                spread += means[last + 1 - length] * dispersions[last + 1 - length]
                # Counts with a deviation of hundreds are as good as continuous.
                if spread * length**4 < 1e4:
                    alone = _ALONE[length - 1] * (1 + 0.72 / (window + 1 - length) ** 0.7)
                    alone = alone if window < 30 else _ALONE[length - 1]
                    _teeth(expected, spread / expected, tail, sign, limit, alone, teeth[size])
                    size += 1
    if size == 0:
        return limit
    low, high = max(limit - 1.5, 0.0), limit + 1.5
    for _ in range(14):
        middle = (low + high) / 2
        rate = _smooth(curves, middle, rises, falls) + _sawtooth(teeth[:size], middle) / WEEK
        low, high = (middle, high) if rate > aim else (low, middle)
    return high


@kernel
def _place(nodes: Floats, value: float) -> tuple[int, float]:
    """The node under a value, and the share of the way to the next on a log scale."""
    i = 0
    while i < len(nodes) - 2 and nodes[i + 1] < value:
        i += 1
    return i, max(math.log(value / nodes[i]) / math.log(nodes[i + 1] / nodes[i]), 0.0)


@kernel
def _interpolate(rates: Floats, mean: float, tail: float, window: float, curve: Floats) -> None:
    m, by_mean = _place(MEANS, min(mean, MEANS[-1]))
    t, by_tail = _place(TAILS, min(tail, TAILS[-1]))
    w, by_window = _place(WINDOWS, window)
    if by_window > 1:
        # The rate grows more slowly than that beyond the longest window simulated.
        by_window = 1 + 0.6 * math.log(by_window)
    for corner in range(8):
        i, j, k = corner & 1, corner >> 1 & 1, corner >> 2
        weight = (by_mean if i else 1 - by_mean) * (by_tail if j else 1 - by_tail)
        weight *= by_window if k else 1 - by_window
        for term in range(TERMS):
            curve[term] += weight * rates[m + i, t + j, w + k, term]


@kernel
def _smooth(curves: Floats, limit: float, rises: bool, falls: bool) -> float:
    place, rate = abscissa(min(limit, TOP - 1)), 0.0
    for side in range(0 if rises else 1, 2 if falls else 1):
        value = 0.0
        for term in range(TERMS - 1, -1, -1):
            value = value * place + curves[side, term]
        rate += math.exp(value - limit)
    # In theory the rate goes as sqrt(limit) exp(-limit) at the most.
    return rate * math.sqrt(math.sqrt(max(limit / (TOP - 1), 1.0)))


@kernel
def _teeth(
    expected: float,
    dispersion: float,
    tail: float,
    sign: int,
    limit: float,
    alone: float,
    teeth: Floats,
) -> None:
    """The scores of the whole counts around a limit, the chance of reaching each, and its mean.

    The chance is the saddlepoint approximation. The mean is the factor on exp(-limit) that has
    the same integral as the chance, between that score and the one before.
    """
    due = expected / dispersion
    reach = math.sqrt(2 * limit * expected * dispersion)
    count = max(np.floor(expected + sign * reach + limit * dispersion * (2 - 1 / tail) / 3), 0.0)
    while sign * (count - expected) > 0 and score(count / dispersion, due, tail) > limit:
        count -= sign
    while count + sign >= 0 and (
        sign * (count + sign - expected) <= 0
        or score((count + sign) / dispersion, due, tail) <= limit
    ):
        count += sign
    count -= sign * (_TEETH // 2 - 1)
    before = -1.0
    for tooth in range(_TEETH):
        if count < 0 and sign < 0:
            teeth[0, tooth], teeth[1, tooth] = np.inf, 0.0
            # Past the score of a zero nothing signals, but the table averages over other means.
            teeth[2, tooth] = 0.0
        elif sign * (count - expected) <= 0:
            teeth[0, tooth] = teeth[1, tooth] = teeth[2, tooth] = before = 0.0
        else:
            value = score(count / dispersion, due, tail)
            gap = max(value - max(before, 0.0), 1e-9)
            chance = math.exp(-value)
            if count > 0:
                spread = count * dispersion * max(1 + (tail - 1) * count / expected, 0.1) / tail
                chance /= math.sqrt(2 * math.pi * (spread + 1 / 6)) * -math.expm1(-gap)
            teeth[0, tooth], teeth[1, tooth] = value, alone * chance
            teeth[2, tooth] = alone * chance * math.exp(value) * gap / math.expm1(min(gap, 50.0))
            before = value
        count += sign


@kernel
def _sawtooth(teeth: Floats, limit: float) -> float:
    """How far the segments' rates lie above their smooth part."""
    stepped = smooth = 0.0
    for i in range(len(teeth)):
        for tooth in range(1, _TEETH):
            if teeth[i, 0, tooth - 1] <= limit < teeth[i, 0, tooth]:
                stepped += teeth[i, 1, tooth]
                smooth += teeth[i, 2, tooth]
    return stepped - smooth * math.exp(-limit)
