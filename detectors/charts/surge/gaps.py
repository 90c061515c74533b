"""The surge chart's recursion: a cumulative sum over the gaps between visits."""

import math

import numpy as np

from detectors.arrays import DAY, HOUR, Bools, Floats, Ints
from detectors.charts.surge import state as at
from detectors.charts.surge.limit import MINUTE, learn, open_period
from detectors.charts.surge.rhythm import even_time, hour_of_week
from detectors.charts.surge.state import COUNT, DUE, GAP, RESTED, ROWS, START, SUM, TIME
from detectors.compiled import inlined, kernel

_BURST = 1.5  # visits beyond the first that the allowance holds
# A long gap may be an outage, whose visits are then entered all at once under the present time.
# Beyond the first of these lengths they are owed to the sum; beyond the second the chart pauses.
_LULL, _SILENCE = 2.0, 6.0
_LONGEST_PAUSE = 12.0 * HOUR
_STEP, _STRONGEST = 2.0, 32.0  # of the statistic over the limit: between reports, and at most


@kernel
def advance(
    state: Floats,
    ring: Floats,
    times: Ints,
    period: Ints,
    frontier: Ints,
    first: int,
    edges: Ints,
    clock: Floats,
    expected: Floats,
    learnt: Bools,
    design: tuple[float, float, float, float],
    min_count: int,
    peaks: Floats,
    reports: Floats,
) -> int:
    """See `Surge.advance`. Returns the number of reports."""
    _, _, _, min_ratio = design
    reported = 0
    for i in range(len(times)):
        now = frontier[i] - first
        if edges[now] != state[at.OPENED]:
            offset = np.rint((clock[now] * DAY - edges[now]) / MINUTE) * MINUTE
            open_period(state, edges[now], edges[now + 1], offset, expected[now], design)
            state[at.LEARNS] = learnt[now]
        best, row = _take(state, ring, times[i]), period[i] - first
        reach = now + len(peaks) - len(expected)
        if row > reach:
            continue
        peaks[row, at.SO_FAR] += 1
        if best < 0:
            continue
        # A visit that comes out of order may lift the sum at a later one.
        while row < reach and ring[best, TIME] >= edges[row + 1]:
            row += 1
        count = ring[best, COUNT]
        worth = count >= min_count and count >= min_ratio * ring[best, DUE]
        if _note(state, ring, best, worth, peaks, row):
            _report(state, ring, best, reports, reported)
            reports[reported, at.VISIT], reports[reported, at.PERIOD] = i, first + row
            reports[reported, at.SO_FAR] = peaks[row, at.SO_FAR]
            reported += 1
    return reported


@inlined
def _take(state: Floats, ring: Floats, time: int) -> int:
    """Put a visit in its place, and work out the sums from there. Returns the best row, or -1."""
    if _is_midnight(state, time):
        state[at.HEAPED] += 1
        return -1
    hour = np.uint64(at.SEEN + hour_of_week(state, time)[0])
    newest = int(state[at.NEWEST]) + 1
    if time < ring[_row(newest + 1), TIME]:
        state[at.LATE] += 1
        state[hour] += state[at.LEARNS]
        return -1
    if state[at.LEARNS]:
        learn(state, ring[_row(newest), SUM], ring[_row(newest), GAP])
    state[at.NEWEST], place = _row(newest), newest
    while time < ring[_row(place - 1), TIME]:
        ring[_row(place), TIME] = ring[_row(place - 1), TIME]
        place -= 1
    ring[_row(place), TIME] = time
    best = _row(place)
    for later in range(place, newest + 1):
        _step(state, ring, _row(later - 1), _row(later))
        if ring[_row(later), SUM] > ring[best, SUM]:
            best = _row(later)
    watching = state[at.STANDING] == at.WATCHING
    if time == ring[_row(place - 1), TIME] and time < _opens(state, ring, _row(place - 1)):
        state[at.HEAPED] += 1
    elif state[at.STANDING] != at.COARSE:
        state[hour] += state[at.LEARNS]
    if ring[best, SUM] <= 0 and place == newest:
        state[at.NEXT_REPORT] = 0.0
    return best if watching else -1


@inlined
def _row(place: int) -> int:
    return place & (ROWS - 1)


