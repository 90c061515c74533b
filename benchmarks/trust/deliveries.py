"""The figures on late data: the same simulated visits, delivered in six ways."""

from collections.abc import Callable, Iterator
from datetime import datetime
from pathlib import Path
from typing import NamedTuple

import numpy as np

from benchmarks.tables import show
from detectors.arrays import DAY, HOUR, SECOND, Floats, Ints
from detectors.periods import microseconds
from schemas import Alarm
from stream.engine import Engine, Events
from stream.settings import parse_settings
from stream.settings.methods import DEFAULT_CHARTS

_START = 18_267 * DAY  # a Monday
_WEEK = np.array([1.12, 1.03, 1.0, 0.99, 0.99, 0.92, 0.95])
_RATE, _RISE = 30, 1.7
_WARM_UP = 56
# Shares of the diagnoses that are in by these days, in epinowcast's synthetic NSSP data.
_CODING = np.array([[0, 1, 2, 4, 8, 15, 30, 60], [0, 0.42, 0.58, 0.68, 0.79, 0.9, 0.96, 1]])

Rng = np.random.Generator


class Delivery(NamedTuple):
    """When each visit is received, given its time and the day on which things change."""

    received: Callable[[Ints, int, Rng], Ints]
    by_diagnosis: bool = False  # whether the visit comes at once, and only its syndrome is late


def _prompt(times: Ints, change: int, rng: Rng) -> Ints:
    return times + rng.integers(300 * SECOND, size=len(times))


def _third_late(times: Ints, change: int, rng: Rng) -> Ints:
    late = rng.integers(DAY, 2 * DAY, len(times)) * (rng.random(len(times)) < 1 / 3)
    return _prompt(times, change, rng) + late


def _coded(times: Ints, change: int, rng: Rng) -> Ints:
    days = np.interp(rng.random(len(times)), _CODING[1], _CODING[0]).astype(np.int64)
    start = times - times % DAY + days * DAY
    coded = np.maximum(start, times) + 1
    coded += (rng.random(len(times)) * (start + DAY - coded)).astype(np.int64)
    weekday = (coded - _START) // DAY % 7
    received: Ints = coded + np.where(weekday > 4, 7 - weekday, 0) * DAY
    return received


def _daily_file(times: Ints, change: int, rng: Rng) -> Ints:
    return (times - 6 * HOUR) // DAY * DAY + 36 * HOUR


def _outage(times: Ints, change: int, rng: Rng) -> Ints:
    down = (times >= change) & (times < change + 3 * DAY)
    return np.where(down, change + 3 * DAY + 10 * HOUR, _prompt(times, change, rng))


def _doubling(times: Ints, change: int, rng: Rng) -> Ints:
    delays = rng.exponential(DAY / 2, len(times)) * np.where(times < change, 1, 2)
    return times + delays.astype(np.int64)


DELIVERIES = {
    "Prompt": Delivery(_prompt),
    "A third a day or two late": Delivery(_third_late),
    "By diagnosis, none coded at weekends": Delivery(_coded, by_diagnosis=True),
    "A file each noon, from 06:00 to 06:00": Delivery(_daily_file),
    "A three-day outage, then its backlog": Delivery(_outage),
    "Delays that double midway": Delivery(_doubling),
}


