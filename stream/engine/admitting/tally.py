"""The visits that wait for a facility's next look: those of open periods, and the late ones."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from detectors.arrays import HOUR, Ints
from detectors.baselines.base import MAX_TIMES
from detectors.compiled import kernel
from stream.engine.admitting.arrivals import UNDO, Arrivals
from stream.engine.rules import Rules

_LOOSE_PIECES = 64


class Times(NamedTuple):
    stream: NDArray[np.uint16]
    period: Ints
    time: Ints

    def take(self, rows: NDArray[np.bool_]) -> "Times":
        return Times._make(column[rows] for column in self)


class Tallied(NamedTuple):
    """The visits of consecutive periods."""

    counts: Ints  # by stream and period
    hours: Ints  # all the facility's visits, by period and hour of the period
    times: list[Ints] | None  # each stream's, sorted, where a baseline wants them


_NO_TIMES = Times(np.empty(0, np.uint16), np.empty(0, np.int64), np.empty(0, np.int64))


class Tally:
    def __init__(self, rules: Rules, keeps_times: bool = False) -> None:
        self.rules, self.keeps_times = rules, keeps_times
        self.hours = rules.period // HOUR
        # For each period, the facility's visits in each of its hours, and then each stream's.
        self.rows: dict[int, Ints] = {}
        self.pieces: list[Times] = []
        self._loose = 0

    def counts(self, period: int) -> list[int]:
        """Each stream's visits, but for new streams that have none."""
        return self.rows[period][self.hours :].tolist() if period in self.rows else []

    def add(self, visits: Arrivals, streams: int) -> None:
        if not len(visits.time):
            return
        first, stop = int(visits.period.min()), int(visits.period.max()) + 1
        edges = self.rules.calendar.edges(first, stop)
        columns = visits.kind, visits.stream, visits.time, visits.period
        periods, table = _count(*columns, first, edges, self.hours, streams)
        for period, row in zip(periods.tolist(), table, strict=True):
            if (known := self.rows.get(period)) is not None:
                row[: len(known)] += known
            self.rows[period] = row
        if self.keeps_times:
            visits = visits.where(visits.kind < UNDO)
            self.pieces.append(Times(visits.stream, visits.period, visits.time))
            self._loose += len(visits.time)

    def tidy(self) -> None:
        """Keep what is stored bounded, at a cost that is spread over many batches."""
        if len(self.pieces) > _LOOSE_PIECES or self._loose > MAX_TIMES:
            self.times()
        for period, row in self.rows.items():
            if row.base is not None and row.base.size > 8 * row.size:
                self.rows[period] = row.copy()

    def times(self) -> Times:
        """The stored times, less those of any stream and period that has too many."""
        pieces = self.pieces or [_NO_TIMES]
        times = pieces[0]
        if len(pieces) > 1:
            times = Times._make(map(np.concatenate, zip(*pieces, strict=True)))
        crowded = [period for period, row in self.rows.items() if row[self.hours] > MAX_TIMES]
        if crowded and len(times.time):
            cells = [
                period << 16 | stream
                for period in crowded
                for stream in np.flatnonzero(self.rows[period][self.hours :] > MAX_TIMES).tolist()
            ]
            times = times.take(~np.isin(times.period << 16 | times.stream, cells))
        self.pieces, self._loose = [times], 0
        return times

    def discard(self, stop: int) -> int:
        """Forget the periods before `stop`, and say how many visits they held."""
        visits = sum(int(self.rows.pop(p)[self.hours]) for p in list(self.rows) if p < stop)
        self.pieces = [piece.take(piece.period >= stop) for piece in self.pieces]
        return visits

    def close(self, first: int, stop: int, streams: int) -> Tallied:
        """Take out the periods from `first` up to `stop`."""
        by_stream = None
        if self.keeps_times:
            times = self.times()
            closing = times.period < stop
            stream, time = times.stream[closing], times.time[closing]
            bounds = np.bincount(stream, minlength=streams).cumsum()[:-1]
            by_stream = np.split(time[stream.argsort(kind="stable")], bounds)
            for piece in by_stream:
                piece.sort(kind="stable")
            self.pieces = [times.take(~closing)]
        table = np.zeros((stop - first, self.hours + streams), np.int64)
        for period in [period for period in self.rows if period < stop]:
            row = self.rows.pop(period)
            table[period - first, : len(row)] = row
        return Tallied(table[:, self.hours :].T, table[:, : self.hours].copy(), by_stream)


@kernel
def _count(
    kinds: NDArray[np.uint16],
    streams: NDArray[np.uint16],
    times: Ints,
    periods: Ints,
    first: int,
    edges: Ints,
    hours: int,
    size: int,
) -> tuple[Ints, Ints]:
    """Only periods with visits get a row, however far a wild date lies from the rest."""
    rows, found, used = np.zeros(len(edges), np.int64), np.zeros(len(edges), np.int64), 0
    for period in periods:
        if not rows[period - first]:
            found[used] = period
            used += 1
            rows[period - first] = used
    table = np.zeros((used, hours + size), np.int64)
    for i in range(len(times)):
        row, weight = rows[periods[i] - first] - 1, -1 if kinds[i] == UNDO else 1
        table[row, hours + streams[i]] += weight
        if streams[i] == 0:
            table[row, min((times[i] - edges[periods[i] - first]) // HOUR, hours - 1)] += weight
    return found[:used], table
