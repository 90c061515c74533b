"""Damaged input gives events or located rejects: never a crash, and never a silent loss."""

import json
from collections import Counter
from contextlib import suppress

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from stream.errors import UserError
from tests.stream.inputs import feeds
from tests.stream.inputs.reading import read_files, read_messages

FEED = feeds.simulated_feed(days=12, rate=1)
LOCAL = {"timezone": feeds.ZONE}
TABLE = b"date;hour;North;South\n" + b"".join(b"2024-01-13;%d;%d;1,0\n" % (n, n) for n in range(24))

MARKS = [bytes([byte]) for byte in b"\"',;|^~\\&{}[]:\0\x0b\x1c\x1f\xff\xc3 9-"]
junk = st.lists(st.sampled_from(MARKS) | st.binary(max_size=3), max_size=4).map(b"".join)
edits = st.lists(st.tuples(st.integers(0, 10**6), st.integers(0, 12), junk), min_size=1, max_size=4)


def damage(data, changes):
    for at, length, new in changes:
        at = at * 7919 % (len(data) + 1)
        data = data[:at] + new + data[at + length :]
    return data


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("damage")
    for kind in feeds.FILES:
        feeds.write(folder / f"feed.{kind}", FEED)
    (folder / "feed.table").write_bytes(TABLE)
    return folder


@pytest.mark.parametrize("kind", [*feeds.FILES, "table"])
@settings(max_examples=20)
@given(edits)
def test_damage_anywhere_in_a_file(folder, kind, changes):
    (folder / "bad").write_bytes(damage((folder / f"feed.{kind}").read_bytes(), changes))
    with suppress(UserError):
        got = read_files(folder / "bad", **LOCAL)
        assert all(line >= 1 for line in got.rejects)


@pytest.mark.parametrize("kind", ["csv", "tsv", "jsonl", "ndjson", "hl7"])
@settings(max_examples=20)
@given(st.dictionaries(st.integers(1, len(FEED) - 1), edits, min_size=1, max_size=3))
def test_damaged_records_are_accounted_for_and_spare_the_rest(folder, kind, plan):
    records = (folder / f"feed.{kind}").read_bytes().replace(b"\r\n", b"\n").split(b"\n")[:-1]
    header = [records.pop(0)] if kind in ("csv", "tsv") else []
    for n, changes in plan.items():
        within = [(at, size, new.translate(None, b"\r\n")) for at, size, new in changes]
        records[n] = damage(records[n], within)
    (folder / "bad").write_bytes(b"\n".join(header + records))
    got, clean = read_files(folder / "bad", **LOCAL), read_files(folder / f"feed.{kind}", **LOCAL)
    assert got.source.read + got.source.skipped >= len(FEED)
    assert Counter(got.events) >= Counter(e for n, e in enumerate(clean.events) if n not in plan)


@pytest.mark.parametrize("kind", feeds.MESSAGES)
@given(st.lists(edits, min_size=10, max_size=10))
def test_damaged_messages(kind, plans):
    good = feeds.MESSAGES[kind](FEED[0])
    got = read_messages(*(damage(good, changes) for changes in plans), good, **LOCAL)
    answered = {*got.parsed.records.tolist(), *got.rejects}
    assert len(answered) + got.parsed.skipped >= len(plans) + 1
    assert got.events[-1] == read_messages(good, **LOCAL).events[0]


FIELDS = """time facility syndrome visit complaint diagnoses received period start identifier
    serviceProvider reference reasonCode coding diagnosis condition contained entry resource"""
values = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | st.text(max_size=8),
    lambda inner: (
        st.lists(inner, max_size=2)
        | st.dictionaries(st.sampled_from(FIELDS.split()), inner, max_size=2)
    ),
    max_leaves=4,
)


@pytest.mark.parametrize("start", [json.loads(feeds.as_json(FEED[0])), feeds.encounter(FEED[0])])
@given(st.dictionaries(st.sampled_from(FIELDS.split()), values, max_size=3))
def test_fields_of_any_type(folder, start, fields):
    good, odd = json.dumps(start).encode(), json.dumps(start | fields).encode()
    got = read_messages(odd)
    assert len(got.events) + len(got.rejects) == 1
    (folder / "bad").write_bytes(b"\n".join([good, good, odd]))
    assert read_files(folder / "bad").source.read == 3
