"""Judges each facility's feed, from its own record and from its streams."""

import math
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from typing import Literal

from msgspec import Struct

from schemas import Feed
from stream.telemetry.feeds import UNKNOWN_SILENCE, is_later_than_usual, is_silent, last_heard
from stream.views.glance import Glance
from stream.views.history import seconds

_SLACK = 900  # seconds that a period's points may take beyond the grace time
_REJECTED_SHARE = 0.1
_LEAST_COMPLETE = 0.5

Trouble = Literal[
    "silent", "absent", "rejected", "blind", "gaps", "low", "slow", "lagging", "warned"
]


class FeedRow(Struct, kw_only=True):
    facility: str
    troubles: list[Trouble]  # the worst first
    silence_seconds: int | None = None  # since its last message, in whole minutes
    last_closed: str | None = None
    streams: int = 0
    learning: list[str] = []
    record: Feed | None = None


def judge_feeds(
    glances: Sequence[Glance],
    feeds: Iterable[Feed],
    listed: Iterable[str],
    now: float | None,
    grace: float,
) -> list[FeedRow]:
    """A row for each facility that has a stream or a record, or is `listed` among the places.

    It also marks each stream's row. Without `now`, a feed is silent if it ends before the others.
    """
    records = {feed.facility.casefold(): feed for feed in feeds}
    streams = defaultdict(list)
    for glance in glances:
        streams[glance.row.facility.casefold()].append(glance)
    patience: float = UNKNOWN_SILENCE
    if now is None:
        patience = math.inf
        now = max((last_heard(feed) or 0 for feed in records.values()), default=0)
        due = max((glance.end or 0 for glance in glances), default=0) - _SLACK
    else:
        due = int(now - grace) - _SLACK
    rows: Mapping[str, FeedRow] = {
        name.casefold(): FeedRow(facility=name, troubles=["absent"]) for name in listed
    } | {
        key: _judge(streams[key], records.get(key), now, due, patience)
        for key in {*streams, *records}
    }
    return [rows[key] for key in sorted(rows)]


def _judge(
    streams: list[Glance], feed: Feed | None, now: float, due: float, patience: float
) -> FeedRow:
    """`due` is the time by which periods should have closed, and `patience` the default silence."""
    record = feed or Feed(facility=streams[0].row.facility)
    heard, stopped = last_heard(record), is_silent(record, now, patience)
    silence = None if heard is None else max(0, now - heard)
    # A facility that sends in batches closes its periods later.
    due -= record.usual_silence_seconds or 0
    low = any(glance.low for glance in streams if glance.row.syndrome == "all")
    blind = {name.casefold() for name in record.blind}
    for glance in streams:
        glance.row.blind = glance.row.syndrome.casefold() in blind
        if stopped or (glance.end is not None and glance.end + glance.period < due):
            glance.row.feed = "silent"
        elif glance.end is None:
            glance.row.feed = "unknown"
        else:
            glance.row.feed = "gaps" if glance.gaps else "low" if low else "sound"
    marks = {glance.row.feed for glance in streams}
    found: dict[Trouble, bool] = {
        "silent": stopped or "silent" in marks,
        "rejected": record.rejected > _REJECTED_SHARE * (record.visits + record.rejected),
        "blind": bool(blind),
        "gaps": "gaps" in marks,
        "low": "low" in marks,
        "slow": is_later_than_usual(record),
        "lagging": record.complete is not None and record.complete < _LEAST_COMPLETE,
    }
    found["warned"] = bool(record.warnings) and not any(found.values())
    learning = {glance.row.syndrome for glance in streams if glance.row.status == "learning"}
    closed = [glance.row.period_start for glance in streams if glance.row.period_start]
    return FeedRow(
        facility=record.facility,
        troubles=[trouble for trouble, there in found.items() if there],
        silence_seconds=None if silence is None else int(silence // 60) * 60,
        last_closed=max(closed, key=seconds, default=None),
        streams=len(streams),
        learning=sorted(learning.union(record.warming_up)),
        record=feed,
    )
