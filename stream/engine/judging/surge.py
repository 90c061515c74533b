"""The surge chart on one stream: gives it the timely visits, and makes points and alarms."""

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from msgspec.structs import replace

from detectors.arrays import DAY, HOUR, Floats, Ints
from detectors.charts import Surge as SurgeChart
from detectors.charts import Trace
from detectors.charts.surge import state as at
from detectors.laws import MEAN
from schemas.records import Alarm
from stream.engine.admitting.arrivals import UNDO, Arrivals, Closings, When
from stream.engine.admitting.clock import NO_PERIOD
from stream.engine.counting.past import Exclusion, aligned
from stream.engine.judging.alarms import Reading, Source, name_visits
from stream.engine.judging.standing import Standing
from stream.engine.judging.window import Seen
from stream.engine.output import Output, Surge
from stream.engine.rules import Rules

_MOST_AHEAD = 400  # periods beyond the first open one, in which a visit can signal
NEVER_TIMED = -NO_PERIOD


class Timely(NamedTuple):
    """One stream's part of a run."""

    arrivals: Arrivals
    rows: Ints  # its visits
    means: Floats  # the expected full counts, up to the period that is open after the run
    exclusions: list[Exclusion]


def rows_by_stream(arrivals: Arrivals, streams: int) -> list[Ints]:
    """The rows of each stream's visits, once the facility's clock has started."""
    usable = (arrivals.kind < UNDO) & (arrivals.frontier != NO_PERIOD)
    keys = arrivals.stream if usable.all() else np.where(usable, arrivals.stream, streams)
    order = keys.argsort(kind="stable")
    bounds = keys[order].searchsorted(np.arange(streams + 1, dtype=keys.dtype)).tolist()
    return [order[bounds[number] : bounds[number + 1]] for number in range(streams)]


