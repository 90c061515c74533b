"""Turns the monitor's work into records to publish, a slice of time at once."""

import logging
import time
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from itertools import groupby, islice, zip_longest
from operator import attrgetter

from stream.engine import Output
from stream.kafka.publisher import Outgoing, keyed
from stream.kafka.topics import ALARMS, EVENTS, FEEDS, POINTS, REVISIONS, Topic
from stream.service.monitor.partition_state import Forgotten, PartitionState, Refused, Result
from stream.service.monitor.sources import Arrival
from stream.service.network import evidence
from stream.service.rejects import rejects
from stream.service.telemetry.gauges import Gauges

log = logging.getLogger(__name__)

SLICE_SECONDS = 0.1  # of work, after which what it gave is published
CATCH_UP_SECONDS = 0.03  # of work that was put off, between looks for new events
_POINTS_AT_ONCE = 2000  # between places at which the work can be interrupted

# Nothing is computed until it is iterated. None marks a place at which it can be interrupted.
Work = Iterator[Outgoing | None]


@dataclass
class Reporter:
    topics: dict[str, Topic]
    counts: Counter[str]
    gauges: Gauges

    def report(self, partition: int, results: Iterable[Result]) -> Work:
        for result in results:
            match result:
                case Output():
                    yield from self._outputs(partition, result)
                case Refused(records):
                    self.counts["rejected"] += len(records)
                    yield from rejects(self.topics, records)
                case Arrival():
                    self._losses(partition, result)
                case Forgotten(facility):
                    log.info("forgot a facility", extra={"facility": facility})
                    yield evidence.forget(self.topics, facility)
            yield None

    def catch_up(
        self, states: Mapping[int, PartitionState], seconds: float = CATCH_UP_SECONDS
    ) -> Work:
        """The work that was put off, from each partition in turn, for up to this long."""
        deadline = time.monotonic() + seconds
        for turn in zip_longest(*(state.catch_up() for state in states.values()), fillvalue=()):
            for partition, results in zip(states, turn, strict=True):
                yield from self.report(partition, results)
            if time.monotonic() > deadline:
                return

    def watermarks(self, states: Mapping[int, PartitionState]) -> Work:
        """Tell the network stage how far each partition's evidence is complete."""
        for partition, state in states.items():
            if not state.behind and (released := state.merge.released) > state.vouched:
                state.vouched, idle = released, not state.merge.busy()
                yield from evidence.watermark(self.topics, partition, released, idle)

    def feeds(self, seconds: float = CATCH_UP_SECONDS) -> Work:
        """The state of the feeds that have changed, as far as it can be had in this long."""
        self.gauges.refresh(seconds)
        while self.gauges.unpublished:
            _, feed = self.gauges.unpublished.popitem()
            yield keyed(self.topics[FEEDS], feed.facility, [feed])

    def _outputs(self, partition: int, output: Output) -> Iterator[Outgoing]:
        self.counts.update(
            counted=output.counted,
            duplicate=output.duplicates,
            late=output.late,
            late_syndromes=output.late_syndromes,
            too_old=output.too_old,
            revisions=len(output.revisions),
        )
        for alarm in output.alarms:
            self.counts[alarm.status] += 1
            yield keyed(self.topics[ALARMS], alarm.facility, [alarm])
        for facility, points in groupby(output.points(), attrgetter("facility")):
            while some := list(islice(points, _POINTS_AT_ONCE)):
                self.counts["points"] += len(some)
                yield keyed(self.topics[POINTS], facility, some)
        for facility, revisions in groupby(output.revisions, attrgetter("facility")):
            yield keyed(self.topics[REVISIONS], facility, revisions)
        yield from evidence.forward(self.topics, partition, output)

    def _losses(self, partition: int, arrival: Arrival) -> None:
        for source, records in arrival.lost.items():
            self.counts["lost"] += records
            fields = {"partition": source, "records": records}
            log.error("retention deleted events before they were read", extra=fields)
        if arrival.replaced and partition == 0:  # every partition finds it
            log.error(
                "the events topic was replaced, and is read from its start; what was still unread "
                "in the old one is lost",
                extra={"topic": self.topics[EVENTS].name},
            )


def next_slice(work: Work) -> tuple[list[Outgoing], bool]:
    """What some more of the work gives, and whether any may be left."""
    deadline, outgoing = time.monotonic() + SLICE_SECONDS, []
    for item in work:
        if item:
            outgoing.append(item)
        if time.monotonic() > deadline:
            return outgoing, True
    return outgoing, False