def deliver(delivery: Delivery, factors: Floats, change: int, seed: int) -> list[Alarm]:
    """The alarms of a stream whose rate is multiplied by a factor each day."""
    rng, days = np.random.default_rng(seed), np.arange(len(factors))
    day = np.repeat(days, rng.poisson(_RATE * _WEEK[days % 7] * factors))
    times = np.sort(_START + day * DAY + (rng.beta(1.8, 1.4, len(day)) * DAY).astype(np.int64))
    received = delivery.received(times, _START + change * DAY, rng)
    visits, named = np.arange(1, len(times) + 1, dtype=np.uint64), np.zeros(len(times), np.int32)
    if delivery.by_diagnosis:
        others = _START + rng.integers(len(days) * DAY, size=2 * _RATE * len(days))
        named = np.repeat(np.array([0, 1], np.int32), [len(others) + len(times), len(times)])
        visits = np.concatenate(
            [len(times) + np.arange(len(others), dtype=np.uint64) + 1, visits, visits]
        )
        received, times = np.r_[others, times, received], np.r_[others, times, times]
    order = np.argsort(received, kind="stable")
    order = order[received[order] < _START + len(days) * DAY]
    columns = times[order], np.zeros(len(order), np.int32), named[order]
    events = Events(*columns, ["simulated"], [(), ("coded",)], visits[order], received[order])
    engine = Engine(parse_settings({"detector": [{"kind": kind} for kind in DEFAULT_CHARTS]}))
    syndrome = "coded" if delivery.by_diagnosis else "all"
    return [alarm for alarm in engine.feed(events).alarms if alarm.syndrome == syndrome]


def _day(time: str | None) -> float:
    assert time
    return (microseconds(datetime.fromisoformat(time)) - _START) / DAY


def false_alarms(delivery: Delivery, streams: int, length: int = 500) -> Floats:
    """Each default chart's episodes on quiet streams, over the number asked for."""
    raised = [
        alarm.detector
        for seed in range(streams)
        for alarm in deliver(delivery, np.ones(length), length // 2, seed)
        if alarm.status == "raised"
    ]
    asked = streams * (length - _WARM_UP) / 365
    return np.array([raised.count(kind) / asked for kind in DEFAULT_CHARTS])


def detection(delivery: Delivery, streams: int, days: int = 7, rise: float = _RISE) -> Floats:
    """For each stream, the days from the start of a rise until an alarm was known; NaN if none.

    The outage begins with the rise, and the delays double a week before it. A stream with a chart
    already in alarm by chance is left out.
    """
    found = []
    for seed in range(streams):
        start = 120 + seed % 7
        factors = np.r_[np.ones(start), np.full(days, rise), np.ones(15)]
        change = start - 7 * (delivery.received is _doubling)
        alarms = deliver(delivery, factors, change, 1000 + seed)
        before = [alarm.status for alarm in alarms if _day(alarm.known_at) < start]
        if before.count("raised") == before.count("resolved"):
            known = [
                _day(alarm.known_at) - start
                for alarm in alarms
                if alarm.status != "resolved" and start <= _day(alarm.period_start) < start + days
            ]
            found.append(min(known, default=np.nan))
    return np.array(found)


def hours_gained(delivery: Delivery, streams: int) -> float:
    """The median time by which an early alarm is known before its period raises it."""
    gains = []
    for seed in range(streams):
        factors = np.r_[np.ones(120 + seed % 7), np.full(7, _RISE), np.ones(3)]
        alarms = deliver(delivery, factors, 110, 1000 + seed)
        known = {(a.detector, a.period_start, a.status): _day(a.known_at) for a in alarms}
        for (*episode, status), day in known.items():
            if status == "raised":
                gains.append(24 * (day - known.get((episode[0], episode[1], "early"), np.nan)))
    return float(np.nanmedian(gains)) if np.isfinite(gains).any() else 0.0


def rows(streams: int) -> Iterator[list[str]]:
    charts = ", ".join(chart.upper() for chart in DEFAULT_CHARTS)
    yield ["Delivery", "Caught", "Mean days", f"False alarms ({charts})", "Hours gained early"]
    for name, delivery in DELIVERIES.items():
        days, rates = detection(delivery, 2 * streams), false_alarms(delivery, streams)
        caught = f"{np.isfinite(days).sum()} of {len(days)}"
        each = ", ".join(f"{rate:.2f}" for rate in rates)
        gained = hours_gained(delivery, streams // 2)
        yield [name, caught, f"{np.nanmean(days):.1f}", each, f"{gained:.1f}"]


def main(data: Path | None, streams: int = 60) -> None:
    title = "Week-long 70% rises in streams of 30 a day, by how the visits are delivered"
    show([(title, rows(streams))])
