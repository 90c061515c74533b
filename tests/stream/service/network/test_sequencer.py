"""The stage's decisions, with no broker: when the step may go on, and which incidents page."""

import cramjam
import msgspec
import pytest

from detectors.arrays import DAY, HOUR, SECOND
from schemas import Incident, Review
from stream.errors import UserError
from stream.kafka.topics import EVIDENCE, RECORD_BYTES, Topic
from stream.network import snapshot
from stream.network.paging import Paging
from stream.service.network import evidence, sequencer
from stream.service.network.sequencer import Sequencer
from tests.stream.network.feeds import (
    CORNER,
    GRID,
    NAMES,
    SETTINGS,
    block,
    blocks,
    closes,
    counts,
    output,
    run,
)
from tests.stream.network.test_incidents import early

TOPICS = {EVIDENCE: Topic("evidence", "", 1)}
MINUTE = 60 * SECOND
TABLE = counts(22, (CORNER, 20, 21, 2))


class Driver:
    """Two monitors. The stage is stored and restored after every watermark."""

    def __init__(self):
        self.sequencer, self.incidents = Sequencer(SETTINGS, GRID, 2), []

    def send(self, partition, evidences=(), **parts):
        self._take(evidence.forward(TOPICS, partition, output(evidences, **parts)))

    def mark(self, time, partitions=(0, 1), idle=False):
        for partition in partitions:
            self._take(evidence.watermark(TOPICS, partition, time, idle))
        self.sequencer = Sequencer(SETTINGS, GRID, 2, self.sequencer.dump())
        return self.incidents

    def forget(self, key):
        """The records that this gives."""
        before = len(self.incidents)
        self._take([evidence.forget(TOPICS, key)])
        return self.incidents[before:]

    def knows(self, name):
        stored = snapshot.dump(self.sequencer.network, SETTINGS)
        plain = bytes(cramjam.zstd.decompress(stored[2:]))
        plain += msgspec.msgpack.encode(self.sequencer.paging)
        return name.lower().encode() in plain.lower()

    def _take(self, outgoing):
        for value in (value for item in outgoing for value in item.values):
            assert len(value) < RECORD_BYTES
            for findings in self.sequencer.take(value):
                self.incidents += findings.incidents


@pytest.fixture
def live():
    """A driver that has been through the first 20 days."""
    driver = Driver()
    driver.send(0, blocks(TABLE[:, :20]))
    driver.mark(closes(19) + HOUR)
    driver.mark(closes(19) + 2 * HOUR)
    return driver


def test_history_that_comes_a_facility_at_a_time_gives_what_replay_gives():
    driver, now = Driver(), closes(25)
    for number, one in enumerate(blocks(TABLE)):
        driver.send(number % 2, [one])
        assert not driver.mark(now := now + 10 * SECOND)
    assert driver.mark(now + 5 * SECOND, idle=True) == run(blocks(TABLE)).incidents != []


def test_history_is_still_held_after_an_import_into_fewer_partitions():
    driver, now = Driver(), closes(25)
    driver.sequencer = Sequencer(SETTINGS, GRID, 3)
    driver.send(0, blocks(TABLE))
    driver.send(2, [block("Live", "fever", [20], first=25)])
    driver.sequencer = Sequencer(SETTINGS, GRID, 2, driver.sequencer.dump())
    assert not driver.mark(now + SECOND)
    assert driver.mark(now + MINUTE, idle=True)


def test_history_that_keeps_coming_is_held_for_no_longer_than_the_wait():
    driver, now = Driver(), closes(25)
    driver.send(0, blocks(TABLE))
    for minute in range(16):
        assert not driver.incidents
        driver.send(1, [block(f"other {minute}", "fever", [20] * 22)])
        driver.mark(now + minute * MINUTE)
    assert driver.incidents


def test_a_backlog_beyond_the_room_goes_on_without_a_watermark(monkeypatch):
    monkeypatch.setattr(sequencer, "ROOM", 200)
    driver, table = Driver(), counts(40, (CORNER, 20, 21, 2))
    for day in range(40):
        driver.send(
            0, [block(n, "fever", [r[day]], first=day) for n, r in zip(NAMES, table, strict=True)]
        )
        assert driver.sequencer.network.pending.size <= 200
    assert driver.incidents == run(blocks(table)).incidents


def test_a_silent_facility_delays_the_scan_by_the_wait_and_no_more(live):
    live.send(
        0, [block(n, "fever", [r[20]], first=20) for n, r in zip(NAMES[:-1], TABLE, strict=False)]
    )
    live.mark(closes(20) + MINUTE)
    assert not live.mark(closes(20) + 14 * MINUTE)
    assert live.mark(closes(20) + 15 * MINUTE)


def test_an_early_alarm_goes_on_as_soon_as_every_monitor_has_passed_it(live):
    at = closes(19) + 13 * HOUR
    live.send(0, alarms=[early("F09", 20, 60)])
    assert not live.mark(at + SECOND, [0])
    assert [record.facilities for record in live.mark(at + SECOND, [1])] == [["F09"]]


