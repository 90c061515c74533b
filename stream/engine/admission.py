"""Takes a facility's messages one by one: drops repeats of a visit, and moves the clock.

The two belong together. A visit is forgotten by the clock, and a repeat must not move the clock,
or a visit with a wrong date would confirm itself with its next update.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from detectors.arrays import DAY, Ints
from detectors.compiled import kernel
from stream.engine.batch import NO_TIME, Events
from stream.engine.rules import Rules

# The clock's fields.
TIME = 0  # how far the facility's events have come
AHEAD = 1  # a time too far on to be believed until the next visit agrees
RECEIVED = 2  # when the event that set TIME arrived
LONGEST = 3  # the longest step that TIME has made
EARLIEST = 4

# The columns of the table of remembered visits.
KEY = 0  # of a visit in one stream; 0 marks a free slot
VISIT_TIME = 1
SEEN = 2  # the event time at which the visit was first heard of

_MIX = -0x61C8864680B583EB  # 2**64 / golden ratio, as a signed number
_NONE = np.empty(0, np.int64)


class Routes(NamedTuple):
    """The streams that each message counts in: `streams[bounds[r]:bounds[r + 1]]` for route r."""

    route: Ints
    bounds: Ints
    streams: Ints  # numbered within the facility; each route starts with 0, the stream `all`


class Visits(NamedTuple):
    """One element for each stream in which a visit newly counts, in order of arrival."""

    stream: NDArray[np.uint16]
    time: Ints
    clock: Ints  # the facility's clock just after the message


class Admission:
    def __init__(self, rules: Rules) -> None:
        self.rules = rules
        self.clock = np.array([NO_TIME, NO_TIME, NO_TIME, 0, -NO_TIME])
        self._table = np.zeros((1, 3), np.int64)
        self._filled = 0

    @property
    def newest(self) -> int:
        """The newest event time that can be believed if nothing more is sent."""
        time, ahead, _, longest, _ = self.clock.tolist()
        believed = time == NO_TIME or ahead - time <= max(7 * DAY, 2 * longest)
        return int(max(time, ahead) if believed else time)

    def admit(self, events: Events, rows: Ints, routes: Routes) -> Visits:
        most = _count_streams(rows, *routes[:2])
        if events.visit is not None and self._filled + most > 0.8 * len(self._table):
            self.remember(self.remembered(), room=most)
        out = Visits(np.empty(most, np.uint16), np.empty(most, np.int64), np.empty(most, np.int64))
        count, added = _admit(
            rows,
            events.time,
            _NONE if events.received is None else events.received,
            _NONE if events.visit is None else events.visit.view(np.int64),
            *routes,
            self.clock,
            self._table,
            self.rules.step,
            self.rules.grace,
            self.rules.remember,
            *out,
        )
        self._filled += added
        return Visits(out.stream[:count], out.time[:count], out.clock[:count])

    def remembered(self) -> Ints:
        """The rows of the table that are still in force."""
        table = self._table
        live: Ints = table[
            (table[:, KEY] != 0) & (table[:, SEEN] >= self.clock[TIME] - self.rules.remember)
        ]
        return live

    def remember(self, entries: Ints, room: int = 0) -> None:
        """Make the table anew from these rows."""
        self._table = np.zeros((int(1.6 * (len(entries) + room)) + 1, 3), np.int64)
        self._filled = len(entries)
        if len(entries):
            _fill(self._table, np.ascontiguousarray(entries))


@kernel
def _count_streams(rows: Ints, route: Ints, bounds: Ints) -> int:
    total = 0
    for row in rows:
        total += bounds[route[row] + 1] - bounds[route[row]]
    return total


@kernel
def _slot(table: Ints, key: int) -> int:
    slot = ((key * _MIX) >> 16) % len(table)
    while table[slot, KEY] != 0 and table[slot, KEY] != key:
        slot = (slot + 1) % len(table)
    return slot


@kernel
def _fill(table: Ints, entries: Ints) -> None:
    for i in range(len(entries)):
        slot = _slot(table, entries[i, KEY])
        for column in range(3):
            table[slot, column] = entries[i, column]


@kernel
def _move(clock: Ints, time: int, received: int, step: int, grace: int) -> None:
    """Let a new visit move the clock, as far as it can be believed."""
    now = clock[TIME]
    if time < now - grace:
        return
    clock[EARLIEST] = min(clock[EARLIEST], time)
    ahead = clock[AHEAD]
    if ahead != NO_TIME and (now != NO_TIME or abs(time - ahead) <= 366 * DAY):
        now = max(now, min(time, ahead))
    # Real time that has passed excuses a step of its own size.
    waited = 0
    if received != NO_TIME and clock[RECEIVED] != NO_TIME and now == clock[TIME]:
        waited = max(0, received - clock[RECEIVED])
    believed = time <= now + step + waited
    if believed:
        now = max(now, time)
    clock[AHEAD] = NO_TIME if believed else time
    if now > clock[TIME]:
        if clock[TIME] != NO_TIME:
            clock[LONGEST] = max(clock[LONGEST], now - clock[TIME])
        clock[TIME] = now
        clock[RECEIVED] = received


@kernel
def _admit(
    rows: Ints,
    times: Ints,
    received: Ints,
    visits: Ints,
    route: Ints,
    bounds: Ints,
    streams: Ints,
    clock: Ints,
    table: Ints,
    step: int,
    grace: int,
    remember: int,
    out_stream: NDArray[np.uint16],
    out_time: Ints,
    out_clock: Ints,
) -> tuple[int, int]:
    count = added = 0
    for row in rows:
        time = times[row]
        visit = visits[row] if len(visits) else 0
        oldest = clock[TIME] - remember
        slot = _slot(table, visit) if visit else 0
        if visit and table[slot, KEY] and table[slot, SEEN] >= oldest:
            time, seen = table[slot, VISIT_TIME], table[slot, SEEN]
        else:
            _move(clock, time, received[row] if len(received) else NO_TIME, step, grace)
            seen = max(time, clock[TIME])
        for i in range(bounds[route[row]], bounds[route[row] + 1]):
            if visit:
                key = visit + streams[i] * _MIX
                slot = _slot(table, key)
                if table[slot, KEY] == 0:
                    added += 1
                elif table[slot, SEEN] >= oldest:
                    continue
                table[slot, KEY], table[slot, VISIT_TIME], table[slot, SEEN] = key, time, seen
            out_stream[count], out_time[count], out_clock[count] = streams[i], time, clock[TIME]
            count += 1
    return count, added
