"""The listener on loopback, in this process, with real Kafka behind it."""

import logging
import re
import socket
import ssl
import threading
import time
from contextlib import ExitStack

import pytest
from hl7.client import MLLPClient
from kafka import KafkaAdminClient

from deploy.broker.local import free_port
from stream.listener.framing import frame
from stream.listener.server import Server
from stream.settings import parse_settings
from tests.certificates import self_signed
from tests.programs import eventually, get
from tests.stream.kafka.records import delete, put
from tests.stream.listener.adt import adt, answer
from tests.stream.service.feeds import everything_in


class Listener:
    def __init__(self, stack, settings):
        self.settings, self._stack = settings, stack
        server = stack.enter_context(Server(settings))
        self.address = server.server_address
        thread = threading.Thread(target=server.run)
        thread.start()
        stack.callback(thread.join)
        stack.callback(server.stopping.set)
        eventually(lambda: server.socket.getsockopt(socket.SOL_SOCKET, socket.SO_ACCEPTCONN), 60)

    def client(self):
        client = self._stack.enter_context(MLLPClient(*self.address))
        client.socket.settimeout(60)
        return client

    def counts(self):
        """Its counters that are not zero, by their label."""
        page = get(f"http://{self.settings.listen.metrics}/metrics")[1]
        found = re.findall(r'_total{\w+="(\w+)"} (.*)', page)
        return {label: float(value) for label, value in found if float(value)}

    def records(self):
        return everything_in(self.settings.kafka, "events")


@pytest.fixture
def start(broker, prefix, caplog):
    caplog.set_level(logging.INFO, "stream")

    def start(**listen):
        table = {
            "kafka": {"broker": broker, "prefix": prefix, "partitions": 2},
            "listen": {"address": "127.0.0.1:0", "metrics": f"127.0.0.1:{free_port()}", **listen},
            "limits": {"record_bytes": 2000},
        }
        return Listener(stack, parse_settings(table))

    with ExitStack() as stack:
        yield start
    assert "Sample" not in caplog.text


def test_each_message_is_in_kafka_as_it_came_with_its_facility_and_time(start):
    listener, began = start(), time.time()
    client = listener.client()
    no_time = adt(4, "Lakeview").rpartition(b"|")[0]
    sent = [adt(1), adt(2, "MERCY"), adt(3, "Lakeview"), no_time, adt(5).replace(b"ADT^", b"ORU^")]
    for number, message in enumerate(sent, 1):
        assert answer(client, message) == ("AA", f"m{number}")
    records = {record.value: record for record in listener.records()}
    keys = [records[message].key for message in sent]
    assert keys == [b"Mercy", b"Mercy", b"Lakeview", b"Lakeview", None]
    assert all(began - 1 < record.timestamp / 1000 < time.time() for record in records.values())


def test_what_cannot_be_taken_is_refused_and_the_connection_goes_on(start, caplog):
    listener = start()
    client = listener.client()
    assert answer(client, adt(1) + b"x" * 3000) == ("AE", "m1")
    assert answer(client, b'{"time": "2024-03-01"}') == ("AE", "")
    assert answer(client, adt(2)) == ("AA", "m2")
    assert [record.value for record in listener.records()] == [adt(2)]
    assert "larger than 2000 bytes" in caplog.text
    assert listener.counts() == {"accepted": 1, "refused": 2}


def test_messages_sent_without_waiting_are_answered_in_order(start):
    connection, replies = start().client().socket, b""
    connection.sendall(b"".join(frame(adt(number)) for number in range(3)))
    connection.shutdown(socket.SHUT_WR)
    while more := connection.recv(4096):
        replies += more
    assert [line for line in replies.split(b"\r") if b"MSA" in line] == [
        b"MSA|AA|m%d" % number for number in range(3)
    ]


def test_limits_on_connections_and_time(start, caplog):
    listener = start(connections=2, idle="3s", message_timeout="2s")
    quiet, slow, extra = (listener.client() for _ in range(3))
    slow.socket.sendall(frame(adt(1))[:-2])
    assert answer(extra, adt(2)) is None
    assert slow.socket.recv(1) == quiet.socket.recv(1) == b""
    eventually(lambda: answer(listener.client(), adt(3)), 60)
    assert [record.value for record in listener.records()] == [adt(3)]
    assert "listen.connections" in caplog.text
    assert "listen.message_timeout" in caplog.text
    assert listener.counts().keys() == {"accepted", "too_many", "framing"}


def test_only_a_listed_sender_is_heard(start, caplog):
    listener = start(allow=["192.0.2.0/24"])
    assert answer(listener.client(), adt(1)) is None
    assert listener.counts() == {"not_allowed": 1}
    assert "not in listen.allow" in caplog.text
    listener = start(allow=["127.0.0.1"])
    assert answer(listener.client(), adt(2)) == ("AA", "m2")
    assert [record.value for record in listener.records()] == [adt(2)]


def test_only_a_sender_with_a_trusted_certificate_is_heard(start, tmp_path, caplog):
    own, known, stranger = (self_signed(tmp_path, name) for name in ("own", "known", "stranger"))
    listener = start(cert_file=own[0], key_file=own[1], client_ca_file=known[0])

    def over_tls(number, certificate=None):
        context, client = ssl.create_default_context(cafile=own[0]), listener.client()
        if certificate:
            context.load_cert_chain(*certificate)
        client.socket = context.wrap_socket(client.socket, server_hostname="127.0.0.1")
        return answer(client, adt(number))

    listener.client().close()  # as a health check does
    eventually(lambda: "hung up" in caplog.text, 60)
    assert not listener.counts()
    assert over_tls(1) is over_tls(2, stranger) is None
    assert over_tls(3, known) == ("AA", "m3")
    eventually(lambda: listener.counts() == {"accepted": 1, "tls": 2}, 60)
    assert [record.value for record in listener.records()] == [adt(3)]


def test_without_its_topic_nothing_is_acknowledged_and_none_is_made(start, broker, caplog):
    listener = start(kafka_timeout="4s")
    name = listener.settings.kafka.topic("events")
    assert answer(listener.client(), adt(1))
    with KafkaAdminClient(bootstrap_servers=broker) as admin:
        delete(admin, name)
        assert answer(listener.client(), adt(2)) is None
        assert name not in admin.list_topics()
    assert f"hung up: cannot write to {name}" in caplog.text
    assert listener.counts() == {"accepted": 1, "unwritten": 1}
    put(listener.settings, "events")
    assert answer(listener.client(), adt(2)) == ("AA", "m2")
    assert [record.value for record in listener.records()] == [adt(2)]
