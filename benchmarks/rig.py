"""Drives real workers on a real broker, for the service's benchmarks and tests."""

import asyncio
import json
import os
import signal
import subprocess
import time
import urllib.error
import urllib.request
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from itertools import islice
from pathlib import Path
from typing import Any, Self, TypeVar

from prometheus_client.parser import text_string_to_metric_families

from benchmarks.measure import TOCSIN
from deploy.broker.local import LocalBroker, free_port
from stream.kafka import topics
from stream.kafka.connection import connect
from stream.kafka.publisher import Outgoing, Publisher, partition_of
from stream.kafka.reader import Reader
from stream.settings import load_settings

T = TypeVar("T")
Message = tuple[bytes | None, bytes | None]  # key and value

PATIENCE = 300  # seconds; enough for a first compilation on a busy machine


class Worker:
    """A `tocsin serve` process."""

    def __init__(self, config: Path, log: Path, env: Mapping[str, str]) -> None:
        self.address, self.log, self.ended = f"127.0.0.1:{free_port()}", log, False
        with log.open("wb") as file:
            self.process = subprocess.Popen(
                [*TOCSIN, "serve", "--config", config, "--metrics", self.address],
                stdout=file,
                stderr=file,
                cwd=config.parent,
                env={**os.environ, **env},
            )

    def get(self, path: str) -> tuple[int, str]:
        """The status and text of a page. The status is 0 if nothing answers."""
        opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
        try:
            with opener.open(f"http://{self.address}{path}", timeout=30) as page:
                return page.status, page.read().decode()
        except urllib.error.HTTPError as error:
            return error.code, error.read().decode()
        except OSError:
            return 0, ""

    def ready(self) -> bool:
        return self.get("/readyz")[0] == 200

    def series(self, name: str) -> list[tuple[dict[str, str], float]]:
        """The labels and value of each series of a metric."""
        lines = [line for line in self.get("/metrics")[1].splitlines() if line.startswith(name)]
        families = text_string_to_metric_families("\n".join(lines))
        return [(s.labels, s.value) for f in families for s in f.samples if s.name == name]

    def metric(self, name: str, **labels: str) -> float:
        """The sum of the series that have these labels."""
        return sum(value for has, value in self.series(name) if labels.items() <= has.items())

    def stop(self, how: signal.Signals = signal.SIGTERM) -> int:
        self.ended = True
        self.process.send_signal(how)
        return self.process.wait(PATIENCE)


class Rig:
    """One prefix on a broker. `settings` is TOML, and `kafka` adds lines to its `[kafka]` table."""

    def __init__(
        self, folder: Path, broker: str, prefix: str, settings: str = "", kafka: str = ""
    ) -> None:
        self.folder, self.config = folder, folder / f"{prefix}.toml"
        self.workers: list[Worker] = []
        self._table = f'[kafka]\nbroker = "{broker}"\nprefix = "{prefix}"\n'
        self._readers: dict[str, tuple[Reader, list[dict[str, Any]]]] = {}
        self.configure(settings, kafka)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        for worker in self.workers:
            worker.stop(signal.SIGKILL)
        self.close_readers()

    def close_readers(self) -> None:
        """After this, `read` begins again with what the topics hold now."""
        while self._readers:
            self._readers.popitem()[1][0].close()

    def configure(self, settings: str, kafka: str = "") -> None:
        self.config.write_text(f"{settings}\n{self._table}{kafka}\n")
        self.settings = load_settings(self.config)

    def start(self, **env: str) -> Worker:
        log = self.config.with_suffix(f".{len(self.workers)}.log")
        self.workers.append(Worker(self.config, log, env))
        return self.workers[-1]

    def wait(self, condition: Callable[[], T], seconds: float = PATIENCE, every: float = 0.2) -> T:
        """Until a condition holds. A worker that ends by itself is an error."""
        deadline = time.monotonic() + seconds
        while not (result := condition()):
            for worker in self.workers:
                if not worker.ended and worker.process.poll() is not None:
                    raise RuntimeError(f"a worker ended by itself:\n{worker.log.read_text()}")
            if time.monotonic() > deadline:
                logs = "\n".join(worker.log.read_text()[-3000:] for worker in self.workers[-3:])
                raise TimeoutError(f"still waiting after {seconds} s; the logs end:\n{logs}")
            time.sleep(every)
        return result

    def events_topic(self) -> topics.Topic:
        options = connect(self.settings.kafka)
        return topics.prepare(self.settings, options, [topics.EVENTS])[topics.EVENTS]

    def produce(self, messages: Iterable[Message], **options: Any) -> None:
        """Write to the events topic, in the partitions that Kafka's own producer would choose."""
        topic, shared = self.events_topic(), connect(self.settings.kafka)
        asyncio.run(_produce(topic, messages, shared | options))

    def read(self, topic: str, to_end: bool = False) -> list[dict[str, Any]]:
        """The records of an output topic so far, repeats included. With `to_end`, all for sure."""
        if to_end and topic in self._readers:
            self._readers.pop(topic)[0].close()
        if topic not in self._readers:
            self._readers[topic] = Reader(self.settings.kafka, [topic]), []
        reader, records = self._readers[topic]
        while (batch := reader.poll(0.05)) or not reader.caught_up:
            records += [json.loads(record.value) for record in batch]
        return records


@contextmanager
def some_broker(folder: Path) -> Iterator[str]:
    """The broker that TOCSIN_TEST_BROKER names, or else a local one for as long as it is needed."""
    if named := os.environ.get("TOCSIN_TEST_BROKER"):
        yield named
        return
    local = LocalBroker(folder / "kafka")
    try:
        local.start()
        yield local.address
    finally:
        local.kill()


async def _produce(topic: topics.Topic, messages: Iterable[Message], options: Any) -> None:
    publisher, numbered = Publisher(options), enumerate(messages)
    async with publisher.producer:
        while some := list(islice(numbered, 5000)):
            await publisher.send(
                Outgoing(topic.name, partition_of(key or b"%d" % i, topic.partitions), key, [value])
                for i, (key, value) in some
            )