def test_when_every_feed_stops_the_wall_clock_resolves_the_incident(live):
    live.send(0, alarms=[early("F09", 20, 60)])
    assert len(live.mark(closes(20))) == len(live.mark(closes(19) + 7 * DAY)) == 1
    assert "its feed has stopped" in live.mark(closes(19) + 9 * DAY)[-1].message
    assert not live.sequencer.paging.latest


def day(table, number, but=None):
    rows = zip(NAMES, table, strict=True)
    return [block(n, "fever", [row[number]], first=number) for n, row in rows if n != but]


@pytest.mark.parametrize("days", [0, 9], ids=["open", "ended"])
def test_a_forgotten_facility_leaves_no_name_and_no_open_incident(live, days):
    live.send(0, alarms=[early("F09", 20, 60)])
    [opened] = live.mark(closes(20))
    live.mark(closes(19) + days * DAY)
    live.sequencer.paging.review(
        Review(id="r", incident="past", verdict="outbreak", reviewer="", at="", seen=opened)
    )
    live.send(0, [block("F09", "fever", [20], first=29)], alarms=[early("F09", 30, 60)])
    assert live.knows("F09")
    records = live.forget("f09")
    assert [(r.incident, r.status) for r in records] == [(opened.incident, "resolved")] * (not days)
    assert not live.knows("F09")
    assert live.sequencer.network.facilities == set(NAMES) - {"F09"}


def test_an_incident_goes_on_at_the_facilities_that_are_not_forgotten(live):
    live.send(0, day(TABLE, 20))
    live.mark(closes(20) + MINUTE)
    [opened] = live.mark(closes(20) + HOUR)
    live.send(0, day(TABLE, 21))
    [updated] = live.forget("f01")
    assert (updated.facilities, updated.count) == (["F00", "F06", "F07"], 120)
    live.mark(closes(21) + MINUTE)
    last = live.mark(closes(21) + HOUR)[-1]
    assert (last.incident, last.facilities, last.count) == (
        opened.incident,
        updated.facilities,
        240,
    )


def test_the_only_facility_can_be_forgotten_and_come_back():
    driver = Driver()
    driver.send(0, [block("Only", "fever", [20] * 20)])
    driver.mark(closes(19) + HOUR)
    driver.mark(closes(19) + 2 * HOUR)
    assert driver.forget("only") == driver.forget("only") == driver.mark(closes(20)) == []
    assert not driver.knows("Only")
    driver.send(0, [block("Only", "fever", [90], first=21)])
    driver.mark(closes(21) + MINUTE)
    assert [record.count for record in driver.mark(closes(21) + HOUR)] == [90]


def test_version_1_of_the_evidence_can_still_be_read():
    value = b"\0\1\x84\xa4type\xa9Watermark\xa9partition\1\xa4time\2\xa4idle\xc3"
    assert evidence.decode(value) == evidence.Watermark(1, 2, True)


def test_a_large_output_is_cut_into_records_that_kafka_takes():
    driver = Driver()
    driver.send(0, blocks(counts(1500)))
    assert driver.sequencer.network.pending.size == 36 * 1500


@pytest.mark.parametrize(
    ("value", "message"),
    [(None, "not Tocsin's"), (b"{}", "not Tocsin's"), (b"\0\x09", "version 9")],
)
def test_a_foreign_record_is_refused(value, message):
    with pytest.raises(UserError, match=message):
        evidence.decode(value)


SEEN = Incident(
    **dict.fromkeys(("id", "incident", "message"), "a"),
    **dict.fromkeys(("change_start", "period_start", "known_at"), "2024-01-01T00:00:00+00:00"),
    status="opened",
    syndrome="fever",
    facilities=["A"],
    region=None,
    count=40,
    expected=20,
    recurrence_days=99,
)


@pytest.mark.parametrize(
    ("verdict", "change", "pages"),
    [
        ("watching", {"count": 80, "expected": 40}, False),
        ("watching", {"count": 160, "expected": 80}, True),
        ("false-alarm", {"count": 160, "expected": 80}, True),
        ("outbreak", {"count": 400, "expected": 200}, False),
        ("outbreak", {"count": 130, "expected": 40}, True),
        ("outbreak", {"facilities": ["A", "B"]}, False),
        ("outbreak", {"facilities": ["A", "B", "C", "D"]}, True),
        ("outbreak", {"facilities": ["B"]}, True),
        ("outbreak", {"syndrome": "all"}, False),
        ("outbreak", {"syndrome": "overdose"}, True),
    ],
)
def test_a_reviewed_incident_pages_again_only_if_it_grows_clearly(verdict, change, pages):
    paging = Paging()
    paging.follow([SEEN])
    assert paging.pages("a")
    paging.review(Review(id="r", incident="a", verdict=verdict, reviewer="", at="", seen=SEEN))
    assert not paging.pages("a")
    for record in (msgspec.structs.replace(SEEN, status="updated", **change), SEEN):
        paging.follow([record])
        assert (paging.pages("a"), paging.labels["a"]) == (pages, ("fever", "A"))
