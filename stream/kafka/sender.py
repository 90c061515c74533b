"""Puts messages on the events topic, for `send`."""

from collections.abc import Iterable
from contextlib import closing
from functools import cache

from kafka import KafkaProducer
from kafka.future import Future
from kafka.partitioner import murmur2

from stream.errors import UserError
from stream.kafka import topics
from stream.kafka.connection import connect, explained
from stream.settings import Settings

IN_FLIGHT = 20_000  # messages; the client itself would queue a whole file


class Sender:
    """Checks the broker and the topic at once, so that no file is read in vain."""

    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self._options = connect(settings.kafka)
        with explained(settings.kafka, "prepare the events topic"):
            self.topic = topics.prepare(settings, self._options, [topics.EVENTS])[topics.EVENTS]
        self.sent = 0  # known to be in Kafka

    def send(self, messages: Iterable[tuple[str, bytes]]) -> None:
        """Send pairs of facility and value. All spellings of a facility share the first as key."""
        keys: dict[str, bytes] = {}

        @cache
        def route(facility: str) -> tuple[bytes, int]:
            key = keys.setdefault(facility.casefold(), facility.encode())
            return key, (murmur2(key) & 0x7FFFFFFF) % self.topic.partitions

        queued = 0
        try:
            with (
                explained(self._settings.kafka, f"write to {self.topic.name}"),
                closing(self._producer()) as producer,
            ):
                waiting = []
                for facility, value in messages:
                    key, partition = route(facility)
                    waiting.append(producer.send(self.topic.name, value, key, partition=partition))
                    queued += 1
                    if len(waiting) == IN_FLIGHT or waiting[0].failed():
                        self._confirm(producer, waiting)
                self._confirm(producer, waiting)
        except UserError as error:
            if not queued:
                raise
            raise UserError(
                f"{error}; the first {self.sent:,} events were sent, and up to "
                f"{queued - self.sent:,} more"
            ) from None

    def _producer(self) -> KafkaProducer:
        return KafkaProducer(
            **self._options,
            batch_size=256 * 1024,
            linger_ms=50,
            max_request_size=2 * max(topics.RECORD_BYTES, self._settings.limits.record_bytes),
            max_in_flight_requests_per_connection=1,
            delivery_timeout_ms=60_000,
            reconnect_backoff_max_ms=2000,
        )

    def _confirm(self, producer: KafkaProducer, waiting: list[Future]) -> None:
        producer.flush()
        for delivery in waiting:
            if delivery.failed():
                raise delivery.exception
        self.sent += len(waiting)
        waiting.clear()
