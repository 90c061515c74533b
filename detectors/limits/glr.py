"""The limit of the GLR chart, whose state is too large for a Markov chain.

Its rate of signals is a smooth part, read from a simulated table, plus a sawtooth: whole counts
let a short segment score only certain values, and the rate jumps as the limit passes each.
"""

import math
from functools import cache
from importlib.resources import files

import numpy as np

from detectors.arrays import Floats
from detectors.compiled import allocating, inner
from detectors.limits.likelihood import score
from detectors.limits.margin import caution
from detectors.limits.sawtooth import PER_SEGMENT, TOOTH, add_teeth, sawtooth

TABLE = files("detectors.limits") / "glr_rates.npz"
VERSION = 1
MEANS = np.array([0.1, 0.3, 1.0, 3.0, 10.0, 100.0, 10_000.0])
TAILS = np.array([1.0, 2.0, 4.0, 16.0])
WINDOWS = np.array([1.0, 2.0, 4.0, 10.0, 30.0, 100.0, 400.0])
TERMS = 4
TOP = 9.0  # the highest limit simulated

WEEK = 7  # periods over which the sawtooth is averaged, so that a weekly rhythm has one limit
_RISE_LENGTHS, _FALL_LENGTHS = 5, 10  # of the segments whose teeth matter
RECENT = WEEK + _FALL_LENGTHS - 1  # laws that `find_limit` looks at


@cache
def load_rates() -> Floats:
    """Polynomials for log(rate) + limit, by side, mean, tail and window."""
    with TABLE.open("rb") as file, np.load(file) as stored:
        if stored["version"] != VERSION:
            raise ValueError("the table of GLR limits is from another version; reinstall tocsin")
        return np.array(stored["table"])


@inner
def abscissa(limit: float) -> float:
    """The variable of the table's polynomials."""
    return math.log(1 + math.sqrt(limit))


@allocating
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
    if falls:
        # The teeth of low counts are known only roughly.
        aim *= 1 - (0.5 if rises else 1.0) * 0.35 / (1 + usual / 2.5)
    limit = max(math.log(every) - 1, 0.1)
    for _ in range(8):
        limit = max(limit + math.log(_smooth(curves, limit, rises, falls) / aim), 1e-3)

    teeth = np.empty((WEEK * (_RISE_LENGTHS + _FALL_LENGTHS) * PER_SEGMENT, TOOTH))
    size = 0
    for sign in (1, -1):
        lengths = min(window, _RISE_LENGTHS * rises if sign > 0 else _FALL_LENGTHS * falls)
        for last in range(RECENT - WEEK, RECENT):
            expected = spread = 0.0
            for length in range(1, lengths + 1):
                expected += means[last + 1 - length]
                spread += means[last + 1 - length] * dispersions[last + 1 - length]
                # The wider a total's law, and the rarer its segment's win, the smaller the teeth.
                if spread * length**3 > 1e4:
                    break
                segment = (expected, spread / expected, tail, length)
                size = add_teeth(teeth, size, *segment, window, sign, limit)
    if size == 0:
        return limit
    low, high = max(limit - 1.5, 0.0), limit + (4.5 if falls else 1.5)
    zero = score(0.0, level / dispersions[-1], tail)
    for _ in range(14):
        middle = (low + high) / 2
        rate = _smooth(curves, middle, rises, falls) + sawtooth(teeth[:size], middle) / WEEK
        if falls:
            least = _smooth(curves, middle, rises, False) + 1.1 * _zero_runs(zero, middle, window)
            rate = max(rate, least)
        low, high = (middle, high) if rate > aim else (low, middle)
    return high


@inner
def _zero_runs(zero: float, limit: float, window: int) -> float:
    """The rate of signals from runs of zeros alone, when one zero has this score."""
    length = np.floor(limit / zero) + 1
    return -math.expm1(-zero) / math.expm1(min(length * zero, 700.0)) if length <= window else 0.0


@inner
def _place(nodes: Floats, value: float) -> tuple[int, float]:
    """The node under a value, and the share of the way to the next on a log scale."""
    i = 0
    while i < len(nodes) - 2 and nodes[i + 1] < value:
        i += 1
    return i, max(math.log(value / nodes[i]) / math.log(nodes[i + 1] / nodes[i]), 0.0)


@inner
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


@inner
def _smooth(curves: Floats, limit: float, rises: bool, falls: bool) -> float:
    place, rate = abscissa(min(limit, TOP - 1)), 0.0
    for side in range(0 if rises else 1, 2 if falls else 1):
        value = 0.0
        for term in range(TERMS - 1, -1, -1):
            value = value * place + curves[side, term]
        rate += math.exp(value - limit)
    # In theory the rate goes as sqrt(limit) exp(-limit) at the most.
    return rate * math.sqrt(math.sqrt(max(limit / (TOP - 1), 1.0)))
