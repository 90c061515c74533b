"""What a listener shows to Prometheus."""

import logging
import threading
import time
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Literal, get_args

from prometheus_client import CollectorRegistry, Metric, start_http_server

from stream.errors import UserError
from stream.settings.kafka import split_address
from stream.settings.listen import DEFAULT_METRICS
from stream.telemetry.families import Definition, Sample, families

log = logging.getLogger(__name__)

Outcome = Literal["accepted", "refused", "unwritten"]
Cause = Literal["not_allowed", "too_many", "tls", "framing"]

METRICS = {
    "tocsin_listener_messages_total": Definition(
        ("outcome",), "Messages by outcome: accepted, refused, or unwritten as Kafka failed."
    ),
    "tocsin_listener_last_message_timestamp_seconds": Definition(
        ("outcome",), "When a message last had that outcome, or 0."
    ),
    "tocsin_listener_dropped_connections_total": Definition(
        ("cause",), "Connections that it closed for a cause: not_allowed, too_many, tls or framing."
    ),
}


class Tally:
    """Any thread may add to it. It is a collector in the sense of prometheus_client."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._counts: Counter[Outcome | Cause] = Counter()
        self._last: dict[Outcome | Cause, float] = {}

    def note(self, what: Outcome | Cause) -> None:
        with self._lock:
            self._counts[what] += 1
            self._last[what] = time.time()

    def collect(self) -> list[Metric]:
        return families(METRICS, self._samples())

    def _samples(self) -> Iterator[Sample]:
        for outcome in get_args(Outcome):
            yield "listener_messages_total", (outcome,), self._counts[outcome]
            yield "listener_last_message_timestamp_seconds", (outcome,), self._last.get(outcome, 0)
        for cause in get_args(Cause):
            yield "listener_dropped_connections_total", (cause,), self._counts[cause]


@contextmanager
def served(tally: Tally, address: str | None) -> Iterator[None]:
    """Serve /metrics meanwhile. The default address is not worth refusing messages for."""
    registry = CollectorRegistry()
    registry.register(tally)
    host, port = split_address(address or DEFAULT_METRICS, "metrics")
    try:
        server, _ = start_http_server(port, host, registry)
    except OSError as error:
        problem = (
            f"cannot serve metrics on {address or DEFAULT_METRICS}: {error.strerror}; give each "
            "listener a free address of its own with --metrics HOST:PORT"
        )
        if address:
            raise UserError(problem) from None
        log.warning(problem)
        server = None
    try:
        yield
    finally:
        if server:
            server.shutdown()
            server.server_close()
