import socket
import time

import pytest

from deploy.broker.local import free_port
from stream.errors import UserError
from stream.listener import metrics
from tests.programs import get


def test_the_time_of_each_outcome_is_served_at_the_default_address(monkeypatch):
    assert metrics.DEFAULT_METRICS.startswith("127.0.0.1:")
    monkeypatch.setattr(metrics, "DEFAULT_METRICS", address := f"127.0.0.1:{free_port()}")
    tally, began = metrics.Tally(), time.time()
    tally.note("unwritten")
    with metrics.served(tally, None):
        lines = get(f"http://{address}/metrics")[1].splitlines()
    values = dict(line.split() for line in lines if line[0] != "#")
    last = 'tocsin_listener_last_message_timestamp_seconds{outcome="%s"}'
    assert float(values[last % "accepted"]) == 0
    assert began <= float(values[last % "unwritten"]) <= time.time()
    assert get(f"http://{address}/metrics")[0] == 0


def test_a_busy_address_stops_the_listener_only_if_it_was_asked_for(monkeypatch, caplog):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        address = f"127.0.0.1:{taken.getsockname()[1]}"
        monkeypatch.setattr(metrics, "DEFAULT_METRICS", address)
        with metrics.served(metrics.Tally(), None):
            assert f"cannot serve metrics on {address}" in caplog.text
        with pytest.raises(UserError, match="already in use; give each listener a free address"):
            metrics.served(metrics.Tally(), address).__enter__()
