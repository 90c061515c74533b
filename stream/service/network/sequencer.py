"""Decides how far the network step may go: a function of the topic of evidence, with no I/O.

Live evidence comes at about the time that it bears, so the step follows the monitors' watermark.
History does not: one facility's year may come before another's first day. So while history arrives
the step is held, until the input has paused or that evidence has waited for `network.wait`.
"""

from collections.abc import Iterator

import msgspec
from msgspec import Struct, field

from stream.engine.batch import NO_TIME
from stream.errors import UserError, check_version
from stream.network import snapshot
from stream.network.findings import Findings
from stream.network.network import Network
from stream.network.paging import Paging
from stream.network.places import Places
from stream.service.network import evidence
from stream.service.network.evidence import Forget, Forwarded, Watermark
from stream.settings import Settings

VERSION = 1
ROOM = 2_000_000  # looks that may be held, after which the older half goes on


class _State(Struct):
    watermarks: dict[int, Watermark] = field(default_factory=dict)
    # The span of `as_of` in each partition's evidence since its watermark. The next one dates it.
    undated: dict[int, tuple[int, int]] = field(default_factory=dict)
    history: list[tuple[int, int]] = field(default_factory=list)  # when it came; its last `as_of`
    heard: int = NO_TIME  # when any evidence last came
    paging: Paging = field(default_factory=Paging)
    network: bytes = b""  # only while stored


class Sequencer:
    def __init__(self, settings: Settings, places: Places, partitions: int, stored: bytes = b""):
        self._settings, self._partitions = settings, partitions
        self._state = state = _decode(stored) if stored else _State()
        self.network = (
            snapshot.load(state.network, settings, places) if stored else Network(settings, places)
        )
        # A backup may come from a deployment with more partitions.
        state.watermarks = {p: mark for p, mark in state.watermarks.items() if p < partitions}
        undated, state.undated = state.undated, {}
        for partition, span in undated.items():
            self._note_span(partition, *span)
        state.network, self.paging = b"", state.paging
        self.changed = False  # since the last `dump`, by more than watermarks

    @property
    def watermark(self) -> int:
        """The time of the wall clock up to which every monitor's evidence is in."""
        marks = self._state.watermarks.values()
        return min(mark.time for mark in marks) if len(marks) == self._partitions else NO_TIME

    def take(self, value: bytes | None) -> Iterator[Findings]:
        """Apply the next record of the topic."""
        match record := evidence.decode(value):
            case Forwarded():
                steps = self._add(record)
            case Watermark():
                steps = self._mark(record)
            case Forget():
                steps = self._forget(record.facility)
        for findings in steps:
            if findings.incidents or findings.totals:
                self.changed = True
                self.paging.follow(findings.incidents)
                yield findings

    def dump(self) -> bytes:
        self.changed, network = False, snapshot.dump(self.network, self._settings)
        state = msgspec.structs.replace(self._state, network=network)
        return VERSION.to_bytes(2) + msgspec.msgpack.encode(state)

    def _add(self, record: Forwarded) -> Iterator[Findings]:
        self.changed = True
        self.network.add(record.delivery)
        if len(as_of := record.delivery.looks["as_of"]):
            self._note_span(record.partition, int(as_of.min()), int(as_of.max()))
        if self.network.pending.size > ROOM:
            yield self.network.advance(self.network.pending.middle(self.network.clock))

    def _note_span(self, partition: int, earliest: int, latest: int) -> None:
        undated, partition = self._state.undated, partition % self._partitions
        times = earliest, latest, *undated.get(partition, ())
        undated[partition] = min(times), max(times)

    def _forget(self, key: str) -> Iterator[Findings]:
        self.changed, network = True, self.network
        # While history is held, the wall clock would date its incidents too late.
        now = max(network.clock, NO_TIME if self._state.history else self.watermark)
        records = network.incidents.forget(key, now)
        self.network = snapshot.without(network, key, self._settings)
        self.paging.forget(key)
        yield Findings(network.rules.calendar, records)

    def _mark(self, mark: Watermark) -> Iterator[Findings]:
        state, before = self._state, self.watermark
        known = state.watermarks.get(mark.partition)
        if mark.partition >= self._partitions or (known and mark.time <= known.time):
            return
        state.watermarks[mark.partition] = mark
        if mark.partition in state.undated:
            earliest, latest = state.undated.pop(mark.partition)
            state.heard = max(state.heard, mark.time)
            old = earliest < mark.time - self._settings.network.wait.microseconds
            if old and latest > self.network.clock:
                state.history.append((mark.time, latest))
        if (now := self.watermark) > before:
            if (until := self._release(now)) != NO_TIME:
                yield self.network.advance(until)
            rules = self.network.rules
            if NO_TIME < state.heard < now - (rules.quiet + 1) * rules.calendar.period:
                yield self.network.expire(now)

    def _release(self, now: int) -> int:
        """The time up to which the step may go."""
        state, kafka = self._state, self._settings.kafka
        pause = kafka.settle.microseconds
        if not all(mark.idle for mark in state.watermarks.values()):
            # The wall clock has yet to close the last periods of the facilities that have stopped.
            pause += kafka.idle.microseconds + kafka.settle.microseconds
        if all(came + pause <= now for came, _ in state.history):
            state.history = []
        since = now - self._settings.network.wait.microseconds
        until = max((latest for came, latest in state.history if came <= since), default=NO_TIME)
        state.history = [item for item in state.history if item[0] > since]
        return min(until, now) if state.history else now


def _decode(stored: bytes) -> _State:
    check_version(int.from_bytes(stored[:2]), VERSION, "the stored state of the network stage")
    try:
        return msgspec.msgpack.decode(stored[2:], type=_State)
    except msgspec.DecodeError as error:
        raise UserError(f"the stored state of the network stage is damaged: {error}") from None
