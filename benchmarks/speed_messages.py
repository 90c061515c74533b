"""HL7 messages, replayed and drained by a worker, beside python-hl7 only parsing them.

The messages are simulated. The broker is the one that TOCSIN_TEST_BROKER names, or a local one.
"""

import tempfile
import time
import uuid
from collections import deque
from collections.abc import Iterator
from pathlib import Path

import hl7

from benchmarks.complaints import MESSAGES_A_VISIT, adt_feed
from benchmarks.measure import TOCSIN, Row, best_of, run
from benchmarks.rig import Rig, some_broker
from benchmarks.speed_service import PATIENT

MESSAGES = 600_000
TARGET = 20


def measure() -> Iterator[Row]:
    feed = list(adt_feed(MESSAGES // MESSAGES_A_VISIT))
    sample = [message.decode() for _, message in feed[:: len(feed) // 1000]]
    # Were the parsed messages kept, collecting garbage would halve the library's rate.
    peer = len(sample) / best_of(lambda: deque(map(hl7.parse, sample), maxlen=0), 3)
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        yield _row(f"Replay of {len(feed):,} HL7 messages, whole", _replay(folder, feed), peer)
        yield _row("One worker draining them", _worker(folder, feed), peer)


def _replay(folder: Path, feed: list[tuple[bytes, bytes]]) -> float:
    path, small = folder / "feed.hl7", folder / "small.hl7"
    path.write_bytes(b"".join(message for _, message in feed))
    small.write_bytes(b"".join(message for _, message in feed[::50]))
    command = [*TOCSIN, "replay", "--out", folder / "out"]
    run([*command, small])  # compiles the kernels, if that is still to do
    return len(feed) / min(run([*command, path]).seconds for _ in range(2))


def _worker(folder: Path, feed: list[tuple[bytes, bytes]]) -> float:
    prefix = f"bench-{uuid.uuid4().hex[:8]}"
    with some_broker(folder) as broker, Rig(folder, broker, prefix, kafka=PATIENT) as rig:
        rig.produce(feed)
        worker = rig.start()
        rig.wait(worker.ready, every=0.05)
        began = time.time()
        rig.wait(lambda: worker.metric("tocsin_events_total") >= len(feed), every=1)
        return len(feed) / (time.time() - began)


def _row(work: str, rate: float, peer: float) -> Row:
    beside, ratio = f"python-hl7, parsing alone: {peer:,.0f}", f"{rate / peer:.0f} times its rate"
    return Row(
        work, f"{rate:,.0f} a second", beside, ratio, f"at least {TARGET}", rate >= TARGET * peer
    )
