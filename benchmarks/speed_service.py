"""One worker on a real broker: a backlog beside its peers, and 10,000 live streams.

All data are simulated, and the charts and baselines are the defaults. The broker is the one that
TOCSIN_TEST_BROKER names, or else a local one that shares the machine with the worker.
"""

import json
import random
import re
import signal
import subprocess
import sys
import tempfile
import time
import uuid
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from datetime import UTC, datetime
from itertools import cycle
from pathlib import Path

import numpy as np
from kafka import KafkaConsumer, TopicPartition

from benchmarks.measure import Row
from benchmarks.rig import Message, Rig, Worker, some_broker
from stream.kafka.reader import Reader
from stream.kafka.sender import Sender
from stream.settings.methods import DEFAULT_DETECTORS

START = datetime(2023, 1, 1, tzinfo=UTC).timestamp()
DAY = 86400
CHARTS = len(DEFAULT_DETECTORS)
PATIENT = 'idle = "1h"'  # so that only events close periods
RATE = 1000  # live events a second
PHASE_SECONDS = 30


def measure() -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as name, some_broker(folder := Path(name)) as broker:
        for part in (backlog, many_streams):
            with Rig(folder, broker, f"bench-{uuid.uuid4().hex[:8]}", kafka=PATIENT) as rig:
                yield from part(rig)


def backlog(rig: Rig) -> Iterator[Row]:
    events, facilities, days = 2_000_000, 20, 292  # as dense as the feed of the replay benchmark
    rig.produce(_history(events, facilities, 5, days))
    bare = max(_peer(rig, "bare", events) for _ in range(3))
    table = _peer(rig, "table", 30_000)
    worker = rig.start()
    done = _points_published(rig, facilities * 6 * (days - 1) * CHARTS)
    began = next(line for line in _log(worker, "ready") if line["stage"] == "intake")
    rate, memory = events / (done - _seconds(began["time"])), _peak_megabytes(worker)
    yield Row(
        f"One worker draining {events:,} JSON events, until the points are published",
        f"{rate:,.0f} a second, {memory:.0f} MB",
        f"bare aiokafka with msgspec: {bare:,.0f}",
        f"{rate / bare:.0%} of its rate",
        "at least 30%, under 500 MB",
        rate >= 0.3 * bare and memory < 500,
    )
    yield Row(
        "The same",
        f"{rate:,.0f} a second",
        f"a Faust table updated for each event: {table:,.0f}",
        f"{rate / table:.0f} times its rate",
        "at least 20",
        rate >= 20 * table,
    )


