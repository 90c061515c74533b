"""A stream's episodes as a person counts them: one, however many of its charts signal."""

import math
from bisect import bisect_left
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Literal

import numpy as np
from msgspec import Struct

from schemas import Alarm
from stream.views.history import History, seconds

AROUND_EPISODE = 14  # periods that are kept on each side, where a history is cut
_ORDER = {"early": 0, "raised": 1, "resolved": 2}
_LONGEST_LEAD = 7  # periods


class Episode(Struct, kw_only=True):
    facility: str
    syndrome: str
    status: Literal["early", "raised", "resolved"]
    detectors: list[str]
    change_start: str  # of the detectors' estimates, the one that fits the counts best
    first_period: str
    last_signal: str
    resolved_period: str | None
    first_alarm_at: str | None  # unknown once that alarm has left the topic
    known_at: str | None  # when the record behind that alarm was received
    count: float | None  # from change_start to last_signal; None where a report hides it
    expected: float
    rate_ratio: float | None
    as_share: bool  # whether `expected` follows the facility's total


@dataclass
class _Span:
    """One detector's episode. Periods are given by their labels."""

    detector: str
    change_start: str
    first: str
    alarm: Alarm | None = None  # the one that opened it
    raised: bool = True
    end: str | None = None

    @property
    def until(self) -> float:
        return math.inf if self.end is None else seconds(self.end)


def in_order(alarms: Iterable[Alarm]) -> list[Alarm]:
    return sorted(alarms, key=lambda a: (seconds(a.period_start), _ORDER[a.status], seconds(a.at)))


def find_episodes(
    facility: str, syndrome: str, alarms: Iterable[Alarm], history: History, quiet: int
) -> list[Episode]:
    """The episodes of one stream, oldest first. `quiet` periods without a signal end one."""
    spans = _spans(alarms)
    spans += _unannounced(spans, history, quiet)
    groups: list[list[_Span]] = []
    for span in sorted(spans, key=lambda span: seconds(span.first)):
        if groups and seconds(span.first) <= max(other.until for other in groups[-1]):
            groups[-1].append(span)
        else:
            groups.append([span])
    return [_measure(facility, syndrome, group, history) for group in groups]


def stretches(alarms: Iterable[Alarm]) -> list[tuple[int, float]]:
    """From when to when each chart's episodes ran. An open one has no end."""
    return [(min(seconds(s.change_start), seconds(s.first)), s.until) for s in _spans(alarms)]


def _as_they_came(alarms: Iterable[Alarm]) -> Iterator[Alarm]:
    """Each detector's alarms, episode by episode.

    Their periods alone would not do: late reports can raise a period from before the last end.
    """
    detectors = defaultdict(list)
    for alarm in in_order(alarms):
        detectors[alarm.detector].append(alarm)
    for own in detectors.values():
        ends = sorted((a for a in own if a.status == "resolved"), key=lambda a: seconds(a.at))
        times = [seconds(a.at) for a in ends]
        periods = sorted(seconds(a.period_start) for a in ends)
        numbered = []  # each with the number of episodes that had ended before it
        for alarm in own:
            if alarm.status != "resolved":
                by_time = bisect_left(times, seconds(alarm.at))
                by_period = bisect_left(periods, seconds(alarm.period_start))
                numbered.append((max(by_time, by_period), alarm))
        yield from (a for _, a in sorted([*numbered, *enumerate(ends)], key=lambda pair: pair[0]))


def _spans(alarms: Iterable[Alarm]) -> list[_Span]:
    spans: list[_Span] = []
    current: dict[str, _Span] = {}
    for alarm in _as_they_came(alarms):
        began = alarm.change_start or alarm.period_start
        if (span := current.get(alarm.detector)) is None:
            if alarm.status == "resolved":
                span = _Span(alarm.detector, began, began)
            else:
                span = _Span(alarm.detector, began, alarm.period_start, alarm, raised=False)
            spans.append(current.setdefault(alarm.detector, span))
        if alarm.status == "raised" and not span.raised:
            span.raised, span.change_start = True, began
        elif alarm.status == "resolved":
            current.pop(alarm.detector).end = alarm.period_start
    return spans


