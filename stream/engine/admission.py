"""Takes a facility's messages one by one: drops repeats of a visit, and moves the clock.

The two belong together. A visit is forgotten by the clock, and a repeat must not move the clock,
or a visit with a wrong date would confirm itself with its next update.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from detectors.arrays import DAY, Ints
from detectors.compiled import kernel
from stream.engine.batch import NO_TIME
from stream.engine.routing import Routed
from stream.engine.rules import Rules

# The columns of the table of remembered visits.
KEY = 0  # of a visit in one stream; 0 marks a free slot
VISIT_TIME = 1
SEEN = 2  # the event time at which the visit was first heard of

_MIX = -0x61C8864680B583EB  # 2**64 / golden ratio, as a signed number


class Clock(NamedTuple):
    time: int = NO_TIME  # how far the facility's events have come
    ahead: int = NO_TIME  # a time too far on to be believed until the next visit agrees
    received: int = NO_TIME  # when the event that set `time` arrived
    longest: int = 0  # step that `time` has made
    earliest: int = -NO_TIME


class Visits(NamedTuple):
    """One element for each stream in which a visit newly counts, in order of arrival."""

    stream: NDArray[np.uint16]
    time: Ints
    clock: Ints  # the facility's clock just after the message


class Admission:
    def __init__(self, rules: Rules) -> None:
        self.rules = rules
        self.clock = Clock()
        self._table = np.zeros((1, 3), np.int64)
        self._filled = 0

    @property
    def newest(self) -> int:
        """The newest event time that can be believed if nothing more is sent."""
        time, ahead, _, longest, _ = self.clock
        believed = time == NO_TIME or ahead - time <= max(7 * DAY, 2 * longest)
        return max(time, ahead) if believed else time

    def admit(self, messages: Routed) -> Visits:
        most = _count_streams(messages.route, messages.bounds)
        if len(messages.visit) and self._filled + most > 0.8 * len(self._table):
            self.remember(self.remembered(), room=most)
        out = Visits(np.empty(most, np.uint16), np.empty(most, np.int64), np.empty(most, np.int64))
        count, added, clock = _admit(
            *messages,
            tuple(self.clock),  # numba takes a plain tuple much faster than a named one
            self._table,
            self.rules.step,
            self.rules.grace,
            self.rules.remember,
            *out,
        )
        self.clock = Clock(*clock)
        self._filled += added
        return Visits(out.stream[:count], out.time[:count], out.clock[:count])

    def remembered(self) -> Ints:
        """The rows of the table that are still in force."""
        table = self._table
        live: Ints = table[
            (table[:, KEY] != 0) & (table[:, SEEN] >= self.clock.time - self.rules.remember)
        ]
        return live

    def remember(self, entries: Ints, room: int = 0) -> None:
        """Make the table anew from these rows."""
        self._table = np.zeros((int(1.6 * (len(entries) + room)) + 1, 3), np.int64)
        self._filled = len(entries)
        if len(entries):
            _fill(self._table, np.ascontiguousarray(entries))


@kernel
def _count_streams(routes: Ints, bounds: Ints) -> int:
    total = 0
    for route in routes:
        total += bounds[route + 1] - bounds[route]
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
def _move(clock: Clock, time: int, received: int, step: int, grace: int) -> Clock:
    """Let a new visit move the clock, as far as it can be believed."""
    before, ahead, arrived, longest, earliest = clock
    if time < before - grace:
        return clock
    now, waited = before, 0
    if ahead != NO_TIME and (before != NO_TIME or abs(time - ahead) <= 366 * DAY):
        now = max(before, min(time, ahead))
    if received != NO_TIME and arrived != NO_TIME and now == before:
        waited = max(0, received - arrived)  # real time that has passed excuses a step as long
    if time <= now + step + waited:
        now, ahead = max(now, time), NO_TIME
    else:
        ahead = time
    if now > before:
        arrived = received
        if before != NO_TIME:
            longest = max(longest, now - before)
    return Clock(now, ahead, arrived, longest, min(earliest, time))


@kernel
def _admit(
    times: Ints,
    received: Ints,
    visits: Ints,
    route: Ints,
    bounds: Ints,
    streams: Ints,
    fields: tuple[int, ...],
    table: Ints,
    step: int,
    grace: int,
    remember: int,
    out_stream: NDArray[np.uint16],
    out_time: Ints,
    out_clock: Ints,
) -> tuple[int, int, tuple[int, ...]]:
    count, added, clock = 0, 0, Clock(*fields)
    for row in range(len(times)):
        time = times[row]
        visit = visits[row] if len(visits) else 0
        oldest = clock.time - remember
        slot = _slot(table, visit) if visit else 0
        if visit and table[slot, KEY] and table[slot, SEEN] >= oldest:
            time, seen = table[slot, VISIT_TIME], table[slot, SEEN]
        else:
            clock = _move(clock, time, received[row] if len(received) else NO_TIME, step, grace)
            seen = max(time, clock.time)
        for i in range(bounds[route[row]], bounds[route[row] + 1]):
            if visit:
                key = visit + streams[i] * _MIX
                slot = _slot(table, key)
                if table[slot, KEY] == 0:
                    added += 1
                elif table[slot, SEEN] >= oldest:
                    continue
                table[slot, KEY], table[slot, VISIT_TIME], table[slot, SEEN] = key, time, seen
            out_stream[count], out_time[count], out_clock[count] = streams[i], time, clock.time
            count += 1
    return count, added, clock[:]
