"""What an operator, or time, does to the topics under a worker."""

import signal
import time

import pytest
from kafka import KafkaAdminClient, TopicPartition

from stream.kafka import topics
from tests.stream.service.feeds import (
    PATIENT,
    QUICK,
    SIMPLE,
    assert_publishes,
    at_random,
    by_facility,
    counted,
    delete,
    delete_offsets,
    everything_in,
    logged,
    replayed,
    simulate,
    without_ids,
)

TWO = "partitions = 2\n"


@pytest.fixture
def admin(broker):
    with KafkaAdminClient(bootstrap_servers=broker) as admin:
        yield admin


def test_a_topic_that_is_replaced_or_grows_under_a_worker_is_counted_once(rig, admin):
    rig.configure(SIMPLE, PATIENT + TWO)
    events = without_ids(simulate("ABC", days=30, rate=20, seed=8))
    expected, name = replayed(rig, events), rig.settings.kafka.topic(topics.EVENTS)
    rig.produce(at_random(events[:300]))
    worker = rig.start()
    counted(rig, 300)
    assert worker.metric("tocsin_last_replacement_timestamp_seconds") == 0

    delete(rig, topics.EVENTS)
    rig.wait(lambda: logged(worker, "waiting for topics that are gone"))
    assert not worker.ready()
    assert name not in admin.list_topics()
    rig.produce(at_random(events[300:400]))  # which ends before the old offsets
    counted(rig, 400)

    # This time it is back at once, and longer than the old one, so no offset is out of range.
    worker.process.send_signal(signal.SIGSTOP)
    delete(rig, topics.EVENTS)
    rig.produce(at_random(events[400:1000]))
    worker.process.send_signal(signal.SIGCONT)
    counted(rig, 1000)
    assert len(logged(worker, "the events topic was replaced")) == 2

    admin.create_partitions({name: 5})
    rig.wait(lambda: rig.events_topic().partitions == 5)
    rig.produce(at_random(events[1000:1500]))
    counted(rig, 1500)
    assert worker.stop() == 0

    rig.configure(SIMPLE, QUICK + TWO)
    rig.produce(at_random(events[1500:]))
    worker = rig.start()
    assert_publishes(rig, expected)
    assert worker.metric("tocsin_last_replacement_timestamp_seconds") > time.time() - 3600
    assert worker.metric("tocsin_lost_records_total") == 0


def test_records_that_retention_took_are_counted_with_or_without_offsets(rig, admin):
    def expire(events):
        rig.produce(by_facility(events))
        places = [TopicPartition(rig.events_topic().name, p) for p in range(2)]
        admin.delete_records(dict.fromkeys(places, -1))

    def restart(more, total):
        rig.produce(by_facility(more))
        worker = rig.start()
        counted(rig, total)
        rig.wait(lambda: worker.metric("tocsin_watermark_timestamp_seconds") > time.time() - 2)
        lost = worker.metric("tocsin_lost_records_total")
        assert sum(line["records"] for line in logged(worker, "retention deleted")) == lost
        found = worker.metric("tocsin_last_loss_timestamp_seconds")
        assert worker.stop() == 0
        return lost, found

    rig.configure(SIMPLE, PATIENT + TWO)
    events = without_ids(simulate("ABCD", days=20, rate=20, seed=9))
    expire(events[:50])  # before Tocsin's time, and so no loss
    assert restart(events[50:150], 100) == (0, 0)

    expire(events[150:610])
    delete_offsets(rig)
    lost, first = restart(events[610:700], 190)
    assert (lost, first > time.time() - 3600) == (460, True)

    expire(events[700:733])
    rig.produce([(b"A", b"broken")])
    lost, second = restart(events[733:800], 257)
    assert (lost, second > first) == (33, True)

    delete_offsets(rig)  # so that all is read again, but neither counted nor rejected again
    assert restart(events[800:810], 267) == (0, second)
    assert len(rig.read("rejects", to_end=True)) == 1


@pytest.mark.slow
def test_a_topic_that_nobody_makes_again_is_made_as_the_settings_say(rig, admin):
    rig.configure(SIMPLE, QUICK + TWO)
    worker = rig.start()
    rig.wait(worker.ready)
    delete(rig, topics.EVENTS, topics.POINTS)
    rig.wait(lambda: not worker.ready())
    rig.wait(worker.ready)
    names = [rig.settings.kafka.topic(role) for role in (topics.EVENTS, topics.POINTS)]
    assert [len(topic["partitions"]) for topic in admin.describe_topics(names)] == [2, 2]
    assert all(line["partitions"] for line in logged(worker, "ready"))  # in case no probe saw it
    events = simulate("AB", days=10, rate=20)
    rig.produce(by_facility(events))
    assert_publishes(rig, replayed(rig, events))

    worker.ended = True
    delete(rig, topics.KEY)
    assert worker.process.wait(300) == 2
    assert "this worker's visit key may differ" in worker.log.read_text()
    assert not everything_in(rig.settings.kafka, topics.KEY)
