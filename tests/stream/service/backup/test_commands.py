"""`tocsin state` on a real broker, beside an unbroken replay."""

import signal
from contextlib import suppress

import pytest
from kafka import KafkaProducer

from benchmarks.rig import Rig
from stream.errors import UserError
from stream.kafka import topics
from stream.kafka.connection import connect
from stream.kafka.visit_key import IMPORTING, visit_key
from stream.service.backup import commands
from tests.stream.service.feeds import (
    PATIENT,
    QUICK,
    SIMPLE,
    Results,
    assert_publishes,
    assert_same,
    at_random,
    by_facility,
    counted,
    delete,
    incidents,
    published,
    replayed,
    replayed_incidents,
    simulate,
    without_ids,
)


@pytest.mark.parametrize("scanned", [True, False], ids=["incident open", "evidence held"])
def test_export_deletion_of_every_topic_and_import_give_an_unbroken_run(rig, tocsin, scanned):
    settings = '[network]\nwait = "10s"' if scanned else ""  # for which history is held
    rig.configure(settings, f"{PATIENT}partitions = 2")
    events = simulate("ABCDE", days=105, rate=20, seed=10)
    expected = replayed(rig, events)
    cut = next(i for i, event in enumerate(events) if event["time"] > "2022-03-15T12")
    rig.produce(by_facility(events[:cut]))
    worker = rig.start()
    counted(rig, cut)
    rig.wait(lambda: rig.read("incidents" if scanned else "alarms"))
    assert worker.stop() == 0
    before, earlier = published(rig), incidents(rig)
    assert bool(earlier) == scanned
    assert {alarm["status"] for alarm in before.alarms.values()} >= {"raised"}

    done = tocsin("state", "export", "state.bin", "-c", rig.config)
    assert done.stdout == "Exported 5 facilities to state.bin.\n"
    delete(rig, *topics.ALL)
    rig.configure(settings, f"{QUICK}partitions = 3")
    assert "into 3 partition" in tocsin("state", "import", "state.bin", "-c", rig.config).stdout

    # Updates to earlier visits are known for what they are, so the visit key came along.
    rig.produce(by_facility(events[cut - 200 :]))
    rig.close_readers()
    worker = rig.start()
    pairs = list(zip(expected, before, strict=True))
    assert_same(before, Results(*({k: e.get(k) for k in b} for e, b in pairs)))
    rest = ({key: e[key] for key in e.keys() - b.keys()} for e, b in pairs)
    assert_publishes(rig, Results(*rest))
    assert worker.metric("tocsin_events_total", outcome="duplicate") == 200
    assert worker.metric("tocsin_last_replacement_timestamp_seconds") == 0

    wanted = replayed_incidents(rig)
    with suppress(TimeoutError):  # so that the comparison says what is missing
        rig.wait(lambda: len(earlier) + len(rig.read("incidents")) >= len(wanted), 60)
    assert earlier | incidents(rig) == wanted
    assert earlier.keys().isdisjoint(incidents(rig))
    if scanned:
        ended = {r["incident"] for r in incidents(rig).values() if r["status"] == "resolved"}
        assert ended & {record["incident"] for record in earlier.values()}


def test_a_backup_of_running_workers_replaces_lost_state_and_counts_nothing_twice(rig):
    file, kafka = rig.folder / "state.bin", f'{PATIENT}snapshot_every = "1s"\npartitions = 3\n'
    rig.configure(SIMPLE, kafka)
    events = without_ids(simulate("ABCDEF", days=30, rate=20, seed=11))
    expected = replayed(rig, events)
    rig.produce(at_random(events[:1000]))
    worker = rig.start()
    counted(rig, 1000)
    rig.produce(at_random(events[1000:2000]))
    commands.export(rig.settings, file)
    with pytest.raises(UserError, match="workers are running"):
        commands.restore(rig.settings, file, replace=True)
    worker.stop(signal.SIGKILL)
    with pytest.raises(UserError, match=r"already has state; .* --replace"):
        commands.restore(rig.settings, file, replace=False)
    rig.configure(f'period = "1w"\n{SIMPLE}', kafka)
    with pytest.raises(UserError, match='period = "1d" and cannot follow'):
        commands.restore(rig.settings, file, replace=True)

    rig.configure(SIMPLE, f"{QUICK}partitions = 2")
    assert "from where the backup had got to" in commands.restore(rig.settings, file, True)[1]
    rig.produce(at_random(events[2000:]))
    worker = rig.start()
    assert_publishes(rig, expected, repeats=True)
    counted(rig, len(events))
    assert worker.metric("tocsin_lost_records_total") == 0


def test_a_forgotten_facility_stays_forgotten_also_in_a_new_prefix(rig, tocsin, broker, prefix):
    def names(worker):
        return {labels["facility"] for labels, _ in worker.series("tocsin_facility_trouble")}

    rig.configure(SIMPLE, f"{PATIENT}partitions = 1")
    events = simulate(["North", "Nroth", "South"], days=5, rate=20)
    rig.produce(by_facility(events))
    worker = rig.start()
    counted(rig, len(events))
    with pytest.raises(UserError, match="know no facility 'Suoth'; did you mean 'south'"):
        commands.forget(rig.settings, "Suoth")
    tocsin("state", "forget", "NROTH", "-c", rig.config)
    rig.wait(lambda: names(worker) == {"North", "South"})
    assert worker.stop() == 0

    rig.produce(by_facility(events[-7:]))
    assert "Up to 7 records" in commands.export(rig.settings, rig.folder / "state.bin")[1]
    with Rig(rig.folder, broker, f"{prefix}-new", SIMPLE, f"{PATIENT}partitions = 2") as new:
        assert (
            "from its start" in commands.restore(new.settings, rig.folder / "state.bin", False)[1]
        )
        worker = new.start()
        counted(new, sum(event["facility"] != "Nroth" for event in events))
        assert names(worker) == {"North", "South"}


def test_the_network_step_forgets_too_even_by_way_of_a_backup(rig):
    def unplaced(worker, count):
        rig.wait(lambda: worker.series("tocsin_unplaced_facilities") == [({}, count)], 120)

    (rig.folder / "places.csv").write_text("facility,region\nNorth,West\n")
    rig.configure(f'places = "places.csv"\n{SIMPLE}', f"{QUICK}partitions = 2")
    rig.produce(by_facility(simulate(["North", "Nroth", "Test"], days=5, rate=20)))
    worker = rig.start()
    unplaced(worker, 2)
    commands.forget(rig.settings, "Nroth")
    unplaced(worker, 1)
    assert worker.stop() == 0

    commands.forget(rig.settings, "Test")
    commands.export(rig.settings, rig.folder / "state.bin")
    commands.restore(rig.settings, rig.folder / "state.bin", replace=True)
    unplaced(rig.start(), 0)


def test_no_state_is_no_backup_and_half_an_import_is_no_state(rig):
    with pytest.raises(UserError, match="holds no state under the prefix"):
        commands.export(rig.settings, rig.folder / "state.bin")
    assert not (rig.folder / "state.bin").exists()
    options = connect(rig.settings.kafka)
    name = topics.prepare(rig.settings, options, [topics.KEY])[topics.KEY].name
    with KafkaProducer(**options) as producer:
        producer.send(name, IMPORTING).get(60)
    with pytest.raises(UserError, match=r"import of state .* has not finished"):
        visit_key(rig.settings.kafka, options)
