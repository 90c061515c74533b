"""Turns the values of Kafka records into `Record`s, whichever format each is in."""

import codecs
import re
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import compress, repeat
from typing import Any, cast

import msgspec
import numpy as np
from msgspec import UNSET, UnsetType

from stream.inputs.messages.fhir import EncounterReader
from stream.inputs.messages.hl7v2.adt import AdtReader
from stream.inputs.messages.patient import age_group
from stream.inputs.messages.record import (
    OF_PATIENT,
    Outcome,
    Record,
    RejectError,
    Scalar,
    as_text,
    check_nesting,
    json_fault,
)
from stream.inputs.values.names import UnusableError
from stream.settings import Settings
from stream.settings.input import listed

_ROLES = ("time", "facility", "syndrome", "visit", "complaint", "diagnoses", "received")
_MOST_MESSAGES = 10_000  # in one record; no real ones are small enough to reach it
_HL7 = re.compile(rb"(?:\xef\xbb\xbf)?[\s\x0b]*+(?:MSH|FHS|BHS)\W").match
# Other names for the standard fields, in `input.split`.
_SPLITS = {name.replace("_", ""): name for name in (*OF_PATIENT, "patient_class")} | {
    **dict.fromkeys(["zip", "zipcode", "postalcode"], "postcode"),
    "gender": "sex",
}


@dataclass
class Decoded:
    records: list[Record] = field(default_factory=list)
    indices: list[int] = field(default_factory=list)  # of each record's value, in rising order
    rejects: list[tuple[int, UnusableError]] = field(default_factory=list)
    skipped: int = 0

    def add(self, index: int, outcome: Outcome) -> None:
        if isinstance(outcome, Record):
            self.records.append(outcome)
            self.indices.append(index)
        elif outcome is None:
            self.skipped += 1
        else:
            self.rejects.append((index, outcome))


class Decoder:
    def __init__(self, settings: Settings) -> None:
        self._limits = settings.limits
        self._adt = AdtReader(settings)
        self._facility_field = settings.input.facility or "facility"

        # Fields that `[input]` names are read as well as the standard ones, which `send` writes.
        standard = {f.encode_name: f for f in msgspec.structs.fields(Record)}
        extra: dict[str, tuple[str, Any]] = {}

        def attribute(name: str, kind: Any) -> str:
            if name in standard:
                return standard[name].name
            return extra.setdefault(name, (f"extra{len(extra)}", kind | UnsetType))[0]

        roles = (*_ROLES, "age", "sex", "postcode")
        named = {role: listed(getattr(settings.input, role)) for role in roles}
        named["patient_class"] = listed(settings.input.class_column)
        self._renamed = [
            (role, attribute(names[0], standard[role].type))
            for role, names in named.items()
            if len(names) == 1 and names[0] not in standard
        ]
        self._groups = [
            (attribute(name, Scalar), _SPLITS.get(re.sub(r"[\W_]", "", name.lower())))
            for name in listed(settings.input.split)
        ]
        fields = [(name, kind, UNSET) for name, kind in extra.values()]
        rename = {name: written for written, (name, _) in extra.items()}
        kind = msgspec.defstruct("Message", fields, bases=(Record,), rename=rename, gc=False)
        self._decode: Callable[[bytes], Any] = msgspec.json.Decoder(kind).decode

    def decode(self, values: Sequence[bytes | None], patients: bool) -> Decoded:
        """Without `patients` or a split, HL7's age, sex and postcode are not read."""
        found = Decoded()
        records, indices = found.records, found.indices
        hl7: dict[int, bytes] = {}
        decode, largest, deepest = self._decode, self._limits.record_bytes, self._limits.nesting
        for index, value in enumerate(values):
            # The usual record, a small and shallow JSON event, is spared every other check.
            if value and (size := len(value)) <= largest:
                if value[0] != 0x7B and (value[:4] == b"MSH|" or _HL7(value)):  # which is {
                    hl7[index] = value
                    continue
                try:
                    if size > 2 * deepest and (b"[" in value or value.rfind(b"{") > 0):
                        check_nesting(value, deepest)
                    record: Record = decode(value)
                    if record.resource_type is None:
                        records.append(record)
                        indices.append(index)
                        continue
                except (ValueError, RecursionError):
                    pass
            for outcome in self._unusual(value):
                found.add(index, outcome)
        for role, name in self._renamed:
            for record in records:
                if (given := getattr(record, name, UNSET)) is not UNSET:
                    setattr(record, role, given)
        if hl7:
            self._add_hl7(found, hl7, patients or bool(self._groups))
        return found

    def groups(self, records: list[Record]) -> list[list[str | None]]:
        """The values of each field of `input.split`."""
        columns = []
        for name, standard in self._groups:
            column = [as_text(getattr(record, name, None)) for record in records]
            if standard:
                pairs = zip(column, records, strict=True)
                column = [text or as_text(getattr(record, standard)) for text, record in pairs]
            if standard == "age_group":
                pairs = zip(column, records, strict=True)
                column = [text or age_group(as_text(record.age) or "") for text, record in pairs]
            columns.append(column)
        return columns

    def _add_hl7(self, found: Decoded, values: dict[int, bytes], patients: bool) -> None:
        indices, mixed = np.array(list(values)), bool(found.records)
        places, outcomes = self._adt.read_records(list(values.values()), patients)
        own = np.array(places, np.int64)
        sizes = np.bincount(own, minlength=len(indices))
        kept = sizes[own] <= _MOST_MESSAGES
        usual = kept & np.fromiter(map(isinstance, outcomes, repeat(Record)), bool, len(own))
        found.records += compress(cast(list[Record], outcomes), usual.tolist())
        found.indices += indices[own[usual]].tolist()
        for n in np.flatnonzero(kept & ~usual).tolist():
            found.add(int(indices[own[n]]), outcomes[n])
        found.skipped += int((sizes == 0).sum())  # empty batches
        for index in indices[sizes > _MOST_MESSAGES].tolist():
            found.add(index, UnusableError(f"it holds more than {_MOST_MESSAGES:,} HL7 messages"))
        if mixed:
            order = sorted(range(len(found.indices)), key=found.indices.__getitem__)
            found.records = [found.records[n] for n in order]
            found.indices.sort()

    def _unusual(self, value: bytes | None) -> list[Outcome]:
        if not value or value.isspace():
            return [UnusableError("it is empty")]
        if len(value) > self._limits.record_bytes:
            return [UnusableError("it is larger than limits.record_bytes")]
        value = value.removeprefix(codecs.BOM_UTF8)
        try:
            value.decode()  # so that the reason is the encoding, if that is at fault
            check_nesting(value, self._limits.nesting)
            record: Record = self._decode(value)
            if record.resource_type is None:
                return [record]
            return EncounterReader().read(msgspec.json.decode(value))
        except UnusableError as error:
            return [error]
        except msgspec.ValidationError as error:
            return [RejectError(str(json_fault(error)), self._facility(value))]
        except (ValueError, RecursionError) as error:
            return [json_fault(error)]

    def _facility(self, value: bytes) -> object:
        """Of JSON in which another field has the wrong type."""
        with suppress(ValueError):
            event = msgspec.json.decode(value, type=dict)
            return event.get(self._facility_field, event.get("facility", UNSET))
        return UNSET
