"""Reads and writes the internal topics from outside a worker."""

import time
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, closing
from typing import Self

from kafka import KafkaConsumer, KafkaProducer, TopicPartition
from kafka.errors import KafkaTimeoutError, OffsetOutOfRangeError

from stream.errors import UserError
from stream.kafka import topics
from stream.kafka.connection import connect
from stream.service.checkpoints import CheckpointLog, E, check_continues
from stream.settings import Settings

PATIENCE = 60  # seconds
TRIES = 10


class Stored:
    """One prefix. `found` has the topics that exist, by role; none is made unless asked for."""

    def __init__(self, settings: Settings) -> None:
        self._settings, self._options = settings, connect(settings.kafka)
        with ExitStack() as self._stack:
            self.admin = self._stack.enter_context(closing(topics.admin_client(self._options)))
            self._new_consumer()
            self.found = self._existing(topics.ALL)
            self._stack = self._stack.pop_all()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._stack.close()

    def extent(self, role: str, partition: int = 0) -> tuple[int, int]:
        place = TopicPartition(self.found[role].name, partition)
        first = self._consumer.beginning_offsets([place])[place]
        return first, self._consumer.end_offsets([place])[place]

    def is_empty(self, role: str) -> bool:
        """Whether nothing was ever written to it."""
        size = self.found[role].partitions if role in self.found else 0
        return not any(self.extent(role, partition)[1] for partition in range(size))

    def records(
        self, role: str, partition: int, first: int, end: int
    ) -> Iterator[tuple[int, bytes]]:
        place = TopicPartition(self.found[role].name, partition)
        self._consumer.assign([place])
        self._consumer.seek(place, first)
        deadline = time.monotonic() + PATIENCE
        while self._consumer.position(place) < end:
            if time.monotonic() > deadline:
                raise KafkaTimeoutError(place.topic)
            for record in self._consumer.poll(500).get(place, ()):
                deadline = time.monotonic() + PATIENCE
                if record.offset < end:
                    yield record.offset, record.value

    def checkpoint(self, role: str, partition: int, kind: type[E]) -> E | None:
        checkpoints, (first, end) = CheckpointLog(kind), self.extent(role, partition)
        for offset, value in self.records(role, partition, first, end):
            checkpoints.read(offset, value)
        return checkpoints.finish(end)

    def state(
        self, role: str, state_role: str, partition: int, kind: type[E]
    ) -> tuple[E | None, list[bytes]]:
        """A stage's last checkpoint, and the records of its input that follow it."""
        for _ in range(TRIES):
            try:
                # This is read first because a worker may checkpoint, and then delete input.
                first, _ = self.extent(role, partition)
                entry = self.checkpoint(state_role, partition, kind)
                _, end = self.extent(role, partition)
                check_continues(entry, self.found[role], self.found[state_role].name, first, end)
                rest = self.records(role, partition, entry.offset if entry else 0, end)
                return entry, [value for _, value in rest]
            except OffsetOutOfRangeError:
                continue
        raise UserError("the workers replace their state faster than it can be read; stop them")

    def append(self, role: str, records: Iterable[tuple[int, bytes]]) -> None:
        """Write pairs of partition and value, in order."""
        with closing(KafkaProducer(**self._options, max_request_size=2 << 20)) as producer:
            for partition, value in records:
                producer.send(self.found[role].name, value, partition=partition).get(PATIENCE)

    def remake(self, roles: Iterable[str]) -> None:
        """Delete these topics, and then make all that are missing."""
        if gone := [role for role in roles if role in self.found]:
            self.admin.delete_topics([self.found[role].name for role in gone])
            deadline = time.monotonic() + PATIENCE
            while self._existing(gone) and time.monotonic() < deadline:
                time.sleep(0.2)
        self.found = topics.prepare(self._settings, self._options)
        self._new_consumer()  # the old one would go by what it knew of the old topics

    def _new_consumer(self) -> None:
        consumer = KafkaConsumer(**self._options, auto_offset_reset="none")
        self._consumer = self._stack.enter_context(closing(consumer))

    def _existing(self, roles: Iterable[str]) -> dict[str, topics.Topic]:
        return topics.existing(
            self.admin, {role: self._settings.kafka.topic(role) for role in roles}
        )
