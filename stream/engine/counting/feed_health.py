"""Keeps the figures that say how a facility's feed is doing. Nothing is judged by them."""

import math
from collections import Counter
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from detectors.arrays import DAY, HOUR, SECOND, Floats, Ints
from detectors.compiled import kernel
from schemas import Feed
from stream.engine.admitting.admission import Admitted
from stream.engine.admitting.arrivals import VISIT, Arrivals
from stream.engine.admitting.routing import Routed
from stream.engine.batch import ALL, NO_TIME, Reports
from stream.engine.judging.streams import Streams

_BINS, _BINS_A_DOUBLING = 100, 4  # of delays, from a second to a year
_RECENT, _USUAL = 0, 1  # the rows of `delays`
_DAYS = 28  # whose longest silences are kept
# The other slots of `silences`. _HISTORY is when history that reaches the present will have been
# sent, which says nothing of the feed's delays.
_LAST, _DAY, _HISTORY, _DAYS_SEEN = range(_DAYS, _DAYS + 4)


class FeedHealth:
    def __init__(self) -> None:
        self.totals: Counter[str] = Counter()  # named as the fields of a Feed
        self.last_received = NO_TIME
        self.delays = np.zeros((2, _BINS))
        self.silences = np.zeros(_DAYS_SEEN + 1, np.int64)
        self.on_time: float | None = None  # for a table, whose streams keep no delays

    def note(self, messages: Routed, arrivals: Arrivals, admitted: Admitted) -> None:
        self.totals.update(
            too_old=admitted.too_old, without_id=admitted.without_id, reused_ids=admitted.reused_ids
        )
        stamps = messages.written if len(messages.written) else messages.received
        self.last_received = max(self.last_received, int(stamps.max(initial=NO_TIME)))
        columns = arrivals.kind, arrivals.stream, arrivals.time, arrivals.clock, arrivals.received
        _record(self.delays, self.silences, *columns)

    def note_reports(self, reports: Reports, starts: Ints, on_time: float) -> None:
        """Note a reporting triangle, given when each report's period began."""
        for delay, added in zip(reports.received - starts, reports.added, strict=True):
            self.delays[:, _bin(delay)] += max(added, 0)
        self.last_received = max(self.last_received, int(reports.received[-1]))
        self.on_time = on_time if self.on_time is None else min(self.on_time, on_time)

    def report(self, facility: str, newest: int | None, streams: Streams) -> Feed:
        calendar = streams.rules.calendar
        whole = [stream for stream in streams if stream.syndrome == ALL] or streams
        visits = sum(stream.visits - stream.cancelled for stream in whole)
        warming_up = tuple(stream.syndrome for stream in streams if stream.is_warming_up())
        blind = tuple(stream.syndrome for stream in streams if stream.is_blind())
        complete = self.on_time
        if complete is None and len(streams.history.quality):
            complete = streams.delays.on_time(0)
        heard = None if self.last_received == NO_TIME else self.last_received
        return Feed(
            facility=facility,
            last_event=None if newest is None else calendar.local(newest).isoformat(),
            last_received=None if heard is None else calendar.local(heard).isoformat(),
            visits=visits,
            late=self.totals["late"],
            late_syndromes=self.totals["late_syndromes"],
            too_old=self.totals["too_old"],
            without_id=self.totals["without_id"],
            reused_ids=self.totals["reused_ids"],
            median_delay_seconds=_quantile(self.delays[_RECENT], 0.5),
            slow_delay_seconds=_quantile(self.delays[_RECENT], 0.9),
            usual_slow_delay_seconds=_quantile(self.delays[_USUAL], 0.9),
            usual_silence_seconds=self._usual_silence(),
            complete=complete,
            warming_up=warming_up,
            blind=blind,
            warnings=(*self._warnings(visits, blind), *_standing_down(streams), *_waiting(streams)),
        )

    def _usual_silence(self) -> float | None:
        """Half as long again as a silence that comes most weeks, whatever one outage did."""
        if self.silences[_DAYS_SEEN] < 7:
            return None
        return float(1.5 * np.sort(self.silences[:_DAYS])[-3] + HOUR) / SECOND

    def _warnings(self, visits: int, blind: tuple[str, ...]) -> list[str]:
        totals, found = self.totals, []
        if blind:
            names = _listed(blind)
            found.append(f"A rise cannot be seen in {names}: counts are far below the expected.")
        if totals["too_old"] > visits / 100:
            found.append(
                f"{totals['too_old']:,} messages were too old to be used; a longer `revise` or "
                "`remember_visits` would take more of them."
            )
        if totals["reused_ids"] > visits / 50:
            found.append(
                f"{totals['reused_ids']:,} messages had the id of a visit on another day, and were "
                "taken as its updates. If ids are used again, visits are being lost."
            )
        if visits / 20 < totals["without_id"] < visits * 0.95:
            found.append(
                f"{totals['without_id']:,} of {visits:,} visits had no id, so any update to them "
                "counted as another visit."
            )
        return found


