"""What the engine returns."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import partial
from itertools import repeat
from math import isfinite, nan
from typing import NamedTuple, TypeVar

from detectors.arrays import Floats, Ints
from detectors.charts.base import Trace
from detectors.periods import Calendar
from schemas import Alarm, Point, Revision
from stream.engine.counting.outages import QUALITIES

P = TypeVar("P", Point, Revision)

_TOTALS = ("counted", "duplicates", "late", "late_syndromes", "cancelled", "too_old")


class Judged(NamedTuple):
    """One detector's points for consecutive periods of one stream, as columns."""

    facility: str
    syndrome: str
    detector: str
    first: int  # the number of the first period
    counts: Floats
    exposure: Floats | None
    dispersion: Floats
    quality: Ints
    trace: Trace
    complete: Floats

    def cut(self, periods: range) -> "Judged":
        rows = slice(periods.start - self.first, periods.stop - self.first)
        return self._replace(
            first=periods.start,
            counts=self.counts[rows],
            exposure=None if self.exposure is None else self.exposure[rows],
            dispersion=self.dispersion[rows],
            quality=self.quality[rows],
            trace=Trace._make(column[rows] for column in self.trace),
            complete=self.complete[rows],
        )


class Evidence(NamedTuple):
    """Consecutive periods of one stream as they stood at a look, whatever the charts made of them.

    A later look at a period replaces an earlier one.
    """

    facility: str
    syndrome: str
    first: int  # the number of the first period
    counts: Floats  # so far; NaN where the feed was down or the period is not to be judged
    laws: Floats  # of those counts so far; with no mean in the warm-up
    complete: Floats  # the share of each period's visits thought to be in
    quality: Ints
    as_of: Ints  # when each was known, which is never before the period's end


class Case(NamedTuple):
    """One visit with a syndrome that has `every_visit`."""

    facility: str
    syndrome: str
    number: int  # among the stream's visits, from 1
    time: int
    known_at: int


class Surge(NamedTuple):
    """A surge as it stood when it signalled, or had grown clearly stronger."""

    facility: str
    syndrome: str
    start: int
    at: int
    known_at: int
    count: int  # type: ignore[assignment]  # since its start
    expected: float
    rarity: float  # the log of the mean days to one as strong on this stream, by chance


@dataclass(slots=True)
class Output:
    calendar: Calendar
    judged: list[Judged] = field(default_factory=list)
    alarms: list[Alarm] = field(default_factory=list)
    rejected: list[tuple[int, str]] = field(default_factory=list)  # row of the batch, and why
    counted: int = 0
    duplicates: int = 0
    late: int = 0  # among the counted
    touched: set[str] = field(default_factory=set)  # keys of the facilities whose state changed
    revisions: list[Revision] = field(default_factory=list)
    evidence: list[Evidence] = field(default_factory=list)
    cases: list[Case] = field(default_factory=list)
    surges: list[Surge] = field(default_factory=list)
    late_syndromes: int = 0  # added to a known visit after its period closed
    cancelled: int = 0  # visits that were counted, and are now taken back
    too_old: int = 0  # among the duplicates if they have an id, and else among the late

    def totals(self) -> dict[str, int]:
        """The numbers of messages, by what became of them."""
        return {name: getattr(self, name) for name in _TOTALS}

    def extend(self, other: "Output") -> None:
        """Add the output that comes next. The rows of its rejects must be of the same batch."""
        for name in ("judged", "revisions", "evidence", "cases", "surges", "alarms", "rejected"):
            getattr(self, name).extend(getattr(other, name))
        for name, number in other.totals().items():
            setattr(self, name, getattr(self, name) + number)
        self.touched |= other.touched

    def points(self) -> Iterator[Point]:
        """The points one by one, in time order for each stream and detector."""
        for block in self.judged:
            yield from self._records(Point, block, slice(0, None))

    def revise(self, block: Judged, numbers: dict[int, int], as_of: int) -> None:
        """Add a revision of each of these periods, with its number."""
        when = self.calendar.local(as_of).isoformat()
        for period, number in numbers.items():
            kind, row = partial(Revision, revision=number, as_of=when), period - block.first
            self.revisions += self._records(kind, block, slice(row, row + 1))

    def _records(self, kind: Callable[..., P], block: Judged, rows: slice) -> Iterator[P]:
        trace: Trace = block.trace
        exposures = repeat(nan) if block.exposure is None else block.exposure[rows].tolist()
        columns = block.counts, *trace[:4], block.dispersion, block.quality, block.complete
        cells = zip(exposures, *[column[rows].tolist() for column in columns], strict=False)
        for period, row in enumerate(cells, block.first + rows.start):
            exposure, count, expected, statistic, limit, signal, dispersion, quality, complete = row
            yield kind(
                facility=block.facility,
                syndrome=block.syndrome,
                period_start=self.calendar.label(period),
                count=whole(count) if isfinite(count) else None,
                exposure=exposure if isfinite(exposure) else None,
                expected=expected if isfinite(expected) else None,
                detector=block.detector,
                statistic=statistic if isfinite(statistic) else None,
                limit=limit if isfinite(limit) else None,
                signal=signal != 0,
                dispersion=dispersion if isfinite(dispersion) else None,
                quality=QUALITIES[quality],
                complete=complete if isfinite(complete) else None,
            )


def known(value: float) -> float | None:
    return float(value) if isfinite(value) else None


def whole(count: float) -> int | float:
    """A count as an integer, which it is unless a table says otherwise."""
    return int(count) if count == int(count) and count < 2**53 else float(count)
