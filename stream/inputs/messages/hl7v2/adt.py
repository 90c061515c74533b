"""What each ADT message means for its visit."""

import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from enum import Enum, auto
from itertools import repeat
from typing import NamedTuple

import numpy as np
from msgspec import UNSET

from stream.inputs.messages import patient
from stream.inputs.messages.hl7v2.block import Block
from stream.inputs.messages.hl7v2.clinical import complaints_and_diagnoses, reported_ages
from stream.inputs.messages.hl7v2.fields import component, iso_time, plain
from stream.inputs.messages.hl7v2.tidy import tidy
from stream.inputs.messages.record import Outcome, Record, RejectError
from stream.inputs.values.patient_classes import class_counts, class_of
from stream.inputs.values.visit_ids import is_usable
from stream.settings import Settings
from stream.settings.input import listed

BLOCK_BYTES = 1 << 20  # the arrays of a larger block fall out of the processor's cache

_FIELDS = {
    "time": ["PV1-44"],
    "facility": ["EVN-7.2", "MSH-4.2", "MSH-4.1"],
    "visit": ["PV1-19", "PID-18"],
    "received": [],
}
_EVENT_TIME = ["EVN-2", "MSH-7"]
_NO_TRIGGER = "the ADT message has no trigger event in MSH-9"
_PATH = re.compile(r"([A-Z][A-Z0-9]{2})-([1-9][0-9]?)(?:\.([1-9][0-9]?))?")


class _Kind(Enum):
    VISIT = auto()
    MOVE = auto()  # shows that the patient is there, but is read only for what it says of them
    OTHER_ADT = auto()  # may be about a visit that is only planned, or about none
    CANCEL = auto()
    NOT_ADT = auto()


_TRIGGERS = {
    **dict.fromkeys(["A01", "A03", "A04", "A08"], _Kind.VISIT),
    **dict.fromkeys(["A02", "A06", "A07", "A09", "A10", "A12", "A13"], _Kind.MOVE),
    **dict.fromkeys(["A11", "A23"], _Kind.CANCEL),
}


class Messages(NamedTuple):
    places: list[int]  # of each message, its record or its first line
    outcomes: list[Outcome]


class AdtReader:
    """Turns messages into records. The patient's age, sex and postcode are read only on request."""

    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self.fields = _FIELDS | {
            role: list(paths)
            for role in _FIELDS
            if (paths := listed(getattr(settings.input, role))) and all(map(_PATH.fullmatch, paths))
        }

    def read_records(self, values: Sequence[bytes], patients: bool) -> Messages:
        """The messages of Kafka records, each of which may hold a batch."""
        found, start, size = Messages([], []), 0, 0
        for stop, value in enumerate(values, 1):
            size += len(value)
            if size >= BLOCK_BYTES or stop == len(values):
                block = Block(values[start:stop])
                places, outcomes = self._read(block, (block.part + start).tolist(), False, patients)
                found.places.extend(places)
                found.outcomes.extend(outcomes)
                start, size = stop, 0
        return found

    def read_file(self, blocks: Iterable[bytes], patients: bool) -> Iterator[Messages]:
        """The messages of a file, whose blocks end at the ends of lines."""
        line = 1
        for data in _whole_messages(blocks):
            block = Block([data])
            before, total = block.lines()
            yield self._read(block, (before + line).tolist(), True, patients)
            line += total

    def _read(self, block: Block, places: list[int], by_line: bool, patients: bool) -> Messages:
        if not places:
            return Messages([], [])
        untidy = block.untidy(self._settings.limits.record_bytes)
        if not untidy.any():
            return Messages(places, self.outcomes(block, patients))
        found = [
            (place + by_line * lines, message)
            for place, data, rewrite in zip(places, block.messages(), untidy.tolist(), strict=True)
            for lines, message in (tidy(data, self._settings) if rewrite else [(0, data)])
        ]
        good = [message for _, message in found if isinstance(message, bytes)]
        outcomes = iter(self.outcomes(Block(good, whole=True), patients) if good else [])
        return Messages(
            [place for place, _ in found],
            [next(outcomes) if isinstance(message, bytes) else message for _, message in found],
        )

    def outcomes(self, block: Block, patients: bool) -> list[Outcome]:
        """What each message comes to, if all are in the standard form."""
        types = block.column("MSH", 9)
        kinds = types.map(_kind).array()
        if (bare := np.flatnonzero(kinds == _NO_TRIGGER)).size:
            kinds[bare] = list(
                map(_kind, types.array()[bare], block.column("EVN", 1).array()[bare])
            )
        times = _values(block, self.fields["time"], iso_time)
        records = list(
            map(
                Record,
                times,
                _values(block, self.fields["facility"]),
                repeat(UNSET),
                _values(block, self.fields["visit"], lambda id: id if is_usable(id) else ""),
                *complaints_and_diagnoses(block),
                _values(block, self.fields["received"], iso_time),
                _values(block, ["PV1-2"]),
            )
        )
        if patients:
            _add_patients(block, records, times)
        outcomes: list[Outcome] = list(records)
        if unusual := np.flatnonzero(
            (kinds != _Kind.VISIT) | (np.array(times, object) == "")
        ).tolist():
            sent = _values(block, _EVENT_TIME)
            for n in unusual:
                outcomes[n] = self._unusual(records[n], kinds[n], iso_time(sent[n]))
        return outcomes

    def _unusual(self, record: Record, kind: _Kind | str, sent: str) -> Outcome:
        if isinstance(kind, str):
            return RejectError(kind, record.facility)
        wanted = self._settings.input.patient_class
        if kind is _Kind.VISIT and class_counts(class_of(record.patient_class), wanted):
            reason = f"the HL7 message has no time in {self.fields['time'][0]}"
            return RejectError(reason, record.facility)
        if kind is _Kind.CANCEL:
            if not record.visit:
                reason = f"the cancellation has no visit id in {self.fields['visit'][0]}"
                return RejectError(reason, record.facility)
            record.cancelled, record.time = True, record.time or sent
            return record
        if kind is _Kind.NOT_ADT or not record.visit or not (record.complaint or record.diagnoses):
            return None
        if kind is _Kind.OTHER_ADT or not record.time:
            # A visit that is only planned lies in the future, and one that is known has its time.
            record.amends, record.time = True, sent or record.time
        return record


