"""Fills a board from the topics that the workers write."""

import threading
import time

import msgspec

from schemas import Alarm, Point, Reject
from schemas.records import SCHEMA_VERSION
from stream.errors import UserError
from stream.kafka.connection import connect
from stream.kafka.reader import Reader
from stream.settings.kafka import Kafka
from stream.views.board import Board, Record

TOPICS: dict[str, msgspec.json.Decoder[Record]] = {
    "points": msgspec.json.Decoder(Point),
    "alarms": msgspec.json.Decoder(Alarm),
    "rejects": msgspec.json.Decoder(Reject),
}
CATCHING_UP = "Still reading the topics, so episodes may be missing or already over."
_PROBE_SECONDS = 10


def follow(reader: Reader, kafka: Kafka, board: Board, stop: threading.Event) -> None:
    """Until `stop` is set."""
    trouble, probed = None, time.monotonic()
    while not stop.is_set():
        records = reader.poll(0.5)
        board.add([decode(*record) for record in records])
        # A quiet topic and a lost broker look alike to the reader, but must not on the page.
        if records:
            trouble, probed = None, time.monotonic()
        elif time.monotonic() > probed + _PROBE_SECONDS:
            trouble, probed = _probe(kafka), time.monotonic()
        if trouble:
            board.notice = trouble
        elif kafka.topic("points") in reader.missing:
            board.notice = f"Waiting for a worker to create the topic {kafka.topic('points')}."
        else:
            board.notice = None if reader.caught_up else CATCHING_UP


def decode(topic: str, value: bytes) -> Record | None:
    """None for what this version cannot read."""
    try:
        record = TOPICS[topic].decode(value)
    except (msgspec.DecodeError, UnicodeDecodeError, RecursionError):
        return None
    return record if record.schema_version <= SCHEMA_VERSION else None


def _probe(kafka: Kafka) -> str | None:
    try:
        connect(kafka)
    except UserError:
        return "Kafka does not answer, so new alarms will not show here. Trying again."
    return None
