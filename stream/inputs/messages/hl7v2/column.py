"""One field of many messages, held as its distinct texts, since most of them repeat."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from detectors.arrays import Bools, Ints
from detectors.compiled import inner, kernel

Bytes = NDArray[np.uint8]
Texts = NDArray[np.object_]

_END = ord("\r")  # which ends a segment, and so is in no field


class Column(NamedTuple):
    values: Sequence[Any]
    rows: Ints  # of each row, the number of its value

    @classmethod
    def of(cls, data: Bytes, starts: Ints, ends: Ints) -> "Column":
        """The texts between these places."""
        joined, rows = _distinct(data, starts, ends)
        return cls(str(joined.data, "utf-8", "replace").split(chr(_END))[:-1], rows)

    def map(self, read: Callable[[Any], Any]) -> "Column":
        """What a function makes of each row. It is called once for each value."""
        return Column(list(map(read, self.values)), self.rows)

    def array(self) -> Texts:
        return np.fromiter(self.values, object, len(self.values))[self.rows]

    def filled(self) -> Bools:
        """Which rows have a true value."""
        return np.fromiter(map(bool, self.values), bool, len(self.values))[self.rows]


@kernel
def _distinct(data: Bytes, starts: Ints, ends: Ints) -> tuple[Bytes, Ints]:
    """The distinct texts, each followed by _END, and the number of each row's among them."""
    rows, slots = np.zeros(len(starts), np.int64), np.zeros(2 * len(starts) + 1, np.int64)
    size = len(starts)
    for row in range(len(starts)):
        size += ends[row] - starts[row]
    joined, size, found = np.zeros(size, np.uint8), 0, 0
    for row in range(len(starts)):
        text = data[starts[row] : ends[row]]
        slot = _hash(text) % len(slots)
        # A slot holds the first row that has a text, counted from 1. Texts that were made to share
        # a slot are soon taken as new, which costs only their repeats.
        for _ in range(16):
            first = slots[slot] - 1
            if first < 0 or _same(text, data[starts[first] : ends[first]]):
                break
            slot, first = (slot + 1) % len(slots), -1
        if first >= 0:
            rows[row] = rows[first]
            continue
        slots[slot], rows[row] = row + 1, found
        for byte in text:
            joined[size] = byte
            size += 1
        joined[size], size, found = _END, size + 1, found + 1
    return joined[:size], rows


@inner
def _hash(text: Bytes) -> int:
    value = 0
    for byte in text:
        value = value * 33 + byte
    return value * 0x2545F4914F6CDD1D >> 24


@inner
def _same(one: Bytes, other: Bytes) -> bool:
    differ = len(one) != len(other)
    for i in range(0 if differ else len(one)):
        differ |= one[i] != other[i]
    return not differ
