"""Events come in; points, revisions, alarms, rejects and the state of feeds go out."""

from datetime import UTC, datetime
from typing import Annotated, Literal

from msgspec import Meta, Struct

SCHEMA_VERSION = 1

Time = Annotated[str, Meta(description="ISO 8601 time with the local offset")]
Status = Literal["early", "raised", "resolved"]


def instant(time: str) -> int:
    """A record's time in microseconds since the epoch. One with no offset is taken as UTC.

    >>> instant("1970-01-01T01:00:02.5+01:00"), instant("1970-01-01T00:00:02.5")
    (2500000, 2500000)
    """
    moment = datetime.fromisoformat(time)
    return round(moment.replace(tzinfo=moment.tzinfo or UTC).timestamp() * 1e6)


class Event(Struct, kw_only=True, omit_defaults=True):
    """One message about a visit. Other fields are ignored."""

    time: Annotated[str, Meta(description="When the visit began, in ISO 8601")]
    facility: str | int | None = None
    syndrome: str | int | list[str | int] | None = None
    visit: Annotated[str | int | None, Meta(description="Ties the messages of one visit")] = None
    complaint: str | None = None
    diagnoses: Annotated[str | list[str] | None, Meta(description="ICD-10 codes")] = None
    received: Annotated[str | None, Meta(description="When the message arrived")] = None
    patient_class: Annotated[str | None, Meta(description="Such as `E`, for emergency")] = None
    cancelled: Annotated[bool, Meta(description="Takes back the visit with this id")] = False
    amends: Annotated[
        bool, Meta(description="Adds syndromes to a visit already sent, and never begins one")
    ] = False
    age: Annotated[int | str | None, Meta(description="In years")] = None
    sex: str | None = None
    postcode: str | int | None = None


class Point(Struct, kw_only=True):
    """One detector's view of one closed period of one stream. What is not known is null."""

    schema_version: int = SCHEMA_VERSION
    facility: str
    syndrome: str
    period_start: Time
    count: Annotated[int | float | None, Meta(description="Null for a missing period")]
    exposure: float | None
    expected: float | None
    detector: str
    statistic: float | None
    limit: float | None
    signal: bool
    dispersion: Annotated[float | None, Meta(description="Expected variance over mean")] = None
    quality: Annotated[
        Literal["missing", "partial"] | None,
        Meta(description="Set where the feed was down for all or part of the period"),
    ] = None
    complete: Annotated[
        float | None, Meta(description="The share of the period's visits thought to be in")
    ] = None


class Revision(Point, kw_only=True):
    """A point whose count or verdict has since changed. The highest `revision` is the latest."""

    revision: Annotated[int, Meta(description="From 1, for each stream and period")]
    as_of: Annotated[str, Meta(description="When the period was judged again")]


class Alarm(Struct, kw_only=True):
    """A change in the state of one detector's episode on one stream."""

    schema_version: int = SCHEMA_VERSION
    id: Annotated[str, Meta(description="The same for a repeat of this alarm, and no other")]
    status: Status
    facility: str
    syndrome: str
    detector: str
    period_start: Time
    period_end: Time
    at: Annotated[str, Meta(description="When it became known, in event time")]
    count: int | float
    expected: float | None
    statistic: float | None
    limit: float | None
    change_start: Annotated[str | None, Meta(description="Estimated first period of the change")]
    rate_ratio: Annotated[float | None, Meta(description="Seen over expected since then")]
    message: str
    known_at: Annotated[
        str | None, Meta(description="When the deciding record was received, or else `at`")
    ] = None


class Reject(Struct, kw_only=True):
    """Where an unusable record is and why it was refused, but never what it held."""

    schema_version: int = SCHEMA_VERSION
    reason: str
    file: str | None = None
    line: Annotated[int | None, Meta(description="Line or row of the file, from 1")] = None
    topic: str | None = None
    partition: int | None = None
    offset: int | None = None


class Feed(Struct, kw_only=True):
    """How one facility's feed is doing. The latest record of a facility replaces the others."""

    schema_version: int = SCHEMA_VERSION
    facility: str
    last_event: Annotated[str | None, Meta(description="The time of its newest visit")] = None
    last_received: Annotated[str | None, Meta(description="When it last sent anything")] = None
    visits: Annotated[int, Meta(description="Counted since the facility began")] = 0
    late: Annotated[int, Meta(description="Of those, how many came after their period closed")] = 0
    late_syndromes: Annotated[
        int, Meta(description="Syndromes added to a known visit after its period closed")
    ] = 0
    too_old: Annotated[int, Meta(description="Messages too old to be used")] = 0
    rejected: Annotated[int, Meta(description="Rejected records that came from it")] = 0
    without_id: Annotated[int, Meta(description="Visits that had no usable id")] = 0
    reused_ids: Annotated[
        int, Meta(description="Messages whose id was known, from a visit of another day")
    ] = 0
    median_delay_seconds: Annotated[
        float | None, Meta(description="From a visit to its first message, of late")
    ] = None
    slow_delay_seconds: Annotated[
        float | None, Meta(description="The delay within which nine visits in ten come")
    ] = None
    usual_slow_delay_seconds: Annotated[
        float | None, Meta(description="The same, over a longer past")
    ] = None
    usual_silence_seconds: Annotated[
        float | None, Meta(description="The longest silence that is usual for this feed")
    ] = None
    complete: Annotated[
        float | None, Meta(description="The share of a period's visits usually in at its close")
    ] = None
    warming_up: Annotated[
        tuple[str, ...], Meta(description="Its streams that are not judged yet")
    ] = ()
    blind: Annotated[
        tuple[str, ...], Meta(description="Its streams too far below the expected to show a rise")
    ] = ()
    warnings: Annotated[tuple[str, ...], Meta(description="What is wrong, in sentences")] = ()
