"""Stopping, starting with other settings, and sharing the work."""

import struct

from kafka import KafkaProducer

from stream.kafka import topics
from stream.service.backup.stored import Stored
from stream.service.monitor.checkpoint import Checkpoint
from stream.service.network.checkpoint import NetworkCheckpoint
from tests.stream.service.feeds import (
    PATIENT,
    QUICK,
    SIMPLE,
    assert_publishes,
    at_random,
    by_facility,
    counted,
    delete,
    everything_in,
    refusal,
    replayed,
    simulate,
)


def test_workers_join_and_leave_without_repeating_anything(rig):
    rig.configure(SIMPLE, PATIENT)
    events = simulate("ABCDEFGH", days=40, rate=20, seed=5)
    expected = replayed(rig, events)
    third = len(events) // 3
    rig.produce([(b"", b"broken"), *at_random(events[:third])])
    first = rig.start()
    counted(rig, third)

    second = rig.start()
    rig.wait(lambda: second.ready() and first.ready() and second.metric("tocsin_streams"))
    # Updates to visits that another process counted are known for what they are.
    rig.produce(at_random(events[third - 100 : 2 * third]))
    counted(rig, 2 * third)
    owned = [
        {labels["facility"] for labels, _ in worker.series("tocsin_stream_visits_total")}
        for worker in (first, second)
    ]
    assert all(owned)
    assert sorted([*owned[0], *owned[1]]) == list("ABCDEFGH")

    rig.produce(at_random(events[2 * third :]))  # and stop with these read in part, or held
    assert (first.stop(), second.stop()) == (0, 0)
    rig.configure(SIMPLE, QUICK)
    rig.start()
    assert_publishes(rig, expected)
    assert len(rig.read("rejects", to_end=True)) == 1


def test_changed_settings_are_followed_or_refused(rig):
    def charts(limit, more=""):
        return f'{SIMPLE}[[detector]]\nkind = "glr"\nname = "tuned"\nlimit = {limit}\n{more}'

    events = simulate("AB", days=40, rate=20, seed=6)
    half = len(events) // 2
    rig.configure(charts(9), PATIENT)
    rig.produce(by_facility(events[:half]))
    worker = rig.start()
    counted(rig, half)
    assert worker.stop() == 0
    before = list(rig.read("points", to_end=True))
    stored = everything_in(rig.settings.kafka, topics.STATE)

    rig.produce(by_facility(events[half:]))
    rig.configure(f'period = "1w"\n{charts(9)}', PATIENT)
    assert 'period = "1d" and cannot follow a change to "1w"; set it back' in refusal(rig)
    rig.configure(charts(9), PATIENT)
    assert "hashed with no secret" in refusal(rig, TOCSIN_VISIT_KEY="another")
    assert everything_in(rig.settings.kafka, topics.STATE) == stored

    # With a fixed baseline, a chart that starts from the history is as if it had always been there.
    rig.configure(charts(4, '[[detector]]\nkind = "ewmag"\n'), QUICK)
    expected = replayed(rig, events).points
    closed = {(point["facility"], point["period_start"]) for point in before}
    later = [p for p in expected.values() if (p["facility"], p["period_start"]) not in closed]
    rig.start()
    rig.wait(lambda: len(rig.read("points")) >= len(before) + len(later))
    after = [point for point in rig.read("points") if point not in before]
    assert {point["detector"] for point in after} == {"glr", "tuned", "ewmag"}
    assert len(after) == len(later)
    assert all(point in later for point in after)


def test_state_from_a_newer_version_is_refused_and_untouched(rig):
    options = {"bootstrap_servers": rig.settings.kafka.broker}
    state = topics.prepare(rig.settings, options)[topics.STATE].name
    newer = b"TCSP" + struct.pack(">H", 3) + b"whatever the next version writes"
    with KafkaProducer(**options) as producer:
        producer.send(state, newer, partition=3).get(60)
    assert "format version 3, from a newer Tocsin" in refusal(rig)
    assert [record.value for record in everything_in(rig.settings.kafka, topics.STATE)] == [newer]


def test_old_input_is_deleted_but_no_partition_is_emptied(rig):
    """Kafka's replicas of an emptied partition can go back to older offsets after a crash."""
    rig.configure(SIMPLE, f"{QUICK}partitions = 1")
    events = simulate("A", days=10, rate=20)
    rig.produce(by_facility(events))
    worker = rig.start()
    assert_publishes(rig, replayed(rig, events))
    rig.wait(lambda: everything_in(rig.settings.kafka, topics.NETWORK))
    assert worker.stop() == 0
    with Stored(rig.settings) as stored:
        for role, state_role, kind in (
            (topics.VISITS, topics.STATE, Checkpoint),
            (topics.EVIDENCE, topics.NETWORK, NetworkCheckpoint),
        ):
            assert stored.extent(role)[0] == stored.checkpoint(state_role, 0, kind).offset - 1


def test_checkpoints_stay_small_and_a_new_events_topic_is_read_from_its_start(rig):
    rig.configure(SIMPLE, f'{PATIENT}snapshot_every = "1ms"\npartitions = 1')
    events = simulate("A", days=30, rate=20, seed=7)
    expected = replayed(rig, events)
    worker = rig.start()
    rig.wait(worker.ready)
    for stop in range(50, 450, 50):
        rig.produce(by_facility(events[stop - 50 : stop]))
        counted(rig, stop)
    rig.wait(lambda: everything_in(rig.settings.kafka, topics.STATE)[0].offset > 0)
    assert worker.stop() == 0
    assert len(everything_in(rig.settings.kafka, topics.STATE)) <= 4
    assert all(record.offset > 8 for record in everything_in(rig.settings.kafka, topics.VISITS))

    delete(rig, topics.EVENTS)
    rig.configure(SIMPLE, f"{QUICK}partitions = 1")
    rig.produce(by_facility(events[400:]))
    rig.start()
    assert_publishes(rig, expected)
