"""A record that cannot be parsed, on its way from intake to its facility's figures."""

import json

import pytest

from detectors.arrays import SECOND
from stream.service.handoff import Handoff, Watermark, owner
from stream.service.intake.router import Router
from stream.service.monitor.partition_state import PartitionState
from stream.service.table import VISIT
from stream.settings import parse_settings
from tests.stream.service.intake.test_router import WRITTEN, event, record

SETTINGS = parse_settings({"baseline": {"kind": "fixed", "mean": 2}, "detector": [{"kind": "glr"}]})
GOOD = [(b"Mercy", json.dumps(event(facility="Mercy")).encode())]
BAD = [(key, b"{") for key in (b"MERCY ", b"Jo Doe", b"\xff", None) for _ in range(15)]


def take(fetches, complete):
    """Returns Mercy's partition, and all that intake has handed on."""
    states = [PartitionState(SETTINGS, 7, None, b"secret") for _ in range(7)]
    router, offset, handed = Router(SETTINGS, b"secret"), 0, []
    for fetch in fetches:
        records = [record(offset + i, value, key) for i, (key, value) in enumerate(fetch)]
        offset += len(records)
        for partition, table in router.sort({0: records}, WRITTEN, 7).tables.items():
            reached = Watermark(offset << 20, WRITTEN, complete)
            handed += Handoff("id", 1, {0: reached}).encode(table)
            list(states[partition].take(offset, handed[-1]))
    assert {key for state in states for key in state.rejections.facilities} <= {"mercy"}
    return states[owner("mercy", 7)], handed


@pytest.mark.parametrize(
    ("fetches", "complete"),
    [([GOOD, BAD], WRITTEN), ([GOOD + BAD], WRITTEN), ([GOOD, BAD], WRITTEN - 60 * SECOND)],
    ids=["counted before", "in the same fetch", "still held"],
)
def test_it_counts_against_the_known_facility_that_is_its_key(fetches, complete):
    state, handed = take(fetches, complete)
    assert bool(state.merge.held) == (complete < WRITTEN)
    assert state.rejections.facilities["mercy"].share > 0.5
    feed = state.status("mercy")
    assert (feed.facility, feed.rejected) == ("Mercy", 15)
    assert "rejected" in feed.warnings[0]
    assert not any(b"doe" in value.lower() for value in handed)


def test_a_key_alone_makes_no_facility():
    assert not take([BAD], WRITTEN)[0].rejections.facilities


def test_a_key_cannot_be_guessed_without_the_visit_key():
    def hashed(secret):
        routed = Router(SETTINGS, secret).sort({0: [record(0, b"{", b"V-1")]}, WRITTEN, 1)
        return routed.tables[0].cells[VISIT, 0]

    assert hashed(b"one") == hashed(b"one") != hashed(b"other")
