"""Reads the times of a batch of messages, without the polars that files use."""

import re
from datetime import datetime
from functools import lru_cache
from typing import Any

import numpy as np

from detectors.arrays import DAY, SECOND, Ints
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
            shape = text.translate(_SHAPE)
            form = shape[: shape.index(b"\n") + 1]
            if not _USUAL(form) or shape != form * len(values):
                return None
            grid = np.frombuffer(text, np.uint8).reshape(len(values), -1)
            if (grid[:, [4, 7]] != ord("-")).any() or (grid[:, 0] == ord("0")).any():
                return None
            times: Ints = grid[:, :19].copy().view("S19").ravel().astype("M8[us]").astype(np.int64)
        except (TypeError, ValueError):
            return None
        if form[19:] == b"\n":
            return self._zone.instants(times)
        if form[19:] != b"Z\n":
            digits = grid[:, [20, 21, -3, -2]].astype(np.int64) - ord("0")
            hours, minutes = digits[:, 0] * 10 + digits[:, 1], digits[:, 2] * 10 + digits[:, 3]
            if (hours > 23).any() or (minutes > 59).any():
                return None
            times -= np.where(grid[:, 19] == ord("+"), 60, -60) * (hours * 60 + minutes) * SECOND
        return times
