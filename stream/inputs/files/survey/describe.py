"""Describes a source as `tocsin check` shows it: span, streams, ties, gaps, delays and rejects."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np
import polars as pl

from detectors.arrays import DAY, Ints
from detectors.periods import Calendar
from stream.engine.batch import ALL, Events
from stream.inputs.files.logs.event_log import EventLog, is_visit
from stream.inputs.files.logs.event_rows import AMENDS
from stream.inputs.files.source import Source
from stream.inputs.files.survey.delays import LogDelays, report_delays
from stream.inputs.files.survey.text import section
from stream.inputs.syndromes.report import Matches
from stream.inputs.values.names import Namer
from stream.settings import Settings
from stream.terminal import aligned

_MOST_STREAMS = 40
_MOST_GAPS = 5


def describe_settings(settings: Settings) -> Iterator[str]:
    detectors = [str(table.get("name", table["kind"])) for table in settings.detector]
    yield from section(
        "Settings",
        f"periods of {settings.period} in {settings.timezone}, with {settings.grace} of grace",
        f"holidays: {settings.holidays or 'none'}",
        f"baseline: {settings.baseline.get('kind', 'auto')}",
        f"detectors: {', '.join(detectors) or 'the defaults'}",
        f"syndromes defined: {', '.join(s.name for s in settings.syndrome) or 'none'}",
    )


def describe_source(source: Source, every_term: bool = False) -> Iterator[str]:
    yield from section("Columns and decisions", *source.notes)
    skipped = f"; {source.skipped:,} of other types or classes skipped" if source.skipped else ""
    yield from section("Records", f"{source.read:,} read, {source.rejected:,} rejected{skipped}")
    yield from _table(source) if source.is_table else _log(source)
    if source.log and source.log.classified:
        yield from _definitions(source.log, source.settings, every_term)
    reasons: Counter[str] = Counter()
    firsts: dict[str, str] = {}
    for reject in source.rejects():
        reasons[reject.reason] += 1
        firsts.setdefault(
            reject.reason, f"{reject.file}{f', line {reject.line}' if reject.line else ''}"
        )
    lines = [
        f"{n:,}: {reason} (first at {firsts[reason]})" for reason, n in reasons.most_common(10)
    ]
    yield from section("Rejects", *lines or ["none"])


def _table(source: Source) -> Iterator[str]:
    calendar, series = source.settings.calendar, list(source.counts())
    first, stop = min(s.first for s in series), max(s.first + len(s.counts) for s in series)
    yield from section("Span", _span(calendar, first, stop))
    yield from _streams(
        {(s.facility, s.syndrome): int(np.nansum(s.counts)) for s in series}, stop - first
    )
    gaps = [
        (length, s.first + start, f"{s.facility}, {s.syndrome}")
        for s in series
        for start, length in _runs(np.flatnonzero(~np.isnan(s.counts)), len(s.counts))
    ]
    yield from _gaps(calendar, gaps, "missing")
    yield from section("Delays", *report_delays(series, source.settings))


@dataclass
class _LogTotals:
    """What has to be remembered of a log, which may be too long to hold."""

    streams: Counter[tuple[str, str]] = field(default_factory=Counter)
    periods: dict[str, set[int]] = field(default_factory=dict)  # with a visit, by facility
    ties: int = 0
    repeats: int = 0
    records: int = 0
    midnights: int = 0

    def add(self, events: Events, settings: Settings) -> None:
        events = events.take(np.array(list(map(is_visit, events.syndromes)))[events.syndrome])
        if not len(events):
            return
        self.records += len(events)
        calendar = settings.calendar
        facilities = events.facilities
        code = {name: n for n, name in enumerate(facilities)}  # a name may be there twice
        same = np.array([code[name] for name in facilities])
        period = calendar.numbers(events.time)
        columns = {
            "time": events.time,
            "facility": same[events.facility],
            "syndrome": events.syndrome,
        }
        frame = pl.DataFrame({**columns, "period": period, "visit": events.visit})
        for facility, syndromes, rows in frame.group_by("facility", "syndrome").len().iter_rows():
            for syndrome in (ALL, *events.syndromes[syndromes]):
                self.streams[facilities[facility], syndrome] += rows
        for facility, periods in frame.group_by("facility").agg(pl.col("period").unique()).rows():
            self.periods.setdefault(facilities[facility], set()).update(periods)
        self.ties += len(frame) - frame.n_unique(["facility", "time"])
        if events.visit is not None:
            known = frame.filter(pl.col("visit") != 0)
            self.repeats += len(known) - known.n_unique(["facility", "visit"])
        first = int(period.min())
        edges = calendar.edges(first, int(period.max()) + 1)
        self.midnights += int((edges[period - first] == events.time).sum())


def _log(source: Source) -> Iterator[str]:
    settings, tally = source.settings, _LogTotals()
    delays = LogDelays(settings, source.size)
    for events in source.events():
        tally.add(events, settings)
        delays.add(events)
    if not tally.records:
        yield from section("Streams", "none: every record cancels a visit, or only amends one")
        return
    every = set[int]().union(*tally.periods.values())
    first, stop = min(every), max(every) + 1
    yield from section("Span", _span(settings.calendar, first, stop))
    yield from _streams(tally.streams, stop - first)
    share = tally.ties / tally.records
    ties = [f"records with the facility and time of another: {tally.ties:,} ({share:.1%})"]
    if tally.midnights == tally.records:
        ties.append("every time is the start of a period, as with dates alone")
    if tally.repeats:
        ties.append(f"at least {tally.repeats:,} repeat a visit id, and will not count again")
    yield from section("Ties", *ties)
    gaps = [
        (length, first + start, facility)
        for facility, periods in tally.periods.items()
        for start, length in _runs(np.array(sorted(periods)) - first, stop - first)
    ]
    yield from _gaps(settings.calendar, gaps, "without a visit")
    yield from section("Delays", *delays.lines())


def _definitions(log: EventLog, settings: Settings, every_term: bool) -> Iterator[str]:
    """How many visits each definition matched. This reads the files again."""
    tally, to_all = Matches(settings), Namer(settings).classifies(named=True)
    for frame in log.texts():
        rows = frame.filter(pl.col("kind").is_null() | (pl.col("kind") == AMENDS))
        rows = rows if to_all else rows.filter(pl.col("given").is_null())
        texts = rows.select("facility", "id", pl.col("complaint", "diagnoses").fill_null(""))
        tally.add(
            (visit and (log.facilities[facility], visit), complaint, diagnoses)
            for facility, visit, complaint, diagnoses in texts.iter_rows()
        )
    if lines := tally.lines(every_term=every_term):
        yield from section("Definitions", *lines)


def _streams(totals: dict[tuple[str, str], int], periods: int) -> Iterator[str]:
    shown = sorted(sorted(totals, key=lambda names: -totals[names])[:_MOST_STREAMS])
    rows = [("facility", "syndrome", "total", "a period")]
    rows += [(*names, f"{totals[names]:,}", f"{totals[names] / periods:,.1f}") for names in shown]
    lines = aligned(rows, names=2)
    if len(totals) > len(shown):
        lines.append(f"and {len(totals) - len(shown):,} smaller ones")
    return section(f"Streams ({len(totals):,})", *lines)


def _gaps(calendar: Calendar, gaps: list[tuple[int, int, str]], what: str) -> Iterator[str]:
    longest = sorted(gaps, key=lambda gap: (-gap[0], gap[1:]))[:_MOST_GAPS]
    lines = [
        f"{name}: {_span(calendar, start, start + length)} {what}"
        for length, start, name in longest
    ]
    if len(gaps) > len(longest):
        lines.append(f"and {len(gaps) - len(longest):,} more, none longer")
    return section("Gaps", *lines or ["none"])


def _runs(present: Ints, size: int) -> list[tuple[int, int]]:
    """The start and length of each stretch of `range(size)` that is not present."""
    marks = np.concatenate([[-1], present, [size]])
    lengths = np.diff(marks) - 1
    return [(int(marks[n]) + 1, int(lengths[n])) for n in np.flatnonzero(lengths)]


def _span(calendar: Calendar, first: int, stop: int) -> str:
    width = 10 if calendar.period >= DAY else 16
    start, end = (calendar.label(n)[:width].replace("T", " ") for n in (first, stop - 1))
    return (
        f"{start}, 1 period" if stop == first + 1 else f"{start} to {end}, {stop - first:,} periods"
    )
