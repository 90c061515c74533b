"""Reads the evidence, publishes regional points and incidents, and checkpoints.

The topic of evidence has one partition, so one worker owns the stage. What it publishes follows
from that topic alone, and it checkpoints after publishing, so a redo repeats the very same records.
"""

import logging
import time
from dataclasses import dataclass
from typing import Any

import msgspec
import numpy as np
from aiokafka import ConsumerRecord, TopicPartition
from prometheus_client import Metric

from detectors.laws import make_laws
from schemas import Review
from stream.engine.output import Evidence, Output
from stream.inputs.files.places import read_places
from stream.kafka.publisher import Outgoing, keyed
from stream.kafka.topics import EVIDENCE, INCIDENTS, NETWORK, REGIONS, REVIEWS, VISITS, Topic
from stream.network.network import Network
from stream.service.checkpoints import CheckpointLog, layout
from stream.service.network import metrics
from stream.service.network.checkpoint import NetworkCheckpoint
from stream.service.network.sequencer import Sequencer
from stream.service.stage import Fetch
from stream.service.stateful import StatefulStage
from stream.settings import Settings
from stream.telemetry.families import Sample

log = logging.getLogger(__name__)

REVIEWS_SECONDS = 1.0  # between looks for new reviews
IDLE_CHECKPOINT_SECONDS = 60  # so that old watermarks are deleted
CHECKPOINT_SHARE = 0.05  # of the time, at most, goes to making checkpoints


@dataclass
class _Owned:
    sequencer: Sequencer
    checkpoints: CheckpointLog[NetworkCheckpoint]
    offset: int
    stored_at: float
    cost: float = 0.0  # of the last checkpoint, in seconds
    reviewed_at: float = 0.0


class NetworkStage(StatefulStage):
    name = "network"
    role = EVIDENCE
    state_role = NETWORK
    watches = (EVIDENCE, NETWORK, INCIDENTS, REGIONS, REVIEWS)

    def __init__(
        self, settings: Settings, options: dict[str, Any], found: dict[str, Topic]
    ) -> None:
        super().__init__(settings, options, found)
        self._places = read_places(settings)
        self._owned: _Owned | None = None
        self._unplaced: set[str] = set()
        self._gauges: list[Sample] = []  # replaced, never altered

    def collect(self) -> list[Metric]:
        """The stage's metrics. Any thread may ask."""
        return metrics.collect(self._gauges, self.counts)

    async def prepare(self) -> None:
        for note in self._places.notes:
            log.info("read the places table", extra={"note": note})
        await self.compute(_compile, self.settings)

    async def adopt(self, partition: int) -> int:
        checkpoints, stored = await self.recover(partition, NetworkCheckpoint)
        state, offset = (stored.state, stored.offset) if stored else (b"", 0)
        monitors = self.topics[VISITS].partitions
        sequencer = await self.compute(Sequencer, self.settings, self._places, monitors, state)
        self._owned = _Owned(sequencer, checkpoints, offset, time.monotonic())
        self._name_unplaced(sequencer.network)
        return offset

    async def handle(self, fetch: Fetch) -> None:
        if not (owned := self._owned):
            return
        if fetch:
            await self.publisher.send(await self.compute(self._work_through, owned, fetch[0]))
        if time.monotonic() > owned.reviewed_at + REVIEWS_SECONDS:
            await self._read_reviews(owned)
        self._gauges = list(metrics.gauges(owned.sequencer, len(self._unplaced)))
        self.lag[0] = max(0, (self.consumer.highwater(self.place(0)) or 0) - owned.offset)
        wait = max(
            self.settings.kafka.snapshot_every.seconds,
            owned.cost / CHECKPOINT_SHARE,
            0 if owned.sequencer.changed else IDLE_CHECKPOINT_SECONDS,
        )
        if time.monotonic() > owned.stored_at + wait:
            await self._checkpoint(owned)

    async def hand_over(self) -> None:
        if self._owned and self._owned.sequencer.changed:
            await self._checkpoint(self._owned)

    def forget(self) -> None:
        super().forget()
        self._owned, self._gauges = None, []

    def _work_through(self, owned: _Owned, records: list[ConsumerRecord]) -> list[Outgoing]:
        outgoing, before = [], (owned.sequencer.network, owned.sequencer.network.clock)
        for record in records:
            for findings in owned.sequencer.take(record.value):
                for point in findings.regional_points():
                    outgoing.append(keyed(self.topics[REGIONS], point.region, [point]))
                for incident in findings.incidents:
                    self.counts[incident.status] += 1
                    outgoing.append(keyed(self.topics[INCIDENTS], incident.incident, [incident]))
            owned.offset = record.offset + 1
        # A scan moves the clock, and forgetting a facility makes a new network.
        if (owned.sequencer.network, owned.sequencer.network.clock) != before:
            self._name_unplaced(owned.sequencer.network)
        return outgoing

    def _name_unplaced(self, network: Network) -> None:
        missing = set(self._places.missing(network.facilities))
        if new := sorted(missing - self._unplaced):
            log.warning("the places table lacks some facilities", extra={"facilities": new})
        self._unplaced = missing

    async def _read_reviews(self, owned: _Owned) -> None:
        owned.reviewed_at, paging = time.monotonic(), owned.sequencer.paging
        topic = self.topics[REVIEWS]
        if paging.layout != layout(topic):
            paging.layout, paging.offsets = layout(topic), {}
        for partition in range(topic.partitions):
            place = TopicPartition(topic.name, partition)
            first, end = await self.extent(place)
            async for record in self.read(place, max(first, paging.offsets.get(partition, 0)), end):
                owned.sequencer.changed = True
                try:
                    paging.review(msgspec.json.decode(record.value or b"", type=Review))
                except (ValueError, msgspec.DecodeError, RecursionError):
                    log.warning("passed over an unusable review", extra={"offset": record.offset})
            paging.offsets[partition] = end

    async def _checkpoint(self, owned: _Owned) -> None:
        began = time.monotonic()
        state = await self.compute(owned.sequencer.dump)
        await self.store(
            0, owned.checkpoints, NetworkCheckpoint(True, self.layout, owned.offset, state)
        )
        owned.stored_at = time.monotonic()
        owned.cost = owned.stored_at - began


def _compile(settings: Settings) -> None:
    """Compile or load the kernels before joining, by scanning one period of a scratch stream."""
    one, network = np.ones(1), Network(settings)
    as_of = np.array([settings.calendar.start(2)])
    look = Evidence("a", "a", 1, 100 * one, make_laws(one), one, np.zeros(1, np.int64), as_of)
    network.add(Output(settings.calendar, evidence=[look]))
    network.advance()
