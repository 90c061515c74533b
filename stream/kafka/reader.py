"""Follows output topics, for `tail` and the dashboard."""

import time
from collections.abc import Sequence
from typing import NamedTuple, Self

from kafka import KafkaConsumer, TopicPartition

from stream.kafka.connection import connect, explained
from stream.settings.kafka import Kafka

LOOK_SECONDS = 1.0  # between looks for a topic that does not exist yet


class Record(NamedTuple):
    topic: str  # without the prefix: "points", "alarms" or "rejects"
    value: bytes


class Reader:
    """Reads every partition of some topics, in no group, and waits for those not yet created.

    It blocks, and belongs to one thread. An unusable broker at the start raises UserError;
    a later outage only pauses it.
    """

    def __init__(self, kafka: Kafka, topics: Sequence[str], from_start: bool = True) -> None:
        self._names = {kafka.topic(name): name for name in topics}
        self.missing = set(self._names)
        self._ends: dict[TopicPartition, int] = {}
        with explained(kafka, f"read {', '.join(self._names)}"):
            self._consumer = KafkaConsumer(
                **connect(kafka),
                auto_offset_reset="earliest",
                allow_auto_create_topics=False,
                enable_auto_commit=False,
                max_poll_records=10_000,
                reconnect_backoff_max_ms=2000,
            )
            self._look()
            if assigned := list(self._consumer.assignment()):
                self._ends = self._consumer.end_offsets(assigned)
            if not from_start:
                for partition, end in self._ends.items():
                    self._consumer.seek(partition, end)

    def poll(self, seconds: float = 0.5) -> list[Record]:
        """The next records, or none if none come in that time. Each stream's are in order."""
        if self.missing and time.monotonic() > self._looked + LOOK_SECONDS:
            self._look()
        if not self._consumer.assignment():
            time.sleep(seconds)
            return []
        return [
            Record(self._names[partition.topic], record.value)
            for partition, records in self._consumer.poll(seconds * 1000).items()
            for record in records
            if record.value is not None
        ]

    @property
    def caught_up(self) -> bool:
        """Whether all that the topics held at the start has been returned."""
        self._ends = {
            partition: end
            for partition, end in self._ends.items()
            if (self._consumer.position(partition, timeout_ms=100) or 0) < end
        }
        return not self._ends

    def close(self) -> None:
        self._consumer.close(timeout_ms=1000)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _look(self) -> None:
        self._looked = time.monotonic()
        found = {
            TopicPartition(topic, number)
            for topic in self.missing
            for number in self._consumer.partitions_for_topic(topic) or ()
        }
        if found:
            self.missing -= {partition.topic for partition in found}
            self._consumer.assign([*self._consumer.assignment(), *found])
