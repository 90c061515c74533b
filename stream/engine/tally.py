"""The counts, and where a baseline wants them the times, of a facility's open periods."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from detectors.arrays import Ints
from detectors.baselines.base import MAX_TIMES
from stream.engine.arrivals import Arrivals

_LOOSE_PIECES = 64


class Times(NamedTuple):
    stream: NDArray[np.uint16]
    period: Ints
    time: Ints

    def take(self, rows: NDArray[np.bool_]) -> "Times":
        return Times._make(column[rows] for column in self)


_NO_TIMES = Times(np.empty(0, np.uint16), np.empty(0, np.int64), np.empty(0, np.int64))


class Tally:
    def __init__(self, keeps_times: bool) -> None:
        self.counts: dict[int, Ints] = {}  # by period, then by stream
        self.pieces: list[Times] = []
        self.keeps_times = keeps_times
        self._loose = 0

    def count(self, period: int, stream: int) -> int:
        counts = self.counts.get(period)
        return 0 if counts is None or stream >= len(counts) else int(counts[stream])

    def add(self, arrivals: Arrivals, streams: int) -> None:
        first, last = int(arrivals.period.min()), int(arrivals.period.max())
        if first == last:
            self._add(first, np.bincount(arrivals.stream, minlength=streams))
        else:
            # Only periods with visits get a row, however far a wild date lies from the rest.
            offset = arrivals.period - first
            used = np.bincount(offset) > 0
            cells = (used.cumsum() - 1)[offset] * streams + arrivals.stream
            table = np.bincount(cells, minlength=used.sum() * streams).reshape(-1, streams)
            for period, row in zip(np.flatnonzero(used).tolist(), table, strict=True):
                self._add(first + period, row.copy())
        if self.keeps_times:
            self.pieces.append(Times(arrivals.stream, arrivals.period, arrivals.time))
            self._loose += len(arrivals.time)

    def tidy(self) -> None:
        """Keep the stored times bounded, at a cost that is spread over many batches."""
        if len(self.pieces) > _LOOSE_PIECES or self._loose > MAX_TIMES:
            self.times()

    def times(self) -> Times:
        """The stored times, less those of any stream and period that has too many."""
        pieces = self.pieces or [_NO_TIMES]
        times = pieces[0]
        if len(pieces) > 1:
            times = Times._make(map(np.concatenate, zip(*pieces, strict=True)))
        crowded = [period for period, row in self.counts.items() if row[0] > MAX_TIMES]
        if crowded and len(times.time):
            cells = [
                period << 16 | stream
                for period in crowded
                for stream in np.flatnonzero(self.counts[period] > MAX_TIMES).tolist()
            ]
            times = times.take(~np.isin(times.period << 16 | times.stream, cells))
        self.pieces, self._loose = [times], 0
        return times

    def discard(self, stop: int) -> int:
        """Forget the periods before `stop`, and say how many visits they held."""
        visits = sum(int(self.counts.pop(p)[0]) for p in list(self.counts) if p < stop)
        self.pieces = [piece.take(piece.period >= stop) for piece in self.pieces]
        return visits

    def close(self, first: int, stop: int, streams: int) -> tuple[Ints, list[Ints] | None]:
        """Take out the counts by stream and period, and each stream's sorted times."""
        counts = np.zeros((streams, stop - first), np.int64)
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
        for period in [period for period in self.counts if period < stop]:
            row = self.counts.pop(period)
            counts[: len(row), period - first] = row
        return counts, by_stream

    def _add(self, period: int, row: Ints) -> None:
        if (known := self.counts.get(period)) is not None:
            row[: len(known)] += known
        self.counts[period] = row
