"""What a facility's messages come down to, in order: visits, and readings of the wall clock."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from detectors.arrays import Bools, Ints
from stream.engine.admitting.clock import NO_PERIOD
from stream.engine.batch import NO_TIME

# The kinds of arrival.
VISIT = 0  # a new visit counts in a stream
SYNDROME = 1  # a known visit now counts in another stream
UNDO = 2  # a cancelled visit leaves a stream
CLOSE = 3  # the wall clock closes a period
PAUSE = 4  # the feed falls idle after late visits
LOOK = 5  # and stays so until a period could have closed


class When(NamedTuple):
    """When something became known."""

    at: int  # in event time
    received: int = NO_TIME  # by the wall clock, if the messages say

    @property
    def known_at(self) -> int:
        return self.at if self.received == NO_TIME else self.received


class Closings(NamedTuple):
    """When consecutive periods closed."""

    first: int
    at: Ints
    received: Ints

    def of(self, period: int) -> When:
        return When(self.at.item(period - self.first), self.received.item(period - self.first))

    def as_of(self, first: int) -> Ints:
        return np.maximum(self.at, self.received)[first - self.first :]


class Crossing(NamedTuple):
    """When a stream's running count was known to be high enough, and the count by then."""

    when: When
    visits: int


class Arrivals(NamedTuple):
    """One element for each stream in which a visit counts, and for each act of the wall clock."""

    kind: NDArray[np.uint16]
    stream: NDArray[np.uint16]
    time: Ints  # of the visit or close; at a pause or look, where the feed should be by then
    clock: Ints  # the facility's clock, just after the message
    period: Ints
    frontier: Ints  # the first period still open, just after the message
    received: Ints

    def take(self, rows: slice | Bools) -> "Arrivals":
        return Arrivals._make(column[rows] for column in self)

    def where(self, wanted: Bools) -> "Arrivals":
        return self if wanted.all() else self.take(wanted)

    def when(self, row: int) -> When:
        kind, time, clock = self.kind[row], self.time[row], self.clock[row]
        at = time if kind == CLOSE else clock if kind >= PAUSE else max(time, clock)
        received = int(self.received[row])
        return When(int(at), received if received == NO_TIME else max(received, int(at)))


@dataclass
class Run:
    """Arrivals among which no late visit comes before a close, nor any cancellation but first."""

    arrivals: Arrivals  # without the late ones
    before: int  # the frontier

    @property
    def after(self) -> int:
        return int(self.arrivals.frontier[-1])

    @cached_property
    def reached(self) -> Ints:
        """The latest period of any visit, up to each."""
        return np.maximum.accumulate(self.arrivals.period)

    def first_frontier(self) -> int:
        """Where a facility's frontier stood when its clock started."""
        frontier = self.arrivals.frontier
        return int(frontier[frontier.searchsorted(NO_PERIOD, "right")])

    def closers(self, first: int) -> Ints:
        """For each period from `first` that closes, the row that closes it."""
        return self.arrivals.frontier.searchsorted(np.arange(first, self.after), "right")

    def closings(self, first: int, at: Ints) -> Closings:
        """When the periods from `first` closed, given the event times at which they are due to."""
        received = self.arrivals.received[self.closers(first)]
        return Closings(first, at, np.where(received == NO_TIME, at, np.maximum(received, at)))

    def crossing(self, stream: int, period: int, total: int, needed: int) -> Crossing | None:
        """When `needed` of a period's `total` visits were in, with all earlier periods closed.

        None if that was only as the period itself closed.
        """
        arrivals = self.arrivals
        # No visit can be in a period before some visit has reached it, or after it has closed.
        part = slice(
            self.reached.searchsorted(period), arrivals.frontier.searchsorted(period, "right")
        )
        own = (arrivals.period[part] == period) & (arrivals.stream[part] == stream)
        rows = part.start + (own & (arrivals.kind[part] < UNDO)).nonzero()[0]
        earlier = total - len(rows)
        row = int(arrivals.frontier.searchsorted(period))
        if needed > earlier:
            row = max(row, int(rows[needed - earlier - 1]))
        if arrivals.frontier[row] > period:
            return None
        return Crossing(arrivals.when(row), earlier + int(rows.searchsorted(row, "right")))
