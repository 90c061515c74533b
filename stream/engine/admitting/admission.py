"""Takes a facility's messages one by one: drops repeats of a visit, and moves the clock.

The two belong together. A visit is forgotten by the clock, and a repeat must not move the clock,
or a visit with a wrong date would confirm itself with its next update.

Where messages say when they were received, each silence between them counts as a reading of the
wall clock. That is how a replay closes periods when the service would have.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from detectors.arrays import DAY, Ints
from detectors.compiled import inlined, kernel
from stream.engine.admitting import clock as clocks
from stream.engine.admitting import visit_table as visits
from stream.engine.admitting.arrivals import CLOSE, LOOK, PAUSE, SYNDROME, UNDO, VISIT, Arrivals
from stream.engine.admitting.clock import FRONTIER, HEARD, LATE, NEVER, NO_PERIOD, TIME, Timing
from stream.engine.admitting.routing import AMENDING, CANCELLING, Routed
from stream.engine.admitting.visit_table import CANCELLATION, SEEN, VISIT_TIME, VisitTable
from stream.engine.batch import NO_TIME
from stream.engine.rules import Rules

# The rows of the array that the kernels fill, and the slots of the one in which they count.
_KIND, _STREAM = range(2)
_TIME, _CLOCK, _FRONTIER, _RECEIVED = range(4)
_ROWS, _FILLED, _COUNTED, _CANCELLED, _TOO_OLD, _WITHOUT_ID, _REUSED = range(7)


class Admitted(NamedTuple):
    """What became of some messages."""

    counted: int
    cancelled: int
    too_old: int
    without_id: int
    reused_ids: int


class _Sheet(NamedTuple):
    labels: NDArray[np.uint16]
    times: Ints
    totals: Ints


class Admission:
    def __init__(self, rules: Rules) -> None:
        self.rules = rules
        self.clock = clocks.start()
        self.table = VisitTable()

    def remembered(self) -> Ints:
        return self.table.since(int(self.clock[TIME]) - self.rules.timing.retain)

    @property
    def pace(self) -> int:
        return int(self.clock[clocks.PACE])

    def admit(self, messages: Routed, streams: int) -> tuple[Arrivals, Admitted]:
        entries, earliest, latest = _survey(*messages[4:], messages.time, streams)
        if len(messages.visit) and not self.table.has_room(room := entries + len(messages.time)):
            self.table = VisitTable(self.remembered(), room)
        first, edges = self._edges(earliest, latest)
        timed = len(messages.received) or len(messages.written)
        sheet = _sheet(entries + (2 * len(messages.time) + len(edges) if timed else 0))
        # numba takes a plain tuple much faster than a named one.
        state = self.clock, self.table.slots, tuple(self.rules.timing)
        _admit(*messages, streams, *state, first, edges, *sheet)
        self.table.filled += int(sheet.totals[_FILLED])
        return self._arrivals(sheet), Admitted(*sheet.totals[_COUNTED:].tolist())

    def due(self) -> int:
        """The wall clock's reading from which `tick` has something to do."""
        clock = self._believing()
        if clock[TIME] == NO_TIME or clock[LATE] == clocks.NOT_OFFERED:
            return NEVER if clock[TIME] == NO_TIME else NO_TIME
        start, end = self.rules.calendar.edges(clock[FRONTIER], clock[FRONTIER] + 1).tolist()
        return _due(clock, start, end, tuple(self.rules.timing))

    def tick(self, now: int, through: int = NO_TIME) -> Arrivals:
        """Go on by the wall clock, as if events had come as far as `through`."""
        self.clock = self._believing(through)
        first, edges = self._edges(int(self.clock[TIME]), int(self.clock[TIME]))
        sheet = _sheet(len(edges) + 2)
        _tick(self.clock, now, tuple(self.rules.timing), first, edges, *sheet)
        return self._arrivals(sheet)

    def _believing(self, through: int = NO_TIME) -> Ints:
        """The clock as it stands if nothing more is sent."""
        clock = self.clock.copy()
        clock[TIME] = max(clocks.newest(clock), through)
        if clock[FRONTIER] == NO_PERIOD and clock[TIME] != NO_TIME:
            clock[FRONTIER] = self.rules.calendar.number(int(clock[TIME]))
        return clock

    def _edges(self, earliest: int, latest: int) -> tuple[int, Ints]:
        """The edges of every period that the frontier can reach, and the number of the first."""
        time, ahead = self.clock[[TIME, clocks.AHEAD]].tolist()
        if (frontier := int(self.clock[FRONTIER])) != NO_PERIOD:
            earliest = self.rules.calendar.start(frontier)
        else:
            earliest = min(earliest, int(self.clock[clocks.EARLIEST])) - self.rules.grace
        return self.rules.calendar.around(
            earliest, max(latest, time, ahead, earliest) + self.rules.period
        )

    def _arrivals(self, sheet: _Sheet) -> Arrivals:
        rows = int(sheet.totals[_ROWS])
        time, clock, frontier, received = sheet.times[:, :rows]
        periods = self.rules.calendar.numbers(time)
        kind, stream = sheet.labels[:, :rows]
        return Arrivals(kind, stream, time, clock, periods, frontier, received)


