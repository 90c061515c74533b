"""Finds the few times that lie years away from the rest, and would add years of empty periods."""

from collections import Counter

import numpy as np

from detectors.arrays import DAY, Ints

REASON = "the time is more than a year away from the rest of the file"
_BIN_BITS = 36  # bins of 19 hours
_YEAR = 366 * DAY >> _BIN_BITS


class Spread:
    """A histogram of times."""

    def __init__(self) -> None:
        self._rows: Counter[int] = Counter()

    def add(self, times: Ints) -> None:
        if len(times):
            bins = times >> _BIN_BITS
            first = int(bins.min())
            rows = np.bincount(bins - first)
            used = np.flatnonzero(rows)
            self._rows.update(dict(zip((used + first).tolist(), rows[used].tolist(), strict=True)))

    @property
    def length(self) -> int:
        """About the time from the first to the last."""
        return max(self._rows, default=0) + 1 - min(self._rows, default=0) << _BIN_BITS

    def body(self) -> tuple[int, int] | None:
        """The first and last time to keep, or None if there are no outliers."""
        bins = np.array(sorted(self._rows), np.int64)
        groups = np.split(bins, np.flatnonzero(np.diff(bins) > _YEAR) + 1)
        rows = [sum(self._rows[b] for b in group.tolist()) for group in groups]
        main = int(np.argmax(rows))
        few = min(max(5, rows[main] // 100), rows[main] // 2)
        # In a log of something rare, a year with no case is no sign of a slip.
        far = 20 * np.ptp(groups[main]) / len(groups[main]) if len(bins) else 0
        gaps = [n for n in range(1, len(groups)) if groups[n][0] - groups[n - 1][-1] > far]
        first = max((n for n in gaps if n <= main and sum(rows[:n]) <= few), default=0)
        stop = min((n for n in gaps if n > main and sum(rows[n:]) <= few), default=len(groups))
        if (first, stop) == (0, len(groups)):
            return None
        return int(groups[first][0]) << _BIN_BITS, (int(groups[stop - 1][-1]) + 1 << _BIN_BITS) - 1
