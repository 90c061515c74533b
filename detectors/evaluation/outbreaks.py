"""The outbreaks that are added to a history: their shapes, and the unit of their size."""

import math
from collections.abc import Callable
from functools import cache
from typing import NamedTuple

import numpy as np

from detectors.arrays import Floats

# A curve without ends runs from where it reaches this share of its peak to where it falls to it.
_EDGE = 0.01
_SPREAD = math.log(1.5)  # of log incubation times: 68% lie within a factor of 1.5 of the median
_R0, _LATENT, _INFECTIOUS = 2.0, 2.0, 3.0  # like influenza; only the ratio of the times matters


def _middles(length: int) -> Floats:
    return (np.arange(length) + 0.5) / length


def _log_normal(length: int) -> Floats:
    reach = _SPREAD * math.sqrt(-2 * math.log(_EDGE))
    times = math.exp(-reach) + 2 * math.sinh(reach) * _middles(length)  # the mode is at 1
    return np.exp(-0.5 * (np.log(times) / _SPREAD) ** 2)


@cache
def _epidemic() -> Floats:
    """New cases at even times, in an SEIR epidemic that runs its course."""
    step, susceptible, exposed, infectious, cases = 0.02, 1.0, 1e-6, 0.0, []
    for _ in range(12_000):
        infected = step * susceptible * infectious * _R0 / _INFECTIOUS
        cases.append(step * exposed / _LATENT)
        susceptible -= infected
        exposed += infected - cases[-1]
        infectious += cases[-1] - step * infectious / _INFECTIOUS
    curve = np.array(cases)
    return np.array(curve[curve >= _EDGE * curve.max()])


def _seir(length: int) -> Floats:
    cases = _epidemic()
    return np.array(np.interp(_middles(length), np.linspace(0, 1, len(cases)), cases))


SHAPES: dict[str, Callable[[int], Floats]] = {
    "step": np.ones,
    "spike": lambda length: np.ones(1),
    "ramp": lambda length: np.arange(1.0, length + 1),
    "log-normal": _log_normal,
    "seir": _seir,
}


class Outbreak(NamedTuple):
    """Extra visits, whose mean in the peak period is `size` times the stream's `noise`.

    >>> Outbreak("ramp", size=2).curve(4).tolist(), Outbreak("spike", size=3).curve(4).tolist()
    ([0.5, 1.0, 1.5, 2.0], [3.0, 0.0, 0.0, 0.0])
    """

    shape: str
    size: float

    def curve(self, length: int) -> Floats:
        """The mean in each of `length` periods; 0 once the outbreak is over."""
        heights = SHAPES[self.shape](length)
        return np.pad(self.size * heights / heights.max(), (0, length - len(heights)))


def noise(counts: Floats, week: int) -> float:
    """The standard deviation of one period's count, and at least one visit.

    It comes from the changes over `week` periods, so it owes nothing to any baseline in the
    contest and leaves out the weekly rhythm and the season. Absolute changes, unlike squares,
    are hardly moved by a real outbreak.
    """
    changes = np.abs(counts[week:] - counts[:-week])
    changes = changes[np.isfinite(changes)]
    return max(float(changes.mean()) * math.sqrt(math.pi) / 2, 1.0) if len(changes) else 1.0
