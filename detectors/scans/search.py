"""Finds the zones that score best in one scan."""

import math
from typing import NamedTuple

from detectors.arrays import Bools, Floats, Ints
from detectors.compiled import inner
from detectors.scans.cells import COUNT, FRESH, NEW_COUNT, NEW_EXPECTED, Cells, is_judged
from detectors.scans.scores import (
    DUE,
    SEEN,
    SUMS,
    WINDOWS,
    Noise,
    expect,
    note_error,
    zone_score,
)
from detectors.scans.zones import NO_ZONE, Zones

SCORE, SIZE, WINDOW = range(3)  # the fields of a chain's best zone
_LEAST_TO_LEARN = 3.0  # an expected count under which a squared error is far from a normal one's


class Rules(NamedTuple):
    windows: Ints  # their lengths in periods, rising
    silent: int  # periods without news, after which a place leaves both sums
    min_count: float
    min_ratio: float


class Work(NamedTuple):
    """The arrays that one scan works in."""

    sums: Floats  # by place
    total: Floats
    zone: Floats
    shared: Floats  # by window
    errors: Floats  # by kind and window: the sum of the squared errors, and their number
    best: Floats  # by chain
    taken: Bools  # by place: whether a stronger zone has it


@inner
def search_chain(
    chain: int, floor: float, zones: Zones, cells: Cells, noise: Noise, rules: Rules, work: Work
) -> None:
    """Find a chain's best zone and window, leaving out the places that are taken.

    Scores up to `floor` are of no interest, and are worked out only for regions.
    """
    zone, first = work.zone, zones.starts[chain]
    best = 0.0 if chain < zones.regions else floor
    work.best[chain, SCORE] = 0.0
    for i in range(SUMS):
        zone[i] = 0.0
    for at in range(first, zones.starts[chain + 1]):
        place, kind = zones.members[at], zones.kinds[at]
        if not work.taken[place]:
            for i in range(SUMS):
                zone[i] += work.sums[place, i]
        if kind == NO_ZONE:
            continue
        for w in range(WINDOWS):
            seen, due = zone[SEEN + w], zone[DUE + w]
            if due <= 0:
                continue
            factor, widening = expect(zone, work.total, w, work.shared[w])
            widening *= noise.scale[kind, w]
            squared = (seen - factor * due) ** 2 / (factor * due * widening)
            if due >= _LEAST_TO_LEARN:
                note_error(work.errors, kind, w, squared)
            # No score is over half the squared error, which spares nearly every logarithm.
            if squared <= 2 * best or seen < rules.min_ratio * due:
                continue
            factor = max(factor, 1.0)
            value = zone_score(zone, w, factor, widening)
            if value > best and (
                value <= floor or _goes_on(first, at + 1, w, factor, zones, cells, rules, work)
            ):
                best = work.best[chain, SCORE] = value
                work.best[chain, SIZE], work.best[chain, WINDOW] = at + 1 - first, w


@inner
def _goes_on(
    first: int,
    stop: int,
    w: int,
    factor: float,
    zones: Zones,
    cells: Cells,
    rules: Rules,
    work: Work,
) -> bool:
    """Whether the news from a zone bears out its rise, and the rise has enough visits.

    Without this, a rise that has ended would signal for as long as any window held it. The news
    must be likelier with the rise than without: both the zone's, and each place's own.
    """
    seen, due = work.zone[SEEN + w], work.zone[DUE + w]
    together = apart = visits = 0.0
    fresh = False
    for at in range(first, stop):
        place = zones.members[at]
        if work.taken[place] or work.sums[place, DUE + w] <= 0:
            continue
        for lag in range(rules.windows[w]):
            if is_judged(cells, place, lag):
                visits += cells.values[place, lag, COUNT]
        count, expected = cells.news[place, NEW_COUNT], factor * cells.news[place, NEW_EXPECTED]
        together += _support(count, expected, seen / (factor * due))
        ratio = work.sums[place, SEEN + w] / (factor * work.sums[place, DUE + w])
        if ratio > 1:
            apart += _support(count, expected, ratio)
            fresh = fresh or cells.news[place, FRESH] > 0
    return fresh and together > 0 and apart > 0 and visits >= rules.min_count


@inner
def _support(count: float, expected: float, ratio: float) -> float:
    return count * math.log(ratio) - expected * (ratio - 1)


@inner
def strongest(floor: float, work: Work) -> int:
    """The chain with the best score over `floor`, or -1. A region loses a tie."""
    found = -1
    for chain in range(len(work.best)):
        if work.best[chain, SCORE] > floor and (
            found < 0 or work.best[chain, SCORE] >= work.best[found, SCORE]
        ):
            found = chain
    return found


@inner
def take_zone(chain: int, zones: Zones, work: Work) -> None:
    """Take a chain's best zone out of the scan, so that what is left can be judged without it."""
    for at in range(zones.starts[chain], zones.starts[chain] + int(work.best[chain, SIZE])):
        place = zones.members[at]
        if not work.taken[place]:
            work.taken[place] = True
            for i in range(SUMS):
                work.total[i] -= work.sums[place, i]
