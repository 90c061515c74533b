"""`tocsin listen` between a standard MLLP client and a worker, while things are killed."""

import signal
import socket
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, suppress

import pytest
from hl7.client import MLLPClient

from benchmarks.rig import Rig
from deploy.broker.local import free_port
from tests.programs import TOCSIN, eventually, started
from tests.stream.listener.adt import adt, answer
from tests.stream.service.feeds import QUICK, SIMPLE, everything_in


def send_all(port, messages, acknowledged, stop):
    """As an interface engine does: one at a time, and again until each is acknowledged."""
    while len(acknowledged) < len(messages) and not stop.wait(0.1):
        with suppress(OSError), MLLPClient("127.0.0.1", port) as client:
            client.socket.settimeout(30)
            for message in messages[len(acknowledged) :]:
                if not (reply := answer(client, message)):
                    break
                assert reply == ("AA", f"m{len(acknowledged)}")
                acknowledged.append(message)


@pytest.mark.parametrize(
    ("size", "faults"),
    [
        (600, ["listener", "broker"]),
        pytest.param(10_000, ["listener", "broker", "both", "stop"] * 2, marks=pytest.mark.slow),
    ],
)
def test_each_acknowledged_message_counts_once(own_broker, tmp_path, size, faults):
    port, acknowledged, stop, logs = free_port(), [], threading.Event(), []
    messages = [adt(number, f"Site {number % 5}") for number in range(size)]
    settings = f'{SIMPLE}[listen]\naddress = "127.0.0.1:{port}"\nkafka_timeout = "5s"'
    settings += '\nmetrics = "127.0.0.1:0"'
    began = time.time()
    with ExitStack() as stack:
        rig = stack.enter_context(Rig(tmp_path, own_broker.address, "mllp", settings, QUICK))

        def listen():
            logs.append(tmp_path / f"listener-{len(logs)}.log")
            return stack.enter_context(started([*TOCSIN, "listen", "-c", rig.config], logs[-1]))

        listener = listen()
        pool = stack.enter_context(ThreadPoolExecutor())
        stack.callback(stop.set)
        sending = pool.submit(send_all, port, messages, acknowledged, stop)
        for number, fault in enumerate(faults, 1):
            due, deadline = size * number // (len(faults) + 1), time.monotonic() + 300
            while len(acknowledged) < due:
                assert not sending.done() and time.monotonic() < deadline, logs[-1].read_text()
                time.sleep(0.005)
            if fault in ("broker", "both"):
                own_broker.kill()
                time.sleep(1)
                before = len(acknowledged)
                eventually(lambda: "hung up: cannot write" in logs[-1].read_text())
                assert len(acknowledged) == before < size
            if fault != "broker":
                listener.send_signal(signal.SIGTERM if fault == "stop" else signal.SIGKILL)
                assert listener.wait(60) == (0 if fault == "stop" else -signal.SIGKILL)
                assert len(acknowledged) < size
            if fault in ("broker", "both"):
                own_broker.start()
            if fault != "broker":
                listener = listen()
        sending.result(600)

        written = [record.value for record in everything_in(rig.settings.kafka, "events")]
        assert set(written) == set(messages)
        print(f"{size:,} acknowledged and {len(written):,} written, through {len(faults)} faults")
        assert len(written) <= size + len(faults)
        rig.produce([(b"Site 0", messages[-5])])  # one repeat for certain
        worker = rig.start()
        rig.wait(lambda: worker.metric("tocsin_events_total") == len(written) + 1)
        rig.wait(lambda: worker.metric("tocsin_stream_visits_total", syndrome="all") == size)
        heard = worker.metric("tocsin_facility_last_received_timestamp_seconds", facility="Site 1")
        assert began < heard < time.time()  # the visits themselves are years old
    assert not any("Sample" in log.read_text() for log in logs)


def test_a_busy_port_or_an_absent_broker_gives_one_message(tocsin):
    broker = f"127.0.0.1:{free_port()}"
    with socket.create_server(("127.0.0.1", 0)) as taken:
        address = f"127.0.0.1:{taken.getsockname()[1]}"
        done = tocsin("listen", "--address", address, "--broker", broker, status=2)
    assert done.stderr.startswith(f"tocsin: cannot listen on {address}: Address already in use")
    done = tocsin("listen", "--address", address, "--broker", broker, status=2)
    assert done.stderr.startswith(f"tocsin: cannot reach Kafka at {broker}")
