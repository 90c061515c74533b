"""Holds the reader of whole blocks against python-hl7, which parses one message at a time."""

import hl7
from hypothesis import given, settings
from hypothesis import strategies as st

from stream.inputs.messages.hl7v2 import adt
from stream.inputs.messages.hl7v2.block import Block
from stream.inputs.messages.hl7v2.fields import component
from stream.inputs.messages.hl7v2.tidy import tidy
from stream.settings import Settings
from tests.stream.inputs import feeds

NAMES = ["EVN", "PID", "PV1", "OBX", "ZAB"]
texts = st.lists(
    st.sampled_from([*"aé7病", "\\F\\", "\\S\\", "\\R\\", "\\E\\", "\\T\\"]), max_size=3
)
fields = st.lists(
    st.lists(texts.map("".join), min_size=1, max_size=3).map("^".join), min_size=1, max_size=2
).map("~".join)
lines = st.lists(fields, min_size=1, max_size=4).map("|".join)
messages = st.tuples(lines, st.dictionaries(st.sampled_from(NAMES), lines)).map(
    lambda parts: "\r".join([f"MSH|^~\\&|{parts[0]}", *map("|".join, parts[1].items())])
)


def by_the_library(text, name, field, number):
    try:
        return hl7.parse(text).extract_field(name, 1, field, 1, number)
    except (KeyError, IndexError):
        return ""


@settings(max_examples=40, derandomize=True)
@given(st.lists(messages, min_size=1, max_size=3), st.sampled_from(["|^~\\&", "#$%@!", "^|&~\\"]))
def test_fields_are_those_that_the_library_finds(batch, marks):
    batch = [text.translate(str.maketrans("|^~\\&", marks)) for text in batch]
    data = "\n".join(batch).encode()
    rewritten = Block([message for _, message in tidy(data, Settings())], whole=True)
    as_written = Block([data])
    assert as_written.untidy(10**6).any() == (marks[0] != "|")
    for block in [rewritten] + [as_written] * (marks[0] == "|"):
        for name, field in [("MSH", 3), ("MSH", 5), *((n, f) for n in NAMES for f in (1, 3))]:
            for number in (1, 2):
                found = [component(text, number) for text in block.column(name, field).array()]
                assert found == [by_the_library(text, name, field, number) for text in batch]


def test_results_do_not_depend_on_where_blocks_end(monkeypatch):
    values = [feeds.as_hl7(visit) for visit in feeds.simulated_feed(days=1)]
    values[3] = values[3].replace(b"MSH", b"MXH")
    values[5] = values[5].translate(bytes.maketrans(b"|^", b"#$"))
    data, reader = b"\n".join(values), adt.AdtReader(Settings())

    def read(blocks):
        found = reader.read_file(blocks, patients=True)
        return [(line, repr(item)) for part in found for line, item in zip(*part, strict=True)]

    whole = read([data])
    assert len(whole) == len(values)
    assert read(data.splitlines(keepends=True)) == whole
    monkeypatch.setattr(adt, "BLOCK_BYTES", 700)
    places, outcomes = reader.read_records(values, patients=True)
    assert (places, list(map(repr, outcomes))) == ([*range(len(values))], [x for _, x in whole])
