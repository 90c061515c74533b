"""The second stage: runs the engine on each partition of visits, publishes, and saves its state.

Outputs are delivered before the state that follows from them is saved, so a failure can repeat
an output but never lose one.
"""

import logging
import time
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import islice
from typing import Any

from aiokafka import TopicPartition
from aiokafka.admin import RecordsToDelete
from aiokafka.errors import KafkaError

from stream.engine import Output
from stream.errors import UserError
from stream.kafka.gauges import Gauges
from stream.kafka.publisher import Outgoing, keyed, rejects
from stream.kafka.shard import Shard, warm_up
from stream.kafka.snapshots import Save, SaveLog
from stream.kafka.stage import Fetch, Stage
from stream.kafka.topics import ALARMS, POINTS, STATE, VISITS, Topic, start_again
from stream.settings import Settings

log = logging.getLogger(__name__)

SLICE_SECONDS = 0.05  # of work, after which what it gave is published
IDLE_SAVE_SECONDS = 300  # only to let go of the marks that have been read
SAVE_SHARE = 0.05  # of the time, at most, goes to saving
MOST_LAG = 40  # parcels, past which intake waits


class SupersededError(KafkaError):  # type: ignore[misc]
    """Another worker has saved this partition since it was recovered here."""


@dataclass
class _Owned:
    shard: Shard
    saves: SaveLog
    saved_at: float
    cost: float = 0.0  # of the last save, in seconds


class Monitor(Stage):
    name = "monitor"
    role = VISITS

    def __init__(
        self, settings: Settings, options: dict[str, Any], found: dict[str, Topic]
    ) -> None:
        super().__init__(settings, options, found)
        self.gauges = Gauges()
        self.held = 0
        self.ahead: set[int] = set()  # source partitions that should wait for the others
        self._owned: dict[int, _Owned] = {}

    @property
    def swamped(self) -> bool:
        return max(self.lag.values(), default=0) > MOST_LAG

    async def prepare(self) -> None:
        # Before joining, so that no partition waits for a compiler.
        await self.compute(warm_up, self.settings)

    async def adopt(self, partition: int) -> int:
        began = time.monotonic()
        # This is read first because a former owner may yet save, and then delete parcels.
        first, _ = await self.extent(self.place(partition))
        saves = SaveLog()
        save = await self._recover(partition, saves)
        if save and save.layout != self._layout:
            raise UserError(
                f"{self.topics[VISITS].name} has been replaced or given more partitions since the "
                f"state was saved; {start_again(self.settings)}"
            )
        _, end = await self.extent(self.place(partition))
        if not first <= (save.offset if save else 0) <= end:
            raise UserError(
                f"part of {self.topics[VISITS].name} or {self.topics[STATE].name} is missing from "
                f"Kafka; {start_again(self.settings)}"
            )
        shard = await self.compute(Shard, self.settings, self.topics[VISITS].partitions, save)
        self._owned[partition] = _Owned(shard, saves, time.monotonic())
        self.gauges.touch(shard.engine, shard.engine.facilities)
        if save:
            seconds = round(time.monotonic() - began, 3)
            fields = {"partition": partition, "facilities": len(save.facilities), "took": seconds}
            log.info("recovered", extra=fields)
        return shard.offset

    async def handle(self, fetch: Fetch) -> None:
        work = self._work_through(fetch)
        while fetch and (outgoing := await self.compute(_slice, work)) is not None:
            await self.publisher.send(outgoing)
        for partition, owned in self._owned.items():
            end = self.consumer.highwater(self.place(partition)) or 0
            self.lag[partition] = max(0, end - owned.shard.offset)
        merges = [owned.shard.merge for owned in self._owned.values()]
        self.held = sum(merge.held for merge in merges)
        self.ahead = {source for merge in merges for source in merge.ahead()}
        # One a round, so that events do not wait for them all.
        if due := [partition for partition, owned in self._owned.items() if self._is_due(owned)]:
            await self._save(min(due, key=lambda partition: self._owned[partition].saved_at))

    async def hand_over(self) -> None:
        for partition, owned in self._owned.items():
            if owned.shard.changed:
                await self._save(partition)

    def forget(self) -> None:
        super().forget()
        self._owned, self.gauges, self.held, self.ahead = {}, Gauges(), 0, set()

    @property
    def _layout(self) -> str:
        return f"{self.topics[VISITS].id} {self.topics[VISITS].partitions}"

    def _work_through(self, fetch: Fetch) -> Iterator[Outgoing | None]:
        for partition, records in fetch.items():
            shard = self._owned[partition].shard
            for record in records:
                for output, refusals in shard.take(record.offset, record.value):
                    self.gauges.touch(shard.engine, output.touched)
                    self.counts.update(
                        counted=output.counted,
                        duplicate=output.duplicates,
                        late=output.late,
                        rejected=len(refusals),
                    )
                    yield from self._records(output)
                    yield from rejects(self.topics, refusals)
                    yield None

    def _records(self, output: Output) -> Iterator[Outgoing]:
        for alarm in output.alarms:
            self.counts[alarm.status] += 1
            yield keyed(self.topics[ALARMS], alarm.facility, [alarm])
        for block in output.judged:
            self.counts["points"] += len(block.counts)
            points = replace(output, judged=[block]).points()
            yield keyed(self.topics[POINTS], block.facility, points)

    async def _recover(self, partition: int, saves: SaveLog) -> Save | None:
        place = TopicPartition(self.topics[STATE].name, partition)
        first, end = await self.extent(place)
        if first < end:
            self.side.assign([place])
            self.side.seek(place, first)
            while await self.side.position(place) < end:
                for record in (await self.side.getmany(timeout_ms=1000)).get(place, ()):
                    if record.offset < end:
                        saves.read(record.offset, record.value)
            self.side.unsubscribe()
        return saves.finish(end)

    def _is_due(self, owned: _Owned) -> bool:
        wait = max(
            self.settings.kafka.snapshot_every.seconds,
            owned.cost * len(self._owned) / SAVE_SHARE,
            0 if owned.shard.changed else IDLE_SAVE_SECONDS,
        )
        return time.monotonic() > owned.saved_at + wait

    async def _save(self, partition: int) -> None:
        began, owned = time.monotonic(), self._owned[partition]
        saves, place = owned.saves, TopicPartition(self.topics[STATE].name, partition)
        full, first = saves.wants_full, saves.end
        # Not needed for safety, but a void save would make the rightful owner recover again.
        if (await self.side.end_offsets([place]))[place] != first:
            raise SupersededError
        save = await self.compute(owned.shard.save, self._layout, full)
        chunks = size = 0
        for chunk in saves.chunks(save):
            if await self.publisher.append(place.topic, partition, chunk) != first + chunks:
                raise SupersededError
            chunks, size = chunks + 1, size + len(chunk)
        saves.note(full, first, chunks, size)
        needless = {self.place(partition): save.offset, place: saves.base}
        try:
            await self.admin.delete_records({at: RecordsToDelete(n) for at, n in needless.items()})
        except KafkaError as error:
            log.warning("cannot delete old state", extra={"error": type(error).__name__})
        owned.saved_at = time.monotonic()
        owned.cost = owned.saved_at - began


def _slice(work: Iterator[Outgoing | None]) -> list[Outgoing] | None:
    """What some more of the work gives, or None if there was none left."""
    deadline = time.monotonic() + SLICE_SECONDS
    items = list(islice(work, 1))
    for item in work:
        items.append(item)
        if time.monotonic() > deadline:
            break
    return [item for item in items if item] if items else None
