"""Reads the values of Kafka records: JSON events, HL7 v2 and FHIR."""

import hashlib
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from msgspec import UNSET
from numpy.typing import NDArray

from detectors.arrays import Bools, Ints
from stream.engine.batch import CANCELLED, Events
from stream.inputs.messages.decoder import Decoder
from stream.inputs.messages.message_times import MessageTimes
from stream.inputs.messages.record import Record, RejectError, Scalar, as_text
from stream.inputs.values.bounds import Bounds
from stream.inputs.values.names import YES, Coder, Namer, amending
from stream.inputs.values.patient_classes import class_counts, class_of
from stream.inputs.values.visit_ids import is_usable
from stream.settings import Settings

# The classes that are reported by name. Any other is a sender's own text.
_CLASSES = frozenset("EIOVPRBDCN") | {"VR", "HH", "FLD", "SS"}

Sets = Coder[Any, tuple[str, ...]]


@dataclass(frozen=True, slots=True)
class Parsed:
    """What a batch of records came to. One record may hold several events, or several rejects."""

    events: Events
    records: Ints  # of each event, the index of its record
    rejects: list[tuple[int, str]]  # the index of a record, and the reason
    skipped: int  # messages of other types, and of classes that do not count
    rejected_at: dict[int, str]  # the facility of each rejected record that shows one
    classes: Counter[tuple[str, str]]  # messages by facility and class, whether they count or not
    kept: list[Record]  # on request, what each event was read from


class MessageReader:
    """Turns records into events. It keeps nothing between batches that could change a result.

    >>> parsed = MessageReader(Settings(), b"key").read([b'{"time": "2024-05-01"}', b"{"], 2**60)
    >>> len(parsed.events), parsed.rejects
    (1, [(1, 'it is not JSON')])
    """

    def __init__(self, settings: Settings, key: bytes) -> None:
        self._settings = settings
        self._decoder, self._times = Decoder(settings), MessageTimes(settings)
        self._namer = Namer(settings)
        self._hash = hashlib.blake2s(key=hashlib.sha256(key).digest(), digest_size=8)

    def read(self, values: Sequence[bytes | None], now: int, keep: bool = False) -> Parsed:
        """Read a batch. `now` is the wall clock, in microseconds."""
        decoded = self._decoder.decode(values, patients=keep)
        records, origin = decoded.records, np.array(decoded.indices, np.int64)
        bounds = Bounds(self._settings, now)
        time = self._times.read([record.time for record in records])
        receipts = [record.received for record in records]
        received = bounds.receipts(self._times.read(receipts)) if any(receipts) else None
        faults = bounds.faults(time, received)

        facilities: Coder[Any, str] = Coder(lambda value: self._namer.name(as_text(value)))
        facility = _codes(facilities, [record.facility for record in records])
        names = list(facilities.made)
        sets, syndrome = self._syndromes(records)
        visit = self._visits([record.visit for record in records])
        classes, others = self._classes(records, facility, names)
        good = ~_amend(records, others, visit, sets, syndrome)
        skipped = decoded.skipped + int((~good).sum())
        faults += [(facility == ~n, reason) for reason, n in facilities.reasons.items()]
        faults += [(syndrome == ~n, reason) for reason, n in sets.reasons.items()]

        rejects = [(index, str(error)) for index, error in decoded.rejects]
        at = {
            index: facilities[as_text(error.facility)]
            for index, error in decoded.rejects
            if isinstance(error, RejectError) and error.facility is not UNSET
        }
        for faulty, reason in faults:
            indices = origin[faulty & good].tolist()
            rejects += [(index, reason) for index in indices]
            at.update(zip(indices, facility[faulty & good].tolist(), strict=True))
            good &= ~faulty
        events = Events(time, facility, syndrome, names, list(sets.made), visit, received)
        if not good.all():
            events, origin = events.take(good), origin[good]
        every_name = list(facilities.made)
        rejected_at = {index: every_name[code] for index, code in at.items() if code >= 0}
        kept = [records[n] for n in np.flatnonzero(good)] if keep else []
        return Parsed(events, origin, sorted(rejects), skipped, rejected_at, classes, kept)

    def _syndromes(self, records: list[Record]) -> tuple[Sets, NDArray[np.int32]]:
        namer = self._namer
        given: list[Any] = [record.syndrome for record in records]
        said = [record.complaint or "" for record in records]
        codes = [record.diagnoses or "" for record in records]
        groups = self._decoder.groups(records)
        if not groups and not ((any(said) or any(codes)) and namer.classifies(UNSET not in given)):
            sets: Sets = Coder(lambda value: namer.syndromes(as_text(value)))
            return sets, _codes(sets, given)
        found = namer.matching_each(said, [c if type(c) is str else ";".join(c) for c in codes])
        sets = Coder(lambda key: namer.streams(as_text(key[0]), *key[1:]))
        return sets, _codes(sets, list(zip(given, found, *groups, strict=True)))

    def _classes(
        self, records: list[Record], facility: NDArray[np.int32], names: list[str]
    ) -> tuple[Counter[tuple[str, str]], Bools]:
        """The mix of classes, and which records are of one that does not count."""
        mix: Counter[tuple[str, str]] = Counter()
        written = [record.patient_class for record in records]
        if not any(written):
            return mix, np.zeros(len(records), bool)
        texts = [text if type(text) is str else "" for text in written]
        codes = {text: class_of(text) for text in set(texts)}
        for (number, text), size in Counter(zip(facility.tolist(), texts, strict=True)).items():
            if number >= 0 and (code := codes[text]):
                mix[names[number], code if code in _CLASSES else "other"] += size
        wanted = self._settings.input.patient_class
        others = {text for text, code in codes.items() if not class_counts(code, wanted)}
        return mix, np.fromiter(map(others.__contains__, texts), bool, len(texts))

    def _visits(self, values: list[Scalar]) -> NDArray[np.uint64] | None:
        if values.count(None) == len(values):
            return None
        digests = dict.fromkeys(values, bytes(8))
        fresh = self._hash.copy
        for value in digests:
            text = value.strip() if type(value) is str else as_text(value) or ""
            if is_usable(text):
                state = fresh()
                state.update(text.encode())
                digests[value] = state.digest()
        return np.frombuffer(bytearray().join(map(digests.__getitem__, values)), "<u8")


def _amend(
    records: list[Record],
    others: Bools,
    visit: NDArray[np.uint64] | None,
    sets: Sets,
    syndrome: NDArray[np.int32],
) -> Bools:
    """Mark in `syndrome` the records that only change a known visit. Return those that cannot.

    A message of a class that does not count may still bring the diagnoses of a visit that did, as
    when a patient is admitted. If it is a cancellation, it is of the admission alone.
    """
    idle = np.zeros(len(records), bool)
    flagged = [n for n, record in enumerate(records) if record.cancelled or record.amends]
    named = list(sets.made)
    for n in {*flagged, *np.flatnonzero(others).tolist()}:
        names: tuple[str, ...]
        if str(records[n].cancelled).lower() in YES:
            names = () if others[n] else CANCELLED
        elif others[n] or str(records[n].amends).lower() in YES:
            names = amending(named[syndrome[n]]) if syndrome[n] >= 0 else ()
        else:
            continue
        if names and visit is not None and visit[n]:
            syndrome[n] = sets.made.setdefault(names, len(sets.made))
        else:
            idle[n] = True
    return idle


def _codes(coder: Coder[Any, Any], keys: list[Any]) -> NDArray[np.int32]:
    return np.fromiter(map(coder.__getitem__, keys), np.int32, len(keys))
