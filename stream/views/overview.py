"""What the page is told, in the same form by the report and by the dashboard's API."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, Literal

import numpy as np
from msgspec import Struct

from detectors.arrays import Bools
from schemas import Alarm, Reject
from stream.views.episodes import find_episodes, in_order, seconds
from stream.views.history import History, rounded

VERSION = 1
MOST_PAST_EPISODES = 2000
MOST_OUTAGES = 500
_MOST_REASONS = 20
_RECENT_PERIODS = 28
_WEEK = 7 * 86_400
_SLACK = 900  # seconds that a period's points may take beyond the grace time
_LOW_DEVIATIONS = 4

Feed = Literal["sound", "silent", "gaps", "low", "unknown"]


class Row(Struct, kw_only=True):
    """A stream at a glance. `count` and `expected` are those of its last closed period."""

    facility: str
    syndrome: str
    status: Literal["raised", "early", "quiet", "learning"]
    feed: Feed = "unknown"
    period_start: str | None
    count: float | None
    expected: float | None
    episodes: int
    recent_counts: list[float]
    recent_expected: list[float]


class Outage(Struct, kw_only=True):
    facility: str
    syndrome: str
    first_period: str
    last_period: str
    missing: int
    partial: int


class Glance:
    """All that the overview needs of one stream, without its history."""

    def __init__(
        self, facility: str, syndrome: str, history: History, alarms: Iterable[Alarm], period: int
    ) -> None:
        self.episodes = find_episodes(facility, syndrome, alarms, history)
        self.period = history.period(period)
        self.end = int(history.starts[-1]) + self.period if len(history) else None
        flawed = history.quality > 0
        flawed[:1] &= np.isnan(history.count[:1])  # a feed that began at noon was not down before
        self.outages = _outages(facility, syndrome, history, flawed)
        lately = max(2, _WEEK // self.period)
        self.gaps = bool(flawed[-lately:].any())
        counts, expected = history.count[-_RECENT_PERIODS:], history.expected[-_RECENT_PERIODS:]
        deviation = np.sqrt(np.abs(expected[-1:] * np.fmax(history.dispersion[-1:], 1)))
        self.low = bool((counts[-1:] < expected[-1:] - _LOW_DEVIATIONS * deviation).any())
        self.row = Row(
            facility=facility,
            syndrome=syndrome,
            status="quiet" if np.isfinite(history.expected[-lately:]).any() else "learning",
            period_start=history.label(-1) if len(history) else None,
            count=counts.item(-1) if len(history) else None,
            expected=rounded(expected)[-1] if len(history) else None,
            episodes=len(self.episodes),
            recent_counts=counts.tolist(),
            recent_expected=rounded(expected),
        )
        if self.episodes and (status := self.episodes[-1].status) != "resolved":
            self.row.status = status


def overview(glances: Sequence[Glance], now: float | None, grace: float) -> dict[str, Any]:
    """Every stream and its episodes. Without `now`, a feed is silent if it ends before others."""
    if now is None:
        now, grace = max((glance.end or 0 for glance in glances), default=0), 0
    wholes = {g.row.facility: g for g in glances if g.row.syndrome == "all"}
    outages: list[Outage] = []
    for glance in glances:
        whole = wholes.get(glance.row.facility)
        glance.row.feed = _feed(glance, whole, now - grace - _SLACK)
        # An outage of a facility marks each of its streams, and is listed once.
        if whole is None or whole is glance or not whole.outages:
            outages += glance.outages
    episodes = sorted(
        (episode for glance in glances for episode in glance.episodes),
        key=lambda episode: (seconds(episode.first_period), episode.rate_ratio or 0),
        reverse=True,
    )
    past = [episode for episode in episodes if episode.status == "resolved"]
    current = [episode for episode in episodes if episode.status != "resolved"]
    # A facility's total usually rises because a syndrome has, and the syndrome says more.
    explained = {episode.facility for episode in current if episode.syndrome != "all"}
    current.sort(key=lambda episode: episode.syndrome == "all" and episode.facility in explained)
    outages.sort(key=lambda outage: seconds(outage.last_period), reverse=True)
    periods = Counter(glance.period for glance in glances).most_common(1)
    return {
        "schema_version": VERSION,
        "period_seconds": periods[0][0] if periods else None,
        "open_episodes": current,
        "past_episodes": past[:MOST_PAST_EPISODES],
        "past_episodes_total": len(past),
        "streams": [glance.row for glance in glances],
        "outages": outages[:MOST_OUTAGES],
        "outages_total": len(outages),
    }


def detail(
    glance: Glance, history: History, alarms: Iterable[Alarm], kept: Bools | None = None
) -> dict[str, Any]:
    """One stream in full, or only the periods `kept`."""
    return {
        "schema_version": VERSION,
        "facility": glance.row.facility,
        "syndrome": glance.row.syndrome,
        "periods": len(history),
        "episodes": glance.episodes,
        "alarms": in_order(alarms),
        **history.series(kept),
    }


def reject_reasons(rejects: Iterable[Reject]) -> list[dict[str, Any]]:
    """The commonest reasons, each with its number and its first place."""
    numbers: Counter[str] = Counter()
    firsts: dict[str, Reject] = {}
    for reject in rejects:
        numbers[reject.reason] += 1
        firsts.setdefault(reject.reason, reject)
    return [
        {"records": number, "first": firsts[reason]}
        for reason, number in numbers.most_common(_MOST_REASONS)
    ]


def share_detectors(settings: Mapping[str, Any]) -> set[str]:
    """The names under which a chart that uses exposure may publish."""
    from detectors.charts import CHARTS

    kinds = {kind: kind for kind in CHARTS}
    kinds |= {table.get("name", table["kind"]): table["kind"] for table in settings["detector"]}
    return {name for name, kind in kinds.items() if CHARTS[kind].uses_exposure}


def _feed(glance: Glance, whole: Glance | None, due: float) -> Feed:
    if glance.end is None:
        return "unknown"
    if glance.end + glance.period < due:
        return "silent"
    if glance.gaps:
        return "gaps"
    return "low" if whole and whole.low else "sound"


def _outages(facility: str, syndrome: str, history: History, flawed: Bools) -> list[Outage]:
    edges = np.flatnonzero(np.diff(flawed, prepend=False, append=False))
    return [
        Outage(
            facility=facility,
            syndrome=syndrome,
            first_period=history.label(start),
            last_period=history.label(stop - 1),
            missing=(missing := int(np.isnan(history.count[start:stop]).sum())),
            partial=stop - start - missing,
        )
        for start, stop in edges.reshape(-1, 2).tolist()
    ]
