"""A backup taken at any moment, in any number of partitions, counts each event once."""

from collections import Counter

import msgspec
import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from detectors.arrays import DAY, HOUR, SECOND
from stream.engine.batch import NO_TIME
from stream.service import table as column
from stream.service.backup import reshaping
from stream.service.handoff import Handoff, Watermark, owner
from stream.service.monitor.checkpoint import Checkpoint
from stream.service.monitor.partition_state import PartitionState
from stream.settings import parse_settings

SETTINGS = parse_settings({"baseline": {"kind": "fixed", "mean": 2}, "detector": [{"kind": "glr"}]})
NAMES, NOW, ROUNDS, SIZE = list("ABCDEFG"), 20_000 * DAY, 8, 10
FACILITY = np.random.default_rng(0).integers(len(NAMES), size=(ROUNDS, SIZE))


def handoffs(partition, partitions):
    """As intake would send a topic of two sources from its start, and then nothing for a while."""
    for step, facility in enumerate(FACILITY):
        cells, now = np.zeros((column.COLUMNS, SIZE), np.int64), NOW + step * SECOND
        source, first = step % 2, step // 2 * SIZE
        cells[column.TIME] = NOW - DAY + step * HOUR
        cells[column.FACILITY], cells[column.SOURCE], cells[column.RECEIVED] = (
            facility,
            source,
            NO_TIME,
        )
        cells[column.PLACE] = first + np.arange(SIZE) << column.PLACE_BITS
        cells[[column.WRITTEN, column.READ]] = now
        own = np.array([owner(NAMES[i], partitions) == partition for i in facility])
        reached = {source: Watermark(first + SIZE << column.PLACE_BITS, now, now)}
        yield from Handoff("id", 2, reached).encode(column.Table(cells, NAMES, [()]).where(own))
    end = Watermark(ROUNDS // 2 * SIZE << column.PLACE_BITS, NO_TIME, NOW + 30 * SECOND)
    yield from Handoff("id", 2, {0: end, 1: end}).encode()


def run(checkpoint, partitions, values):
    stored = msgspec.msgpack.decode(msgspec.msgpack.encode(checkpoint), type=Checkpoint)
    state = PartitionState(SETTINGS, partitions, stored)
    for offset, value in enumerate(values):
        list(state.take(offset, value))
    list(state.catch_up())
    return state


@settings(max_examples=20)
@given(st.lists(st.integers(1, 4), min_size=2, max_size=3), st.randoms(use_true_random=False))
def test_each_event_counts_once_however_far_each_partition_had_got(sizes, random):
    parts = [Checkpoint(True, "", 0) for _ in range(sizes[0])]
    for size in sizes[1:]:
        old = []
        for partition, part in enumerate(parts):
            values = list(handoffs(partition, len(parts)))[: random.randint(0, ROUNDS)]
            taken = random.randint(0, len(values))
            old.append(run(part, len(parts), values[:taken]).checkpoint("", full=True))
            reshaping.absorb(old[-1], values[taken:])
        parts = reshaping.deal(old, size, "", "id", "reviews")
    states = [run(part, len(parts), handoffs(p, len(parts))) for p, part in enumerate(parts)]
    found = [(f.name, f.status().visits) for s in states for f in s.engine.facilities.values()]
    assert sorted(found) == sorted(Counter(NAMES[i] for i in FACILITY.flat).items())
    assert not any(state.merge.sources.floors for state in states)


def test_an_order_to_forget_that_is_still_waiting_is_carried_out():
    values = list(handoffs(0, 1))
    checkpoint = run(Checkpoint(True, "", 0), 1, values[:6]).checkpoint("", full=True)
    assert "a" in checkpoint.facilities
    assert reshaping.absorb(checkpoint, [*values[6:], *Handoff(forget="a").encode()]) == ["a"]
    assert reshaping.keys(checkpoint) == set("bcdefg")
