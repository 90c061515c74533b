"""The Markov chain of a moving average, `max(low, keep * before + step)`, from a start at 0."""

import math
from typing import NamedTuple

import numpy as np

from detectors.arrays import Floats
from detectors.compiled import kernel


class Average(NamedTuple):
    """A moving average of standardised counts, scaled to a long-run deviation of 1."""

    smoothing: float
    barrier: bool  # whether it is held at 0 from below
    two_sided: bool = False  # whether minus the limit signals too; not with a barrier
    exact_start: bool = False  # whether the limit grows with the deviation of the first periods

    def chain(
        self, scores: Floats, masses: Floats, limit: float, cells: int
    ) -> tuple[Floats, Floats, Floats]:
        """The chances of no signal in 0, 1, ... periods, then the masses and moves from there."""
        keep = 1 - self.smoothing
        steps = scores * math.sqrt(1 - keep**2)
        if self.barrier:
            low = 0.0
        elif self.two_sided:
            low = -limit
        else:
            # The average is seldom 3 deviations under its mean, and never under its least step.
            centre = float(steps @ masses) / self.smoothing
            spread = math.sqrt(max(float(scores**2 @ masses - (scores @ masses) ** 2), 0.0))
            low = min(max(min(centre, 0.0) - 3 * spread, steps.min() / self.smoothing), 0.0)
        grid = np.linspace(low, limit, cells)
        moves = np.zeros((cells, cells))
        blur = keep * (grid[1] - grid[0])
        _fill_moves(moves, grid * keep, low, limit, limit, blur, steps, masses, self.two_sided)
        first = np.zeros((1, cells))
        top = limit * math.sqrt(1 - keep**2) if self.exact_start else limit
        _fill_moves(first, np.zeros(1), low, limit, top, 0.0, steps, masses, self.two_sided)
        alive, now = [1.0], first[0]
        while self.exact_start and (short := keep ** (2 * len(alive) + 2)) > 0.004:
            alive.append(now.sum())
            inside = (limit * math.sqrt(1 - short) - grid) / (grid[1] - grid[0]) + 0.5
            # The last point stands for half a cell only.
            inside[-1] = 2 * inside[-1]
            now = now @ moves * np.clip(inside, 0, 1)
        return np.array(alive), now, moves

    def run_length(self, scores: Floats, masses: Floats, limit: float) -> float:
        """The mean periods to a signal, to about 2%."""
        cells = round((1 if self.barrier else 1.6) * min(max(18 / self.smoothing**0.5, 56), 200))
        alive, now, moves = self.chain(scores, masses, limit, cells)
        return float(alive.sum() + now @ mean_times(moves))


@kernel
def mean_times(moves: Floats) -> Floats:
    """The mean periods to a signal from each state: the solution of (I - moves) x = 1.

    Not left to LAPACK, whose last bits differ with the processor and the number of threads.
    """
    size = len(moves)
    system, times = -moves, np.ones(size)
    for i in range(size):
        system[i, i] += 1
    for i in range(size):
        system[i, i] = max(system[i, i], 1e-15)
        pivot = system[i, i + 1 :]
        for j in range(i + 1, size):
            factor = system[j, i] / system[i, i]
            if factor != 0:
                row = system[j, i + 1 :]
                for k in range(len(row)):
                    row[k] -= factor * pivot[k]
                times[j] -= factor * times[i]
    for i in range(size - 1, -1, -1):
        for k in range(i + 1, size):
            times[i] -= system[i, k] * times[k]
        times[i] /= system[i, i]
        if not 0 < times[i] < 1e30:  # rounding has swamped the chance of a signal
            times[i] = 1e30
    return times


@kernel
def _fill_moves(
    moves: Floats,
    kept: Floats,
    low: float,
    high: float,
    limit: float,
    blur: float,
    steps: Floats,
    masses: Floats,
    two_sided: bool,
) -> None:
    """Split each move between the two grid points around where it lands.

    A point stands for a cell, so part of it may signal. One at 0 is a value of its own.
    """
    last = moves.shape[1] - 1
    scale = last / (high - low)
    for i in range(len(kept)):
        sharpness = 1 / blur if blur > 0 and kept[i] != 0 else 1e12
        for j in range(len(steps)):
            value = kept[i] + steps[j]
            room = limit - (abs(value) if two_sided else value)
            mass = masses[j] * min(room * sharpness + 0.5, 1.0)
            if mass > 0:
                place = min(max((value - low) * scale, 0.0), last)
                cell = min(int(place), last - 1)
                moves[i, cell] += mass * (cell + 1 - place)
                moves[i, cell + 1] += mass * (place - cell)