def many_streams(rig: Rig) -> Iterator[Row]:
    facilities, days = 2000, 70
    a_day = facilities * 5 * CHARTS
    rig.produce(_history(facilities * days * 20, facilities, 4, days))
    worker = rig.start()
    _points_published(rig, a_day * (days - 1))
    time.sleep(2 * rig.settings.kafka.snapshot_every.seconds)  # for the history to be saved

    # The last day closes at 02:00, at each facility as its first event after that arrives.
    with ThreadPoolExecutor() as threads:
        began = time.time()
        closed = threads.submit(_points_published, rig, a_day * days)
        closing = _latencies(rig, START + days * DAY + 2 * 3600, facilities, 0)
        took = closed.result() - began
    steady = _latencies(rig, START + days * DAY + 3 * 3600, facilities, facilities // 2)
    for work, latencies in [
        (f"From send to `early` at {RATE:,} events a second, on 10,000 streams", steady),
        (f"The same, in the {PHASE_SECONDS} s from when they all close a day", closing),
    ]:
        median, high = np.percentile(latencies, [50, 99])
        ours = f"median {median:.2f} s, 99th percentile {high:.2f} s"
        yield Row(work, ours, target="under 1 s", met=bool(high < 1))
    yield Row("10,000 streams on one worker: memory", f"{_peak_megabytes(worker):.0f} MB")
    yield Row("The same: to close a day, under that feed", f"{took:.1f} s")

    worker.stop(signal.SIGKILL)
    began, worker = time.time(), rig.start()
    rig.wait(worker.ready)
    took, loading = time.time() - began, sum(float(x["took"]) for x in _log(worker, "recovered"))
    yield Row("The same: from `kill -9` to ready", f"{took:.1f} s, {loading:.1f} s of it loading")


def _event(second: float, facility: int, syndrome: int) -> tuple[bytes, bytes]:
    when = datetime.fromtimestamp(second, UTC).isoformat().encode()
    form = b'{"time":"%s","facility":"Hospital %d","syndrome":"syndrome %d"}'
    return b"Hospital %d" % facility, form % (when, facility, syndrome)


def _history(events: int, facilities: int, syndromes: int, days: int) -> Iterator[Message]:
    generator = np.random.default_rng(0)
    seconds = START + np.sort(generator.integers(days * DAY, size=events))
    streams = generator.integers(facilities * syndromes, size=events)
    # A stream has points from its first visit, and surge points from the first after its
    # facility's clock has started. So each has visits all through the first day.
    first_day = int(seconds.searchsorted(START + DAY))
    streams[:first_day] = np.arange(first_day) % (facilities * syndromes)
    return map(_event, *(column.tolist() for column in (seconds, *divmod(streams, syndromes))))


def _latencies(rig: Rig, start: float, facilities: int, first: int) -> list[float]:
    """Plays a feed in real time from `start`. Five times a second a facility has an outbreak."""
    sender, choose = Sender(rig.settings), random.Random(first)
    turns = cycle(choose.sample(range(facilities), facilities))
    began = time.time() + 0.5

    def feed() -> Iterator[tuple[str, bytes]]:
        for i in range(RATE * PHASE_SECONDS):
            time.sleep(max(0, began + i / RATE - time.time()))
            outbreak, step = divmod(i, RATE // 5)
            place = (first + outbreak, 0) if step < 25 else (next(turns), choose.randrange(4))
            key, value = _event(start + time.time() - began, *place)
            yield key.decode(), value

    latencies = {}
    with Reader(rig.settings.kafka, ["alarms"], False) as reader, ThreadPoolExecutor() as threads:
        sending, heard = threads.submit(sender.send, feed()), time.time()
        while not sending.done() or time.time() < heard + 5:
            for record in reader.poll(0.1):
                alarm, heard = json.loads(record.value), time.time()
                # `at` is the time of the event that made the alarm certain.
                if alarm["status"] == "early" and (at := _seconds(alarm["at"])) >= start:
                    latencies[alarm["facility"], at] = heard - (began + at - start)
        sending.result()
    return list(latencies.values())


def _peer(rig: Rig, kind: str, events: int) -> float:
    kafka = rig.settings.kafka
    script = [sys.executable, Path(__file__).with_name("service_peers.py")]
    command = [*script, kind, kafka.broker, kafka.topic("events"), str(events)]
    return float(subprocess.check_output(list(map(str, command)), cwd=rig.folder))


def _points_published(rig: Rig, count: int) -> float:
    """Waits for that many points, without reading them, and returns the time."""
    rig.wait(lambda: _log(rig.workers[-1], "ready"))
    kafka = rig.settings.kafka
    places = [TopicPartition(kafka.topic("points"), p) for p in range(kafka.partitions)]
    with KafkaConsumer(bootstrap_servers=kafka.broker) as consumer:
        rig.wait(lambda: sum(consumer.end_offsets(places).values()) >= count, every=0.1)
        return time.time()


def _log(worker: Worker, message: str) -> list[dict[str, str]]:
    lines = map(json.loads, re.findall(r"{.*}\n", worker.log.read_text()))
    return [line for line in lines if line["message"] == message]


def _seconds(text: str) -> float:
    return datetime.fromisoformat(text).timestamp()


def _peak_megabytes(worker: Worker) -> float:
    status = Path(f"/proc/{worker.process.pid}/status")
    found = re.search(r"VmHWM:\s*(\d+)", status.read_text()) if status.exists() else None
    return int(found[1]) * 1024 / 1e6 if found else float("nan")
