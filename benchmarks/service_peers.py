"""The service's peers: `python -m benchmarks.service_peers bare|table BROKER TOPIC EVENTS`.

Each reads that many events from the start of the topic, and prints how many it took a second,
counted from its first record.
"""

import asyncio
import os
import sys
import tempfile
import time
from typing import Any

import faust
import msgspec
from aiokafka import AIOKafkaConsumer

from schemas import Event


async def bare(broker: str, topic: str, events: int) -> float:
    """Only fetches and decodes."""
    decode, seen, began = msgspec.json.Decoder(Event).decode, 0, 0.0
    consumer = AIOKafkaConsumer(topic, bootstrap_servers=broker, auto_offset_reset="earliest")
    async with consumer:
        while seen < events:
            # Smaller batches are faster here: they stay in the processor's cache.
            for records in (await consumer.getmany(timeout_ms=1000, max_records=500)).values():
                began = began or time.perf_counter()
                seen += len([decode(record.value) for record in records])
        return seen / (time.perf_counter() - began)


async def table(broker: str, topic: str, events: int) -> float:
    """Textbook Faust: an agent that increments a table for each event."""
    app = faust.App(
        f"{topic}-peer",
        broker=f"kafka://{broker}",
        datadir=tempfile.mkdtemp(dir="."),
        topic_partitions=6,
        web_enabled=False,
    )
    counts = app.Table("counts", default=int)
    rate: asyncio.Future[float] = asyncio.Future()

    async def count(stream: Any) -> None:
        began = 0.0
        async for seen, event in stream.enumerate():
            began = began or time.perf_counter()
            counts[f"{event['facility']} {event['syndrome']} {event['time'][:10]}"] += 1
            if seen == events:
                rate.set_result(seen / (time.perf_counter() - began))

    app.agent(app.topic(topic))(count)
    await app.start()
    return await rate


async def _main(kind: str, broker: str, topic: str, events: str) -> None:
    peer = {"bare": bare, "table": table}[kind]
    print(await asyncio.wait_for(peer(broker, topic, int(events)), 300), flush=True)
    os._exit(0)  # Faust would first work through what it has fetched


if __name__ == "__main__":
    asyncio.run(_main(*sys.argv[1:]))
