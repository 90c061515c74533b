"""A run of visits, with the moments in it at which periods close."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from detectors.arrays import Ints
from stream.engine.admission import Visits
from stream.engine.batch import NO_TIME
from stream.engine.rules import Rules

NO_PERIOD = -(2**40)


class Moment(NamedTuple):
    """When a stream's running count was known to be high enough, and the count by then."""

    at: int
    visits: int


class Arrivals(NamedTuple):
    """One element for each stream in which a visit counts, in order of arrival."""

    stream: NDArray[np.uint16]
    time: Ints
    clock: Ints
    period: Ints
    frontier: Ints  # the first period still open, just after the message

    @classmethod
    def place(cls, visits: Visits, frontier: int, rules: Rules) -> "Arrivals":
        """Place visits in the calendar, given the frontier before them."""
        clock = visits.clock
        last = int(clock[-1])
        if last == NO_TIME or (frontier != NO_PERIOD and last < rules.closes(frontier)):
            frontiers = np.full(len(clock), frontier)
        else:
            running = int(clock.searchsorted(NO_TIME, "right"))
            first, edges = rules.calendar.around(
                int(clock[running]) - rules.grace, last - rules.grace
            )
            values = np.maximum(np.arange(first - 1, first + len(edges)), frontier)
            values[0] = frontier
            cuts = clock.searchsorted(edges + rules.grace)
            frontiers = np.repeat(values, np.diff(cuts, prepend=0, append=len(clock)))
        return cls(*visits, rules.calendar.numbers(visits.time), frontiers)

    def take(self, rows: slice | NDArray[np.bool_]) -> "Arrivals":
        return Arrivals._make(column[rows] for column in self)

    def runs(self) -> Iterator[tuple["Arrivals | None", "Arrivals"]]:
        """Pairs of late and timely visits, such that the late ones come before any close.

        Correcting the history between the right closes is what makes the output independent of
        the split into batches.
        """
        late = self.period < self.frontier
        if not late.any():
            yield None, self
            return
        rows = np.flatnonzero(late)
        cuts = rows[np.unique(self.frontier[rows], return_index=True)[1]]
        for start, stop in pairwise([0, *cuts.tolist(), len(late)]):
            run, is_late = self.take(slice(start, stop)), late[start:stop]
            yield run.take(is_late) if is_late.any() else None, run.take(~is_late)


@dataclass
class Run:
    """Timely visits, or none for a clock reading, and how far they move the frontier."""

    arrivals: Arrivals | None
    before: int
    after: int
    now: int  # the event time to use where no visit gives one

    @cached_property
    def reached(self) -> Ints:
        """The latest period of any visit, up to each."""
        assert self.arrivals is not None
        return np.maximum.accumulate(self.arrivals.period)

    def first_frontier(self) -> int:
        """Where a facility's frontier stood when its clock started."""
        if self.arrivals is None:
            return self.after
        frontier = self.arrivals.frontier
        return int(frontier[frontier.searchsorted(NO_PERIOD, "right")])

    def steps(self, first: int) -> Ints:
        """For each period from `first` that closes, a number shared by those closed at once."""
        periods = np.arange(first, self.after)
        if self.arrivals is None:
            return np.zeros_like(periods)
        return self.arrivals.frontier.searchsorted(periods, "right")

    def moment(self, stream: int, period: int, total: int, needed: int) -> Moment | None:
        """When `needed` of a period's `total` visits were in, with all earlier periods closed.

        None if that was only as the period itself closed.
        """
        arrivals = self.arrivals
        if arrivals is None:
            return Moment(self.now, total) if period == self.after else None
        # No visit can be in a period before some visit has reached it, or after it has closed.
        start = int(self.reached.searchsorted(period))
        stop = int(arrivals.frontier.searchsorted(period, "right"))
        own = (arrivals.period[start:stop] == period) & (arrivals.stream[start:stop] == stream)
        rows = start + own.nonzero()[0]
        earlier = total - len(rows)
        row = int(arrivals.frontier.searchsorted(period))
        if needed > earlier:
            row = max(row, int(rows[needed - earlier - 1]))
        if arrivals.frontier[row] > period:
            return None
        at = int(max(arrivals.time[row], arrivals.clock[row]))
        return Moment(at, earlier + int(rows.searchsorted(row, "right")))
