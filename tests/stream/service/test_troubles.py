"""What a worker says when it cannot see, with the trouble there before the first scrape."""

from datetime import UTC, datetime, timedelta

from kafka import KafkaAdminClient

from tests.stream.service import messages
from tests.stream.service.feeds import PATIENT, QUICK, by_facility, counted, logged, simulate


def ending(events, ago):
    """The same, moved so that the last was that long ago."""
    shift = datetime.now(UTC) - ago - datetime.fromisoformat(events[-1]["time"])
    return [e | {"time": (datetime.fromisoformat(e["time"]) + shift).isoformat()} for e in events]


def troubles(worker):
    series = worker.series("tocsin_facility_trouble")
    return {(labels["facility"], labels["kind"]) for labels, value in series if value}


def test_each_facility_in_trouble_is_named_and_stays_so_through_a_restart(rig, broker):
    rig.configure("[metrics]\nmax_streams = 6", f"{QUICK}partitions = 2")
    name = rig.settings.kafka.topic("events")
    with KafkaAdminClient(bootstrap_servers=broker) as admin:
        admin.create_topics({name: {"num_partitions": 2}}, wait_for_metadata=True)  # CreateTime

    def quiet(facility, days):
        return simulate([facility], days * 2, rate=20, seed=days)[: days * 20]

    well, new = (ending(quiet(name, 80), timedelta(0)) for name in ("Well", "New"))
    broken = ending(quiet("Broken", 80), timedelta(0))
    broken[-15:] = [event | {"time": "soon"} for event in broken[-15:]]
    unusable = [{"time": "soon", "facility": "Never right"}] * 5
    outbreak = [e for e in simulate(["Dead"], days=120, rate=20) if e["time"] < "2022-03-27"]
    dead = ending(outbreak, timedelta(days=10))
    garbled = ending(quiet("Garbled", 80), timedelta(0))
    rig.produce(by_facility(well + new[-60:] + broken + unusable + dead + garbled))
    rig.produce([(b"Garbled", b"<html>")] * 15)

    expected = {(name, "rejected") for name in ("Broken", "Never right", "Garbled")}
    expected.add(("New", "warming_up"))
    worker = rig.start()
    counted(rig, len(well + broken + dead + garbled) + 60 - 15)
    assert troubles(worker) == expected
    assert logged(worker, "CreateTime")
    assert worker.metric("tocsin_topic_warnings", topic=name) >= 1
    alarms = rig.wait(lambda: [a for a in rig.read("alarms") if a["facility"] == "Dead"])
    assert alarms[-1]["status"] != "resolved"
    rig.wait(lambda: not worker.metric("tocsin_stream_alarm", facility="Dead"), 60)
    assert worker.stop() == 0
    feeds = {feed["facility"]: feed for feed in rig.read("feeds", to_end=True)}
    assert {name: feed["rejected"] for name, feed in feeds.items() if feed["rejected"]} == {
        "Broken": 15,
        "Garbled": 15,
        "Never right": 5,
    }

    worker = rig.start()
    rig.wait(worker.ready)
    assert troubles(worker) == expected
    assert [line["among_them"] for line in logged(worker, "warming up")] == [["New"]]
    assert worker.metric("tocsin_facility_rejected_records_total", facility="Broken") == 15
    rig.produce(by_facility(new[:-60]))  # history, after the live feed has begun
    rig.wait(lambda: ("New", "warming_up") not in troubles(worker))


def test_a_widened_or_new_definition_raises_nothing(rig):
    events = simulate("A", days=200, rate=40, seed=14)
    events = [event for event in events if event["time"] < "2022-05-01"]  # before the outbreak
    records = [(b"A", messages.as_json(event)) for event in events]
    cut = next(i for i, event in enumerate(events) if event["time"] > "2022-04-10T12")
    define = '[[syndrome]]\nname = "{}"\nterms = {}\n'.format
    rig.configure(define("fever", '["fever"]'), f"{PATIENT}partitions = 1")
    rig.produce(records[:cut])
    worker = rig.start()
    counted(rig, cut)
    assert not troubles(worker)
    assert worker.stop() == 0

    wider = define("fever", '["fever", "injury"]') + define("injury", '["injury"]')
    rig.configure(wider, f"{PATIENT}partitions = 1")
    rig.produce(records[cut:])
    worker = rig.start()
    counted(rig, len(events))
    assert troubles(worker) == {("A", "syndrome_warming_up")}
    assert worker.stop() == 0
    points = [p for p in rig.read("points", to_end=True) if p["period_start"][:10] == "2022-04-20"]
    counts = {point["syndrome"]: point["count"] for point in points}
    assert counts["fever"] == counts["all"] > counts["injury"] > 0
    alarms = rig.read("alarms", to_end=True)
    assert not [a for a in alarms if a["syndrome"] != "all" and a["at"] > "2022-04-10"]
    assert "injury" in rig.read("feeds", to_end=True)[-1]["warming_up"]
