"""The visits that a facility remembers, as a hash table that compiled code can use.

A visit has an entry for each stream in which it counts, and one more if it was cancelled. Each day
with remembered visits has an entry too, which outlasts theirs. It shows that a message for that day
may repeat a visit that has been forgotten.
"""

import numpy as np

from detectors.arrays import DAY, Ints
from detectors.compiled import inlined, kernel
from stream.engine.admitting.clock import Timing
from stream.engine.batch import NO_TIME

# The columns.
KEY = 0  # 0 marks a free slot
VISIT_TIME = 1  # for a day, the event time at which it was first heard of
SEEN = 2  # the event time at which the visit was first heard of; it is retained from then

CANCELLATION = -1  # in place of a stream's number
_MIX = -0x61C8864680B583EB  # 2**64 / golden ratio, as a signed number
_DAYS = 0x5DEECE66D1F3A9B7


class VisitTable:
    def __init__(self, entries: Ints | None = None, room: int = 0) -> None:
        self.filled = 0 if entries is None else len(entries)
        self.slots = np.zeros((int(1.6 * (self.filled + room)) + 1, 3), np.int64)
        if entries is not None and len(entries):
            _fill(self.slots, np.ascontiguousarray(entries))

    def has_room(self, more: int) -> bool:
        return self.filled + more <= 0.8 * len(self.slots)

    def since(self, oldest: int) -> Ints:
        """The entries that are still in force."""
        slots = self.slots
        entries: Ints = slots[(slots[:, KEY] != 0) & (slots[:, SEEN] >= oldest)]
        return entries


def pack(entries: Ints) -> Ints:
    """Entries as three rows that compress well: differences of sorted times are small."""
    entries = entries[np.lexsort((entries[:, KEY], entries[:, SEEN]))]
    seen = entries[:, SEEN]
    return np.stack([entries[:, KEY], np.diff(seen, prepend=0), seen - entries[:, VISIT_TIME]])


def unpack(packed: Ints) -> Ints:
    keys, steps, lags = packed
    return np.column_stack([keys, steps.cumsum() - lags, steps.cumsum()])


@inlined
def find(slots: Ints, visit: int, stream: int) -> int:
    """The slot that holds a visit in a stream, or the free one in which it would go."""
    key = visit + stream * _MIX
    slot = ((key * _MIX) >> 16) % len(slots)
    while slots[slot, KEY] != 0 and slots[slot, KEY] != key:
        slot = (slot + 1) % len(slots)
    return slot


@inlined
def holds(slots: Ints, slot: int, oldest: int) -> bool:
    return bool(slots[slot, KEY] != 0 and slots[slot, SEEN] >= oldest)


@inlined
def put(slots: Ints, slot: int, visit: int, stream: int, time: int, seen: int) -> int:
    """Fill a slot that `find` gave. Returns 1 if it was free."""
    free = slots[slot, KEY] == 0
    slots[slot, KEY], slots[slot, VISIT_TIME], slots[slot, SEEN] = visit + stream * _MIX, time, seen
    return int(free)


@inlined
def drop(slots: Ints, slot: int) -> None:
    slots[slot, SEEN] = 2 * NO_TIME


@inlined
def may_be_forgotten(slots: Ints, time: int, oldest: int, timing: Timing) -> bool:
    """Whether any visit of that day can have been heard of and then forgotten."""
    slot = find(slots, _DAYS, time // max(timing.period, DAY))
    return holds(slots, slot, oldest) and bool(slots[slot, VISIT_TIME] < oldest)


@inlined
def note_day(slots: Ints, time: int, seen: int, timing: Timing) -> int:
    """Note that a visit of that day has been heard of. Returns 1 if that takes a free slot."""
    length = max(timing.period, DAY)
    slot = find(slots, _DAYS, time // length)
    if slots[slot, KEY] != 0:
        slots[slot, VISIT_TIME] = min(slots[slot, VISIT_TIME], seen)
        return 0
    return put(
        slots, slot, _DAYS, time // length, seen, (time // length + 2) * length + timing.history
    )


@kernel
def _fill(slots: Ints, entries: Ints) -> None:
    for i in range(len(entries)):
        slot = find(slots, entries[i, KEY], 0)
        for column in range(3):
            slots[slot, column] = entries[i, column]
