"""How a chart stands on one stream, whether it judges counts or the times of visits."""

import math
from typing import Literal, NamedTuple

from detectors.arrays import Floats
from detectors.charts.base import Trace
from schemas.records import Alarm, Status
from stream.engine.admitting.arrivals import When
from stream.engine.admitting.clock import NO_PERIOD
from stream.engine.judging.alarms import Cause, Reading, Source, make_alarm
from stream.engine.judging.episodes import Episodes
from stream.engine.rules import Rules


class Latest(NamedTuple):
    """A detector's last closed period, with NaN for what is not known, and its state now."""

    detector: str
    visits: float
    expected: float
    statistic: float
    limit: float
    state: Literal["quiet", "early", "raised"]


class Standing:
    def __init__(self, source: Source, rules: Rules) -> None:
        self.source, self.rules = source, rules
        self.episodes = Episodes()
        self.early = NO_PERIOD  # the open period, once it has had an early alarm
        self.last = (math.nan, math.nan, math.nan, math.nan)

    def latest(self) -> Latest:
        if self.episodes.is_open:
            return Latest(self.source.detector, *self.last, "raised")
        quiet = self.early == NO_PERIOD
        return Latest(self.source.detector, *self.last, "quiet" if quiet else "early")

    def remember(self, counts: Floats, trace: Trace) -> None:
        """Keep the figures of the last of these periods."""
        figures = trace.expected.item(-1), trace.statistic.item(-1), trace.limit.item(-1)
        self.last = counts.item(-1), *figures

    def alarm(
        self, status: Status, period: int, when: When, reading: Reading, cause: Cause = "signal"
    ) -> Alarm:
        """An early alarm, or one of the open episode, which `resolved` ends."""
        began = reading.began(period) if status == "early" else self.episodes.began
        if status == "resolved":
            self.episodes.began, self.episodes.doubted = NO_PERIOD, False
        calendar = self.rules.calendar
        return make_alarm(calendar, self.source, status, period, when, reading, began, cause)
