"""What the dashboard remembers of the points, alarms and rejects that it has been given."""

import math
import threading
import time
from collections.abc import Callable, Iterable
from typing import Any

import msgspec
import numpy as np

from schemas import Alarm, Point, Reject
from stream.settings import Settings
from stream.views.episodes import in_order
from stream.views.history import POINT, QUALITIES, History, moment
from stream.views.overview import Glance, detail, overview, reject_reasons, share_detectors

MOST_ALARMS = 300  # of one stream
MOST_REJECTS = 10_000
_MOST_DETECTORS = 1000
_LOOSE_POINTS = 50  # held as tuples before they are packed

Record = Point | Alarm | Reject


class _Stream:
    def __init__(self, facility: str, syndrome: str) -> None:
        self.names = facility, syndrome
        self.points = np.empty(0, POINT)
        self.loose: list[tuple[Any, ...]] = []
        self.alarms: dict[str, Alarm] = {}
        self.glance: Glance | None = None

    def pack(self, keep: int) -> None:
        """Drop repeats, where the later record wins, and all but the last `keep` periods."""
        if not self.loose:
            return
        with np.errstate(over="ignore"):
            points = np.concatenate([self.points, np.array(self.loose, POINT)])[::-1]
        _, newest = np.unique(points["start"] << 16 | points["detector"], return_index=True)
        points = points[newest]
        self.points, self.loose = (
            points[points["start"] >= np.unique(points["start"])[-keep:][0]],
            [],
        )


class Board:
    """Takes records in any order and any number of times, from any thread, in bounded memory."""

    def __init__(
        self, settings: Settings, keep: int = 400, clock: Callable[[], float] = time.time
    ) -> None:
        self.notice: str | None = None  # shown above all else: why the page may be incomplete
        self.simulated = False
        self.watched = threading.Event()  # set once someone has asked for the overview
        self._settings, self._keep, self._clock = settings, keep, clock
        self._shares = share_detectors(settings.plain())
        self._lock = threading.Lock()
        self._streams: dict[tuple[str, str], _Stream] = {}
        self._detectors: dict[str, int] = {}
        self._rejects: dict[tuple[Any, ...], Reject] = {}
        self._ignored = 0

    def add(self, records: Iterable[Record | None]) -> None:
        """None stands for a record that could not be read."""
        with self._lock:
            for record in records:
                try:
                    self._add(record)
                except (ValueError, OverflowError):
                    self._ignored += 1

    def overview(self) -> dict[str, Any]:
        self.watched.set()
        with self._lock:
            glances = [self._glance(self._streams[key]) for key in sorted(self._streams)]
            return overview(glances, self._clock(), self._settings.grace.seconds) | {
                "notice": self.notice,
                "simulated": self.simulated,
                "rejects": reject_reasons(self._rejects.values()),
                "rejects_capped": len(self._rejects) >= MOST_REJECTS,
                "ignored_records": self._ignored,
            }

    def stream(self, facility: str, syndrome: str) -> dict[str, Any] | None:
        with self._lock:
            if (stream := self._streams.get((facility.casefold(), syndrome.casefold()))) is None:
                return None
            history = self._history(stream)
            return detail(self._glance(stream), history, stream.alarms.values())

    def _add(self, record: Record | None) -> None:
        if record is None:
            raise ValueError("unreadable")
        if isinstance(record, Reject):
            self._rejects[msgspec.structs.astuple(record)] = record
            if len(self._rejects) > MOST_REJECTS:
                del self._rejects[next(iter(self._rejects))]
            return
        start = moment(record.period_start)
        if isinstance(record, Alarm):
            for text in (record.at, record.change_start or record.at):
                moment(text)
            float(record.count)
            stream = self._stream(record)
            stream.alarms[record.id] = record
            if len(stream.alarms) > MOST_ALARMS:
                del stream.alarms[in_order(stream.alarms.values())[0].id]
            return
        if record.detector not in self._detectors and len(self._detectors) >= _MOST_DETECTORS:
            raise ValueError("too many detectors")
        detector = self._detectors.setdefault(record.detector, len(self._detectors))
        numbers = record.count, record.expected, record.dispersion, record.statistic, record.limit
        point = (
            *start,
            detector,
            record.signal,
            QUALITIES.index(record.quality),
            *(math.nan if number is None else float(number) for number in numbers),
        )
        stream = self._stream(record)
        stream.loose.append(point)
        if len(stream.loose) >= _LOOSE_POINTS:
            stream.pack(self._keep)

    def _stream(self, record: Point | Alarm) -> _Stream:
        """The stream that a record is about to change."""
        key = record.facility.casefold(), record.syndrome.casefold()
        if key not in self._streams:
            if len(self._streams) >= self._settings.limits.streams:
                raise ValueError("too many streams")
            self._streams[key] = _Stream(record.facility, record.syndrome)
        self._streams[key].glance = None
        return self._streams[key]

    def _history(self, stream: _Stream) -> History:
        stream.pack(self._keep)
        return History(stream.points, list(self._detectors), self._shares)

    def _glance(self, stream: _Stream) -> Glance:
        if stream.glance is None:
            history, period = self._history(stream), int(self._settings.period.seconds)
            stream.glance = Glance(*stream.names, history, stream.alarms.values(), period)
        return stream.glance
