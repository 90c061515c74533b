"""Parses fetched records, and sorts their events by the partition that owns each facility."""

from collections import Counter
from collections.abc import Mapping, Sequence
from itertools import chain, repeat
from operator import attrgetter
from typing import NamedTuple

import numpy as np
from aiokafka import ConsumerRecord

from detectors.arrays import Bools, Ints
from stream.engine.batch import NO_TIME
from stream.inputs.messages.reader import MessageReader, Parsed
from stream.inputs.values.bounds import IN_FUTURE
from stream.service import record_keys
from stream.service import table as column
from stream.service.handoff import owner
from stream.service.table import REJECTED, Table, number
from stream.settings import Settings

LOG_APPEND_TIME = 1  # the type of a timestamp that the broker set


class Routed(NamedTuple):
    tables: dict[int, Table]  # by partition of the topic of visits
    skipped: int
    classes: Counter[str]  # messages by patient class


class Router:
    def __init__(self, settings: Settings, key: bytes) -> None:
        self._reader, self._key = MessageReader(settings, key), key
        self._future = settings.limits.future.microseconds

    def sort(
        self, fetch: Mapping[int, Sequence[ConsumerRecord]], now: int, partitions: int
    ) -> Routed:
        records = list(chain.from_iterable(fetch.values()))
        if not records:
            return Routed({}, 0, Counter())
        stamps = np.fromiter(map(attrgetter("timestamp"), records), np.int64, len(records)) * 1000
        # The broker's clock gives the same verdict on "future" however late or often a record is
        # read. A producer's cannot be trusted with that.
        by_broker = all(part[-1].timestamp_type == LOG_APPEND_TIME for part in fetch.values())
        clocks = stamps if by_broker else np.full(len(records), now)
        parsed = self._reader.read([record.value for record in records], int(clocks.max()))
        table, origin = _tabulate(parsed, clocks[parsed.records] + self._future)

        cells = table.cells
        sources = np.repeat(list(fetch), [len(part) for part in fetch.values()])
        offsets = np.concatenate([_offsets(part) for part in fetch.values()])
        cells[column.SOURCE] = sources[origin]
        cells[column.PLACE] = (offsets[origin] << column.PLACE_BITS) + _ranks(origin)
        cells[column.KEYED] = _keyed(table, records, origin)
        cells[column.WRITTEN] = np.where((stamps > 0) & (stamps < now), stamps, now)[origin]
        cells[column.READ] = now

        owners = np.array([owner(name, partitions) for name in table.facilities], int)
        owners = owners[cells[column.FACILITY]]
        for row in record_keys.nameless(table).tolist():
            name = (records[origin[row]].key or b"").decode(errors="replace").strip()
            cells[column.VISIT, row] = record_keys.digest(name, self._key)
            owners[row] = owner(name, partitions)
        tables = {
            partition: table.take(np.flatnonzero(owners == partition))
            for partition in np.bincount(owners).nonzero()[0].tolist()
        }
        classes: Counter[str] = Counter()
        for (_, code), count in parsed.classes.items():
            classes[code] += count
        return Routed(tables, parsed.skipped, classes)


def _tabulate(parsed: Parsed, latest: Ints) -> tuple[Table, Ints]:
    """The events and the rejects in the order of their records, and the record of each."""
    events, size = parsed.events, len(parsed.events)
    cells = np.zeros((column.COLUMNS, size + len(parsed.rejects)), np.int64)
    cells[column.RECEIVED] = NO_TIME
    good, bad = cells[:, :size], cells[:, size:]
    good[column.TIME] = events.time
    good[column.FACILITY], good[column.SYNDROME] = events.facility, events.syndrome
    if events.received is not None:
        good[column.RECEIVED] = np.where(events.received <= latest, events.received, NO_TIME)
    if events.visit is not None:
        good[column.VISIT] = events.visit.view(np.int64)
    syndromes = [*events.syndromes, (REJECTED, IN_FUTURE)]
    good[column.SYNDROME, events.time > latest] = len(events.syndromes)
    if not parsed.rejects:
        return Table(cells, events.facilities, syndromes), parsed.records

    names: dict[str, int] = {}
    reasons: dict[tuple[str, ...], int] = {}
    named = [parsed.rejected_at.get(index, "") for index, _ in parsed.rejects]
    why: list[tuple[str, ...]] = [(REJECTED, reason) for _, reason in parsed.rejects]
    bad[column.FACILITY] = len(events.facilities) + number(named, names)
    bad[column.SYNDROME] = len(syndromes) + number(why, reasons)
    origin = np.append(parsed.records, [index for index, _ in parsed.rejects])
    order = origin.argsort(kind="stable")
    table = Table(cells[:, order], [*events.facilities, *names], [*syndromes, *reasons])
    return table, origin[order]


def _offsets(records: Sequence[ConsumerRecord]) -> Ints:
    """They run on without a gap, unless there were transactions."""
    first, last = records[0].offset, records[-1].offset
    if last - first + 1 == len(records):
        return np.arange(first, last + 1)
    return np.array([record.offset for record in records])


def _keyed(table: Table, records: Sequence[ConsumerRecord], origin: Ints) -> Bools:
    """Whether each row's record has the facility as its key, as written or case-folded."""
    numbers: dict[bytes | None, int] = {}
    same = number([name.casefold().encode() for name in table.facilities], numbers)
    numbers.update(zip(map(str.encode, table.facilities), same.tolist(), strict=True))
    keys = map(numbers.get, [record.key for record in records], repeat(-1))
    keyed: Bools = np.fromiter(keys, np.int64)[origin] == same[table.cells[column.FACILITY]]
    return keyed


def _ranks(origin: Ints) -> Ints:
    """The number of each row within its record."""
    ranks: Ints = np.arange(len(origin)) - origin.searchsorted(origin)
    return ranks
