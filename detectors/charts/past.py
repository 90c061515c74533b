"""For the charts that make their own baseline from past counts."""

import numpy as np

from detectors.arrays import Floats
from detectors.compiled import inlined

_LEAST_SHARE = 0.2  # of a period's visits that must be in, for it to be judged or learnt


@inlined
def as_whole(count: float, share: float) -> float:
    """What a count should come to once all its visits are in, or NaN if that cannot be said."""
    return count / share if 0 <= count < np.inf and share >= _LEAST_SHARE else np.nan


@inlined
def push(past: Floats, value: float) -> None:
    """Add a value at the end, and drop the first."""
    for i in range(len(past) - 1):
        past[i] = past[i + 1]
    past[-1] = value
