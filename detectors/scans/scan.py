"""Follows one syndrome's counts at many places, and scans them each time that they change."""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from detectors.arrays import DAY, Floats, Ints
from detectors.compiled import kernel
from detectors.scans.cells import Cells, Looks, take
from detectors.scans.scores import (
    DUE,
    SUMS,
    TAMED,
    WINDOWS,
    Noise,
    cautious_shared,
    learn_scales,
    learn_shared,
    sum_windows,
)
from detectors.scans.search import (
    SCORE,
    SIZE,
    WINDOW,
    Rules,
    Work,
    search_chain,
    strongest,
    take_zone,
)
from detectors.scans.totals import TOTAL, add_totals
from detectors.scans.zones import KINDS, Zones

# `as_of` is the latest that changed anything, and `swing` the total's error in the newest period.
SCAN = np.dtype(
    [("as_of", np.int64), ("period", np.int64), ("reporting", np.int64), ("swing", float)]
)
CLUSTER = np.dtype(
    [*((name, np.int64) for name in ("scan", "chain", "size", "periods")), ("score", np.float64)]
)
UNCHANGED = -(2**62)  # the `as_of` of a scan that had nothing new, and so was not made
LEAST_SCORE = 2.5
_LOUD = math.log(1000)  # a scan with a score this much over the log of its places teaches little


class Findings(NamedTuple):
    scans: NDArray[Any]
    clusters: NDArray[Any]  # each scan's from the strongest down, each without the places before it
    totals: NDArray[Any]


def window_lengths(period: int) -> Ints:
    """Up to 14 periods, and at least a week.

    >>> window_lengths(DAY).tolist(), window_lengths(DAY // 24).tolist()
    ([1, 2, 3, 4, 5, 7, 10, 14], [1, 2, 4, 9, 19, 39, 81, 168])
    """
    lengths: Ints = np.maximum(
        [1, 2, 3, 4, 5, 7, 10, 14], np.geomspace(1, 7 * DAY / period, WINDOWS).round().astype(int)
    )
    return lengths


def follow(
    cells: Cells,
    noise: Noise,
    scores: Floats,
    zones: Zones,
    rules: Rules,
    looks: Looks,
    bounds: Ints,
    floor: float,
) -> Findings:
    """Take the looks between each two `bounds`, and scan. The first three arguments are updated.

    `scores` has a row for each region and a column for each period of the cells. A cluster is kept
    if it scores over `floor` plus the log of the number of places that report.
    """
    scans, chains = len(bounds) - 1, len(zones.starts) - 1
    places = chains - zones.regions
    work = Work(
        np.empty((places, SUMS)),
        np.empty(SUMS),
        np.empty(SUMS),
        np.empty(WINDOWS),
        np.empty((KINDS, WINDOWS, 2)),
        np.empty((chains, 3)),
        np.empty(places, np.bool_),
    )
    # These are far larger than is likely to be needed, but untouched memory costs nothing.
    rows = min(scans * scores.shape[1], scans + bounds[-1] - bounds[0]) * zones.regions
    found = Findings(
        np.empty(scans, SCAN), np.empty(scans * places, CLUSTER), np.empty(rows, TOTAL)
    )
    clusters, totals = _follow(
        cells, noise, scores, zones, rules, looks, bounds, floor, work, found
    )
    return Findings(found.scans, found.clusters[:clusters].copy(), found.totals[:totals].copy())


@kernel
def record(cells: Cells, looks: Looks, first: int, stop: int) -> tuple[int, int]:
    """Take in looks without scanning."""
    return take(cells, looks, first, stop)


@kernel
def _follow(
    cells: Cells,
    noise: Noise,
    scores: Floats,
    zones: Zones,
    rules: Rules,
    looks: Looks,
    bounds: Ints,
    base: float,
    work: Work,
    found: Findings,
) -> tuple[int, int]:
    clusters = totals = 0
    for number in range(len(bounds) - 1):
        scan, before = found.scans[number], cells.newest[0]
        scan["as_of"], begun = take(cells, looks, bounds[number], bounds[number + 1])
        scan["period"] = cells.newest[0]
        if scan["as_of"] == UNCHANGED:
            continue
        for period in range(max(before, cells.newest[0] - scores.shape[1]), cells.newest[0]):
            for region in range(len(scores)):
                scores[region, (period + 1) % scores.shape[1]] = np.nan
        reporting = sum_windows(cells, rules.windows, rules.silent, noise, work.sums, work.total)
        cautious_shared(noise, rules.windows, reporting, work.shared)
        error, due = work.total[TAMED] - work.total[DUE], work.total[DUE]
        scan["reporting"], scan["swing"] = (
            reporting,
            error / math.sqrt(due + work.shared[0] * due**2),
        )
        floor = max(base + math.log(max(reporting, 1)), LEAST_SCORE)
        work.errors.fill(0.0)
        work.taken.fill(False)
        for chain in range(len(work.best)):
            search_chain(chain, floor, zones, cells, noise, rules, work)
        for region in range(zones.regions):
            totals = add_totals(
                number, region, zones, cells, work.shared[0], work.best[region, SCORE],
                scores[region], found.totals, totals,
            )  # fmt: skip
        # Each period teaches once, however many scans its first looks are spread over.
        weight = min(begun / max(reporting, 1), 1.0)
        loud = strongest(_LOUD + math.log(max(reporting, 1)), work) >= 0
        learn_shared(noise, rules.windows, work.sums, work.total, weight)
        learn_scales(noise, rules.windows, work.errors, 0.1 * weight if loud else weight)

        first = clusters
        while True:
            chain = strongest(floor, work)
            if chain < 0:
                break
            if clusters > first:
                was = work.best[chain, SCORE]
                search_chain(chain, floor, zones, cells, noise, rules, work)
                if work.best[chain, SCORE] < was:
                    continue
            cluster = found.clusters[clusters]
            cluster["scan"], cluster["chain"] = number, chain
            cluster["score"], cluster["size"] = work.best[chain, SCORE], work.best[chain, SIZE]
            cluster["periods"] = rules.windows[int(work.best[chain, WINDOW])]
            clusters += 1
            take_zone(chain, zones, work)
    return clusters, totals
