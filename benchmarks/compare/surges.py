"""How soon surges are announced, and how often `surge` signals on real logs, through the engine."""

from collections.abc import Iterable, Iterator
from datetime import datetime
from pathlib import Path

import numpy as np

from benchmarks.compare.sources import opened
from benchmarks.compare.visits import ORIGIN, microseconds, surge_visits, usual_visits
from benchmarks.tables import Table
from detectors.arrays import Floats
from schemas import Alarm
from stream.engine import Engine
from stream.engine.batch import Events
from stream.settings import Settings

# Visits a day, the Weibull shape of their gaps, and the factor on the rate for six hours.
_CASES = ((30, 1, 5), (30, 0.8, 5), (30, 1, 3), (10, 1, 5), (100, 1, 3), (300, 1, 2))
_STREAMS, _FIRST, _LAST = 300, 70, 365  # each stream has one surge, between these days
_KNOWN = {"Cincinnati": ("2016-08-19", "2016-09-30")}  # a wave of overdoses


def simulated() -> Iterator[Table]:
    header = ["Visits a day", "Shape", "Rise", "`surge`", "The other defaults"]
    rows = [[*header, "False episodes of `surge` a year"]]
    for a_day, shape, ratio in _CASES:
        random = np.random.default_rng(6)
        starts = random.uniform(24 * _FIRST, 24 * _LAST, _STREAMS)
        delays, false, years = np.full((2, _STREAMS), np.inf), 0, 0.0
        for stream, start in enumerate(starts):
            usual = usual_visits(random, a_day, int(start / 24) + 2, shape)
            hours = np.sort(np.append(usual, surge_visits(random, a_day, start, ratio)))
            years += (start / 24 - 56) / 365
            for alarm in _replay(Settings(), [_events(hours)])[0]:
                delay = datetime.fromisoformat(alarm.at).timestamp() / 3600 - ORIGIN - start
                side = int(alarm.detector != "surge")
                if delay >= 0 and alarm.status != "resolved":
                    delays[side, stream] = min(delays[side, stream], delay)
                false += delay < 0 and not side and alarm.status == "raised"
        found = map(_announced, delays)
        rows.append([f"{a_day}", f"{shape:g}", f"x {ratio}", *found, f"{false / years:.2f}"])
    yield "Six-hour surges announced while they last (median hours to the alarm)", rows


def real(folder: Path) -> Iterator[Table]:
    rows = [["Log", "Judged years", "Episodes", "In known events", "The rest, a year"]]
    for name, source in opened(folder, ("Rambam, as one stream", "Lancaster", "Cincinnati")):
        alarms, days = _replay(source.settings, source.events())
        raised = [
            a.period_start[:10] for a in alarms if (a.detector, a.status) == ("surge", "raised")
        ]
        first, last = _KNOWN.get(name, ("", ""))
        known, years = sum(first <= day <= last for day in raised), days / 365
        rate = (len(raised) - known) / years
        rows.append([name, f"{years:.1f}", f"{len(raised)}", f"{known}", f"{rate:.2f}"])
    yield "Episodes of `surge`, with one a year asked for", rows


def _announced(delays: Floats) -> str:
    median = float(np.median(delays))
    return f"{(delays <= 6).mean():.0%}" + (f" ({median:.1f})" if median <= 6 else "")


def _events(hours: Floats) -> Events:
    zeros = np.zeros(len(hours), np.int32)
    return Events(microseconds(hours), zeros, zeros, ["all"], [()])


def _replay(settings: Settings, batches: Iterable[Events]) -> tuple[list[Alarm], int]:
    """The alarms, and the number of periods that the baseline judges."""
    engine = Engine(settings)
    outputs = [*map(engine.feed, batches), engine.finish()]
    blocks = (block for output in outputs for block in output.judged if block.detector == "glr")
    judged = sum(int(np.isfinite(block.trace.statistic).sum()) for block in blocks)
    return [alarm for output in outputs for alarm in output.alarms], judged
