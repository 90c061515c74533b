"""A stream's episodes as a person counts them: one, however many of its charts signal."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from statistics import median_high
from typing import Literal

import numpy as np
from msgspec import Struct

from schemas import Alarm
from stream.views.history import History, moment

_ORDER = {"early": 0, "raised": 1, "resolved": 2}


class Episode(Struct, kw_only=True):
    facility: str
    syndrome: str
    status: Literal["early", "raised", "resolved"]
    detectors: list[str]
    change_start: str  # the middle one of the detectors' estimates
    first_period: str
    last_signal: str
    resolved_period: str | None
    first_alarm_at: str | None  # unknown once that alarm has left the topic
    count: float  # from change_start to last_signal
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


def seconds(label: str) -> int:
    return moment(label)[0]


def in_order(alarms: Iterable[Alarm]) -> list[Alarm]:
    return sorted(alarms, key=lambda a: (seconds(a.period_start), _ORDER[a.status], seconds(a.at)))


def find_episodes(
    facility: str, syndrome: str, alarms: Iterable[Alarm], history: History
) -> list[Episode]:
    """The episodes of one stream, oldest first."""
    spans = _spans(alarms)
    spans += _unannounced(spans, history)
    groups: list[list[_Span]] = []
    for span in sorted(spans, key=lambda span: seconds(span.first)):
        if groups and seconds(span.first) <= max(other.until for other in groups[-1]):
            groups[-1].append(span)
        else:
            groups.append([span])
    return [_measure(facility, syndrome, group, history) for group in groups]


def _spans(alarms: Iterable[Alarm]) -> list[_Span]:
    spans: list[_Span] = []
    current: dict[str, _Span] = {}
    for alarm in in_order(alarms):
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


def _unannounced(spans: list[_Span], history: History) -> list[_Span]:
    """Open episodes whose `raised` is older than the topic keeps; their signals give them away."""
    found = []
    for name, chart in history.charts.items():
        known = max((span.until for span in spans if span.detector == name), default=-math.inf)
        later = np.flatnonzero(chart["signal"] & (history.starts > known))
        if len(later):
            found.append(_Span(name, history.label(later[0]), history.label(later[0])))
    return found


def _measure(facility: str, syndrome: str, spans: list[_Span], history: History) -> Episode:
    first, until = spans[0].first, max(span.until for span in spans)
    estimates = {span.detector: span.change_start for span in reversed(spans)}
    by_time = {seconds(label): label for label in (first, *estimates.values())}
    began = min(median_high(map(seconds, estimates.values())), seconds(first))
    alarms = [span.alarm for span in spans if span.alarm]

    start = int(history.starts.searchsorted(began))
    stop = int(history.starts.searchsorted(until, "right"))
    signals = np.zeros(stop - start, bool)
    for name in estimates.keys() & history.charts.keys():
        signals |= history.charts[name]["signal"][start:stop]
    last = spans[-1].first
    if signals.any():
        last = max(last, history.label(start + np.flatnonzero(signals)[-1]), key=seconds)

    part = slice(start, history.starts.searchsorted(seconds(last), "right"))
    normal = history.normal(estimates)[0][part]
    known = np.isfinite(history.count[part] + normal)
    count, expected = history.count[part][known].sum(), normal[known].sum()
    # A period that has no points yet is known from its alarms.
    closed = history.starts[-1] if len(history) else -math.inf
    running = [alarm for alarm in alarms if seconds(alarm.period_start) > closed]
    if newest := max(running, key=lambda a: (seconds(a.period_start), a.count), default=None):
        count, expected = count + newest.count, expected + (newest.expected or 0)

    still_open = [span for span in spans if span.end is None]
    status: Literal["early", "raised", "resolved"] = "resolved"
    if still_open:
        status = "raised" if any(span.raised for span in spans) else "early"
    return Episode(
        facility=facility,
        syndrome=syndrome,
        status=status,
        detectors=sorted(estimates),
        change_start=by_time[began],
        first_period=first,
        last_signal=last,
        resolved_period=max(spans, key=lambda span: span.until).end,
        first_alarm_at=min((a.at for a in alarms), key=seconds) if spans[0].alarm else None,
        count=float(count),
        expected=round(float(expected), 3),
        rate_ratio=round(float(count / expected), 3) if expected > 0 else None,
        as_share=history.by_share(estimates, part),
    )
