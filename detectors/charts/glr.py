"""The generalised likelihood ratio chart of Zheng's dissertation, part II."""

import numpy as np

from detectors.arrays import Floats
from detectors.charts.base import Chart, Direction, Window
from detectors.charts.steps import (
    AGE,
    LIMIT,
    RATIO,
    SIGNAL,
    STATISTIC,
    Rule,
    has_evidence,
    signal_rise,
)
from detectors.compiled import inlined, inner, kernel
from detectors.laws import INFLATION, MEAN
from detectors.limits.glr import RECENT, WEEK, find_limit, load_rates
from detectors.limits.likelihood import scaling, score

# The state begins with these. The running sums are rings, with a slot for each start of a segment.
_SEEN, _DUE, _SLOT, _HELD, _RISES, _FALLS, _JUDGED, _LEVEL, _LIMIT, _STALE = range(10)
_MEANS = 10
_DISPERSIONS = _MEANS + RECENT
_RINGS = _DISPERSIONS + RECENT
_REVISE = 4 * WEEK  # periods between revisions of the limit


class Glr(Chart, frozen=True, kw_only=True):
    """The strongest evidence of a change in the mean that began within `window` periods.

    A segment with count X and expectation E scores X log(X / E) - (X - E), or the like for another
    law than Poisson. The statistic (the paper's R) is the best score; `window` is its m.

    >>> trace = Glr().run([1, 2, 5, 2, 5, 2, 3, 6, 9], expected=2)
    >>> round(float(trace.statistic[-1]), 3), trace.signal.tolist().index(1)
    (8.826, 8)
    >>> float(trace.age[-1]), float(trace.ratio[-1])
    (2.0, 3.75)
    """

    window: Window = 400
    direction: Direction = "up"

    def start(self) -> Floats:
        return np.zeros(_RINGS + self.window * (4 if self.direction == "both" else 3))

    def _fill(self, out: Floats, state: Floats, counts: Floats, laws: Floats) -> None:
        _advance(out, state, counts, laws, self._rule, load_rates(), self.window)


@kernel
def _advance(
    out: Floats, state: Floats, counts: Floats, laws: Floats, rule: Rule, rates: Floats, window: int
) -> None:
    """Only a vertex of the convex hull of the running sums can begin the best segment."""
    seen, due = state[_RINGS : _RINGS + window], state[_RINGS + window : _RINGS + 2 * window]
    lower, upper = state[_RINGS + 2 * window : _RINGS + 3 * window], state[len(state) - window :]
    means, dispersions = state[_MEANS:_DISPERSIONS], state[_DISPERSIONS:_RINGS]
    every, rises, falls = rule.every, rule.rises, rule.falls
    for t in range(len(counts)):
        count, law = counts[t], laws[t]
        judged = has_evidence(out, t, count, law)
        if not (judged or state[_HELD]):
            continue
        slot, full = int(state[_SLOT]), state[_HELD] == window
        if full and slot == 0:
            _rebase(state, seen, due)
        seen[slot], due[slot] = state[_SEEN], state[_DUE]
        state[_SLOT] = slot + 1 if slot + 1 < window else 0
        state[_HELD] += not full
        if rises:
            state[_RISES] = _admit(lower, int(state[_RISES]), seen, due, slot, full, 1.0)
        if falls:
            state[_FALLS] = _admit(upper, int(state[_FALLS]), seen, due, slot, full, -1.0)
        if not judged:
            continue

        dispersion, tail = scaling(law, falls)
        state[_SEEN] += count / dispersion
        state[_DUE] += law[MEAN] / dispersion
        limit = rule.limit
        if np.isnan(limit):
            if _remember(state, law[MEAN], dispersion):
                state[_LIMIT] = find_limit(
                    rates, state[_LEVEL], means, dispersions, tail, every, window, rises, falls
                )
            limit = state[_LIMIT]
        now = (state[_SEEN], state[_DUE], tail, law[INFLATION])
        best, start = _best(lower, int(state[_RISES]), seen, due, slot, now, 1.0)
        out[STATISTIC, t], out[LIMIT, t] = best, limit
        out[AGE, t], out[RATIO, t] = _segment(state, seen, due, start, slot)
        if not signal_rise(out, t, count, law, rule) and falls:
            fall, start = _best(upper, int(state[_FALLS]), seen, due, slot, now, -1.0)
            if fall > best or fall > limit:
                out[STATISTIC, t], out[SIGNAL, t] = fall, -1 if fall > limit else 0
                out[AGE, t], out[RATIO, t] = _segment(state, seen, due, start, slot)
        if out[SIGNAL, t] and rule.restart:
            state[:_JUDGED] = 0.0


