"""Reads the times of a batch of messages, without the polars that files use."""

import re
from datetime import datetime
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from detectors.arrays import DAY, SECOND, Ints
from detectors.compiled import inner, kernel
from stream.engine.batch import NO_TIME
from stream.inputs.messages.record import as_text
from stream.inputs.values.bounds import NO_VALUE
from stream.inputs.values.dates import (
    EPOCH,
    LONGEST,
    from_epoch,
    read_clock,
    read_date,
    split_moment,
)
from stream.inputs.values.names import BLANKS
from stream.inputs.values.zones import Zone
from stream.settings import Settings

_EPOCH = datetime(1970, 1, 1)
_MINUS, _ZERO = b"-0"
_SHAPE = bytes.maketrans(b"123456789-", b"000000000+")
_USUAL = re.compile(rb"0000\+00\+00T00:00:00(Z|\+00:?00)?\n").fullmatch  # as shapes


class MessageTimes:
    def __init__(self, settings: Settings) -> None:
        self._order = settings.input.date_order
        self._zone = Zone(settings.input.timezone or settings.timezone)
        self._calendar_zone = Zone(settings.timezone)
        self._abbreviations = self._zone.abbreviations()
        self._time = lru_cache(10_000)(self._any_time)

    def read(self, values: list[Any]) -> Ints:
        """Microseconds since the epoch. NO_VALUE is a blank, and NO_TIME is unreadable."""
        if (uniform := self._uniform(values)) is not None:
            return uniform
        seconds: list[float] = []
        local: list[int] = []
        other: dict[int, int] = {}
        add, from_iso = seconds.append, datetime.fromisoformat
        for value in values:
            try:
                # `fromisoformat` alone would also take some plain numbers for dates, and
                # a fraction of a minute for one of a second.
                if value[13] == ":" and value[16:17] not in (".", ","):
                    moment = from_iso(value)
                    if moment.tzinfo:
                        add(moment.timestamp())
                    else:
                        local.append(len(seconds))
                        add((moment - _EPOCH).total_seconds())
                    continue
            except (TypeError, IndexError, ValueError):
                pass
            other[len(seconds)] = self._time((as_text(value) or "").strip()[: LONGEST + 1])
            add(0.0)
        time: Ints = np.rint(np.array(seconds) * SECOND).astype(np.int64)
        if local:
            time[local] = self._zone.instants(time[local])
        if other:
            time[list(other)] = list(other.values())
        return time

    def _any_time(self, text: str) -> int:
        if text in BLANKS:
            return NO_VALUE
        date, written = split_moment(text)
        day = read_date(date, self._order)
        if day is None:
            return int(from_epoch(np.array(float(text)))) if re.match(EPOCH, text) else NO_TIME
        if not written:
            return self._calendar_zone.instant(day * DAY)
        clock = read_clock(written, self._abbreviations)
        if clock is None:
            return NO_TIME
        return day * DAY + clock[0] if clock[1] else self._zone.instant(day * DAY + clock[0])

    def _uniform(self, values: list[Any]) -> Ints | None:
        """Reads a batch at once if all are valid, and alike in one of the usual forms."""
        try:
            text = ("\n".join(values) + "\n").encode("ascii")
        except (TypeError, ValueError):
            return None
        shape = text.translate(_SHAPE)
        form = shape[: shape.index(b"\n") + 1]
        if not _USUAL(form) or shape != form * len(values):
            return None
        times = np.empty(len(values), np.int64)
        if not _read_grid(np.frombuffer(text, np.uint8).reshape(len(values), -1), times):
            return None
        return self._zone.instants(times) if form[19:] == b"\n" else times


@kernel
def _read_grid(grid: NDArray[np.uint8], times: Ints) -> bool:
    """Fill in the time of each row of characters, and say whether all are valid.

    numpy's own cast from text would end the process, given one impossible date among many.
    """
    for row in range(len(grid)):
        text = grid[row]
        year, month, day = 100 * _two(text, 0) + _two(text, 2), _two(text, 5), _two(text, 8)
        hour, minute, second = _two(text, 11), _two(text, 14), _two(text, 17)
        days = _days_before(year, month) + day - 1
        valid = text[4] == text[7] == _MINUS and year >= 1000 and 1 <= month <= 12
        valid = valid and day > 0 and days < _days_before(year, month + 1)
        ahead = hours = minutes = 0
        if len(text) > 21:
            hours, minutes = _two(text, 20), _two(text, len(text) - 3)
            ahead = (-1 if text[19] == _MINUS else 1) * (60 * hours + minutes)
        if not valid or max(hour, hours) > 23 or max(minute, second, minutes) > 59:
            return False
        times[row] = days * DAY + ((60 * hour + minute - ahead) * 60 + second) * SECOND
    return True


@inner
def _two(text: NDArray[np.uint8], at: int) -> int:
    """The number that two digits make."""
    return 10 * (int(text[at]) - _ZERO) + int(text[at + 1]) - _ZERO


@inner
def _days_before(year: int, month: int) -> int:
    """From 1970 to a month's start. Years begin in March here, so that leap days end them."""
    year, month = divmod(12 * year + month - 3, 12)
    return 365 * year + year // 4 - year // 100 + year // 400 + (153 * month + 2) // 5 - 719_468
