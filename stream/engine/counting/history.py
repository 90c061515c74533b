"""The counts of a facility's closed periods, which late visits go on changing."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from detectors.arrays import Bools, Floats, Ints
from stream.engine.admitting.clock import NO_PERIOD
from stream.engine.counting.outages import MISSING, PARTIAL, WHOLE, Outages
from stream.engine.rules import Rules


class Changes(NamedTuple):
    """What late visits did to the history."""

    periods: list[set[int]]  # for each stream, those whose count or quality has changed
    # Set if periods that the baselines have long passed have come or been made whole, so that they
    # must learn again. It is the oldest period that may then raise an alarm.
    relearn: int | None = None


class History:
    def __init__(self, rules: Rules) -> None:
        self.rules = rules
        self.outages = Outages(rules.period)
        self.first = NO_PERIOD
        self.counts: Floats = np.zeros((0, 0))  # by stream and period
        self.quality: Ints = np.zeros(0, np.int64)
        self.coverage: Floats = np.zeros(0)  # the share of a period that the feed was up for
        self.at_close: Floats = np.zeros(0)  # a flawed period's visits then; NaN for the others
        self.live = NO_PERIOD  # the facility's first period, before any history was sent
        self.new: dict[int, Floats] = {}  # late visits that the delays have yet to learn from
        self.earlier: dict[int, Floats] = {}  # too few before the first period to begin from

    @property
    def stop(self) -> int:
        return self.first + len(self.quality)

    @property
    def undisturbed(self) -> Bools:
        """Whether each period came in as the facility's periods usually do."""
        return np.isnan(self.at_close)

    def grow(self, streams: int) -> None:
        """Make room for new streams."""
        if (more := streams - len(self.counts)) > 0:
            self.counts = np.concatenate([self.counts, np.zeros((more, len(self.quality)))])

    def append(self, counts: Ints, quality: Ints, coverage: Floats) -> None:
        self.grow(len(counts))
        at_close = np.where(quality == WHOLE, np.nan, counts[0])
        self._join(len(self.quality), counts, quality, coverage, at_close)

    def trim(self) -> None:
        if (extra := len(self.quality) - self.rules.history) > 0:
            self.first += extra
            self.counts, self.quality, self.coverage, self.at_close = (
                array[..., extra:].copy() for array in self._arrays()
            )
            self.earlier = {}

    def take_new(self, first: int) -> Floats:
        """The late visits since this was last asked, by stream and period from `first`."""
        table = np.zeros((len(self.counts), self.stop - first))
        for period, row in self.new.items():
            if period >= first:
                table[: len(row), period - first] = row
        self.new = {}
        return table

    def add(self, late: dict[int, Floats], streams: int) -> Changes:
        """Add late visits, by period and stream."""
        self.grow(streams)
        changed: list[set[int]] = [set() for _ in range(streams)]
        for period, row in late.items():
            if period >= self.first:
                self.counts[: len(row), period - self.first] += row
                _add(self.new, period, row)
                for stream in row.nonzero()[0].tolist():
                    changed[stream].add(period)
            elif period >= self.stop - self.rules.history:
                _add(self.earlier, period, row)
        # A visit that is cancelled may be one that was too early to keep.
        np.maximum(self.counts, 0, out=self.counts)
        reaches_back = min(late) < self.first and self._reach_back()
        touched = [period - self.first for period in late if period >= self.first]
        if not reaches_back and self.undisturbed[touched].all():
            return Changes(changed)
        mended = self._mend(touched)
        oldest, relearn = min(mended, default=self.stop), None
        if reaches_back or oldest < self.live:
            relearn = self.stop - self.rules.quiet  # history announces no old outbreak as new
        elif oldest < self.stop - max(self.rules.revise, self.rules.quiet):
            relearn = self.stop - self.rules.revise
        return Changes([periods | mended for periods in changed], relearn)

    def _reach_back(self) -> bool:
        """Take in the periods before the first, from the earliest that is no stray date."""
        if not self.earlier:
            return False
        first = min(self.earlier)
        counts = np.zeros((len(self.counts), self.first - first))
        for period, row in self.earlier.items():
            counts[: len(row), period - first] = np.maximum(row, 0)
        periods = self.rules.calendar.periods(first, self.stop)
        _, usual = self.outages.reclassify(periods, np.r_[counts[0], self.counts[0]])
        ample = np.flatnonzero(counts[0] > usual[: counts.shape[1]] / 3)
        if not len(ample):
            return False
        start = int(ample[0]) - int(ample[0] > 0 and counts[0, ample[0] - 1] > 0)
        size, self.first = counts.shape[1] - start, first + start
        self._join(0, counts[:, start:], np.full(size, MISSING), np.ones(size), np.zeros(size))
        self.earlier = {period: row for period, row in self.earlier.items() if period < self.first}
        return True

    def _mend(self, touched: list[int]) -> set[int]:
        """Judge the quality of flawed periods again, and say which have changed."""
        visits = self.counts[0]
        periods = self.rules.calendar.periods(self.first, self.stop)
        found, usual = self.outages.reclassify(periods, visits)
        # A backlog makes up what a period lacked. Its usual stragglers do not.
        made_up = visits - self.at_close >= 0.6 * (usual - self.at_close)
        is_history = np.arange(self.first, self.stop) < self.live
        quality = np.where(visits > 0, np.where(made_up, WHOLE, PARTIAL), self.quality)
        quality = np.where(is_history, found, quality)
        if is_history[0] and 0 < visits[0] < usual[0] / 2:
            quality[0] = PARTIAL
        mends = is_history & (self.quality != WHOLE)
        mends[touched] = self.quality[touched] != WHOLE
        mends &= is_history | (visits != self.at_close)
        self.coverage[mends] = 1.0
        mends &= quality != self.quality
        self.quality[mends] = quality[mends]
        return set((self.first + np.flatnonzero(mends)).tolist())

    def _arrays(self) -> tuple[NDArray[Any], ...]:
        return self.counts, self.quality, self.coverage, self.at_close

    def _join(self, place: int, *columns: NDArray[Any]) -> None:
        self.counts, self.quality, self.coverage, self.at_close = (
            np.concatenate([own, more] if place else [more, own], axis=-1)
            for own, more in zip(self._arrays(), columns, strict=True)
        )


def _add(rows: dict[int, Floats], period: int, row: Floats) -> None:
    known = rows.get(period, np.zeros(0))
    rows[period] = total = np.zeros(max(len(row), len(known)))
    total[: len(known)] += known
    total[: len(row)] += row
