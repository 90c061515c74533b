"""The exact run length of a one-sided cumulative sum.

After n periods above 0 the sum depends only on n and their total count, so those make a Markov
chain with no grid to round to. The run is a series of such excursions, the last of which signals.
"""

import numpy as np

from detectors.arrays import Floats

_TIE = 1e-9  # a sum this near the limit equals it, and does not signal
_LONGEST = 200_000


def excursion(steps: Floats, masses: Floats, limit: float) -> tuple[Floats, Floats]:
    """The chances that an excursion ends in its 1st, 2nd, ... period: at 0, and in a signal.

    `steps` are the values that a period can add. They lie on an even grid, or are moved onto one.
    """
    apart = np.abs(np.diff(steps))
    unit = float(np.median(apart[apart > 0])) if apart.any() else 1.0
    chances = np.bincount(np.rint((steps - steps.min()) / unit).astype(int), masses)
    lowest, alive = 0.0, np.ones(1)
    returns: list[float] = []
    signals: list[float] = []
    signalled = 0.0
    while len(signals) < _LONGEST and alive.sum() > 1e-11 * signalled + 1e-30:
        lowest, alive = lowest + steps.min(), np.convolve(alive, chances)
        first, stop = (lowest + unit * np.arange(len(alive))).searchsorted([_TIE, limit + _TIE])
        returns.append(alive[:first].sum())
        signals.append(alive[stop:].sum())
        signalled += signals[-1]
        lowest, alive = lowest + first * unit, alive[first:stop]
    return np.array(returns), np.array(signals)


def mean_run_length(returns: Floats, signals: Floats) -> float:
    """The mean length of an excursion, over its chance to signal."""
    return float((returns + signals) @ np.arange(1, len(signals) + 1) / max(signals.sum(), 1e-30))


def survival(returns: Floats, signals: Floats, periods: int) -> Floats:
    """The chances of no signal in 0, 1, ... periods."""
    from scipy.signal import lfilter

    impulse = np.zeros(periods)
    impulse[: len(signals)] = signals[:periods]
    first_signal = lfilter([1.0], np.append(1.0, -returns), impulse)
    return np.append(1.0, 1 - np.cumsum(first_signal))