def _standing_down(streams: Streams) -> list[str]:
    """Where a surge chart cannot see, and why."""
    rules = streams.rules
    if rules.surges and not len(streams.history.quality) and any(len(s.rows) for s in streams):
        # For a count table it is no default.
        return ["Surges cannot be seen: a count table has no times."] * bool(
            rules.settings.detector
        )
    found: dict[str, list[str]] = {}
    for number, stream in enumerate(streams):
        for surge in stream.surges[:1]:
            slow = "most visits come after their period has closed" * streams.is_slow(number)
            # A chart that is added to a running facility starts cold, unlike the others.
            is_old = len(streams.history.quality) * rules.period > 8 * 7 * DAY
            cold = "the hourly rhythm is being learnt" * (
                not number and is_old and surge.is_learning()
            )
            if reason := surge.objection() or slow or cold:
                found.setdefault(reason, []).append(stream.syndrome)
    return [f"Surges cannot be seen in {_listed(names)}: {why}." for why, names in found.items()]


def _waiting(streams: Streams) -> list[str]:
    """Where a chart that makes its own baseline still lacks history, after the stream's warm-up."""
    found: dict[tuple[str, int], list[str]] = {}
    for stream in streams:
        for detector in stream.detectors:
            needed = detector.chart.warm_up
            is_young = 0 < stream.next - stream.published <= needed
            if is_young and math.isnan(detector.latest().expected) and not stream.is_warming_up():
                found.setdefault((detector.source.detector, needed), []).append(stream.syndrome)
    return [
        f"The chart {name} judges nothing yet in {_listed(names)}: it first learns from "
        f"{needed * streams.rules.period / DAY:,.0f} days of history."
        for (name, needed), names in found.items()
    ]


def _listed(names: Sequence[str]) -> str:
    return ", ".join(names[:5]) + (" and others" if len(names) > 5 else "")


def _quantile(histogram: Floats, level: float) -> float | None:
    sums = histogram.cumsum()
    if not sums[-1] > 0:
        return None
    place = int(sums.searchsorted(level * sums[-1]))
    within = 1 - (sums[place] - level * sums[-1]) / histogram[place]
    return float(round(2 ** ((place + within) / _BINS_A_DOUBLING) - 1))


@kernel
def _bin(delay: int) -> int:
    return min(int(_BINS_A_DOUBLING * math.log2(1 + max(delay, 0) / SECOND)), _BINS - 1)


@kernel
def _record(
    delays: Floats,
    silences: Ints,
    kinds: NDArray[np.uint16],
    streams: NDArray[np.uint16],
    times: Ints,
    clocks: Ints,
    received: Ints,
) -> None:
    for row in range(len(kinds)):
        now = clocks[row] if received[row] == NO_TIME else received[row]
        if kinds[row] != VISIT or streams[row] or now == NO_TIME:
            continue
        if now >= silences[_DAY] + DAY:
            silences[_DAY] = now - now % DAY
            silences[_DAYS_SEEN] += 1
            silences[silences[_DAYS_SEEN] % _DAYS] = 0
            for i in range(_BINS):
                delays[_RECENT, i] *= 0.6
                delays[_USUAL, i] *= 0.98
        if silences[_LAST]:
            slot = silences[_DAYS_SEEN] % _DAYS
            silences[slot] = max(silences[slot], now - silences[_LAST])
        silences[_LAST] = max(silences[_LAST], now)
        if received[row] == NO_TIME:
            silences[_HISTORY] = 0
            continue
        delay = received[row] - times[row]
        if not silences[_HISTORY]:
            silences[_HISTORY] = now + (HOUR if delay > 2 * DAY else 0)
        if now >= silences[_HISTORY] or delay < HOUR:
            delays[_RECENT, _bin(delay)] += 1
            delays[_USUAL, _bin(delay)] += 1