@inlined
def _segment(state: Floats, seen: Floats, due: Floats, start: int, slot: int) -> tuple[int, float]:
    """The length of the segment that begins in the slot `start`, and its count over expected."""
    length = slot - start + 1 + (len(seen) if start > slot else 0)
    return length, (state[_SEEN] - seen[start]) / max(state[_DUE] - due[start], 1e-12)


@inner
def _rebase(state: Floats, seen: Floats, due: Floats) -> None:
    """Keep the running sums small, so that their differences stay exact."""
    for i in range(len(seen)):
        seen[i] -= state[_SEEN]
        due[i] -= state[_DUE]
    state[_SEEN] = state[_DUE] = 0.0


@inlined
def _admit(
    hull: Floats, size: int, seen: Floats, due: Floats, slot: int, full: bool, sign: float
) -> int:
    """Add the point in `slot` to a hull, and return the hull's new size."""
    first, points = slot, 1
    if full and size and hull[0] == slot:
        # The oldest vertex has left the window, so points that it hid may matter again.
        size, first, points = 0, slot + 1, len(hull)
    for point in range(first, first + points):
        new = np.uint64(point if point < len(hull) else point - len(hull))
        while size:
            top = np.uint64(hull[size - 1])
            rise, run = seen[new] - seen[top], due[new] - due[top]
            if sign * (rise - run) > 0:
                if size == 1:
                    break
                under = np.uint64(hull[size - 2])
                if sign * (rise * (due[top] - due[under]) - (seen[top] - seen[under]) * run) > 0:
                    break
            size -= 1
        hull[size] = new
        size += 1
    return size


@inlined
def _best(
    hull: Floats,
    size: int,
    seen: Floats,
    due: Floats,
    slot: int,
    now: tuple[float, float, float, float],
    sign: float,
) -> tuple[float, int]:
    """The best score on one side, and the slot in which its segment begins."""
    total, total_due, tail, inflation = now
    best, start = 0.0, slot
    for i in range(size):
        vertex = int(hull[i])
        count = max(total - seen[np.uint64(vertex)], 0.0)
        expected = max(total_due - due[np.uint64(vertex)], 1e-12)
        if sign * (count - expected) <= 0:
            break
        value = score(count, expected, tail)
        if inflation != 1:
            length = slot - vertex + 1 + (len(hull) if vertex > slot else 0)
            value /= inflation - (inflation - 1) / length
        if value > best:
            best, start = value, vertex
    return best, start


@inlined
def _remember(state: Floats, mean: float, dispersion: float) -> bool:
    """Note a law, and say whether the limit is due to be found again."""
    judged = int(state[_JUDGED])
    state[_JUDGED] += 1
    if judged == 0:
        state[_MEANS:_DISPERSIONS], state[_DISPERSIONS:_RINGS] = mean, dispersion
        state[_LEVEL] = mean
        return True
    if mean != state[_DISPERSIONS - 1] or dispersion != state[_RINGS - 1]:
        state[_STALE] = 1.0
    if not state[_STALE]:
        return False
    state[_LEVEL] += (mean - state[_LEVEL]) / min(judged + 1, 100)
    recent = state[_MEANS:_RINGS]
    for i in range(len(recent) - 1):
        recent[i] = recent[i + 1]
    state[_DISPERSIONS - 1], state[_RINGS - 1] = mean, dispersion
    return judged % (WEEK if judged < _REVISE else _REVISE) == 0
