"""One chart on one stream: its state, its alarms, and its early alarms."""

import math
from collections.abc import Callable
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from detectors.arrays import Bools, Floats
from detectors.charts.base import Chart, Trace
from detectors.laws import DISPERSION, MEAN
from schemas.records import Alarm
from stream.engine.admitting.arrivals import Closings, Crossing, When
from stream.engine.admitting.clock import NO_PERIOD
from stream.engine.judging.alarms import Cause, Reading, Source
from stream.engine.judging.standing import Standing
from stream.engine.judging.window import Seen
from stream.engine.rules import Rules

# Given a period, its count and a count that signals: when the running count got that far.
Finder = Callable[[int, int, int], Crossing | None]

_BORNE_OUT = 2.0  # deviations above the expected, under which an alarm with no signal is undone
_STRETCH = 150  # periods between the states that are kept, from which to find an early alarm


class Hindsight(NamedTuple):
    """What it takes to find the early alarms of periods that opened and closed in one batch."""

    laws: Floats  # as they stood while each period was open
    known: Bools  # whether there was a law by then
    find: Finder


class Detector(Standing):
    def __init__(self, source: Source, chart: Chart, rules: Rules, first: int) -> None:
        super().__init__(source, rules)
        self.chart = chart
        self.state = chart.start()
        self.settled, self.anchor = chart.start(), first  # the state before the period `anchor`
        self.signals: set[int] = set()  # the recent periods that signalled when last judged
        self.revisions: dict[int, int] = {}  # how many each period has had
        self._safe = 0  # a count that is known not to signal in the open period

    def close(
        self,
        seen: Seen,
        closings: Closings,
        alarms: list[Alarm],
        hindsight: Hindsight | None,
    ) -> Trace:
        """Judge periods for the first time."""
        first, (counts, laws) = seen.first, seen.by(self.chart)
        states: dict[int, Floats] = {}
        trace = self._advance(first, counts, laws, states)
        warned, self.early = self.early == first, NO_PERIOD
        signals = trace.signal != 0
        if not (self.episodes.is_open or warned or np.count_nonzero(signals)):
            return trace
        self._note(first, signals)
        # A chart that was retuned or revised since its early alarm may not signal, but must raise.
        signals[0] |= warned
        judged = ~np.isnan(counts)
        # The period of an early alarm may have been excluded since, and so have no count.
        shown = np.where(judged, counts, 0.0)
        for i, status in self.episodes.follow(first, signals, judged, self.rules.quiet):
            period, reading = first + i, Reading.of(shown, trace, i)
            if status == "raised":
                self.episodes.open(reading.began(period), period, reading.signal)
                unwarned_rise = reading.signal > 0 and not (warned and i == 0)
                if unwarned_rise and hindsight and hindsight.known[i]:
                    before, law = self._state_at(i, states, counts, laws), hindsight.laws[i : i + 1]
                    self._warn(before, period, int(counts[i]), law, hindsight.find, alarms)
            cause: Cause = "unsupported" if self.episodes.doubted else "signal"
            alarms.append(self.alarm(status, period, closings.of(period), reading, cause))
        return trace

    def settle(self, seen: Seen, stop: int) -> None:
        """Take the periods before `stop` as final."""
        if stop > self.anchor:
            rows = slice(self.anchor - seen.first, stop - seen.first)
            self.chart.advance(self.settled, *(column[rows] for column in seen.by(self.chart)))
            self.anchor = stop

    def restart(self, seen: Seen) -> Trace:
        """Run the chart over these periods from a fresh start."""
        self.state = self.chart.start()
        self.settled, self.anchor = self.chart.start(), seen.first
        return self._advance(seen.first, *seen.by(self.chart))

    def rerun(self, seen: Seen) -> Trace:
        """Run the chart again over the periods that are not settled."""
        self.state = self.settled.copy()
        return self._advance(seen.first, *seen.by(self.chart))

    def reconsider(
        self, seen: Seen, trace: Trace, oldest: int, when: When, alarms: list[Alarm]
    ) -> set[int]:
        """Raise what a new run shows from `oldest` on. Returns the periods with a new verdict."""
        first, before = seen.first, self.signals
        self.signals = {period for period in before if period < first}
        self._note(first, trace.signal != 0)
        signals = sorted(period for period in self.signals if period >= oldest)
        # An early alarm has promised the next episode, which its own period will raise.
        period = self.episodes.reconsider(first, signals) if self.early == NO_PERIOD else None
        if period is not None:
            reading = Reading.of(seen.counts, trace, period - first)
            self.episodes.open(reading.began(period), period, reading.signal)
            alarms.append(self.alarm("raised", period, when, reading, "revision"))
        recent = first + len(seen.counts) - self.rules.revise
        return {period for period in before ^ self.signals if period >= recent}

    def retract(self, seen: Seen, when: When, alarms: list[Alarm]) -> None:
        """End the open episode if its periods, as they now stand, are clearly nothing unusual."""
        episodes = self.episodes
        if episodes.raised < seen.first:
            return
        counts, laws = seen.by(self.chart)
        last = episodes.raised - seen.first
        rows = np.arange(max(episodes.began - seen.first, 0), last + 1)
        rows = rows[(counts[rows] >= 0) & (laws[rows, MEAN] > 0)]
        count, mean = counts[rows].sum(), laws[rows, MEAN].sum()
        deviation = math.sqrt(laws[rows, MEAN] @ laws[rows, DISPERSION])
        if episodes.side * (count - mean) <= _BORNE_OUT * deviation:
            reading = Reading(np.nan_to_num(counts[last]), laws[last, MEAN])
            cause: Cause = "undone" if len(rows) else "excluded"
            alarms.append(self.alarm("resolved", episodes.raised, when, reading, cause))

    def watch(
        self, period: int, count: int, law: Floats, find: Finder, alarms: list[Alarm]
    ) -> float:
        """Look at the open period's running count, and say up to what count there is no need to."""
        if self.episodes.is_open or self.early == period:
            return math.inf
        if count > self._safe:
            # One look well ahead usually settles the whole period.
            mean, dispersion = law[0, MEAN], law[0, DISPERSION]
            usual = mean + 1.5 * math.sqrt(mean * dispersion)
            high = max(2 * count, int(usual) if usual < 1e15 else 0)
            self._safe = self._highest_safe(self.state, law, self._safe, high)
        if count <= self._safe:
            return self._safe
        if self._warn(self.state, period, count, law, find, alarms):
            self.early = period
        return math.inf

    def _advance(
        self, first: int, counts: Floats, laws: Floats, states: dict[int, Floats] | None = None
    ) -> Trace:
        """Go on from `state`, and note in `states` what it was before some of the rows.

        Periods that are already past revising are settled on the way.
        """
        cut, traces = len(counts) - self.rules.revise, []
        starts = [0] if states is None else range(0, max(cut, 1), _STRETCH)
        bounds = [*starts, *([cut] if 0 < cut < len(counts) else []), len(counts)]
        for start, stop in pairwise(bounds):
            if states is not None:
                states[start] = self.state.copy()
            traces.append(self.chart.advance(self.state, counts[start:stop], laws[start:stop]))
            if stop == cut > 0:
                self.settled, self.anchor = self.state.copy(), first + cut
        trace = Trace._make(np.concatenate(traces, axis=1)) if traces[1:] else traces[0]
        self._safe = 0
        if len(counts):
            self.remember(counts, trace)
        return trace

    def _state_at(
        self, row: int, states: dict[int, Floats], counts: Floats, laws: Floats
    ) -> Floats:
        """The state before a row, from the nearest of `states`. Rows are asked for in order."""
        start = max(known for known in states if known <= row)
        if start < row:
            states[row] = states.pop(start)
            self.chart.advance(states[row], counts[start:row], laws[start:row])
        return states[row]

    def _note(self, first: int, signals: Bools) -> None:
        oldest = first + len(signals) - self.rules.horizon - 1
        found = (first + signals.nonzero()[0]).tolist()
        self.signals = {period for period in (*self.signals, *found) if period >= oldest}

    def _warn(
        self, state: Floats, period: int, count: int, law: Floats, find: Finder, alarms: list[Alarm]
    ) -> bool:
        needed = self._highest_safe(state, law, 0, count) + 1
        crossing = find(period, count, needed) if needed <= count else None
        if crossing is None:
            return False
        counts = np.array([float(crossing.visits)])
        reading = Reading.of(counts, self.chart.advance(state.copy(), counts, law), 0)
        # A wild date may be what closed the period before; it must not become this alarm's time.
        when = crossing.when._replace(at=min(crossing.when.at, self.rules.closes(period)))
        alarms.append(self.alarm("early", period, when, reading))
        return True

    def _highest_safe(self, state: Floats, law: Floats, low: int, high: int) -> int:
        """The highest count up to `high` that signals no rise, given that `low` signals none."""
        if not self._rises(state, law, high):
            return high
        while high - low > 1:
            middle = (low + high) // 2
            low, high = (low, middle) if self._rises(state, law, middle) else (middle, high)
        return low

    def _rises(self, state: Floats, law: Floats, count: int) -> bool:
        if self.chart.advance(state.copy(), np.array([float(count)]), law).signal.item() <= 0:
            return False
        # Such a chart would pass over a low count, should the period turn out to be partial.
        return not (self.chart.watches_falls and count < law[0, MEAN])
