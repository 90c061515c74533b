"""Brings version 1 of a facility's state into today's form.

Version 1 judged each period once, and kept no laws of past periods. So revisions reach back no
further than the upgrade, and delays are learnt from then on.
"""

import numpy as np
from msgspec import Struct

from detectors.arrays import DAY, HOUR, Ints
from detectors.compiled import kernel
from stream.engine.admitting import clock, visit_table
from stream.engine.admitting.clock import NO_PERIOD
from stream.engine.batch import NO_TIME
from stream.engine.counting.outages import MISSING, WHOLE
from stream.engine.judging.episodes import Episodes
from stream.engine.rules import Rules
from stream.engine.storing.stored import Array, Origin, StoredDetector, StoredFacility, StoredStream

_note_day = kernel(visit_table.note_day)  # its hash needs numbers that wrap round


class _Detector(Struct):
    state: Array
    began: int
    calm: int
    early: int
    last: tuple[float, float, float, float]


class _Stream(Struct):
    syndrome: str
    visits: int
    next: int
    history: Array
    level: dict[str, Array]
    share: dict[str, Array] | None
    detectors: dict[str, _Detector]
    removed: dict[str, int]


class Version1(Origin):
    defined: list[str]
    newly_defined: list[str]
    frontier: int
    clock: tuple[int, int, int, int, int]
    visits: Array
    counts: dict[int, Array]
    time_streams: Array
    time_steps: Array
    outages: Array
    streams: list[_Stream]


def migrate(old: Version1, rules: Rules) -> StoredFacility:
    histories = [stream.history.array() for stream in old.streams]
    size = len(histories[0])
    counts = np.zeros((len(histories), size))
    for row, history in zip(counts, histories, strict=True):
        row[size - len(history) :] = np.nan_to_num(history)
    flawed = np.isnan(histories[0])
    # A syndrome with a shorter past than its facility was defined later.
    defined = {
        stream.syndrome.casefold(): stream.next - len(history)
        for stream, history in zip(old.streams, histories, strict=True)
        if stream.next != NO_PERIOD and len(history) < size
    }
    begun = {stream.syndrome.casefold() for stream in old.streams if stream.next != NO_PERIOD}
    own = {syndrome.name.casefold() for syndrome in rules.settings.syndrome}
    defined |= dict.fromkeys({*old.newly_defined, *own - {*old.defined}} - begun, old.frontier)
    state = clock.start()
    state[: len(old.clock)], state[clock.FRONTIER] = old.clock, old.frontier
    state[clock.MOVED], state[clock.VOTES] = NO_TIME, state[clock.AHEAD] != NO_TIME
    arrays = {
        "clock": state,
        "visits": _with_days(old.visits.array(), old.clock, rules),
        "time streams": old.time_streams.array(),
        "time steps": old.time_steps.array(),
        "outages": old.outages.array(),
        "counts": counts,
        "quality": np.where(flawed, MISSING, WHOLE),
        "coverage": np.ones(size),
        "at close": np.where(flawed, 0.0, np.nan),
    }
    first = NO_PERIOD if old.frontier == NO_PERIOD else old.frontier - size
    return StoredFacility(
        **{name: getattr(old, name) for name in Origin.__struct_fields__},
        definitions=None,
        defined=defined,
        excluded=[],
        reviewed=[],
        frontier=old.frontier,
        first=first,
        live=first,
        arrays={name: Array.of(array) for name, array in arrays.items()},
        rows={"open": {p: _with_hours(row.array(), rules) for p, row in old.counts.items()}},
        totals={},
        last_received=NO_TIME,
        streams=[_stream(stream) for stream in old.streams],
    )


def _with_hours(counts: Ints, rules: Rules) -> Array:
    """The hours of the visits were not kept. Spread out, they show no silence."""
    hours = rules.period // HOUR
    return Array.of(np.r_[np.diff(np.arange(hours + 1) * counts[0] // hours), counts])


def _with_days(packed: Ints, old_clock: tuple[int, ...], rules: Rules) -> Ints:
    """Add an entry for each past day, whose visits may have been forgotten."""
    time, timing = old_clock[clock.TIME], rules.timing
    entries = visit_table.unpack(packed)
    if not len(entries) or time == NO_TIME:
        return packed
    length = max(timing.period, DAY)
    first = max(old_clock[clock.EARLIEST], time - timing.history) // length
    days = range(first * length, time + 1, length)
    table = visit_table.VisitTable(entries, len(days))
    for day in days:
        # Version 1 kept ids for `remember` alone.
        sooner = timing.retain - timing.remember if day < time - timing.remember else 0
        _note_day(table.slots, day, day - sooner, timing)
    return visit_table.pack(table.since(NO_TIME))


def _stream(old: _Stream) -> StoredStream:
    detectors = {
        name: StoredDetector(
            item.state,
            item.state,
            old.next,
            Episodes(item.began, item.calm),
            [],
            {},
            item.early,
            item.last,
        )
        for name, item in old.detectors.items()
    }
    return StoredStream(
        syndrome=old.syndrome,
        visits=old.visits,
        cancelled=0,
        next=old.next,
        published=NO_PERIOD if old.next == NO_PERIOD else old.next - old.history.shape[0],
        delayed=False,
        learnt=old.next,
        level=old.level,
        share=old.share,
        ahead=None,
        rows=None,
        detectors=detectors,
        removed=old.removed,
    )
