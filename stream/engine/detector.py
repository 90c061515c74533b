"""One chart on one stream: its state, its episodes and its early alarms."""

import math
from collections.abc import Callable
from typing import Literal, NamedTuple

import numpy as np

from detectors.arrays import Bools, Floats
from detectors.charts.base import Chart, Trace
from detectors.laws import DISPERSION, MEAN
from schemas.records import Alarm, Status
from stream.engine.alarms import Reading, Source, make_alarm
from stream.engine.arrivals import NO_PERIOD, Moment
from stream.engine.rules import Rules

# Given a period, its count and a count that signals: when the running count got that far.
Finder = Callable[[int, int, int], Moment | None]


class Latest(NamedTuple):
    """A detector's last closed period, with NaN for what is not known, and its state now."""

    detector: str
    visits: float
    expected: float
    statistic: float
    limit: float
    state: Literal["quiet", "early", "raised"]


class Detector:
    __slots__ = ("_safe", "began", "calm", "chart", "early", "last", "rules", "source", "state")

    def __init__(self, source: Source, chart: Chart, rules: Rules) -> None:
        self.source, self.chart, self.rules = source, chart, rules
        self.state = chart.start()
        self.began = NO_PERIOD  # the estimated start of the open episode, if there is one
        self.calm = 0  # judged periods since its last signal
        self.early = NO_PERIOD  # the open period, once it is certain to raise one
        self.last = (math.nan, math.nan, math.nan, math.nan)
        self._safe = 0  # a count that is known not to signal in the open period

    def latest(self) -> Latest:
        if self.began != NO_PERIOD:
            return Latest(self.source.detector, *self.last, "raised")
        return Latest(
            self.source.detector, *self.last, "quiet" if self.early == NO_PERIOD else "early"
        )

    def close(
        self,
        first: int,
        counts: Floats,
        laws: Floats,
        alarms: list[Alarm],
        grace: int,
        known_ahead: Bools | None = None,
        find: Finder | None = None,
    ) -> Trace:
        """Judge closed periods. Early alarms are sought where a law was `known_ahead`."""
        before, done = self.state.copy(), 0
        trace = self.chart.advance(self.state, counts, laws)
        self.last = (
            counts.item(-1),
            trace.expected.item(-1),
            trace.statistic.item(-1),
            trace.limit.item(-1),
        )
        warned = self.early == first
        self.early, self._safe = NO_PERIOD, 0
        if self.began == NO_PERIOD and not warned and not trace.signal.any():
            return trace
        signals = trace.signal != 0
        # A chart retuned since its early alarm may not signal, but the promise still holds.
        signals[0] |= warned
        for i, status in self._episodes(signals, ~np.isnan(counts)):
            period = first + i
            reading = Reading(counts.item(i), *[column.item(i) for column in trace])
            if status == "raised":
                self.began = reading.began(period)
                ahead = known_ahead is not None and known_ahead[i]
                if find and ahead and reading.signal > 0 and not (warned and i == 0):
                    if i > done:
                        self.chart.advance(before, counts[done:i], laws[done:i])
                        done = i
                    self._warn(before, period, int(counts[i]), laws[i : i + 1], find, alarms)
            at = self.rules.calendar.start(period + 1) + grace
            alarms.append(self._alarm(status, period, at, reading, self.began))
            if status == "resolved":
                self.began = NO_PERIOD
        return trace

    def watch(
        self, period: int, count: int, law: Floats, find: Finder, alarms: list[Alarm]
    ) -> float:
        """Look at the open period's running count, and say up to what count there is no need to."""
        if self.began != NO_PERIOD or self.early == period:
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

    def _episodes(self, signals: Bools, judged: Bools) -> list[tuple[int, Status]]:
        """Where episodes begin and end. Missing periods do not count toward the quiet time."""
        changes: list[tuple[int, Status]] = []
        elapsed = judged.cumsum()
        end = self.rules.quiet - self.calm if self.began != NO_PERIOD else None
        for i in [*np.flatnonzero(signals).tolist(), len(signals)]:
            if end is not None and i and elapsed[i - 1] >= end:
                changes.append((int(elapsed.searchsorted(max(end, 1))), "resolved"))
                end = None
            if i < len(signals):
                if end is None:
                    changes.append((i, "raised"))
                end = int(elapsed[i]) + self.rules.quiet
        self.calm = 0 if end is None else self.rules.quiet - (end - int(elapsed[-1]))
        return changes

    def _warn(
        self, state: Floats, period: int, count: int, law: Floats, find: Finder, alarms: list[Alarm]
    ) -> bool:
        needed = self._highest_safe(state, law, 0, count) + 1
        moment = find(period, count, needed) if needed <= count else None
        if moment is None:
            return False
        reading = self._probe(state, law, moment.visits)
        # A wild date may be what closed the period before; it must not become this alarm's time.
        at = min(moment.at, self.rules.closes(period))
        alarms.append(self._alarm("early", period, at, reading, reading.began(period)))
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

    def _probe(self, state: Floats, law: Floats, count: int) -> Reading:
        trace = self.chart.advance(state.copy(), np.array([float(count)]), law)
        return Reading(count, *[column.item(0) for column in trace])

    def _alarm(self, status: Status, period: int, at: int, reading: Reading, began: int) -> Alarm:
        return make_alarm(self.rules.calendar, self.source, status, period, at, reading, began)
