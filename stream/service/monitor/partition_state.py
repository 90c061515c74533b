"""All that one partition of visits amounts to: a function of its handoffs, with no I/O."""

from collections.abc import Iterator
from copy import deepcopy
from itertools import chain
from typing import NamedTuple

from schemas import Feed
from stream.engine import Engine, Output
from stream.engine.batch import NO_TIME
from stream.inputs.syndromes.definitions import digests
from stream.service import record_keys
from stream.service.handoff import Handoff
from stream.service.monitor.checkpoint import Checkpoint
from stream.service.monitor.deferred_work import DeferredWork
from stream.service.monitor.merge import Merge
from stream.service.monitor.rejections import Rejections
from stream.service.monitor.sources import Arrival
from stream.service.rejects import Refusal
from stream.service.table import FACILITY, PLACE, PLACE_BITS, SOURCE, SYNDROME, Table
from stream.settings import Settings

ROOM = 600_000  # events that the partitions together hold before they trust timestamps
STEP = 20_000  # events given to the engine at once, which bounds the output in memory
LIVE = 500  # events; more at once are a backlog, which gains nothing by putting work off


class Refused(NamedTuple):
    records: list[Refusal]


class Forgotten(NamedTuple):
    facility: str  # its key


Result = Output | Refused | Arrival | Forgotten


class PartitionState:
    def __init__(
        self,
        settings: Settings,
        partitions: int,
        checkpoint: Checkpoint | None = None,
        visit_key: bytes = b"",
    ) -> None:
        stored = checkpoint or Checkpoint(True, "", 0)
        self.engine = Engine(settings, digests(settings))
        self.offset, self._visit_key = stored.offset, visit_key
        self.merge = Merge(settings, self._newest, max(ROOM // partitions, STEP), stored.merge)
        self.rejections, self._exclusions = stored.rejections, stored.exclusions
        self.changed = False  # since the last checkpoint, by more than watermarks
        self.touched: set[str] = set()  # keys of facilities; for the caller to read and clear
        self.vouched = NO_TIME  # the last watermark that the caller has passed on
        self._deferred = DeferredWork(self.engine)
        self._dirty: set[str] = set()  # since the last checkpoint
        self._shrunk = False  # so that the next checkpoint must be full
        self._results: list[Output] = []  # of jobs that the merge could not wait for
        for data in stored.facilities.values():
            self.engine.restore(data)
        self.touched.update(self.engine.facilities, self.rejections.facilities)

    @property
    def behind(self) -> bool:
        """Whether `catch_up` has work to do."""
        return bool(self._deferred.jobs)

    def take(self, offset: int, value: bytes) -> Iterator[Result]:
        """Apply the next handoff, but for what can be put off."""
        handoff, before = Handoff.decode(value), self.merge.complete
        self.offset = offset + 1
        arrival = self.merge.sources.follow(handoff)
        if arrival.lost or arrival.replaced:
            self.changed = True
            yield arrival
        if arrival.table:
            yield from self._admit(arrival.table)
        table = self.merge.release(moved=self.merge.complete != before)
        results, self._results = self._results, []
        yield from results
        if table:
            yield from self._feed(table)
        if handoff.verdict:
            self.changed |= self._exclusions.note(handoff.verdict)
        yield from self._exclude(max(handoff.sent, self.merge.complete))
        if handoff.forget is not None:
            yield from self._forget(handoff.forget)
        if (now := self.merge.complete) > before:
            self.merge.expire()
            self._deferred.tick(now, self.merge.busy())
            self.changed |= self.behind

    def catch_up(self) -> Iterator[list[Output]]:
        """Do what was put off, a facility at a time. The caller may stop after any."""
        return map(self._do, self._deferred.busiest_first())

    def status(self, key: str) -> Feed | None:
        """How a facility's feed is doing, even if nothing that it sent could be used."""
        facility = self.engine.facilities.get(key)
        return self.rejections.added_to(facility.status() if facility else None, key)

    def checkpoint(self, layout: str, full: bool) -> Checkpoint:
        assert not self.behind
        full |= self._shrunk
        keys = [key for key in self.engine.facilities if full or key in self._dirty]
        self.changed, self._shrunk, self._dirty = False, False, set()
        return Checkpoint(
            full,
            layout,
            self.offset,
            self.merge.state(),
            {key: self.engine.snapshot(key) for key in keys},
            Rejections(dict(self.rejections.facilities)),
            deepcopy(self._exclusions),
        )

    def _admit(self, table: Table) -> Iterator[Refused]:
        judged = (facility.name for facility in self.engine.facilities.values())
        table = record_keys.named(table, chain(self.merge.names(), judged), self._visit_key)
        self.changed, rejected = True, table.rejected()
        self.touched |= self.rejections.note(table, rejected, self.engine.facilities)
        self.merge.hold(table.where(~rejected))
        if rows := rejected.nonzero()[0].tolist():
            reasons = (table.syndromes[table.cells[SYNDROME, row]][1] for row in rows)
            yield _refused(table, list(zip(rows, reasons, strict=True)))

    def _feed(self, table: Table) -> Iterator[Result]:
        self.changed, first = True, list(self._deferred.jobs)
        if len(table) <= LIVE:
            table, first = self._deferred.put_off(table)
        for key in first:
            yield from self._do(key)
        events = table.events()
        for start in range(0, len(table), STEP):
            output = self._note(self.engine.feed(events.take(slice(start, start + STEP))))
            if rows := [(start + row, reason) for row, reason in output.rejected]:
                names = [table.facilities[table.cells[FACILITY, row]] for row, _ in rows]
                self.touched |= self.rejections.overturn(names, self.engine.facilities)
                yield _refused(table, rows)
            yield output

    def _exclude(self, now: int) -> Iterator[Output]:
        """A verdict waits for its facility, which in a rebuild may not have been read yet."""
        for key in self._exclusions.due():
            if key in self.engine.facilities:
                yield from self._do(key)
                for exclusion in self._exclusions.apply(key):
                    yield self._note(self.engine.exclude(key, *exclusion, now))
                self.changed = True
                self._dirty.add(key)

    def _forget(self, key: str) -> Iterator[Result]:
        yield from self._do(key)
        self.engine.forget(key)
        self.merge.forget(key)
        self.rejections.facilities.pop(key, None)
        self._exclusions.facilities.pop(key, None)
        self.changed = self._shrunk = True
        self.touched.add(key)
        yield Forgotten(key)

    def _do(self, key: str) -> list[Output]:
        return [self._note(output) for output in self._deferred.do(key)]

    def _note(self, output: Output) -> Output:
        self._dirty |= output.touched
        self.touched |= output.touched
        return output

    def _newest(self, key: str) -> int | None:
        self._results += self._do(key)
        facility = self.engine.facilities.get(key)
        return facility.newest if facility else None


def _refused(table: Table, rows: list[tuple[int, str]]) -> Refused:
    cells = table.cells
    return Refused(
        [Refusal(int(cells[SOURCE, i]), int(cells[PLACE, i]) >> PLACE_BITS, why) for i, why in rows]
    )
