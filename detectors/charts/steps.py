"""The pieces that the charts' recursions share."""

import numpy as np

from detectors.arrays import Floats
from detectors.compiled import inner_kernel
from detectors.laws import DISPERSION, MEAN

# The rows of the array that a recursion fills, in the order of Trace.
EXPECTED, STATISTIC, LIMIT, SIGNAL, AGE, RATIO = range(6)

# A run is the periods since a statistic last left its resting value: their number, and sums.
_PERIODS, _COUNT, _EXPECTED = range(3)
RUN = 3


@inner_kernel
def has_evidence(out: Floats, t: int, count: float, law: Floats) -> bool:
    """Whether a period can be judged. Writes its judgement as none, to begin with."""
    out[EXPECTED, t], out[SIGNAL, t] = law[MEAN], 0.0
    out[STATISTIC, t] = out[LIMIT, t] = out[AGE, t] = out[RATIO, t] = np.nan
    return bool(0 <= count < np.inf and 0 < law[MEAN] < np.inf and 0 < law[DISPERSION] < np.inf)


@inner_kernel
def skip_run(run: Floats) -> None:
    """Count a period without evidence, if a run is under way."""
    if run[_PERIODS]:
        run[_PERIODS] += 1


@inner_kernel
def extend_run(run: Floats, fresh: bool, count: float, expected: float) -> None:
    """Add a period to a run, or to a new one."""
    if fresh:
        run[_PERIODS] = run[_COUNT] = run[_EXPECTED] = 0.0
    run[_PERIODS] += 1
    run[_COUNT] += count
    run[_EXPECTED] += expected


@inner_kernel
def report(out: Floats, t: int, statistic: float, limit: float, signal: int, run: Floats) -> None:
    """Write a period's judgement."""
    out[STATISTIC, t], out[LIMIT, t], out[SIGNAL, t] = statistic, limit, signal
    out[AGE, t] = run[_PERIODS]
    out[RATIO, t] = run[_COUNT] / run[_EXPECTED] if run[_EXPECTED] > 0 else np.nan
