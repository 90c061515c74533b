"""What the monitors hand to the network stage: evidence, and how far in time it is complete."""

from collections.abc import Iterator, Mapping

import msgspec
from msgspec import Struct

from stream.engine import Output
from stream.errors import UserError, check_version
from stream.kafka.publisher import Outgoing
from stream.kafka.topics import EVIDENCE, Topic
from stream.network.delivery import Delivery
from stream.service.handoff import MAX_BYTES

VERSION = 2  # which added Forget


class Forwarded(Struct, tag=True):
    partition: int  # of the monitor
    delivery: Delivery


class Watermark(Struct, tag=True):
    partition: int
    time: int  # all that was written to the events topic by this time of the wall clock is in
    idle: bool  # no facility of the partition has sent anything lately


class Forget(Struct, tag=True):
    facility: str  # its key


Record = Forwarded | Watermark | Forget


def forward(topics: Mapping[str, Topic], partition: int, output: Output) -> Iterator[Outgoing]:
    """The records for one output of a partition's engine, if it has anything for the stage."""
    delivery = Delivery.of(output)
    if delivery.packed or delivery.prompts:
        yield Outgoing(topics[EVIDENCE].name, 0, None, list(_parts(partition, delivery)))


def watermark(
    topics: Mapping[str, Topic], partition: int, time: int, idle: bool
) -> Iterator[Outgoing]:
    """To follow all of the partition's outputs up to that time."""
    yield Outgoing(topics[EVIDENCE].name, 0, None, [encode(Watermark(partition, time, idle))])


def forget(topics: Mapping[str, Topic], facility: str) -> Outgoing:
    """To follow the last of that facility's evidence."""
    return Outgoing(topics[EVIDENCE].name, 0, None, [encode(Forget(facility))])


def decode(value: bytes | None) -> Record:
    try:
        value = value or b""
        if value.startswith(b"\0"):
            check_version(int.from_bytes(value[:2]), VERSION, "the evidence in Kafka")
        record: Record = _DECODER.decode(value[2:])
        return record
    except msgspec.DecodeError:
        raise UserError(
            "the internal topic of evidence has a record that is not Tocsin's"
        ) from None


_DECODER = msgspec.msgpack.Decoder(Record)


def encode(record: Record) -> bytes:
    return VERSION.to_bytes(2) + msgspec.msgpack.encode(record)


def _parts(partition: int, delivery: Delivery) -> Iterator[bytes]:
    record = encode(Forwarded(partition, delivery))
    size = max(len(delivery.looks), len(delivery.prompts))
    if len(record) <= MAX_BYTES or size == 1:
        yield record
    else:
        for part in delivery.split(-(-size // (1 + len(record) // MAX_BYTES))):
            yield from _parts(partition, part)
