"""Puts a facility's events back in order when they come through several source partitions.

An event is held until no source can still hide one that was sent before it. Every decision
follows from the handoffs alone, never from a clock here, so a redo releases the same events at
the same points.
"""

from collections.abc import Callable, Iterator
from copy import deepcopy

import numpy as np
from msgspec import field

from detectors.arrays import SECOND, Bools, Ints
from stream.engine.batch import NO_TIME
from stream.service.monitor.sources import Sources
from stream.service.table import KEYED, READ, RECEIVED, SOURCE, TIME, WRITTEN, Packed, Table
from stream.settings import Settings

# A source that was read to its end this recently is taken to be keeping up. Without this, each
# live event would wait for the next round of watermarks.
CURRENT = 5 * SECOND
FEW = 5000  # events, which are cheap enough to look through after every handoff


class MergeState(Sources, kw_only=True):
    heard: dict[str, int] = field(default_factory=dict)  # when each busy facility last sent
    homes: dict[str, int] = field(default_factory=dict)  # and from which source it last went on
    left: int = 0  # how many were held after the last release by timestamp
    held: Packed | None = None  # only while stored


class Merge:
    """`newest` gives the engine's clock for a facility. Up to `room` events are simply held."""

    def __init__(
        self, settings: Settings, newest: Callable[[str], int | None], room: int, state: MergeState
    ) -> None:
        self._settings, self._newest, self._room = settings, newest, room
        self._settle = settings.kafka.settle.microseconds
        self._state = state
        self._tables = [Table.unpack(state.held)] if state.held else []
        state.held = None
        self.held = sum(map(len, self._tables))

    @property
    def sources(self) -> Sources:
        return self._state

    @property
    def complete(self) -> int:
        return self._state.complete

    @property
    def released(self) -> int:
        """All that was written by this time of the wall clock has gone on."""
        return min([self.complete, *(int(table.cells[WRITTEN].min()) for table in self._tables)])

    def hold(self, table: Table) -> None:
        """Take events that `sources` has found to be new."""
        if len(table):
            for name in table.facilities:
                self._state.heard[name.casefold()] = int(table.cells[READ, -1])
            self._tables.append(table)
            self.held += len(table)

    def release(self, moved: bool) -> Table | None:
        """The events that can go on, each facility's in order. `moved` is if `complete` has."""
        crowded = self.held > max(self._room, self._state.left + self._room // 2)
        if self.held and (crowded or self.held <= FEW or moved):
            return self._release(crowded)
        return None

    def expire(self) -> None:
        """Take the facilities that have sent nothing for `kafka.idle` to be idle."""
        state, since = self._state, self.complete - self._settings.kafka.idle.microseconds
        for key in [key for key, at in state.heard.items() if at <= since]:
            del state.heard[key]
            state.homes.pop(key, None)

    def busy(self) -> set[str]:
        """The facilities that the wall clock must leave alone, as they are not idle."""
        return {*self._state.heard, *map(str.casefold, self.names())}

    def names(self) -> Iterator[str]:
        """Of the facilities that have events held."""
        return (name for table in self._tables for name in table.facilities)

    def ahead(self) -> set[int]:
        """The sources that should wait for the slowest, because too much is held."""
        if self.held <= 2 * self._room:
            return set()
        reached = self._reached()
        return {i for i, at in enumerate(reached) if at > min(reached) + self._settle + CURRENT}

    def forget(self, key: str) -> None:
        self._tables = [rest for table in self._tables if (rest := table.without(key))]
        self.held = sum(map(len, self._tables))

    def state(self) -> MergeState:
        state = deepcopy(self._state)
        state.held = Table.join(self._tables).pack() if self._tables else None
        return state

    def _reached(self) -> list[int]:
        times = [max(watermark.written, watermark.complete) for watermark in self._state.watermarks]
        return times or [NO_TIME]

    def _release(self, crowded: bool) -> Table | None:
        table = Table.join(self._tables)
        cells, (keys, facility) = table.cells, table.keys()
        ready = self._ready(cells, facility, keys, crowded)
        released = None
        self._tables = [table]
        if ready.any():
            # The waits say how many of a facility's events are safe, and the earliest go, whichever
            # did the waiting. Those that stay take over the waits that have not run out.
            rows = _in_order(cells, facility)
            waits = np.lexsort((~ready, facility))
            going = ready[waits]
            released = table.take(rows[going])
            self._note_homes(keys, facility[rows[going]], released.cells[SOURCE])
            self._tables = []
            if not going.all():
                rest, waits = table.take(rows[~going]), waits[~going]
                rest.cells[[WRITTEN, READ]] = cells[[WRITTEN, READ]][:, waits]
                self._tables = [rest]
            self.held -= len(released)
        self._state.left = self.held if crowded else min(self.held, self._state.left)
        return released

    def _note_homes(self, keys: list[str], facility: Ints, source: Ints) -> None:
        last = np.flatnonzero(np.diff(facility, append=-1))
        for i, home in zip(facility[last].tolist(), source[last].tolist(), strict=True):
            self._state.homes[keys[i]] = home

    def _ready(self, cells: Ints, facility: Ints, keys: list[str], crowded: bool) -> Bools:
        def every(condition: Bools) -> Bools:
            """Whether all the held events of each one's facility meet a condition."""
            met: Bools = np.bincount(facility[~condition], minlength=len(keys)) == 0
            return met[facility]

        # Once partitions are added, a key moves to another, and may overtake its older records.
        homes = np.array([self._state.homes.get(key, -1) for key in keys])[facility]
        keyed = (cells[KEYED] > 0) & ((homes < 0) | (homes == cells[SOURCE]))
        complete, keyed = self.complete, keyed | (len(self._state.watermarks) == 1)
        ready = np.zeros(len(facility), np.bool_)
        if complete != NO_TIME:
            calendar, grace = self._settings.calendar, self._settings.grace.microseconds
            period = calendar.number(complete + CURRENT - grace)
            start, end = calendar.edges(period, period + 1).tolist()  # the oldest open by the clock
            # History can be ruined by a producer's batch that is still on its way, so it settles.
            # A feed that keeps to one partition, or has reached the present, cannot.
            current = cells[READ] <= complete + CURRENT
            ready = cells[READ] <= complete - self._settle
            ready |= current & every(keyed | (cells[TIME] >= start))
            live = np.zeros(len(keys), np.bool_)
            for i in np.bincount(facility[~ready]).nonzero()[0].tolist():
                live[i] = (self._newest(keys[i]) or NO_TIME) >= start
            # What closes no period need not wait at all, even for a source that is down.
            ready |= live[facility] & (current | every(cells[TIME] < end + grace))
        if crowded:
            # No source is at its end yet, so the records' timestamps must stand in for that.
            ready |= cells[WRITTEN] < min(self._reached()) - np.where(every(keyed), 0, self._settle)
        return ready


def _in_order(cells: Ints, facility: Ints) -> Ints:
    """Rows by facility: as sent where one source has them all, else as replay orders a file."""
    source = np.zeros(facility.max() + 1, np.int64)
    source[facility] = cells[SOURCE]
    spread = np.bincount(facility[cells[SOURCE] != source[facility]], minlength=len(source)) > 0
    if not spread.any():
        return facility.argsort(kind="stable")
    when = np.where(cells[RECEIVED] == NO_TIME, cells[TIME], cells[RECEIVED])
    return np.lexsort((when * spread[facility], facility))
