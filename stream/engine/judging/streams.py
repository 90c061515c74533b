"""A facility's streams, which are judged together on one history."""

from functools import partial
from typing import NamedTuple

import numpy as np

from detectors.arrays import Floats, Ints
from detectors.delays import Delays, fill_in
from detectors.laws import MEAN
from stream.engine.admitting.arrivals import Closings, Run, When
from stream.engine.admitting.clock import NO_PERIOD
from stream.engine.counting.history import Changes, History
from stream.engine.counting.past import Exclusion, Past, Whole, aligned, undivided
from stream.engine.judging.look import Look
from stream.engine.judging.stream import Stream
from stream.engine.judging.surge import Timely, rows_by_stream
from stream.engine.judging.window import Seen
from stream.engine.output import Output
from stream.engine.rules import Rules

_PROMPT = 0.5  # share of the visits that must be in by the close, for their gaps to be judged


class Closed(NamedTuple):
    """The periods of one stream that a run has closed."""

    look: Look
    seen: Seen
    means: Floats
    closings: Closings


class Streams(list[Stream]):
    """From events, the first is `all`, and is the exposure of the others."""

    def __init__(self, facility: str, rules: Rules) -> None:
        super().__init__()
        self.rules = rules
        self.history = History(rules)
        self.delays = Delays(rules.period, rules.ages)
        self.excluded = rules.exclusions(facility)  # by the settings
        self.reviewed: list[Exclusion] = []  # and by people's verdicts
        self.defined: dict[str, int] = {}  # the period since which a changed definition has held

    @property
    def are_delayed(self) -> bool:
        return any(stream.delayed for stream in self)

    def usual_late(self) -> Floats:
        """How many late visits each stream usually gets from one look to the next."""
        counts = self._recent_means() * self.rules.stride
        return counts * [1 - self.delays.on_time(number) for number in range(len(self))]

    def learn_delays(self, before: int, has_news: bool) -> set[int]:
        """Learn from the looks since `before` was the frontier. Returns the streams to revise."""
        history, stride = self.history, self.rules.stride
        if before // stride == history.stop // stride:
            return set()
        first = max(history.first, before - self.rules.horizon - stride)
        rows = slice(first - history.first, None)
        has_news |= bool(history.new)
        columns = history.counts[:, rows], history.take_new(first), history.undisturbed[rows]
        self.delays.learn(*columns, first, before, history.stop)
        if not (has_news or self.are_delayed):
            return set()
        means, due = self._recent_means(), set()
        for number, stream in enumerate(self):
            was = stream.delayed
            if stream.has_begun and (was or has_news):
                stream.delayed = self.delays.matters(number, means[number])
                stream.delayed |= number > 0 and self[0].delayed
            due |= {number} if was or stream.delayed else set()
        return due

    def revise(
        self, changes: Changes, due: set[int], frontier: int, when: When, output: Output
    ) -> None:
        """Judge again the streams that have changed or are due, on what is in before `frontier`."""
        whole = None
        for number, stream in enumerate(self):
            changed = changes.periods[number]
            if number and not (changed or number in due or changes.relearn is not None):
                continue
            look = Look(self.past(number, frontier), whole, output)
            if not stream.has_begun:
                stop = self[0].next if number else self.history.live
                if (
                    number
                    and not (look.past.counts[look.past.rows(look.past.first, stop)] > 0).any()
                ):
                    continue
                stream.begin(stop, look.past, whole)
            if changes.relearn is not None:
                stream.take_history(look, changed, changes.relearn, when)
            elif changed or number in due:
                stream.revise(look, changed, when)
            whole = whole or self.whole(look.past, stream.means, stream.next)

    def close(
        self, closings: Closings, times: list[Ints] | None, run: Run, output: Output
    ) -> dict[int, Closed]:
        """Judge the periods that the history has just gained."""
        closed = {}
        whole, first, stop = None, closings.first, self.history.stop
        for number, stream in enumerate(self):
            begins = first
            if not stream.has_begun:
                visited = self.history.counts[number, first - self.history.first :].nonzero()[0]
                if number and not len(visited):
                    continue
                begins += int(visited[0]) if number else 0
            look = Look(self.past(number, stop), whole, output)
            if not stream.has_begun:
                stream.begin(begins, look.past, whole)
            own = None if times is None else times[number]
            seen, means = stream.close(look, closings, own, partial(run.crossing, number))
            whole = whole or self.whole(look.past, means, stop)
            closed[number] = Closed(look, seen, means, closings)
        return closed

    def judge_times(self, run: Run, closed: dict[int, Closed], output: Output) -> None:
        """Hand a run's visits to the surge charts, once the periods that it closes are judged."""
        for number, rows in enumerate(rows_by_stream(run.arrivals, len(self))):
            stream, just = self[number], closed.get(number)
            if just is None and not len(rows):
                continue
            means = np.append(just.means if just else (), stream.forecaster.ahead[0, MEAN])
            if self.is_slow(number):
                means[:] = np.nan
            timely = Timely(run.arrivals, rows, means, self._exclusions(stream))
            for surge in stream.surges:
                if just is None:
                    surge.watch(timely, output)
                    continue
                trace = surge.close(timely, just.seen, just.closings, output)
                if periods := range(max(just.seen.first, surge.timed), stream.next):
                    just.look.publish(surge, just.seen, trace, periods)

    def is_slow(self, number: int) -> bool:
        """Whether too few of a stream's visits come in time for a surge to show."""
        return self[number].delayed and self.delays.on_time(number) < _PROMPT

    def watch(self, counts: list[int], run: Run, output: Output) -> None:
        """Look at the streams' running counts in the open period."""
        period = run.after
        for number, (stream, count) in enumerate(zip(self, counts, strict=False)):
            if count <= stream.safe:
                continue
            if not stream.has_begun:
                whole = self.whole_now() if number else None
                stream.begin(period, self.past(number, period), whole)
            shares = None
            if stream.delayed:
                shares = self.delays.shares(number, period, period + 1, period + 1)
            stream.watch(count, shares, self[0], partial(run.crossing, number), output)

    def exclude(
        self, syndrome: str | None, periods: range, exclusion: Exclusion | None
    ) -> list[int]:
        """Replace what people have said of these periods. Returns the streams concerned."""
        before, kept = self.reviewed, []
        for old in before:
            earlier = old._replace(stop=min(old.stop, periods.start))
            later = old._replace(first=max(old.first, periods.stop))
            kept += [earlier, later] if old.syndrome == syndrome else [old]
        self.reviewed = [old for old in kept if old.stop > max(old.first, self.history.first)]
        self.reviewed += [exclusion] if exclusion else []
        changed = set(before) ^ set(self.reviewed)
        concerned = [any(item.covers(stream.syndrome) for item in changed) for stream in self]
        # The other streams learn their shares of the first.
        return [
            number
            for number, stream in enumerate(self)
            if stream.has_begun and (concerned[number] or concerned[0])
        ]

    def relearn(self, numbers: list[int], when: When, output: Output) -> None:
        """Learn these streams again, and judge their recent periods again."""
        for number in numbers:
            stream = self[number]
            look = Look(
                self.past(number, stream.next), self.whole_now() if number else None, output
            )
            stream.settle(stream.next - self.rules.revise)
            stream.relearn(look.past, look.whole)
            stream.revise(look, set(), when)
            stream.retract(when, output)
            for surge in stream.surges:
                surge.retract(self._exclusions(stream), when, output)

    def past(self, number: int, frontier: int) -> Past:
        """A stream's history, with the shares that are in when the frontier is `frontier`."""
        history, stream = self.history, self[number]
        history.grow(len(self))
        shares = np.zeros((2, len(history.quality)))
        shares[0] = history.coverage
        if stream.delayed and (size := min(self.rules.horizon, len(history.quality))):
            share, unsure = self.delays.shares(number, history.stop - size, history.stop, frontier)
            shares[0, -size:] *= share
            shares[1, -size:] = unsure
        periods = self.rules.calendar.periods(history.first, history.stop)
        exclusions = self._exclusions(stream)
        counts = history.counts[number].copy()
        past = Past.of(history.first, periods, counts, history.quality.copy(), shares, exclusions)
        return past.since(self.defined.get(undivided(stream.syndrome), NO_PERIOD))

    def whole(self, past: Past, means: Floats, stop: int) -> Whole:
        """The stream `all` as an exposure, given its expected counts up to `stop`."""
        expected = np.append(aligned(means, stop - past.first), np.full(past.stop - stop, np.nan))
        basis = fill_in(past.judged, past.share, expected) if self[0].delayed else past.judged
        basis = np.where(basis >= 0, basis, np.where(expected > 0, expected, 1.0))
        return Whole(past, expected, basis)

    def whole_now(self) -> Whole:
        return self.whole(self.past(0, self[0].next), self[0].means, self[0].next)

    def _exclusions(self, stream: Stream) -> list[Exclusion]:
        return [e for e in (*self.excluded, *self.reviewed) if e.covers(stream.syndrome)]

    def _recent_means(self) -> Floats:
        self.history.grow(len(self))
        recent = self.history.counts[:, -self.rules.horizon :]
        means: Floats = recent.sum(axis=1) / max(recent.shape[1], 1)
        return means
