"""Finds an incident on its topic, and records a person's verdict on it."""

import uuid
from contextlib import closing, suppress
from datetime import UTC, datetime
from typing import get_args

import msgspec

from schemas import Incident, Review
from schemas.records import instant
from schemas.reviews import Verdict
from stream.errors import UserError
from stream.kafka.reader import Reader
from stream.kafka.sender import Appender
from stream.kafka.topics import INCIDENTS, REVIEWS
from stream.settings import Settings
from stream.settings.kafka import Kafka

NOTE_LENGTH = 2000
REVIEWER_LENGTH = 200
PUBLISH_SECONDS = 15


def find_incident(kafka: Kafka, incident: str) -> Incident:
    """Its latest record. Once the topic has let that go, it is the one that was last reviewed."""
    records: dict[str, Incident] = {}  # by id, so that a repeat after a crash is not the latest
    reviewed, wanted = None, msgspec.json.encode(incident)
    with Reader(kafka, [INCIDENTS, REVIEWS]) as reader:
        for topic, value in reader.to_end():
            if wanted not in value:
                continue
            with suppress(ValueError):  # not a record of Tocsin's
                if topic == REVIEWS:
                    seen = msgspec.json.decode(value, type=Review).seen
                    reviewed = seen if seen.incident == incident else reviewed
                elif (record := msgspec.json.decode(value, type=Incident)).incident == incident:
                    records.setdefault(record.id, record)
        absent = kafka.topic(INCIDENTS) in reader.missing
    if records:
        # Once partitions have been added, the order of reading alone is not that of writing.
        return max(reversed(records.values()), key=lambda r: instant(r.known_at))
    if reviewed:
        return reviewed
    advice = (
        "that topic does not exist or may not be read; check kafka.prefix"
        if absent
        else "`tocsin tail incidents --from-start` lists those that it holds"
    )
    raise UserError(f"there is no incident {incident!r} on {kafka.topic(INCIDENTS)}: {advice}")


def make_review(seen: Incident, verdict: str, reviewer: str, note: str = "") -> Review:
    """A review, given now. Raises UserError for a verdict, name or note that cannot be used."""
    if verdict not in get_args(Verdict):
        raise UserError(f"the verdict must be one of {', '.join(get_args(Verdict))}")
    if not 0 < len(reviewer.strip()) <= REVIEWER_LENGTH:
        raise UserError(f"the reviewer's name must have from 1 to {REVIEWER_LENGTH} characters")
    if len(note) > NOTE_LENGTH:
        raise UserError(f"the note has {len(note):,} characters, and may have {NOTE_LENGTH:,}")
    try:
        (reviewer + note).encode()
    except UnicodeEncodeError:
        raise UserError("the note and the reviewer's name must be valid Unicode text") from None
    return Review(
        id=uuid.uuid4().hex,
        incident=seen.incident,
        verdict=msgspec.convert(verdict, Verdict),
        note=note,
        reviewer=reviewer.strip(),
        at=datetime.now(UTC).isoformat(timespec="milliseconds"),
        seen=seen,
    )


def publish_review(settings: Settings, review: Review) -> None:
    """Blocks until Kafka has it, or raises UserError. Any thread without an event loop may call."""
    with closing(Appender(settings, REVIEWS, PUBLISH_SECONDS)) as appender:
        appender.append(review.incident.encode(), msgspec.json.encode(review))
