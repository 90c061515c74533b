"""Events come in; points, alarms and rejects go out."""

from typing import Annotated, Literal

from msgspec import Meta, Struct

SCHEMA_VERSION = 1

Time = Annotated[str, Meta(description="ISO 8601 time with the local offset")]
Status = Literal["early", "raised", "resolved"]


class Event(Struct, kw_only=True, omit_defaults=True):
    """One message about a visit. Other fields are ignored."""

    time: Annotated[str, Meta(description="When the visit began, in ISO 8601")]
    facility: str | int | None = None
    syndrome: str | int | list[str | int] | None = None
    visit: Annotated[str | int | None, Meta(description="Ties the messages of one visit")] = None
    complaint: str | None = None
    diagnoses: Annotated[str | list[str] | None, Meta(description="ICD-10 codes")] = None
    received: Annotated[str | None, Meta(description="When the message arrived")] = None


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


class Reject(Struct, kw_only=True):
    """Where an unusable record is and why it was refused, but never what it held."""

    schema_version: int = SCHEMA_VERSION
    reason: str
    file: str | None = None
    line: Annotated[int | None, Meta(description="Line or row of the file, from 1")] = None
    topic: str | None = None
    partition: int | None = None
    offset: int | None = None