def _unannounced(spans: list[_Span], history: History, quiet: int) -> list[_Span]:
    """Episodes known only by their signals: of a region, of back-filled history, or whose alarms
    had left the topic."""
    found = []
    for name, chart in history.charts.items():
        known = max((span.until for span in spans if span.detector == name), default=-math.inf)
        later = np.flatnonzero(chart["signal"] & (history.starts > known))
        for run in (
            np.split(later, np.flatnonzero(np.diff(later) > quiet) + 1) if len(later) else ()
        ):
            began, first, end = _likeliest_start(history, run[0]), run[0], run[-1] + quiet
            ended = history.label(end) if end < len(history) else None
            found.append(_Span(name, history.label(began), history.label(first), end=ended))
    return found


def _likeliest_start(history: History, signal: int) -> int:
    """Of the periods that lead up to a signal, the one since which the counts are least usual."""

    def evidence(first: int) -> float:
        count, expected = history.count[first : signal + 1], history.expected[first : signal + 1]
        known = np.isfinite(count + expected)
        return _evidence(count[known].sum(), expected[known].sum())

    return max(range(signal, max(-1, signal - _LONGEST_LEAD), -1), key=evidence)


def _measure(facility: str, syndrome: str, spans: list[_Span], history: History) -> Episode:
    first, detectors = spans[0].first, sorted({span.detector for span in spans})
    alarms = [span.alarm for span in spans if span.alarm]
    last = _last_signal(spans, history)
    normal = history.normal(detectors)[0]
    normal = np.where(np.isnan(normal), history.expected, normal)
    # A period that has no points yet is known from its alarms.
    closed = history.starts[-1] if len(history) else -math.inf
    running = [alarm for alarm in alarms if seconds(alarm.period_start) > closed]
    newest = max(running, key=lambda a: (seconds(a.period_start), a.count), default=None)

    def totals(start: str) -> tuple[float, float]:
        part = history.between(seconds(start), seconds(last))
        known = np.isfinite(history.count[part] + normal[part])
        count, expected = float(history.count[part][known].sum()), float(normal[part][known].sum())
        if newest:
            return count + newest.count, expected + (newest.expected or 0)
        return count, expected

    estimates = {min(span.change_start, first, key=seconds) for span in spans}
    began = max(estimates, key=lambda start: (_evidence(*totals(start)), seconds(start)))
    count, expected = totals(began)
    still_open = [span for span in spans if span.end is None]
    status: Literal["early", "raised", "resolved"] = "resolved"
    if still_open:
        status = "raised" if any(span.raised for span in spans) else "early"
    return Episode(
        facility=facility,
        syndrome=syndrome,
        status=status,
        detectors=detectors,
        change_start=began,
        first_period=first,
        last_signal=last,
        resolved_period=max(spans, key=lambda span: span.until).end,
        first_alarm_at=min((a.at for a in alarms), key=seconds) if spans[0].alarm else None,
        known_at=min((a.known_at or a.at for a in alarms), key=seconds) if spans[0].alarm else None,
        count=count,
        expected=round(expected, 3),
        rate_ratio=round(count / expected, 3) if expected > 0 else None,
        as_share=history.by_share(detectors, history.between(seconds(began), seconds(last))),
    )


def _last_signal(spans: list[_Span], history: History) -> str:
    signalled = [span.first for span in spans]
    for span in spans:
        if span.detector in history.charts:
            part = history.between(seconds(span.first), span.until)
            signals = np.flatnonzero(history.charts[span.detector]["signal"][part])
            signalled += [history.label(part.start + i) for i in signals[-1:]]
    return max(signalled, key=seconds)


def _evidence(count: float, expected: float) -> float:
    """The Poisson log likelihood ratio of a changed rate to the expected one."""
    if not (count > 0 and expected > 0):
        return expected
    return count * (math.log(count) - math.log(expected)) - (count - expected)