class SurgeDetector(Standing):
    def __init__(self, source: Source, chart: SurgeChart, rules: Rules) -> None:
        super().__init__(source, rules)
        self.chart = chart
        self.state: Floats = np.empty(0)  # made at the first visit, so a table has none
        self.first, self.peaks = NO_PERIOD, at.new_peaks(0)  # of the open periods
        self.timed = NEVER_TIMED  # the period from which it has points

    def objection(self) -> str | None:
        """Why the stream's times cannot be judged, if they cannot."""
        return self.chart.objection(self.state) if len(self.state) else None

    def is_learning(self) -> bool:
        return not len(self.state) or self.chart.is_learning(self.state)

    def watch(self, timely: Timely, output: Output) -> None:
        """Take a run in which none of the stream's periods close."""
        for report in self._take(timely, NEVER_TIMED):
            self._announce(report, timely, output)
        self._keep(int(timely.arrivals.frontier[-1]))

    def close(self, timely: Timely, seen: Seen, closings: Closings, output: Output) -> Trace:
        """Take a run in which periods close, and give its judgement of them."""
        reports, stop = self._take(timely, seen.first), seen.first + len(seen.counts)
        peaks = self.peaks[seen.first - self.first : stop - self.first]
        trace = self._trace(seen, peaks)
        signals, changes = trace.signal > 0, []
        if self.episodes.is_open or np.count_nonzero(signals):
            changes = self.episodes.follow(seen.first, signals, seen.counts >= 0, self.rules.quiet)
        # Whether a signal is an early alarm depends on what had closed by then.
        frontiers = timely.arrivals.frontier[reports[:, at.VISIT].astype(np.int64)]
        done, shown = 0, np.where(seen.counts >= 0, seen.counts, 0.0)
        for row, status in changes:
            period = seen.first + row
            before = int(frontiers.searchsorted(period, "right"))
            for report in reports[done:before]:
                self._announce(report, timely, output)
            done, reading = before, Reading.of(shown, trace, row)
            if status == "raised":
                self.episodes.open(reading.began(period), period, 1.0)
                self.early = NO_PERIOD
            alarm = self.alarm(status, period, closings.of(period), reading)
            output.alarms.append(self._worded(alarm, peaks[row]) if status == "raised" else alarm)
        for report in reports[done:]:
            self._announce(report, timely, output)
        self.remember(seen.counts, trace)
        self._keep(stop)
        return trace

    def retract(self, exclusions: Iterable[Exclusion], when: When, output: Output) -> None:
        """End the open episode if the period that raised it is now known to be wrong."""
        period = self.episodes.raised
        wrong = (e.first <= period < e.stop for e in exclusions if e.reason == "data-problem")
        if self.episodes.is_open and any(wrong):
            output.alarms.append(self.alarm("resolved", period, when, Reading(0), "excluded"))

    def _take(self, timely: Timely, first: int) -> Floats:
        """Run the chart, with peaks from the period `first` or earlier. Returns its reports."""
        arrivals, rows, means, exclusions = timely
        for item in exclusions:
            if item.reason == "data-problem":
                periods = arrivals.period[rows]
                rows = rows[(periods < item.first) | (periods >= item.stop)]
        frontier, stop = arrivals.frontier[rows], int(arrivals.frontier[-1]) + 1
        first = min(first, int(frontier[0]) if len(rows) else stop - 1)
        timing = self.rules.timing
        ahead = min((timing.grace + timing.step) // timing.period + 2, _MOST_AHEAD)
        self._keep(first, stop + ahead)
        if not len(rows):
            return at.new_peaks(0)
        times = arrivals.time[rows]
        if self.timed == NEVER_TIMED and len(timed := np.flatnonzero(times % (HOUR // 2))):
            self.timed = int(frontier[timed[0]])
        self.state = self.state if len(self.state) else self.chart.start()
        learnt = np.ones(stop - first, np.bool_)
        for item in exclusions:
            learnt[max(item.first - first, 0) : max(item.stop - first, 0)] = False
        visits = times, arrivals.period[rows], frontier
        known = first, self.rules.calendar.periods(first, stop + ahead), aligned(means, len(learnt))
        reports = self.chart.advance(self.state, *visits, *known, learnt, self.peaks)
        reports[:, at.VISIT] = rows[reports[:, at.VISIT].astype(np.int64)]
        return reports

    def _keep(self, first: int, stop: int | None = None) -> None:
        """Have `peaks` begin at the period `first`, and end at `stop` or where they do."""
        end = self.first + len(self.peaks)
        stop = end if stop is None else stop
        if (first, stop) != (self.first, end):
            peaks, low, high = at.new_peaks(stop - first), max(first, self.first), min(stop, end)
            if low < high:
                peaks[low - first : high - first] = self.peaks[low - self.first : high - self.first]
            self.first, self.peaks = first, peaks

    def _trace(self, seen: Seen, peaks: Floats) -> Trace:
        signal, age = np.zeros(len(peaks)), np.full(len(peaks), np.nan)
        for row in np.flatnonzero(peaks[:, at.SIGNALS] > 0).tolist():
            signal[row], age[row] = 1.0, self._age(peaks[row], seen.first + row)
        ratio = peaks[:, at.RUN_COUNT] / np.maximum(peaks[:, at.RUN_DUE], 1e-9)
        statistic, limit = peaks[:, at.STATISTIC].copy(), peaks[:, at.LIMIT].copy()
        return Trace(seen.laws[:, MEAN], statistic, limit, signal, age, ratio)

    def _age(self, report: Floats, period: int) -> int:
        return max(period + 1 - self.rules.calendar.number(int(report[at.RUN_START])), 1)

    def _announce(self, report: Floats, timely: Timely, output: Output) -> None:
        """Tell the network step of a surge, and publish an early alarm if it is news."""
        row, period = int(report[at.VISIT]), int(report[at.PERIOD])
        when, frontiers = timely.arrivals.when(row), timely.arrivals.frontier
        statistic, limit, start, count, due = report[at.STATISTIC : at.RUN_DUE + 1].tolist()
        days = self.chart.false_alarm_every * self.rules.period / DAY
        rarity = math.log(days) + statistic - limit
        names = self.source.facility, self.source.syndrome
        figures = int(start), when.at, when.known_at, int(count), due, rarity
        output.surges.append(Surge(*names, *figures))
        if not self.episodes.is_open and self.early == NO_PERIOD:
            self.early, age = period, self._age(report, period)
            # The next period's expected count is not known until this one has closed.
            back = frontiers[-1] + 1 - period
            expected = timely.means[-back] if period == frontiers[row] else math.nan
            ratio = count / max(due, 1e-9)
            reading = Reading(report[at.SO_FAR], expected, statistic, limit, 1, age, ratio)
            alarm = self.alarm("early", period, when, reading)
            output.alarms.append(self._worded(alarm, report))

    def _worded(self, alarm: Alarm, report: Floats) -> Alarm:
        since = self.rules.calendar.local(int(report[at.RUN_START]))
        message = (
            f"Surge in {name_visits(self.source)} ({self.source.detector}): "
            f"{report[at.RUN_COUNT]:,.0f} since {since:%H:%M on %Y-%m-%d}, against "
            f"{report[at.RUN_DUE]:,.1f} expected in that time; review these visits for a common "
            "cause."
        )
        return replace(alarm, message=message)
