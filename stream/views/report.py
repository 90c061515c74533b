"""Writes report.html from the other files of a replay."""

import base64
import json
import zlib
from collections import defaultdict
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import msgspec
import numpy as np

from detectors.arrays import Bools
from schemas import Alarm, Feed, Incident, Reject
from stream.errors import UserError
from stream.inputs.files.places import read_places
from stream.network.places import Places
from stream.replay import outputs
from stream.settings import parse_settings
from stream.settings.methods import DEFAULT_CHARTS, DEFAULT_DETECTORS
from stream.store.keys import Name
from stream.views.episodes import AROUND_EPISODE, Episode
from stream.views.folder import read_histories, read_records
from stream.views.glance import Rules, glance_at, in_full
from stream.views.history import History, blank, seconds
from stream.views.incidents import Register
from stream.views.overview import overview, reject_reasons
from stream.views.page import report_page
from stream.views.suppression import Suppression

# Periods drawn in all, which keeps the file to some tens of megabytes.
MOST_PERIODS = 1_000_000
_FEWEST_A_STREAM = 60
_TOTALS = ("read", "counted", "duplicates", "rejected", "late", "skipped")
# These have no bearing on a replay, and reports are passed around.
_PRIVATE_SETTINGS = ("kafka", "metrics", "listen", "store", "dashboard")


def write_report(out: Path, suppress_under: int | None = None) -> None:
    """Write the report into a folder that holds a replay's results.

    `suppress_under` takes the place of the replay's own `report.suppress_under`.
    """
    summary = json.loads((out / outputs.SUMMARY).read_bytes())
    if suppress_under is not None:
        summary["settings"]["report"] = {"suppress_under": suppress_under}
    with (out / outputs.REPORT).open("wb") as file:
        file.writelines(report_page(_data(out, summary)))


def _data(out: Path, summary: dict[str, Any]) -> Iterator[tuple[str, bytes]]:
    settings = summary["settings"]
    rules, (places, notice) = Rules.of(settings), _places(settings)
    baselines = {Name(s["facility"], s["syndrome"]): s["baseline"] for s in summary["streams"]}
    histories = dict.fromkeys(baselines, History(blank(0), [], ()))
    histories |= sorted(read_histories(out, rules.shares).items(), key=lambda item: item[0].order)
    if not settings["detector"]:
        # `surge` is a default only where visits have clock times.
        ran = set(DEFAULT_CHARTS).union(*(history.charts for history in histories.values()))
        settings["detector"] = [{"kind": kind} for kind in DEFAULT_DETECTORS if kind in ran]
    hide = Suppression(settings.get("report", {}).get("suppress_under", 0), histories, places)
    alarms = defaultdict(list)
    for alarm in read_records(out / outputs.ALARMS, Alarm):
        alarms[Name(alarm.facility, alarm.syndrome)].append(alarm)

    glances, allowed = [], max(_FEWEST_A_STREAM, MOST_PERIODS // max(1, len(histories)))
    for number, (name, history) in enumerate(histories.items()):
        glances.append(glance := glance_at(name, history, alarms[name], rules))
        kept = _worth_keeping(history, glance.episodes, allowed)
        detail = in_full(glance, history, alarms[name], kept) | {"baseline": baselines.get(name)}
        hide.stream(name, glance, detail, kept)
        yield f"stream-{number}", _packed(detail)

    feeds = msgspec.convert(summary.get("facilities", []), list[Feed])
    facts = overview(glances, feeds, places, rules, None) | {
        "notice": notice,
        "totals": {name: summary[name] for name in _TOTALS},
        "rejects": reject_reasons(read_records(out / outputs.REJECTS, Reject)),
        "notes": summary["notes"],
        "settings": {k: v for k, v in settings.items() if k not in _PRIVATE_SETTINGS},
    }
    if (path := out / outputs.INCIDENTS).exists():
        records = hide.incidents(read_records(path, Incident))
        yield from _incidents(records, histories, rules, hide, facts)
    hide.overview(facts)
    yield "overview", msgspec.json.encode(facts)


def _incidents(
    records: list[Incident],
    histories: Mapping[Name, History],
    rules: Rules,
    hide: Suppression,
    facts: dict[str, Any],
) -> Iterator[tuple[str, bytes]]:
    """Each incident's page. Their lists go into `facts`."""
    register, by_incident = Register(records), defaultdict(list)
    for record in records:
        by_incident[record.incident].append(record)
    facts |= register.overview()
    for number, listed in enumerate(facts["open_incidents"] + facts["past_incidents"]):
        names = (Name(place, listed["syndrome"]) for place in listed["facilities"])
        behind = {name.place: histories[name] for name in names if name in histories}
        detail = register.in_full(by_incident[listed["incident"]], behind, rules.period)
        hide.incident(listed, detail)
        yield f"incident-{number}", _packed(detail)


def _places(settings: Mapping[str, Any]) -> tuple[Places, str | None]:
    """The table, or why there is none: it may have been moved since the replay."""
    if settings.get("places") is None:
        return Places(), None
    try:
        needed = {name: settings[name] for name in ("places", "input", "limits")}
        return read_places(parse_settings(needed)), None
    except UserError as error:
        return Places(), f"The map lacks its places: {error}"


def _packed(detail: dict[str, Any]) -> bytes:
    """So that the browser parses only what is looked at."""
    return b'"%s"' % base64.b64encode(zlib.compress(msgspec.json.encode(detail), 2))


def _worth_keeping(history: History, episodes: list[Episode], allowed: int) -> Bools | None:
    """Of a history that is too long: the periods around its last episodes, and its last periods."""
    if len(history) <= allowed:
        return None
    kept = np.zeros(len(history), bool)
    room = allowed // 2
    for episode in reversed(episodes):
        part = history.between(seconds(episode.change_start), seconds(episode.last_signal))
        first = max(0, part.start - AROUND_EPISODE)
        stop = min(part.stop + AROUND_EPISODE, first + room)
        kept[first:stop] = True
        room -= stop - first
    spare = allowed - np.count_nonzero(kept)
    kept[np.flatnonzero(~kept)[-spare:]] = True
    return kept
