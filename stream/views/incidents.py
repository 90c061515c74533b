"""Incidents as people see them: ranked, with their reviews, and with the counts behind them."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, get_args

import msgspec
import numpy as np

from schemas import Incident, Review
from schemas.reviews import Verdict
from stream.network.paging import has_grown
from stream.views.glance import VERSION
from stream.views.history import History, seconds, total

MOST_PAST_INCIDENTS = 2000
_BEFORE, _AFTER = 56, 14  # periods shown around an incident


class Register:
    """Each incident's first and latest record, and its reviews. Repeats change nothing."""

    def __init__(self, records: Iterable[Incident | Review] = ()) -> None:
        self.latest: dict[str, Incident] = {}
        self._opened: dict[str, str] = {}
        self._strongest: dict[str, float] = {}
        self._reviews: dict[str, dict[str, Review]] = defaultdict(dict)
        for record in records:
            self.add(record)

    def add(self, record: Incident | Review) -> None:
        name = record.incident
        if isinstance(record, Review):
            # The topic's order decides, as it does for the workers, and not the reviewers' clocks.
            self._reviews[name].pop(record.id, None)
            self._reviews[name][record.id] = record
            return
        self.latest[name] = max(record, self.latest.get(name, record), key=_progress)
        if record.status == "opened" or name not in self._opened:
            self._opened[name] = record.known_at
        self._strongest[name] = max(self._strongest.get(name, 0), record.recurrence_days or 0)

    def reviews(self, name: str | None = None) -> list[Review]:
        """Of one incident or of all. Each incident's are in order."""
        groups = self._reviews.values() if name is None else [self._reviews.get(name, {})]
        return [review for group in groups for review in group.values()]

    def listing(self, name: str) -> dict[str, Any]:
        """The latest record, with when it opened, its greatest recurrence time and its verdict."""
        latest, review = self.latest[name], next(reversed(self.reviews(name)), None)
        return msgspec.structs.asdict(latest) | {
            "opened_at": self._opened[name],
            "peak_recurrence_days": self._strongest[name] or None,
            "verdict": review and review.verdict,
            "reviewer": review and review.reviewer,
            "reviewed_at": review and review.at,
            "grown": bool(review and has_grown(review.seen, latest, review.verdict)),
        }

    def listings(self) -> list[dict[str, Any]]:
        """The open incidents by rank, and then the others, the latest first."""
        listed = [self.listing(name) for name in self.latest]
        listed.sort(key=lambda one: (seconds(one["opened_at"]), one["incident"]), reverse=True)
        return sorted(listed, key=_rank)

    def overview(self) -> dict[str, Any]:
        listed = self.listings()
        past = [one for one in listed if one["status"] == "resolved"]
        verdicts = Counter(one["verdict"] or "unreviewed" for one in listed if not _merged(one))
        return {
            "open_incidents": [one for one in listed if one["status"] != "resolved"],
            "past_incidents": past[:MOST_PAST_INCIDENTS],
            "past_incidents_total": len(past),
            "verdicts": {name: verdicts[name] for name in (*get_args(Verdict), "unreviewed")},
        }

    def in_full(
        self, records: Sequence[Incident], histories: Mapping[str, History], period: int
    ) -> dict[str, Any]:
        """One incident, from its records and the history of its syndrome at each facility."""
        name = records[0].incident
        latest = self.latest[name]
        series = None
        if histories:
            series = total(list(histories.values()), *around(latest, period)).series()
            series |= {"charts": [], "alarms": [], "periods": len(series["count"])}
        return {
            "schema_version": VERSION,
            **self.listing(name),
            "records": sorted(records, key=_progress),
            "reviews": self.reviews(name),
            "places": [_share(place, histories.get(place), latest) for place in latest.facilities],
            "series": series,
        }


def around(incident: Incident, period: int) -> tuple[int, int]:
    """The stretch of time that an incident's page shows."""
    first, last = seconds(incident.change_start), seconds(incident.period_start)
    return first - _BEFORE * period, last + _AFTER * period


def _share(place: str, history: History | None, incident: Incident) -> dict[str, Any]:
    """What one facility adds to an incident, in the periods that have closed."""
    share: dict[str, Any] = {"facility": place, "count": None, "expected": None}
    if history is not None:
        part = history.between(seconds(incident.change_start), seconds(incident.period_start))
        count, expected = history.count[part], history.expected[part]
        if (known := np.isfinite(count + expected)).any():
            share["count"] = float(count[known].sum())
            share["expected"] = round(float(expected[known].sum()), 3)
    return share


def _progress(record: Incident) -> tuple[int, int, int]:
    stage = ("opened", "updated", "resolved").index(record.status)
    return stage, seconds(record.known_at), seconds(record.period_start)


def _merged(listed: Mapping[str, Any]) -> bool:
    """An incident that became part of another is counted there, unless it had its own review."""
    return bool(listed["merged_into"]) and listed["verdict"] is None


def _rank(listed: Mapping[str, Any]) -> tuple[int, float]:
    """The least likely by chance first, where a single case is surest, and the dismissed last."""
    if listed["status"] == "resolved":
        return 2, 0
    dismissed = listed["verdict"] in ("false-alarm", "data-problem") and not listed["grown"]
    return dismissed, -(listed["recurrence_days"] or math.inf)
