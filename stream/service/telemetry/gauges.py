"""A copy of what the metrics and the feeds topic show of each facility, for any thread to read."""

import logging
import math
import time
from typing import NamedTuple

from schemas import Feed
from stream.engine.batch import ALL, NO_TIME
from stream.engine.facility import Facility
from stream.engine.judging.standing import Latest
from stream.service.monitor.partition_state import PartitionState

log = logging.getLogger(__name__)


class StreamView(NamedTuple):
    facility: str
    syndrome: str
    visits: int
    latest: list[Latest]

    @property
    def in_alarm(self) -> bool:
        return any(chart.state != "quiet" for chart in self.latest)


class FacilityView(NamedTuple):
    feed: Feed
    newest: int | None
    rejected: float  # the share of its last records
    streams: list[StreamView]
    pace: int = 0  # how long its newest visits usually take to come
    cold: bool = False  # whether a rise would go unseen in any stream, as it is warming up


class InputView(NamedTuple):
    """How far the events topic has been read, over all the partitions that are owned."""

    watermark: int = NO_TIME
    busy: frozenset[str] = frozenset()  # keys of the facilities that are not idle
    lost_at: int = 0
    replaced_at: int = 0


class Gauges:
    """It is brought up to date only when asked, on the engines' thread, and only where needed."""

    def __init__(self) -> None:
        self.states: list[PartitionState] = []
        self.facilities: dict[str, FacilityView] = {}  # replaced, never altered
        self.input = InputView()
        self.unpublished: dict[str, Feed] = {}
        self._stale: dict[str, PartitionState] = {}

    @property
    def behind(self) -> bool:
        return bool(self._stale)

    def collect(self) -> None:
        """Find out what has changed."""
        for state in self.states:
            self._stale.update(dict.fromkeys(state.touched, state))
            state.touched.clear()

    def refresh(self, seconds: float = math.inf) -> None:
        """Copy what was collected, for up to this long."""
        views, deadline, cold = dict(self.facilities), time.monotonic() + seconds, []
        while self._stale and time.monotonic() < deadline:
            key, state = self._stale.popitem()
            before = views.pop(key, None)
            if view := _view(state, key):
                views[key] = view
                if not before or before.feed != view.feed:
                    self.unpublished[key] = view.feed
                if not before and ALL in view.feed.warming_up:
                    cold.append(view.feed.facility)
        self.facilities = views
        if cold:
            fields = {"facilities": len(cold), "among_them": sorted(cold)[:10]}
            log.info("facilities are warming up, and are not judged yet", extra=fields)

    def scrape(self) -> None:
        self.collect()
        self.refresh()
        if sources := [state.merge.sources for state in self.states]:
            self.input = InputView(
                min(part.complete for part in sources),
                frozenset(key for state in self.states for key in state.merge.busy()),
                max(part.lost_at for part in sources),
                max(part.replaced_at for part in sources),
            )


def _view(state: PartitionState, key: str) -> FacilityView | None:
    if (feed := state.status(key)) is None:
        return None
    facility, rejected = state.engine.facilities.get(key), state.rejections.facilities.get(key)
    streams = [
        StreamView(feed.facility, stream.syndrome, stream.visits, stream.latest())
        for stream in (facility.streams if facility else ())
    ]
    newest, pace = (facility.newest, facility.admission.pace) if facility else (None, 0)
    share, cold = rejected.share if rejected else 0.0, bool(facility and _is_cold(facility, feed))
    return FacilityView(feed, newest, share, streams, pace, cold)


def _is_cold(facility: Facility, feed: Feed) -> bool:
    """A stream that has yet to begin will learn its facility's past as soon as it does."""
    return any(
        stream.has_begun and stream.syndrome.casefold() not in facility.rules.single_cases
        for stream in facility.streams
        if stream.syndrome in feed.warming_up
    )