@inlined
def _is_midnight(state: Floats, time: int) -> bool:
    """Whether a visit has the usual default time. Notes the clocks on which its time falls."""
    state[at.VISITS] += 1
    if time % MINUTE:
        return False
    minute = (time + int(state[at.OFFSET])) // MINUTE
    for i in range(len(at.GRIDS)):
        state[at.ON_GRID + i] += minute % at.GRIDS[i] == 0
    return minute % (DAY // MINUTE) == 0


@inlined
def _opens(state: Floats, ring: Floats, row: int) -> float:
    """When the allowance next has room for a visit.

    Until then neither visits nor time count, so a crowd is two or three visits, and the gaps that
    remain keep their law.
    """
    burst = _BURST * state[at.SPACING] + state[at.RESOLUTION]
    return float(max(ring[row, TIME], ring[row, RESTED] - burst))


@inlined
def _step(state: Floats, ring: Floats, before: int, row: int) -> None:
    """Work out a row from the one before."""
    time, total, rested = ring[row, TIME], ring[before, SUM], ring[before, RESTED]
    opens, gap, level = _opens(state, ring, before), np.nan, state[at.LEVEL]
    if time >= state[at.CLOSES]:
        # The next period's level is not known yet, and this one may be a holiday's.
        level = max(level, state[at.LEVEL_BEFORE])
    even, since = even_time(state, time), ring[before, TIME]
    due = level * (even - even_time(state, since))
    if total > 0:
        ring[row, START], ring[row, COUNT] = ring[before, START], ring[before, COUNT] + 1
        ring[row, DUE] = ring[before, DUE] + due
    else:
        ring[row, START], ring[row, COUNT], ring[row, DUE] = since, 2.0, due
    if state[at.STANDING] != at.WATCHING:
        total = 0.0
    elif time >= opens:
        gap = max(due if opens == since else level * (even - even_time(state, opens)), 0.0)
        scaled = gap if state[at.SHAPE] == 1 else (gap * state[at.UNIT]) ** state[at.SHAPE]
        cost = (state[at.RATE_RATIO] - 1) * scaled
        # A rounded clock puts visits together, and the gap before them belongs to them all.
        rounding = 0.0
        if state[at.RESOLUTION]:
            rounding = min(state[at.RESOLUTION] / max(time - opens, 1.0), 1.0)
        silence, step = scaled * (1 - rounding), state[at.REWARD] - cost
        owed = state[at.REWARD] * max(min(silence, _SILENCE) - _LULL, 0.0)
        total = total + step if step > 0 else max(max(total, 0.0) + step, -cost * rounding - owed)
        total = min(total, state[at.THRESHOLD] + _STRONGEST * state[at.TAIL])
        rested = max(rested, time) + state[at.SPACING]
        if silence > _SILENCE:
            catching_up = 1.5 * HOUR * gap / level / (state[at.RATE_RATIO] - 1)
            rested += min(catching_up, _LONGEST_PAUSE)
    ring[row, SUM], ring[row, RESTED], ring[row, GAP] = total, rested, gap


@inlined
def _note(state: Floats, ring: Floats, best: int, worth: bool, peaks: Floats, row: int) -> bool:
    """Keep a period's peak. Says whether this is its first signal, or the surge has grown."""
    total = ring[best, SUM]
    if total <= peaks[row, at.STATISTIC] * state[at.TAIL] and total <= state[at.THRESHOLD]:
        return False
    strength = (total - state[at.THRESHOLD]) / state[at.TAIL]
    signals, signalled = worth and strength > 0, peaks[row, at.SIGNALS] > 0
    higher = not strength <= peaks[row, at.STATISTIC] - peaks[row, at.LIMIT]
    if signals > signalled or (higher and signals == signalled):
        _report(state, ring, best, peaks, row)
        peaks[row, at.SIGNALS] = signals
    if not signals or (signalled and strength < state[at.NEXT_REPORT]):
        return False
    state[at.NEXT_REPORT] = max(_STEP * (math.floor(strength / _STEP) + 1), state[at.NEXT_REPORT])
    return True


@inlined
def _report(state: Floats, ring: Floats, best: int, out: Floats, row: int) -> None:
    out[row, at.STATISTIC] = max(ring[best, SUM], 0.0) / state[at.TAIL]
    out[row, at.LIMIT] = state[at.THRESHOLD] / state[at.TAIL]
    out[row, at.RUN_START], out[row, at.RUN_COUNT] = ring[best, START], ring[best, COUNT]
    out[row, at.RUN_DUE] = ring[best, DUE]
