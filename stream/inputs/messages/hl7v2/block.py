"""Finds the messages, segments and fields in a block of bytes, without a loop in Python."""

import re
from collections.abc import Iterable, Sequence
from functools import cached_property

import numpy as np

from detectors.arrays import Bools, Ints
from detectors.compiled import inner, kernel
from stream.inputs.messages.hl7v2.column import Bytes, Column
from stream.inputs.messages.hl7v2.tidy import ENVELOPE, SEGMENTS, multi_byte
from stream.inputs.syndromes.text import LONGEST_TEXT

_CR, _LF, _BAR, _TILDE, _CARET = b"\r\n|~^"
_ENDS_LINE = np.isin(np.arange(32), list(b"\r\n\x0b\x1c"))  # the last two are MLLP's frame
_PADDING = b"\r" * 9  # so that a look ahead never runs past the end
_LOCAL = re.compile(rb"Z[A-Z0-9]{2}\|").match  # a segment of the sender's own


def _tags(names: Iterable[bytes]) -> Ints:
    """The first four bytes of each segment, as one number."""
    return np.array([int.from_bytes(name + b"|", "little") for name in names])


_KNOWN, _ENVELOPE, _ONCE = _tags(SEGMENTS), _tags(ENVELOPE), _tags([b"EVN", b"PID", b"PV1"])
_MARKS = int.from_bytes(b"^~\\&", "little")
[_MSH] = _tags([b"MSH"])


