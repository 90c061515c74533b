"""What the network step takes from one of the engine's outputs, as plain data."""

from collections.abc import Iterator
from itertools import compress
from typing import Literal

import numpy as np
from msgspec import Struct

from detectors.laws import DISPERSION, INFLATION, MEAN
from detectors.periods import Calendar
from detectors.scans.cells import LOOK, Looks
from schemas import Alarm
from schemas.records import instant
from stream.engine import Output
from stream.engine.counting.outages import PARTIAL


class Prompt(Struct, frozen=True, array_like=True, order=True):
    """Something on one stream that need not wait for the next regular scan."""

    known_at: int
    facility: str
    syndrome: str
    kind: Literal["early", "raised", "surge", "case"]
    period: int
    start: int  # the time of a case, or at which a rise began
    count: float  # in `period` for an early alarm, since `start` for a surge; a case's number
    expected: float
    # For an early alarm, its chart's rate ratio. For a surge, the log of the mean days to one as
    # strong on this stream by chance.
    size: float = 0.0


class Delivery(Struct):
    streams: list[tuple[str, str]]  # facility and syndrome
    packed: bytes  # the looks, each with its stream's number as its place
    prompts: list[Prompt]

    @property
    def looks(self) -> Looks:
        return np.frombuffer(self.packed, LOOK)

    @classmethod
    def of(cls, output: Output) -> "Delivery":
        streams: dict[tuple[str, str], int] = {}
        blocks = output.evidence
        numbers = [streams.setdefault((b.facility, b.syndrome), len(streams)) for b in blocks]
        sizes = np.array([len(block.counts) for block in blocks], np.int64)
        looks = np.empty(sizes.sum(), LOOK)
        if blocks:
            looks["place"] = np.repeat(numbers, sizes)
            firsts = np.array([block.first for block in blocks]) - (sizes.cumsum() - sizes)
            looks["period"] = np.repeat(firsts, sizes) + np.arange(len(looks))
            looks["as_of"] = np.concatenate([block.as_of for block in blocks])
            looks["complete"] = np.concatenate([block.complete for block in blocks])
            laws = np.concatenate([block.laws for block in blocks])
            # One law that has overflowed would spoil what is learnt for all facilities.
            usable = laws[:, MEAN] * laws[:, DISPERSION] < np.inf
            looks["expected"] = np.where(usable, laws[:, MEAN], np.nan)
            looks["dispersion"], looks["inflation"] = laws[:, DISPERSION], laws[:, INFLATION]
            counts = np.concatenate([block.counts for block in blocks])
            # A low count at the edge of an outage says nothing, and would hide a neighbour's rise.
            partial = np.concatenate([block.quality for block in blocks]) == PARTIAL
            looks["count"] = np.where(partial & (counts < laws[:, MEAN]), np.nan, counts)
        return cls(list(streams), looks.tobytes(), list(_prompts(output)))

    def without(self, key: str) -> "Delivery":
        """All but one facility."""
        kept = np.array([facility.casefold() != key for facility, _ in self.streams], np.bool_)
        looks = self.looks[kept[self.looks["place"]]]
        looks["place"] = (kept.cumsum() - 1)[looks["place"]]
        prompts = [prompt for prompt in self.prompts if prompt.facility.casefold() != key]
        return Delivery(list(compress(self.streams, kept)), looks.tobytes(), prompts)

    def split(self, most: int) -> Iterator["Delivery"]:
        """The same in parts, each with at most this many looks or prompts."""
        looks = self.looks
        for start in range(0, max(len(looks), len(self.prompts)), most):
            part = looks[start : start + most].copy()
            used, part["place"] = np.unique(part["place"], return_inverse=True)
            streams = [self.streams[number] for number in used.tolist()]
            yield Delivery(streams, part.tobytes(), self.prompts[start : start + most])


def _prompts(output: Output) -> Iterator[Prompt]:
    calendar = output.calendar
    for alarm in output.alarms:
        received = alarm.status == "raised" and alarm.known_at not in (None, alarm.at)
        if (alarm.status == "early" or received) and alarm.expected is not None:
            yield _of_alarm(alarm, alarm.expected, calendar)
    for surge in output.surges:
        when = calendar.number(surge.at), surge.start
        figures = float(surge.count), surge.expected, surge.rarity
        yield Prompt(surge.known_at, surge.facility, surge.syndrome, "surge", *when, *figures)
    for case in output.cases:
        when = calendar.number(case.time), case.time
        yield Prompt(case.known_at, case.facility, case.syndrome, "case", *when, case.number, 0.0)


def _of_alarm(alarm: Alarm, expected: float, calendar: Calendar) -> Prompt:
    known_at, period, start = (
        instant(time or alarm.at)
        for time in (alarm.known_at, alarm.period_start, alarm.change_start)
    )
    when = calendar.number(period), start
    figures = float(alarm.count), expected, alarm.rate_ratio or 1.0
    kind: Literal["early", "raised"] = "early" if alarm.status == "early" else "raised"
    return Prompt(known_at, alarm.facility, alarm.syndrome, kind, *when, *figures)
