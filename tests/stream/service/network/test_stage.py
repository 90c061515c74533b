"""The third stage on a real broker, beside replay."""

import signal
from datetime import UTC, datetime

import pytest

from stream.replay.network import read_regions
from stream.replay.outputs import REGIONS
from tests.stream.service.feeds import (
    QUICK,
    SIMPLE,
    by_facility,
    incidents,
    logged,
    replayed,
    replayed_incidents,
    simulate,
)

pytestmark = pytest.mark.broker

TWO = QUICK + "partitions = 2\n"
PLACES = "facility,latitude,longitude,region\nA,0,0,West\nB,0,1,West\nC,0,2,East\n"


def test_two_workers_and_a_crash_give_replays_incidents_and_regions(rig):
    (rig.folder / "places.csv").write_text(PLACES)
    places = f'places = "{rig.folder / "places.csv"}"\n'
    rig.configure(places + SIMPLE, TWO + 'session_timeout = "6s"\nsnapshot_every = "1s"')
    events = simulate("ABCD", days=60, rate=20)
    replayed(rig, events)
    wanted = replayed_incidents(rig)
    assert {record["status"] for record in wanted.values()} == {"opened", "updated", "resolved"}

    rig.produce(by_facility(sorted(events, key=lambda event: event["facility"])))
    workers = [rig.start(), rig.start()]

    def owner():
        running = (worker for worker in workers if not worker.ended)
        return next((w for w in running if w.series("tocsin_open_incidents")), None)

    rig.wait(lambda: rig.read("points"))
    rig.wait(owner).stop(signal.SIGKILL)
    rig.wait(lambda: len({record["id"] for record in rig.read("incidents")}) >= len(wanted))
    assert incidents(rig) == wanted

    rows = read_regions(rig.folder / "replay" / REGIONS).with_columns(schema_version=1).to_dicts()

    def latest(points):
        return {(p["region"], p["syndrome"], p["period_start"]): p for p in points}

    rig.wait(lambda: len(latest(rig.read("regions"))) >= len(rows))
    assert latest(rig.read("regions", to_end=True)) == latest(rows)
    rig.wait(lambda: owner() and owner().metric("tocsin_unplaced_facilities") == 1)
    assert logged(owner(), "the places table lacks")[0]["facilities"] == ["D"]


def test_a_single_case_pages_until_it_is_reviewed_and_stays_so_through_a_restart(rig, tocsin):
    syndrome = '[[syndrome]]\nname = "botulism"\nterms = ["botulism"]\nevery_visit = true\n'
    rig.configure(SIMPLE + syndrome, TWO)
    worker = rig.start()
    rig.wait(worker.ready)
    now = datetime.now(UTC).isoformat()
    rig.produce(by_facility([{"time": now, "facility": "A", "complaint": "possible botulism"}]))
    ((labels, value),) = rig.wait(lambda: worker.series("tocsin_incident_paging"))
    (record,) = incidents(rig).values()
    assert (labels, value) == (
        {"incident": record["incident"], "syndrome": "botulism", "place": "A"},
        1,
    )
    assert worker.metric("tocsin_incidents_total", status="opened") == 1

    tocsin("review", record["incident"], "--verdict", "watching", "-c", rig.config)
    rig.wait(lambda: worker.series("tocsin_incident_paging") == [(labels, 0)])
    assert worker.stop() == 0
    worker = rig.start()
    assert rig.wait(lambda: worker.series("tocsin_incident_paging")) == [(labels, 0)]
    assert len(rig.read("incidents", to_end=True)) == 1