class Block:
    r"""Messages as one array. None runs from a part into the next; with `whole`, each part is one.

    >>> block = Block([b"MSH|^~\\&|A\rPID|1||7\rMSH|^~\\&|B"])
    >>> list(block.column("MSH", 3).array()), list(block.column("PID", 3).array())
    (['A', 'B'], ['7', ''])
    """

    def __init__(self, parts: Sequence[bytes], whole: bool = False) -> None:
        self._data = b"\r".join([*parts, _PADDING])
        self._bytes = data = np.frombuffer(self._data, np.uint8)
        self._words = words = np.ndarray(len(data) - 3, "<u4", self._data, strides=(1,))
        self._controls = np.flatnonzero(data < 32)
        breaks = self._controls[_ENDS_LINE[data[self._controls]]]
        # A header begins a message even within a line, as when files are joined end to end.
        heads = np.flatnonzero(data[: 0 if whole else None] == _TILDE) - 5
        heads = heads[(heads >= 0) & (words[heads] == _MSH) & (data[heads + 4] == _CARET)]
        starts = np.sort(np.concatenate([[0], breaks[:-1] + 1, heads]), kind="stable")
        ends = np.sort(np.concatenate([breaks, heads]), kind="stable")
        starts, ends = starts[ends > starts], ends[ends > starts]
        inside = ~np.isin(words[starts], _ENVELOPE)
        self._starts, self._ends = starts[inside], ends[inside]  # of each segment
        self._tags = words[self._starts]

        bounds = np.cumsum([0, *(len(part) + 1 for part in parts)])
        cuts = np.sort(np.concatenate([bounds, heads])).searchsorted(self._starts, "right")
        self._begins = np.diff(cuts, prepend=0) > 0
        self.owner: Ints = self._begins.cumsum() - 1  # each segment's message
        self._first = self._starts[self._begins]  # each message's first byte
        self.part: Ints = bounds.searchsorted(self._first, "right") - 1

    def __len__(self) -> int:
        return len(self._first)

    def lines(self) -> tuple[Ints, int]:
        """How many lines end before each message, and in all."""
        data, at = self._bytes, self._controls[: -len(_PADDING) - 1]
        ends = at[(data[at] == _CR) | ((data[at] == _LF) & ((data[at - 1] != _CR) | (at == 0)))]
        return ends.searchsorted(self._first), len(ends)

    def messages(self) -> list[bytes]:
        bounds = zip(self._first.tolist(), self._last.tolist(), strict=True)
        return [self._data[start:end] for start, end in bounds]

    def untidy(self, largest: int) -> Bools:
        """Which messages may not be in the standard form, or may be more than one."""
        data, tags = self._bytes, self._tags
        strange = ~np.isin(tags, _KNOWN)
        local = [tag for tag in set(tags[strange].tolist()) if _LOCAL(tag.to_bytes(4, "little"))]
        strange = (strange & ~np.isin(tags, local)) | ((tags == _MSH) != self._begins)
        found: Bools = self._last - self._first > largest
        found[self.owner[strange]] = True
        for tag in _ONCE:
            found |= np.bincount(self.owner[tags == tag], minlength=len(self)) > 1
        escapes = np.flatnonzero(data == ord("\\"))
        marks = escapes[data[escapes + 1] == ord("&")]
        places = [
            escapes[data[escapes + 1] == ord("X")],
            # The delimiters of a header whose name is damaged.
            np.setdiff1d(marks, self._first + 6, assume_unique=True),
            self._controls[~_ENDS_LINE[data[self._controls]]],
        ]
        if not self._data.isascii():
            if not _is_utf8(self._data) or b"\xef\xbb\xbf" in self._data:
                places.append(np.flatnonzero(data > 127))
            found |= self.column("MSH", 18).map(multi_byte).filled()
        at = np.concatenate(places)
        found[self._first.searchsorted(at[at >= self._first[0]], "right") - 1] = True
        after = self._first + 8 + (data[self._first + 8] == ord("#"))  # version 2.7's fifth mark
        found |= (self._words[self._first + 4] != _MARKS) | (data[after] != _BAR)
        return found

    def segments(self, name: str) -> Ints:
        """The numbers of the segments of that name."""
        return np.flatnonzero(self._tags == _tags([name.encode()])[0])

    def fields(self, segments: Ints, number: int, part: int = 0) -> Column:
        """One field of each of those segments as it is written, or one component, from 1."""
        return Column.of(self._bytes, *self._places(segments, number, part))

    def column(self, name: str, number: int, part: int = 0) -> Column:
        """The same for each message, from its first segment of that name."""
        segments = self.segments(name)
        segments = segments[np.diff(self.owner[segments], prepend=-1) > 0]
        places = np.zeros((2, len(self)), np.int64)
        places[:, self.owner[segments]] = self._places(segments, number, part)
        return Column.of(self._bytes, *places)

    def _places(self, segments: Ints, number: int, part: int) -> tuple[Ints, Ints]:
        starts, ends = self._starts[segments], self._ends[segments]
        # MSH-1 is the first bar itself.
        _narrow(self._bytes, starts, ends, number - (self._tags[segments] == _MSH), part)
        return starts, ends

    @cached_property
    def _last(self) -> Ints:
        return self._ends[np.roll(self._begins, -1)]


@kernel
def _narrow(data: Bytes, starts: Ints, ends: Ints, bars: Ints, part: int) -> None:
    """Narrow each segment to the field after so many bars, or to a component of that."""
    for row in range(len(starts)):
        start, end = _piece(data, starts[row], ends[row], _BAR, bars[row])
        end = min(end, start + 4 * LONGEST_TEXT)
        if part:
            start, end = _piece(data, start, end, _TILDE, 0)
            start, end = _piece(data, start, end, _CARET, part - 1)
        starts[row], ends[row] = start, end


@inner
def _piece(data: Bytes, start: int, end: int, mark: int, skip: int) -> tuple[int, int]:
    """What lies between two marks, after `skip` of them."""
    while skip > 0 and start < end:
        skip -= data[np.uint64(start)] == mark
        start += 1
    stop = start
    while stop < end and data[np.uint64(stop)] != mark:
        stop += 1
    return start, stop


def _is_utf8(data: bytes) -> bool:
    try:
        data.decode()
    except UnicodeDecodeError:
        return False
    return True
