"""Limits that are costly to find, worked out at a lattice of laws and interpolated between them.

A node depends on its law alone, so the order in which nodes are met changes no result.
"""

import math
from collections.abc import Callable
from threading import Lock
from typing import NamedTuple

import numpy as np

from detectors.arrays import Floats, Ints
from detectors.compiled import kernel
from detectors.counts.masses import is_renewal, part_dispersion
from detectors.counts.renewal import renewal_laws
from detectors.laws import MEAN, SHAPE, P, make_laws

_SLOTS = 1 << 14
_LEAST, _MOST = 1e-6, 1e9  # beyond these means, a limit in standard deviations hardly moves
_KNEE = 0.25  # the mean above which fine nodes are even in its root, not in its logarithm
_AXIS = 2048  # nodes on the axes of dispersion and zeros


class Spacing(NamedTuple):
    """How far apart the nodes of a lattice lie."""

    mean: float = 0.5  # in the logarithm of the mean
    dispersion: float = 0.25  # in its logarithm
    zeros: float = 0.125  # in the root of the odds of an extra zero
    # Whole counts make a limit jump, most of all at low means. There are two remedies.
    fine_below: float = 0.0  # under this mean, nodes are much closer
    highest_below: float = 0.0  # under this mean, a law takes the highest limit around it


class Lattice:
    """The limits of one chart. `solve` gives the limit for one constant law."""

    def __init__(self, solve: Callable[[Floats], float], spacing: Spacing) -> None:
        self._solve = solve
        self._spacing = spacing
        self._steps = np.array(spacing, np.float64)
        self._keys = np.zeros(_SLOTS, np.int64)
        self._limits = np.zeros(_SLOTS)
        self._stored = 0
        self._lock = Lock()

    def limits(self, laws: Floats) -> Floats:
        """The limit for each law, or NaN where there is none."""
        found = np.empty(len(laws))
        done = 0
        with self._lock:
            while True:
                done, key, slot = _look_up(laws, found, done, self._keys, self._limits, self._steps)
                if done == len(laws):
                    return found
                if self._stored > _SLOTS // 2:
                    self._keys[:] = self._stored = 0
                else:
                    self._limits[slot] = self._solve(self._law(key))
                    self._keys[slot] = key
                    self._stored += 1

    def _law(self, key: int) -> Floats:
        key, zeros = divmod(key, _AXIS)
        key, spread = divmod(key, _AXIS)
        key, renewal = divmod(key, 2)
        level, fine = divmod(key, 2)
        level -= _AXIS
        spacing = self._spacing
        if not fine:
            mean = math.exp(level * spacing.mean)
        else:
            mean = _KNEE * (math.exp(level / 25) if level < 0 else (1 + level / 50) ** 2)
        other = math.exp((spread - _AXIS // 2) * spacing.dispersion / (1 + fine))
        if renewal:
            return np.array(renewal_laws(mean, other**-0.5)[0])
        p = 1 / (1 + (zeros * spacing.zeros) ** 2)
        return np.array(make_laws(mean * p, other + mean * (1 - p), p=p)[0])


@kernel
def _look_up(
    laws: Floats, found: Floats, first: int, keys: Ints, limits: Floats, steps: Floats
) -> tuple[int, int, int]:
    """Fill in limits from `first` on. Stops at a law that lacks a node, with its key and slot."""
    by_mean, by_dispersion, by_zeros, fine_below, highest_below = steps
    for t in range(first, len(laws)):
        law = laws[t]
        if not (0 < law[MEAN] < np.inf and 0 < law[P] <= 1 and part_dispersion(law) > 0):
            found[t] = np.nan
            continue
        mean = min(max(law[MEAN] / law[P], _LEAST), _MOST)
        fine, highest, renewal = mean < fine_below, mean < highest_below, is_renewal(law)
        if not fine:
            level = math.log(mean) / by_mean
        elif mean < _KNEE:
            level = 25 * math.log(mean / _KNEE)
        else:
            level = 50 * (math.sqrt(mean / _KNEE) - 1)
        other = min(max(law[SHAPE] ** -2 if renewal else part_dispersion(law), 1e-2), 1e7)
        spread = math.log(other) * (1 + fine) / by_dispersion + _AXIS // 2
        zeros = min(math.sqrt(1 / law[P] - 1) / by_zeros, _AXIS - 2)
        level += _AXIS
        limit = -np.inf if highest else 0.0
        for corner in range(8):
            i, j = int(level) + (corner & 1), int(spread) + (corner >> 1 & 1)
            k = int(zeros) + (corner >> 2)
            weight = (1 - abs(level - i)) * (1 - abs(spread - j)) * (1 - abs(zeros - k))
            if weight > 1e-9:
                key = (((i * 2 + fine) * 2 + renewal) * _AXIS + j) * _AXIS + k
                slot = (i * 7919 + j * 613 + k * 131) % _SLOTS
                while keys[slot] != key:
                    if keys[slot] == 0:
                        return t, key, slot
                    slot = (slot + 1) % _SLOTS
                limit = max(limit, limits[slot]) if highest else limit + weight * limits[slot]
        found[t] = limit
    return len(laws), 0, 0
