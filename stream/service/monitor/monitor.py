"""The second stage: runs the engine on each partition of visits, publishes, and checkpoints.

Outputs are delivered before the checkpoint that follows from them, so a failure can repeat an
output but never lose one.
"""

import asyncio
import logging
import math
import time
from dataclasses import dataclass
from typing import Any

from stream.kafka.topics import (
    ALARMS,
    EVIDENCE,
    FEEDS,
    POINTS,
    REJECTS,
    REVISIONS,
    STATE,
    VISITS,
    Topic,
)
from stream.service.checkpoints import CheckpointLog
from stream.service.monitor.checkpoint import Checkpoint
from stream.service.monitor.partition_state import PartitionState
from stream.service.monitor.reporter import Reporter, Work, next_slice
from stream.service.stage import Fetch
from stream.service.stateful import StatefulStage
from stream.service.telemetry.gauges import Gauges
from stream.settings import Settings
from stream.simulation.warm_up import warm_up

log = logging.getLogger(__name__)

IDLE_CHECKPOINT_SECONDS = 300  # only to let go of the watermarks that have been read
CHECKPOINT_SHARE = 0.05  # of the time, at most, goes to making checkpoints
FEED_SECONDS = 10  # between records of a facility on the feeds topic
WATERMARK_SECONDS = 0.9  # between those for the network stage
MOST_LAG = 100  # handoffs, past which intake waits


@dataclass
class _Owned:
    state: PartitionState
    checkpoints: CheckpointLog[Checkpoint]
    checkpointed_at: float
    cost: float = 0.0  # of the last checkpoint, in seconds


class Monitor(StatefulStage):
    name = "monitor"
    role = VISITS
    state_role = STATE
    watches = (VISITS, STATE, POINTS, REVISIONS, ALARMS, REJECTS, FEEDS, EVIDENCE)

    def __init__(
        self, settings: Settings, options: dict[str, Any], found: dict[str, Topic], key: bytes
    ) -> None:
        super().__init__(settings, options, found)
        self._key = key
        self.gauges = Gauges()
        self.held = 0
        self.ahead: set[int] = set()  # source partitions that should wait for the others
        self._owned: dict[int, _Owned] = {}
        self._storing: asyncio.Task[None] | None = None  # a checkpoint on its way to Kafka
        self._feeds_due = self._watermarks_due = 0.0

    @property
    def swamped(self) -> bool:
        return max(self.lag.values(), default=0) > MOST_LAG

    @property
    def behind(self) -> bool:
        return any(owned.state.behind for owned in self._owned.values())

    async def prepare(self) -> None:
        # Before joining, so that no partition waits for a compiler.
        await self.compute(warm_up, self.settings)

    async def adopt(self, partition: int) -> int:
        began = time.monotonic()
        checkpoints, checkpoint = await self.recover(partition, Checkpoint)
        state = await self.compute(
            PartitionState, self.settings, self.topics[VISITS].partitions, checkpoint, self._key
        )
        self._owned[partition] = _Owned(state, checkpoints, time.monotonic())
        self.gauges.states = [*self.gauges.states, state]
        if checkpoint:
            seconds = round(time.monotonic() - began, 3)
            facilities = len(checkpoint.facilities)
            fields = {"partition": partition, "facilities": facilities, "took": seconds}
            log.info("recovered", extra=fields)
        return state.offset

    async def handle(self, fetch: Fetch) -> None:
        if fetch or self.behind:
            await self._publish(self._work_through(fetch))
        for partition, owned in self._owned.items():
            end = self.consumer.highwater(self.place(partition)) or 0
            self.lag[partition] = max(0, end - owned.state.offset)
        merges = [owned.state.merge for owned in self._owned.values()]
        self.held = sum(merge.held for merge in merges)
        self.ahead = {source for merge in merges for source in merge.ahead()}
        await self._publish_feeds()
        if self._storing and self._storing.done():
            await self._stored()
        due = {p: owned.checkpointed_at for p, owned in self._owned.items() if self._is_due(owned)}
        if due and not self._storing:
            await self._checkpoint(min(due, key=due.__getitem__))

    async def hand_over(self) -> None:
        await self._stored()
        for partition, owned in self._owned.items():
            if owned.state.changed:
                await self._checkpoint(partition)
                await self._stored()
        if self._owned and self.should_stop:  # there may be no next owner to publish them
            await self.compute(self.gauges.collect)
            await self._publish(self._reporter.feeds(math.inf))

    def forget(self) -> None:
        super().forget()
        if self._storing:
            self._storing.cancel()
        self._owned, self._storing = {}, None
        self.gauges, self.held, self.ahead = Gauges(), 0, set()

    @property
    def _reporter(self) -> Reporter:
        return Reporter(self.topics, self.counts, self.gauges)

    def _work_through(self, fetch: Fetch) -> Work:
        reporter, states = self._reporter, {p: owned.state for p, owned in self._owned.items()}
        for partition, records in fetch.items():
            for record in records:
                if self.leaving:
                    return  # the next owner reads on from the checkpoint's offset
                results = states[partition].take(record.offset, record.value)
                yield from reporter.report(partition, results)
        yield from reporter.catch_up(states)
        if time.monotonic() > self._watermarks_due:
            self._watermarks_due = time.monotonic() + WATERMARK_SECONDS
            yield from reporter.watermarks(states)

    async def _publish(self, work: Work) -> None:
        more = True
        while more:
            outgoing, more = await self.compute(next_slice, work)
            await self.publisher.send(outgoing)
            self.progress = time.time()

    async def _publish_feeds(self) -> None:
        """A few in each round, so that thousands of them hold up no early alarm."""
        if time.monotonic() > self._feeds_due:
            self._feeds_due = time.monotonic() + FEED_SECONDS
            await self.compute(self.gauges.collect)
            await self._publish(self._reporter.feeds())
        elif self.gauges.behind:
            await self._publish(self._reporter.feeds())

    def _is_due(self, owned: _Owned) -> bool:
        wait = max(
            self.settings.kafka.snapshot_every.seconds,
            owned.cost * len(self._owned) / CHECKPOINT_SHARE,
            0 if owned.state.changed else IDLE_CHECKPOINT_SECONDS,
        )
        # A checkpoint must first do all the work that was put off, so it gives that time to finish.
        return time.monotonic() > owned.checkpointed_at + wait + (30 if self.behind else 0)

    async def _checkpoint(self, partition: int) -> None:
        owned = self._owned[partition]
        await self._publish(self._reporter.catch_up({partition: owned.state}, math.inf))
        began, full = time.monotonic(), owned.checkpoints.wants_full
        checkpoint = await self.compute(owned.state.checkpoint, self.layout, full)
        owned.checkpointed_at = time.monotonic()
        owned.cost = owned.checkpointed_at - began
        self._storing = asyncio.create_task(self.store(partition, owned.checkpoints, checkpoint))

    async def _stored(self) -> None:
        if self._storing:
            await self._storing
            self._storing = None
