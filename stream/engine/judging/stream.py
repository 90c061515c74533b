"""One stream: its baselines, its recent periods and its detectors."""

import math

import numpy as np

from detectors.arrays import Floats, Ints
from detectors.charts.base import Trace
from detectors.delays import thin
from detectors.laws import DISPERSION, MEAN, is_minor
from stream.engine.admitting.arrivals import Closings, When
from stream.engine.admitting.clock import NO_PERIOD
from stream.engine.batch import ALL
from stream.engine.counting.past import Past, Whole
from stream.engine.judging import window
from stream.engine.judging.alarms import Reading, Source, make_alarm
from stream.engine.judging.detector import Detector, Finder, Hindsight
from stream.engine.judging.forecaster import Forecaster
from stream.engine.judging.look import Look
from stream.engine.judging.standing import Latest
from stream.engine.judging.surge import NEVER_TIMED, SurgeDetector
from stream.engine.judging.window import Seen
from stream.engine.output import Output
from stream.engine.rules import Rules


class Stream:
    def __init__(self, facility: str, syndrome: str, rules: Rules) -> None:
        self.facility, self.syndrome, self.rules = facility, syndrome, rules
        self.visits = 0  # ever counted, in closed and open periods
        self.cancelled = 0  # of those
        self.next = NO_PERIOD  # the next period to close, once the stream has begun
        self.published = NO_PERIOD  # the first period that has points
        self.delayed = False  # whether its visits are late enough to allow for
        self.forecaster = Forecaster(rules, NO_PERIOD, False)
        self.rows: Floats = np.empty((0, window.WIDTH))  # of the periods up to `next`
        self.detectors: list[Detector] = []
        self.surges = [
            SurgeDetector(Source(facility, syndrome, name), chart, rules)
            for name, chart in rules.surges.items()
        ]
        self.removed: dict[str, int] = {}  # detectors no longer set, with their open episodes
        self.safe: float = 0  # the open period needs no look until its count passes this

    @property
    def has_begun(self) -> bool:
        return self.next != NO_PERIOD

    @property
    def means(self) -> Floats:
        """The expected full counts of the periods up to `next`, as far back as they are kept."""
        return self.rows[:, MEAN]

    def latest(self) -> list[Latest]:
        surges = [surge.latest() for surge in self.surges if surge.timed != NEVER_TIMED]
        return [detector.latest() for detector in self.detectors] + surges

    def describe(self) -> str:
        """The baseline in use, in a few words."""
        if not self.has_begun:
            return "no period has closed yet"
        expects = not len(self.rows) or not np.isnan(self.means).all()
        if self.rules.baseline.needs_exposure and self.syndrome == ALL and not expects:
            return "not judged: the baseline is a rate, and only syndromes have an exposure"
        return self.forecaster.describe()

    def seen(self, first: int | None = None) -> Seen:
        """The kept periods, or those from `first` on."""
        size = len(self.rows) if first is None else self.next - first
        return self._see(self.rows[len(self.rows) - size :], self.next - size)

    def start(self, period: int) -> None:
        """Start at a period, with charts that have seen nothing."""
        self.next = self.published = period
        self.detectors = [
            Detector(Source(self.facility, self.syndrome, name), chart, self.rules, period)
            for name, chart in self.rules.charts.items()
        ]

    def begin(self, period: int, past: Past, whole: Whole | None) -> None:
        """Start at a period, with a baseline that has learnt the ones before it."""
        self.start(period)
        self.relearn(past, whole)
        if size := min(self.rules.revise, len(self.rows)):
            for detector in self.detectors:
                detector.restart(self.seen(period - size))

    def relearn(self, past: Past, whole: Whole | None) -> Seen:
        """Make the baselines anew from the stored history, and return that as they see it."""
        self.forecaster, rows = self._learn_anew(past, whole)
        self.rows, self.safe = rows[-self.rules.horizon :].copy(), 0
        return self._see(rows, self.next - len(rows))

    def retune(self, names: set[str], relearn: bool, past: Past, whole: Whole | None) -> Floats:
        """Run new or changed charts over the stored history, and return its expected counts."""
        kept, detectors = len(self.rows), self.detectors
        self.detectors = [d for d in detectors if d.source.detector not in names]
        self.settle(self.next - self.rules.revise)
        self.detectors = detectors
        if relearn:
            seen = self.relearn(past, whole)
            self.rows = self.rows[max(len(self.rows) - kept, 0) :]
        else:
            rows = self._learn_anew(past, whole)[1]
            seen = self._see(rows, self.next - len(rows))
        for detector in detectors:
            if detector.source.detector in names:
                detector.restart(seen)
                detector.settle(seen, self.next - len(self.rows))
        return seen.laws[:, MEAN]

    def close(
        self, look: Look, closings: Closings, times: Ints | None, find: Finder | None
    ) -> tuple[Seen, Floats]:
        """Judge the new periods. Returns them, and the expected full counts up to their end."""
        past, first = look.past, self.next
        rows = self._rows(self.forecaster, past, look.whole, range(first, past.stop), times)
        seen = self._see(rows, first)
        open_ = self._see(rows, first, thinned=False) if np.count_nonzero(seen.partial) else seen
        for detector in self.detectors:
            hindsight = self._hindsight(detector, open_, find)
            look.publish(
                detector, seen, detector.close(seen, closings, look.output.alarms, hindsight)
            )
        look.testify(self.facility, self.syndrome, seen, closings.as_of(first))
        self._resolve_removed(first, seen.counts[0], closings.of(first), look)
        self.rows, self.next, self.safe = np.concatenate([self.rows, rows]), past.stop, 0
        means = self.means
        self._trim()
        return seen, means

    def revise(self, look: Look, changed: set[int], when: When) -> None:
        """Judge the recent periods again, on what is in by now."""
        first = max(self.next - self.rules.revise, self.next - len(self.rows))
        first = max([first, *(detector.anchor for detector in self.detectors)])
        if first < self.next:
            self.settle(first)
            whole = look.whole.past if look.whole else None
            window.update(self.rows[first - self.next :], first, look.past, whole)
            seen = self.seen(first)
            traces = [detector.rerun(seen) for detector in self.detectors]
            self._report(look, seen, traces, changed, first, when)

    def take_history(self, look: Look, changed: set[int], oldest: int, when: When) -> None:
        """Start again from a history that has gained old periods, and raise from `oldest` on."""
        seen = self.relearn(look.past, look.whole)
        if len(seen.counts):
            traces = [detector.restart(seen) for detector in self.detectors]
            self._report(look, seen, traces, changed, oldest, when)

    def retract(self, when: When, output: Output) -> None:
        """End the episodes that later reports have undone."""
        for detector in self.detectors:
            if detector.episodes.doubted:
                detector.retract(self.seen(), when, output.alarms)

    def settle(self, stop: int) -> None:
        """Have the charts take the periods before `stop` as final."""
        if any(detector.anchor < stop for detector in self.detectors):
            seen = self.seen()
            for detector in self.detectors:
                detector.settle(seen, stop)

    def watch(
        self, count: int, shares: Floats | None, whole: "Stream", find: Finder, output: Output
    ) -> None:
        """Publish an early alarm for each chart that the open period is now certain to trip."""
        self.safe = math.inf
        if self.rules.baseline.needs_exposure:
            return
        law = self.forecaster.ahead
        waits = self.rules.shares and whole is not self
        waits = waits and bool(is_minor(law[0, MEAN], whole.forecaster.ahead[0, MEAN]))
        law = law if shares is None else thin(law, shares[0].copy(), shares[1].copy())
        for detector in self.detectors:
            if not (waits and detector.chart.uses_exposure):
                safe = detector.watch(self.next, count, law, find, output.alarms)
                self.safe = min(self.safe, safe)

    def is_blind(self) -> bool:
        """Whether the last week's counts lie so far below the expected that no rise would show."""
        seen = self.seen(self.next - min(self.rules.quiet, len(self.rows)))
        known = (seen.counts >= 0) & (seen.laws[:, MEAN] > 0)
        means = seen.laws[known, MEAN]
        lack = means.sum() - seen.counts[known].sum()
        return bool(
            lack > max(means.sum() / 3, 4 * math.sqrt(means @ seen.laws[known, DISPERSION]))
        )

    def is_warming_up(self) -> bool:
        """Whether the baseline has yet to give a law."""
        if self.rules.baseline.needs_exposure or not np.isnan(self.means[-1:]).all():
            return False
        return bool(np.isnan(self.forecaster.ahead[0, MEAN])) and self.visits > self.cancelled

    def _learn_anew(self, past: Past, whole: Whole | None) -> tuple[Forecaster, Floats]:
        """New baselines that have been through the stored history, and its rows."""
        first = max(past.first, self.next - self.rules.history)
        forecaster, span = Forecaster(self.rules, first, whole is not None), range(first, self.next)
        return forecaster, self._rows(forecaster, past.since(first), whole, span, None)

    def _rows(
        self,
        forecaster: Forecaster,
        past: Past,
        whole: Whole | None,
        span: range,
        times: Ints | None,
    ) -> Floats:
        filling = self.rules.horizon if self.delayed else 0
        means = self.means if forecaster is self.forecaster else np.empty(0)
        laws, shares = forecaster.advance(past, whole, span, means, filling, times)
        rows = window.make_rows(span.start, laws, shares, whole)
        window.update(rows, span.start, past, whole.past if whole else None)
        return rows

    def _see(self, rows: Floats, first: int, thinned: bool = True) -> Seen:
        return window.see(rows, first, self.rules.baseline.needs_exposure, thinned)

    def _hindsight(self, detector: Detector, seen: Seen, find: Finder | None) -> Hindsight | None:
        if find is None or self.rules.baseline.needs_exposure:
            return None
        known = ~seen.waits if detector.chart.uses_exposure else np.ones(len(seen.waits), np.bool_)
        return Hindsight(seen.laws, known, find)

    def _report(
        self,
        look: Look,
        seen: Seen,
        traces: list[Trace],
        changed: set[int],
        oldest: int,
        when: When,
    ) -> None:
        """Publish what a new run of the charts shows: revisions, or points if there were none."""
        visited = seen.first + np.flatnonzero(
            look.past.counts[look.past.rows(seen.first, self.next)] > 0
        )
        start = min(self.published, int(visited[0])) if len(visited) else self.published
        for detector, trace in zip(self.detectors, traces, strict=True):
            verdicts = detector.reconsider(seen, trace, oldest, when, look.output.alarms)
            if start < self.published:
                look.publish(detector, seen, trace, range(start, self.published))
            if self.rules.revise:
                periods = range(max(seen.first, self.published), self.next)
                look.revise(
                    detector,
                    seen,
                    trace,
                    [p for p in sorted(changed | verdicts) if p in periods],
                    when,
                )
        self.published, self.safe = start, 0
        recent = self.seen(max(seen.first, start, self.next - self.rules.revise))
        as_of = np.full(
            len(recent.counts), max(when.known_at, self.rules.calendar.start(self.next))
        )
        look.testify(self.facility, self.syndrome, recent, as_of)

    def _trim(self) -> None:
        if len(self.rows) > self.rules.horizon:
            oldest = self.next - self.rules.horizon
            if any(detector.anchor < oldest for detector in self.detectors):
                self.settle(self.next - self.rules.revise)
            self.rows = self.rows[-self.rules.horizon :].copy()

    def _resolve_removed(self, period: int, count: float, when: When, look: Look) -> None:
        for name, began in self.removed.items():
            source, reading = (
                Source(self.facility, self.syndrome, name),
                Reading(np.nan_to_num(count)),
            )
            look.output.alarms.append(
                make_alarm(
                    self.rules.calendar, source, "resolved", period, when, reading, began, "removed"
                )
            )
        self.removed = {}