def _whole_messages(blocks: Iterable[bytes]) -> Iterator[bytes]:
    """The same bytes, cut only where a line begins a message."""
    held: list[bytes] = []
    for block in blocks:
        cut = block.rfind(b"MSH")
        while cut > 0 and block[cut - 1] not in b"\r\n\x0b":
            cut = block.rfind(b"MSH", 0, cut)
        if held and cut >= 0:
            yield b"".join([*held, block[:cut]])
            held, block = [], block[cut:]
        held.append(block)
    yield b"".join(held)


def _kind(written: str, event: str = "") -> _Kind | str:
    """From MSH-9 and EVN-1: the kind of a message, or why it has none."""
    kind = component(written)
    if not re.fullmatch(r"[A-Za-z][A-Za-z0-9]{2}(_\w+)?", kind):
        return "the HL7 message has no type in MSH-9"
    if kind[:3].upper() != "ADT":
        return _Kind.NOT_ADT
    trigger = component(written, 2) or kind[4:] or component(event)
    if not re.fullmatch("[A-Za-z][0-9]{2}", trigger):
        return _NO_TRIGGER
    return _TRIGGERS.get(trigger.upper(), _Kind.OTHER_ADT)


def _values(block: Block, paths: list[str], read: Callable[[str], str] = str) -> list[str]:
    """For each message, what `read` makes of the first of these fields that gives anything."""
    values, lacking = np.full(len(block), "", object), np.ones(len(block), bool)
    for path in paths:
        name, field, part = _PATH.findall(path)[0]
        column = block.column(name, int(field), int(part or 1)).map(plain).map(read)
        values[lacking] = column.array()[lacking]
        if not (lacking := lacking & ~column.filled()).any():
            break
    found: list[str] = values.tolist()
    return found


def _add_patients(block: Block, records: list[Record], times: list[str]) -> None:
    columns = (
        reported_ages(block),
        _values(block, ["PID-7"]),
        _values(block, ["PID-8"], patient.sex),
        _values(block, ["PID-11.5"], patient.postcode),
    )
    for record, time, age, born, sex, postcode in zip(records, times, *columns, strict=True):
        record.age = patient.age_at(born, time) or age
        record.age_group = patient.age_group(record.age)
        record.sex, record.postcode = sex, postcode
