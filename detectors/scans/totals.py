"""A region's count in each period, beside what was expected at the very same places."""

import numpy as np

from detectors.arrays import Floats
from detectors.compiled import inner
from detectors.scans.cells import (
    CHANGED,
    COMPLETE,
    COUNT,
    DISPERSION,
    EXPECTED,
    Cells,
    is_judged,
)
from detectors.scans.zones import Zones

TOTAL = np.dtype(
    [
        *((name, np.int64) for name in ("scan", "region", "period", "reporting")),
        *((name, np.float64) for name in ("count", "expected", "dispersion", "complete", "score")),
    ]
)


@inner
def add_totals(
    scan: int, region: int, zones: Zones, cells: Cells, shared: float, score: float, scores: Floats,
    totals: Floats, used: int,
) -> int:  # fmt: skip
    """Add a row for each period of a region that has changed, and return the rows now used.

    `score` is that of the newest period with any count. The others keep theirs, in `scores`.
    """
    values, newest = cells.values, True
    first, stop = zones.starts[region], zones.starts[region + 1]
    for lag in range(values.shape[1]):
        changed = scored = False
        for at in range(first, stop):
            changed = changed or values[zones.members[at], lag, CHANGED] > 0
            scored = scored or (newest and is_judged(cells, zones.members[at], lag))
        if not (changed or scored):
            continue
        count = expected = variance = squares = whole = unjudged = 0.0
        reporting = warming_up = 0
        for at in range(first, stop):
            place = zones.members[at]
            whole += _usual(cells, place, lag)
            if is_judged(cells, place, lag):
                reporting += 1
                count += values[place, lag, COUNT]
                expected += values[place, lag, EXPECTED]
                variance += values[place, lag, EXPECTED] * values[place, lag, DISPERSION]
                squares += values[place, lag, EXPECTED] ** 2
            elif values[place, lag, COUNT] >= 0:
                warming_up += 1
                unjudged += values[place, lag, COUNT]
        period = cells.newest[0] - lag
        slot = period % len(scores)
        if changed and not reporting:
            scores[slot] = np.nan
        elif scored:
            changed = changed or scores[slot] != score
            scores[slot], newest = score, False
        if changed:
            row = totals[used]
            row["scan"], row["region"], row["period"] = scan, region, period
            row["reporting"] = reporting if reporting else warming_up
            row["count"] = count if reporting else unjudged if warming_up else np.nan
            row["expected"] = expected if reporting else np.nan
            row["dispersion"] = (variance + shared * (expected**2 - squares)) / expected
            row["complete"], row["score"] = expected / whole, scores[slot]
            used += 1
    return used


@inner
def _usual(cells: Cells, place: int, lag: int) -> float:
    """The visits expected in a whole period: in this one, or else in the last that has a law."""
    for earlier in range(lag, cells.values.shape[1]):
        expected, share = (
            cells.values[place, earlier, EXPECTED],
            cells.values[place, earlier, COMPLETE],
        )
        if expected > 0 and share > 0:
            return float(expected / share)
    return 0.0
