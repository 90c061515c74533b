"""A stream's closed periods, as they stand at one look."""

from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np

from detectors.arrays import Floats, Ints
from detectors.periods import Periods
from stream.engine.counting.outages import MISSING, WHOLE
from stream.settings.exclude import Reason


class Exclusion(NamedTuple):
    """Periods that are not learnt."""

    syndrome: str | None  # case-folded; None for every stream
    first: int
    stop: int
    reason: Reason

    def covers(self, syndrome: str) -> bool:
        return self.syndrome in (None, syndrome.casefold(), undivided(syndrome))


def undivided(syndrome: str) -> str:
    """The key of the syndrome of which a stream such as "ili / 0-4" is a part."""
    return syndrome.casefold().partition(" / ")[0]


def aligned(values: Floats, size: int) -> Floats:
    """The last `size` values, with NaN before them if they are too few."""
    if len(values) >= size:
        return values[len(values) - size :]
    return np.concatenate([np.full(size - len(values), np.nan), values])


class Past(NamedTuple):
    first: int  # the number of the first period
    periods: Periods
    counts: Floats  # so far; NaN for a missing period
    judged: Floats  # the same, without the data problems
    learnable: Floats  # and without anything else that no baseline should learn
    quality: Ints
    share: Floats  # of the period's visits that is thought to be in
    unsure: Floats  # the relative variance of that
    is_table: bool = False
    exposure: Floats | None = None  # a count table's own columns
    expected: Floats | None = None

    @classmethod
    def of(
        cls,
        first: int,
        periods: Periods,
        counts: Floats,
        quality: Ints,
        shares: Floats,
        exclusions: Iterable[Exclusion],
    ) -> "Past":
        judged = learnable = counts
        if np.count_nonzero(quality):
            judged = counts = np.where(quality == MISSING, np.nan, counts)
            learnable = np.where(quality == WHOLE, counts, np.nan)
        for exclusion in exclusions:
            rows = slice(max(exclusion.first - first, 0), max(exclusion.stop - first, 0))
            judged, learnable = judged.copy(), learnable.copy()
            learnable[rows] = np.nan
            if exclusion.reason == "data-problem":
                judged[rows] = np.nan
        return cls(first, periods, counts, judged, learnable, quality, shares[0], shares[1])

    @property
    def stop(self) -> int:
        return self.first + len(self.counts)

    def since(self, first: int) -> "Past":
        """The periods from `first` on. A count table is never cut."""
        if first <= self.first:
            return self
        skip, size = first - self.first, len(self.counts)
        columns: list[Any] = [column[skip:] for column in self[2:8]]
        return Past(first, self.periods.cut(skip, size), *columns)

    def rows(self, first: int, stop: int) -> slice:
        return slice(first - self.first, stop - self.first)


class Whole(NamedTuple):
    """The facility's stream `all`, which is a syndrome's exposure, with `past`'s periods."""

    past: Past
    expected: Floats  # in the full periods; NaN further back than is known
    basis: Floats  # the best guess of each full count, even for a missing period
