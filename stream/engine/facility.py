"""One facility: takes its messages in, and decides when its streams are looked at."""

import numpy as np
from numpy.typing import NDArray

from detectors.arrays import SECOND, Bools, Floats, Ints
from schemas import Feed
from stream.engine.admitting import clock
from stream.engine.admitting.admission import Admission
from stream.engine.admitting.arrivals import (
    LOOK,
    PAUSE,
    SYNDROME,
    UNDO,
    VISIT,
    Arrivals,
    Run,
    When,
)
from stream.engine.admitting.clock import NEVER, NO_PERIOD
from stream.engine.admitting.routing import Routed
from stream.engine.admitting.tally import Tally
from stream.engine.batch import NO_TIME
from stream.engine.counting import outages
from stream.engine.counting.feed_health import FeedHealth
from stream.engine.counting.history import Changes
from stream.engine.counting.past import Exclusion
from stream.engine.judging.stream import Stream
from stream.engine.judging.streams import Closed, Streams
from stream.engine.output import Case, Output
from stream.engine.rules import Rules
from stream.settings.exclude import Reason


class Facility:
    def __init__(self, name: str, rules: Rules) -> None:
        self.name, self.rules = name, rules
        self.streams = Streams(name, rules)
        self.numbers: dict[str, int] = {}  # of the streams, by case-folded name
        self.frontier = NO_PERIOD  # the first period that is still open
        self.admission = Admission(rules)
        self.tally = Tally(rules, rules.baseline.uses_times)  # of the open periods
        self.late = Tally(rules)  # of closed ones, since the last look
        self.waiting = np.zeros(0, np.int64)  # how many of those each stream has
        self.health = FeedHealth()
        self._due: int | None = None
        self._usual_late: Floats | None = None

    @property
    def newest(self) -> int | None:
        """The time of the newest event that is believed."""
        newest = clock.newest(self.admission.clock)
        return None if newest == NO_TIME else newest

    def status(self) -> Feed:
        """How the feed is doing."""
        return self.health.report(self.name, self.newest, self.streams)

    def add_stream(self, syndrome: str) -> Stream:
        self.numbers[syndrome.casefold()] = len(self.streams)
        self.streams.append(Stream(self.name, syndrome, self.rules))
        return self.streams[-1]

    def feed(self, messages: Routed, output: Output) -> None:
        arrivals, admitted = self.admission.admit(messages, len(self.streams))
        output.counted += admitted.counted
        output.duplicates += len(messages.time) - admitted.counted
        output.cancelled += admitted.cancelled
        output.too_old += admitted.too_old
        self.health.note(messages, arrivals, admitted)
        self._count(arrivals, output)
        self._take(arrivals, output)

    def is_due(self, now: int) -> bool:
        """Whether the wall clock has anything to do, should the facility be idle."""
        if self._due is None:
            self._due = self.admission.due()
        return now >= self._due

    def tick(self, now: int, output: Output) -> None:
        self._take(self.admission.tick(now), output)

    def finish(self, output: Output) -> None:
        """Close every period up to the last with a visit, and look at what came late."""
        last = self.rules.calendar.start(max(self.tally.rows)) if self.tally.rows else NO_TIME
        if last != NO_TIME or self.newest is not None:
            self._take(self.admission.tick(NEVER - 1, last), output)

    def exclude(
        self, syndrome: str | None, periods: range, reason: Reason | None, now: int, output: Output
    ) -> None:
        exclusion = reason and Exclusion(syndrome, periods.start, periods.stop, reason)
        if numbers := self.streams.exclude(syndrome, periods, exclusion):
            self.streams.relearn(numbers, self._between_closes(When(NO_TIME, now)), output)

    def _count(self, arrivals: Arrivals, output: Output) -> None:
        """Add up each stream's visits, and the cancelled ones."""
        counted, size = arrivals.kind < UNDO, len(self.streams)
        plain = counted.all()
        totals = np.bincount(arrivals.stream if plain else arrivals.stream[counted], minlength=size)
        for number in totals.nonzero()[0].tolist():
            stream = self.streams[number]
            if stream.syndrome.casefold() in self.rules.single_cases:
                visits = arrivals.take(counted & (arrivals.stream == number))
                self._report_cases(stream, visits, output)
            stream.visits += int(totals[number])
        for number in () if plain else arrivals.stream[arrivals.kind == UNDO].tolist():
            self.streams[number].cancelled += 1

    def _report_cases(self, stream: Stream, visits: Arrivals, output: Output) -> None:
        """Report new visits that are each an incident, unless they are history."""
        for row, time in enumerate(visits.time.tolist()):
            if time > visits.clock[row] - self.rules.timing.horizon:
                number, known_at = stream.visits + 1 + row, visits.when(row).known_at
                output.cases.append(Case(self.name, stream.syndrome, number, time, known_at))

    def _take(self, arrivals: Arrivals, output: Output) -> None:
        """Work through arrivals in runs, such that the split into batches changes nothing."""
        self._due = None
        late = (arrivals.period < arrivals.frontier) & (arrivals.kind <= UNDO)
        special = np.flatnonzero(late | (arrivals.kind == UNDO) | (arrivals.kind >= PAUSE))
        start = 0
        while start < len(late):
            stop = self._end_of_run(arrivals, late, special, start)
            run, is_late = arrivals.take(slice(start, stop)), late[start:stop]
            if stop == start + 1 and self._is_look(run):
                self._look(run, output)
            elif is_late.any():
                self._keep_late(run.take(is_late), output)
                run = run.take(~is_late)
            if len(run.kind):
                self._advance(Run(run, self.frontier), output)
            start = stop
        self.tally.tidy()

    def _end_of_run(self, arrivals: Arrivals, late: Bools, special: Ints, start: int) -> int:
        frontier = arrivals.frontier
        index = int(special.searchsorted(start))
        unusual = int(special[index]) if index < len(special) else len(frontier)
        next_close = int(frontier.searchsorted(frontier[start], "right"))
        if unusual > start:
            # Without late visits, many periods can close at once.
            if not (self.late.rows or self.streams.history.new or self.streams.are_delayed):
                return unusual
            if frontier[start] > self.frontier or unusual >= next_close:
                return min(unusual, next_close)
        span = slice(start, next_close)
        alone = self._stand_alone(arrivals.kind[span], arrivals.stream[span], late[span])
        return start + max(int(alone.argmax()), 1) if alone.any() else next_close

    def _stand_alone(
        self, kinds: NDArray[np.uint16], streams: NDArray[np.uint16], late: Bools
    ) -> Bools:
        """Which arrivals between two closes are a run by themselves: looks and cancellations."""
        alone: Bools = (kinds == LOOK) | ((kinds == UNDO) & ~late)
        if (pauses := kinds == PAUSE).any():
            surprise = self._first_surprise(streams, late)
            alone[surprise:] |= pauses[surprise:]
        return alone

    def _first_surprise(self, streams: NDArray[np.uint16], late: Bools) -> int:
        """From which row on more visits wait than usually come, so that a look should not wait."""
        if self._usual_late is None or len(self._usual_late) < len(self.streams):
            self._usual_late = self.streams.usual_late()
        room = np.floor(self._usual_late + 2.5 * np.sqrt(self._usual_late))
        room[: len(self.waiting)] -= self.waiting
        if (room < 0).any():
            return 0
        rows = late.nonzero()[0]
        over = np.flatnonzero(np.bincount(streams[rows], minlength=len(room)) > room).tolist()
        return min((int(rows[streams[rows] == s][int(room[s])]) for s in over), default=len(late))

    def _keep_late(self, late: Arrivals, output: Output) -> None:
        visits = int(((late.kind == VISIT) & (late.stream == 0)).sum())
        syndromes = int((late.kind == SYNDROME).sum())
        output.late += visits
        output.late_syndromes += syndromes
        self.health.totals.update(late=visits, late_syndromes=syndromes)
        waiting, self.waiting = self.waiting, np.bincount(late.stream, minlength=len(self.streams))
        self.waiting[: len(waiting)] += waiting
        kept = late.where(late.period >= self.frontier - self.rules.history)
        self.late.add(kept, len(self.streams))

    def _advance(self, run: Run, output: Output) -> None:
        arrivals = run.arrivals
        visits = arrivals.where(arrivals.kind <= UNDO)
        self.tally.add(visits, len(self.streams))
        if run.after == NO_PERIOD:
            return
        if run.before == NO_PERIOD:
            self._start(run, output)
        self.frontier = run.after
        history = self.streams.history
        if not (self.streams[0].has_begun or self.late.rows):
            # The points begin with the first visit, though the period before may be in its grace.
            history.first = history.live = min([run.after, *self.tally.rows])
        closed = self._close(run, output) if run.after > history.stop else {}
        if self.rules.surges:
            self.streams.judge_times(run, closed, output)
        self.streams.watch(self.tally.counts(self.frontier), run, output)

    def _is_look(self, row: Arrivals) -> bool:
        if row.kind[0] < PAUSE or not self.late.rows:
            return False
        return row.kind[0] == LOOK or not self._first_surprise(row.stream, np.zeros(1, np.bool_))

    def _start(self, run: Run, output: Output) -> None:
        # A wild first date would otherwise open the facility with years of empty periods.
        discarded = self.tally.discard(run.first_frontier() - self.rules.year)
        output.late += discarded
        output.too_old += discarded

    def _close(self, run: Run, output: Output) -> dict[int, Closed]:
        streams, rules, first = self.streams, self.rules, self.streams.history.stop
        closings = run.closings(first, rules.calendar.edges(first, run.after)[1:] + rules.grace)
        when = closings.of(run.after - 1)
        is_look = first // rules.stride < run.after // rules.stride
        changes = self._take_late() if is_look and self.late.rows else None
        times = self._file_counts(first, run)
        due = streams.learn_delays(first, changes is not None)
        if changes or due:
            unchanged = Changes([set() for _ in streams])
            streams.revise(changes or unchanged, due, run.after, when, output)
        judged = streams.close(closings, times, run, output)
        self._end_look(when, output)
        streams.history.trim()
        return judged

    def _file_counts(self, first: int, run: Run) -> list[Ints] | None:
        """Move the periods that a run closes into the history. Returns their visits' times."""
        history, periods = self.streams.history, self.rules.calendar.periods(first, run.after)
        closed = self.tally.close(first, run.after, len(self.streams))
        quality, coverage = history.outages.classify(periods, closed.hours, run.closers(first))
        if first == history.first:
            (start, end), earliest = periods.edges[:2], int(self.admission.clock[clock.EARLIEST])
            if outages.starts_late(start, end, earliest, closed.counts[0, 0]):
                quality[0] = outages.PARTIAL
        history.append(closed.counts, quality, coverage)
        return closed.times

    def _look(self, row: Arrivals, output: Output) -> None:
        """Judge late visits between closes.

        They are held against what will be expected by the next close, so a signal now would be one
        then too, and the look adds no false alarms.
        """
        when, rules = self._between_closes(row.when(0)), self.rules
        by_now = rules.calendar.number(int(row.time[0]) - rules.grace)
        frontier = max(self.frontier, by_now) + rules.stride
        self.streams.revise(self._take_late(), set(), frontier, when, output)
        self._end_look(when, output)

    def _end_look(self, when: When, output: Output) -> None:
        for stream in self.streams:
            stream.retract(when, output)
        self._usual_late = None

    def _between_closes(self, when: When) -> When:
        """A time that sorts after the alarms of the last close."""
        at = max(when.at, self.rules.closes(self.frontier - 1) + SECOND)
        return When(at, when.received)

    def _take_late(self) -> Changes:
        hours, rows, self.late = self.late.hours, self.late.rows, Tally(self.rules)
        self.waiting = np.zeros(0, np.int64)
        late = {period: row[hours:].astype(np.float64) for period, row in sorted(rows.items())}
        return self.streams.history.add(late, len(self.streams))
