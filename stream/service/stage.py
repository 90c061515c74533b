"""What the stages share: a consumer group, worked in rounds of whole fetches.

The stages call Faust's Kafka client directly. Its agents acknowledge a record even when handling
it fails, commit without waiting for what was written, and cost more a record than the engine.
"""

import asyncio
import logging
import time
from collections import Counter
from collections.abc import Awaitable, Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import AsyncExitStack, suppress
from typing import Any, ClassVar, TypeVar

import faust
from aiokafka import ConsumerRebalanceListener, ConsumerRecord, TopicPartition
from aiokafka.errors import CorruptRecordException, KafkaError
from kafka.errors import KafkaError as AdminError

from stream.kafka import topics
from stream.kafka.connection import explained, is_refusal
from stream.kafka.reasons import reason
from stream.kafka.record_headers import tolerate_any_headers
from stream.service.clients import Clients
from stream.settings import Settings

T = TypeVar("T")
Fetch = dict[int, list[ConsumerRecord]]

log = logging.getLogger(__name__)

ROUND_SECONDS = 0.1  # the least a round takes, so that a live feed is handled in batches too
ROUND_RECORDS = 10_000
JOIN_SECONDS = 150  # that a fetch may wait for the group to form
STOP_SECONDS = 25


class Stage(Clients, faust.Service):
    """A subclass adopts partitions, handles fetches, and makes its progress durable.

    After any error from Kafka the stage drops what it has in memory and starts over from what is
    durable, just as after a crash.
    """

    logger = logging.getLogger("faust")  # for what Faust says of its services
    name: ClassVar[str]
    role: ClassVar[str]  # of the topic that it reads
    watches: ClassVar[tuple[str, ...]]  # the roles of all those that it reads or writes

    _watching: asyncio.Task[None]

    def __init__(
        self, settings: Settings, options: dict[str, Any], found: dict[str, topics.Topic]
    ) -> None:
        super().__init__()
        self.settings, self.options, self.topics = settings, options, found
        self.group = settings.kafka.topic(self.name)
        self.follows: Stage | None = None  # which must be ready before this one joins its group
        self.counts: Counter[str] = Counter()
        self.lag: dict[int, int] = {}  # of the partitions that are adopted
        self.waiting: set[int] = set()  # assigned, but not adopted yet
        self.ready = asyncio.Event()  # in the group, with nothing waiting
        self.progress = time.time()
        self.computing_since: float | None = None
        self.failure: Exception | None = None
        self.finished = asyncio.Event()
        self.thread = ThreadPoolExecutor(1, self.name)
        self._joined = self._revoking = False
        self._round = asyncio.Lock()
        self._trouble: Exception | None = None

    @property
    def leaving(self) -> bool:
        """Whether the partitions are about to be handed over, so that a round may end early."""
        return self._revoking or self.should_stop

    @property
    def behind(self) -> bool:
        """Whether there is work to do even if nothing is fetched."""
        return False

    async def prepare(self) -> None:
        """Do what must be done before joining the group."""

    async def adopt(self, partition: int) -> int:
        """Take on a partition, and return the offset from which to read."""
        raise NotImplementedError

    async def handle(self, fetch: Fetch) -> None:
        """Do one round of work. The fetch may be empty."""
        raise NotImplementedError

    async def hand_over(self) -> None:
        """Make all progress durable, so that the next owner repeats nothing."""
        raise NotImplementedError

    def forget(self) -> None:
        """Drop what is known of the partitions."""
        self.ready.clear()
        self.lag, self.waiting, self._joined = {}, set(), False

    def place(self, partition: int) -> TopicPartition:
        return TopicPartition(self.topics[self.role].name, partition)

    async def compute(self, work: Callable[..., T], *args: Any) -> T:
        """Run on the stage's thread, so that heartbeats and health checks go on meanwhile."""

        def timed() -> T:
            self.computing_since = time.time()
            try:
                return work(*args)
            finally:
                self.computing_since = None

        return await self.loop.run_in_executor(self.thread, timed)

    async def on_stop(self) -> None:
        if self._joined:
            with suppress(TimeoutError):
                await asyncio.wait_for(self.finished.wait(), STOP_SECONDS)

    @faust.Service.task
    async def _run(self) -> None:
        try:
            await self.prepare()
            if self.follows:
                await self.follows.ready.wait()
            again = False
            while not self.should_stop:
                try:
                    await self._session(again)
                # aiokafka passes on the cancellation of its own tasks when a broker goes away.
                except (KafkaError, AdminError, OSError, asyncio.CancelledError) as error:
                    if is_refusal(error):
                        with explained(self.settings.kafka, f"run the {self.name}"):
                            raise
                    fields = {"stage": self.name, "error": reason(error)}
                    if not (self.should_stop and isinstance(error, asyncio.CancelledError)):
                        log.warning("dropped unsaved work after trouble with Kafka", extra=fields)
                    await self.sleep(1)
                again = True
        except Exception as error:
            self.failure = error
        finally:
            self.finished.set()

    async def _session(self, again: bool) -> None:
        async with AsyncExitStack() as stack:
            stack.callback(self.forget)
            await self.connect(stack)
            if again:
                self.topics = await self.watch.renew()
            self.forget()
            self._trouble = None
            self.consumer.subscribe([self.topics[self.role].name], listener=_Listener(self))
            # A round could wait for ever on a topic that is gone, so the watch runs beside it.
            self._watching = asyncio.create_task(self.watch.keep_checking(self.watches))
            stack.callback(self._watching.cancel)
            await _unless(self._watching, self._rounds())

    async def _rounds(self) -> None:
        while not self.should_stop:
            began = time.monotonic()
            fetch = await self._fetch()
            async with self._round:
                try:
                    await self._work(fetch)
                except BaseException:
                    self.forget()  # half a round must never be checkpointed
                    raise
            rest = began + ROUND_SECONDS - time.monotonic()
            waiting = sum(map(len, fetch.values())) + sum(self.lag.values()) if fetch else 0
            hurried = self.behind or waiting >= ROUND_RECORDS
            await asyncio.sleep(0 if hurried else rest)
        await self.revoked()
        if self._trouble:
            raise self._trouble

    async def _fetch(self) -> Fetch:
        wait = 0 if self.waiting or self.behind else 250
        try:
            async with asyncio.timeout(JOIN_SECONDS):
                fetch = await self.consumer.getmany(timeout_ms=wait, max_records=ROUND_RECORDS)
        except UnicodeDecodeError:
            log.warning("a record's header name is not UTF-8; reading more slowly until a restart")
            tolerate_any_headers()
            await self.revoked()
            raise CorruptRecordException from None  # the rest of that fetch is gone, so start over
        return {place.partition: records for place, records in fetch.items()}

    async def _work(self, fetch: Fetch) -> None:
        if self._trouble:
            raise self._trouble
        if not self._joined:
            return
        fetch = {partition: fetch[partition] for partition in fetch if partition in self.lag}
        for partition in sorted(self.waiting):
            if self.leaving:
                break
            self.consumer.seek(self.place(partition), await self.adopt(partition))
            self.consumer.resume(self.place(partition))
            self.waiting.remove(partition)
            self.lag[partition] = 0
        if not self.waiting and not self.ready.is_set():
            # The group of a deleted topic forms anew, with no partition to wait for.
            await self.watch.check(self.watches)
            self.ready.set()
            log.info("ready", extra={"stage": self.name, "partitions": sorted(self.lag)})
        await self.handle(fetch)
        self.progress = time.time()

    def assigned(self, places: set[TopicPartition]) -> None:
        for place in places:
            self.consumer.seek(place, 0)  # any position will do until it is adopted
        self.consumer.pause(*places)
        self.waiting, self._joined = {place.partition for place in places}, True

    async def revoked(self) -> None:
        self._revoking = True
        async with self._round:
            self._revoking = False
            try:
                if not self._watching.done():
                    await _unless(self._watching, self.hand_over())
            except Exception as error:
                self._trouble = error  # aiokafka would only log it
            finally:
                self.forget()


class _Listener(ConsumerRebalanceListener):  # type: ignore[misc]
    """Ignores a consumer that has been replaced, and is still trying to close."""

    def __init__(self, stage: Stage) -> None:
        self._stage, self._consumer = stage, stage.consumer

    async def on_partitions_revoked(self, revoked: set[TopicPartition]) -> None:
        if self._stage.consumer is self._consumer:
            await self._stage.revoked()

    def on_partitions_assigned(self, assigned: set[TopicPartition]) -> None:
        if self._stage.consumer is self._consumer:
            self._stage.assigned(assigned)


async def _unless(watching: asyncio.Task[None], work: Awaitable[None]) -> None:
    """Do some work, but give it up and fail if the watch does."""
    task = asyncio.ensure_future(work)
    try:
        await asyncio.wait([task, watching], return_when=asyncio.FIRST_COMPLETED)
        (task if task.done() else watching).result()
    finally:
        task.cancel()
        await asyncio.wait([task], timeout=5)
