"""The pieces that the charts' recursions share."""

import math
from typing import Any

import numpy as np

from detectors.arrays import Floats
from detectors.compiled import inlined
from detectors.laws import DISPERSION, MEAN

# The rows of the array that a recursion fills, in the order of Trace.
EXPECTED, STATISTIC, LIMIT, SIGNAL, AGE, RATIO = range(6)
ROWS = 6

# The settings that all charts share, as compiled code takes them: a record of this type.
Rule = Any
RULE = np.dtype(
    [
        ("limit", float),  # NaN unless it is fixed
        ("every", float),
        ("min_count", float),
        ("min_ratio", float),
        ("rises", bool),
        ("falls", bool),
        ("restart", bool),
    ],
    align=True,
)
_ALONE = 3.0  # standard deviations by which one period stands out without its run

# A run is the periods since a statistic last left its resting value: their number, and sums.
_PERIODS, _COUNT, _EXPECTED = range(3)
RUN = 3


@inlined
def has_evidence(out: Floats, t: int, count: float, law: Floats) -> bool:
    """Whether a period can be judged. Writes its judgement as none, to begin with."""
    out[EXPECTED, t], out[SIGNAL, t] = law[MEAN], 0.0
    out[STATISTIC, t] = out[LIMIT, t] = out[AGE, t] = out[RATIO, t] = np.nan
    return bool(0 <= count < np.inf and 0 < law[MEAN] < np.inf and 0 < law[DISPERSION] < np.inf)


@inlined
def skip_run(run: Floats) -> None:
    """Count a period without evidence, if a run is under way."""
    if run[_PERIODS]:
        run[_PERIODS] += 1


@inlined
def extend_run(run: Floats, fresh: bool, count: float, expected: float) -> None:
    """Add a period to a run, or to a new one."""
    if fresh:
        run[_PERIODS] = run[_COUNT] = run[_EXPECTED] = 0.0
    run[_PERIODS] += 1
    run[_COUNT] += count
    run[_EXPECTED] += expected


@inlined
def report(out: Floats, t: int, statistic: float, limit: float, run: Floats) -> None:
    """Write a period's statistic and limit, and the run that led to them."""
    out[STATISTIC, t], out[LIMIT, t], out[AGE, t] = statistic, limit, run[_PERIODS]
    out[RATIO, t] = run[_COUNT] / run[_EXPECTED] if run[_EXPECTED] > 0 else np.nan


@inlined
def signal_rise(out: Floats, t: int, count: float, law: Floats, rule: Rule) -> bool:
    """Signal, if the statistic that was written is over its limit and the rise is worth it."""
    if not (out[STATISTIC, t] > out[LIMIT, t] and count >= rule.min_count):
        return False
    if rule.min_ratio > 1 and out[RATIO, t] < rule.min_ratio:
        # A long, slight rise must not hide a steep one that follows it.
        mean = out[EXPECTED, t]
        stands_out = count >= mean + _ALONE * math.sqrt(mean * law[DISPERSION])
        if not (stands_out and count >= rule.min_ratio * mean):
            return False
        out[AGE, t], out[RATIO, t] = 1.0, count / mean
    out[SIGNAL, t] = 1.0
    return True