def _sheet(rows: int) -> _Sheet:
    totals = np.zeros(_REUSED + 1, np.int64)
    return _Sheet(np.empty((2, rows), np.uint16), np.empty((4, rows), np.int64), totals)


@kernel
def _survey(
    route: Ints, bounds: Ints, members: Ints, acts: Ints, times: Ints, streams: int
) -> tuple[int, int, int]:
    """The most arrivals that the messages can give, and their earliest and latest times."""
    total, earliest, latest = 0, NEVER, NO_TIME
    for row in range(len(route)):
        code = route[row]
        total += streams if acts[code] == CANCELLING else bounds[code + 1] - bounds[code]
        earliest, latest = min(earliest, times[row]), max(latest, times[row])
    return total, earliest, latest


@kernel
def _due(clock: Ints, start: int, end: int, fields: tuple[int, ...]) -> int:
    timing = Timing(*fields)
    return min(clocks.deadline(clock, start, end, timing), clocks.look_due(clock, end, timing))


@inlined
def _write(sheet: _Sheet, kind: int, stream: int, time: int, clock: Ints, received: int) -> None:
    labels, times, totals = sheet
    row = totals[_ROWS]
    labels[_KIND, row], labels[_STREAM, row] = kind, stream
    times[_TIME, row], times[_CLOCK, row] = time, clock[TIME]
    times[_FRONTIER, row], times[_RECEIVED, row] = clock[FRONTIER], received
    totals[_ROWS] = row + 1


@kernel
def _tick(
    clock: Ints,
    now: int,
    fields: tuple[int, ...],
    first: int,
    edges: Ints,
    labels: NDArray[np.uint16],
    times: Ints,
    totals: Ints,
) -> None:
    """Write what the wall clock does to an idle facility. When it is read changes nothing."""
    timing, sheet, heard = Timing(*fields), _Sheet(labels, times, totals), clock[HEARD]
    if clock[FRONTIER] == NO_PERIOD:
        return
    if clock[LATE] == clocks.NOT_OFFERED:
        clock[LATE] = clocks.OFFERED
        _write(sheet, PAUSE, 0, _reached(clock, heard, timing), clock, heard)
    index = clock[FRONTIER] - first
    due = clocks.deadline(clock, edges[index], edges[index + 1], timing)
    while now >= due:
        index += 1
        clock[FRONTIER] += 1
        # The periods that events have already passed close together, as after an outage.
        if min(clock[TIME], now) < edges[index + 1] + timing.grace:
            _write(sheet, CLOSE, 0, edges[index] + timing.grace, clock, _known(heard, due))
        due = clocks.deadline(clock, edges[index], edges[index + 1], timing)
    due = clocks.look_due(clock, edges[index + 1], timing)
    if now >= due:
        clock[LATE] = clocks.NONE_WAIT
        known = _known(heard, due)
        _write(sheet, LOOK, 0, _reached(clock, known, timing), clock, known)


@inlined
def _reached(clock: Ints, now: int, timing: Timing) -> int:
    """How far a feed at this pace has usually come by now, even if this one has stopped."""
    return int(max(clock[TIME], now - clocks.pace(clock, timing)))


@inlined
def _known(heard: int, due: int) -> int:
    return NO_TIME if heard == NO_TIME else max(due, heard)


@inlined
def _pass(clock: Ints, watermark: int, first: int, edges: Ints, grace: int) -> None:
    """Move the frontier past the periods that a watermark closes."""
    if clock[TIME] != NO_TIME:
        index = max(clock[FRONTIER] - first, 0)
        if clock[FRONTIER] == NO_PERIOD:
            watermark = clock[TIME]
        while edges[index + 1] + grace <= watermark:
            index += 1
        clock[FRONTIER] = first + index


@inlined
def _receipt(clock: Ints, time: int, received: int, written: int, timing: Timing) -> int:
    """When a message was received, if that is known and tells how the feed runs."""
    if received != NO_TIME and received >= time - timing.future:
        clock[clocks.FIRST_HEARD] = 0
    elif written != NO_TIME and written - time <= timing.horizon:
        received = written
        if clock[clocks.FIRST_HEARD] == NO_TIME:
            clock[clocks.FIRST_HEARD] = written
    else:
        return NO_TIME
    return int(max(received, clock[HEARD]))


@inlined
def _cancel(sheet: _Sheet, slots: Ints, visit: int, streams: int, clock: Ints, seen: int) -> None:
    """Take a visit out of every stream in which it counts."""
    for stream in range(streams):
        slot = visits.find(slots, visit, stream)
        if visits.holds(slots, slot, seen):
            visits.drop(slots, slot)
            _write(sheet, UNDO, stream, slots[slot, VISIT_TIME], clock, clock[HEARD])


@kernel
def _admit(
    message_times: Ints,
    receipts: Ints,
    stamps: Ints,
    ids: Ints,
    route: Ints,
    bounds: Ints,
    members: Ints,
    acts: Ints,
    streams: int,
    clock: Ints,
    slots: Ints,
    fields: tuple[int, ...],
    first: int,
    edges: Ints,
    labels: NDArray[np.uint16],
    times: Ints,
    totals: Ints,
) -> None:
    timing, sheet = Timing(*fields), _Sheet(labels, times, totals)
    for row in range(len(message_times)):
        time, code = message_times[row], route[row]
        own = receipts[row] if len(receipts) else NO_TIME
        received = _receipt(clock, time, own, stamps[row] if len(stamps) else NO_TIME, timing)
        if received != NO_TIME:
            if clocks.has_paused(clock, received, timing):
                _tick(clock, received, fields, first, edges, labels, times, totals)
                clocks.begin_burst(clock, received, timing)
            clock[HEARD] = received

        visit = ids[row] if len(ids) else 0
        oldest, seen, known = clock[TIME] - timing.retain, max(time, clock[TIME]), False
        if visit:
            slot = visits.find(slots, visit, 0)
            if visits.holds(slots, slot, oldest):
                # After `remember`, an id with a new time is a new visit, as ids may be used again.
                moved = abs(time - slots[slot, VISIT_TIME]) >= DAY * 3 // 4
                known = not moved or slots[slot, SEEN] >= clock[TIME] - timing.remember
                if known:
                    totals[_REUSED] += moved
                    time, seen = slots[slot, VISIT_TIME], slots[slot, SEEN]
            slot = visits.find(slots, visit, CANCELLATION)
            if acts[code] == CANCELLING:
                totals[_FILLED] += visits.put(slots, slot, visit, CANCELLATION, time, seen)
            elif (
                not known and visits.holds(slots, slot, oldest) and slots[slot, VISIT_TIME] == time
            ):
                continue  # only a new time registers a cancelled visit again

        if acts[code] == CANCELLING:
            if not known:
                continue
            totals[_CANCELLED] += 1
            _cancel(sheet, slots, visit, streams, clock, seen)
        else:
            if not known:
                is_ancient = time < clock[TIME] - timing.history
                if visit and (is_ancient or visits.may_be_forgotten(slots, time, oldest, timing)):
                    totals[_TOO_OLD] += 1
                    continue
                if acts[code] == AMENDING:
                    continue
                clocks.move(clock, time, received, timing)
                watermark = clocks.watermark(clock, time, received, timing)
                _pass(clock, watermark, first, edges, timing.grace)
                totals[_COUNTED] += 1
                totals[_TOO_OLD] += is_ancient
                totals[_WITHOUT_ID] += not visit
                if visit:
                    totals[_FILLED] += visits.note_day(slots, time, seen, timing)
            for i in range(bounds[code], bounds[code + 1]):
                if visit:
                    slot = visits.find(slots, visit, members[i])
                    if known and visits.holds(slots, slot, seen):
                        continue
                    totals[_FILLED] += visits.put(slots, slot, visit, members[i], time, seen)
                _write(sheet, SYNDROME if known else VISIT, members[i], time, clock, received)
        if clock[FRONTIER] != NO_PERIOD and time < edges[clock[FRONTIER] - first]:
            clock[LATE] = clocks.NOT_OFFERED
