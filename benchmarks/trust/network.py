"""The figures on incidents."""

import statistics
import tempfile
from collections.abc import Iterable, Iterator, Sequence
from datetime import datetime
from pathlib import Path
from typing import Any, NamedTuple

from benchmarks.tables import show
from benchmarks.trust.networks import FIRST_DAY, Rise, Simulated
from benchmarks.trust.series import SERIES
from schemas import Alarm, Incident
from stream.engine import Engine
from stream.network.network import Network
from stream.replay import replay
from stream.replay.network import read_incidents
from stream.settings import Settings, parse_settings
from stream.settings.methods import DEFAULT_CHARTS

Rows = Iterator[Sequence[str]]  # the first is the header

_YEAR = 365
_MIXED = (0.3, 3, 20, 100)
_ROUGH: dict[str, Any] = {"dispersion": 2, "shared": 0.08, "outages": 2}
QUIET = (
    Simulated(5, _MIXED, 8 * _YEAR),
    Simulated(5, _MIXED, 5 * _YEAR, **_ROUGH, slow=0.2),
    Simulated(50, (0.05, 0.2, 0.5, 1), 5 * _YEAR, dispersion=1.5),
    Simulated(25, (100, 300, 1000, 3000), 5 * _YEAR, dispersion=4, shared=0.08),
    Simulated(125, _MIXED, 4 * _YEAR, **_ROUGH, slow=0.02),
    Simulated(500, (0.1, 0.3, 1, 2, 3, 5, 10, 20, 50, 100), 2 * _YEAR, **_ROUGH),
)
WATCHED = Simulated(100, (10, 10, 10, 10), 5 * _YEAR)
_WARM_UP, _FIRST_RISE, _APART, _AFTERMATH = 56, 150, 30, 14


class Seen(NamedTuple):
    """An alarm that is raised, or a record of an open incident."""

    name: str  # of its episode or incident
    facilities: list[str]
    syndromes: Sequence[str]
    day: float  # at which it was known, from 0


def run(
    simulated: Simulated, rises: list[Rise], settings: Settings
) -> tuple[list[Seen], list[Seen]]:
    """The incidents and the alarms of a simulated network."""
    engine, network, alarms = Engine(settings), Network(settings, simulated.places()), []
    for table in simulated.tables(rises):
        output = engine.feed_counts(table)
        network.add(output)
        alarms += output.alarms
    incidents = [
        Seen(record.incident, record.facilities, record.syndromes, _day(record.known_at))
        for record in network.advance().incidents
        if record.status != "resolved"
    ]
    return incidents, sorted(_episodes(alarms), key=lambda seen: seen.day)


def quiet_ratio(simulated: Simulated) -> tuple[int, float, float]:
    """The false incidents, those over the number asked for, and the streams' episodes a year."""
    incidents, alarms = run(simulated, [], Settings())
    opened, days = len({seen.name for seen in incidents}), simulated.days - _WARM_UP
    return opened, opened / (days / 30), len({seen.name for seen in alarms}) / days * _YEAR


class Outcome(NamedTuple):
    days: dict[int, float]  # to each rise that was caught while it lasted, by its number
    each: float  # incidents or episodes, for a rise that was caught
    false: float  # a year


def outcome(simulated: Simulated, rises: list[Rise], found: list[Seen]) -> Outcome:
    days, each, real = {}, [], set()
    for number, rise in enumerate(rises):
        names = {f"f{facility}" for facility in rise.facilities}
        own = [
            seen
            for seen in found
            if rise.first < seen.day <= rise.first + rise.days + _AFTERMATH
            and f"s{rise.syndrome}" in seen.syndromes
            and not names.isdisjoint(seen.facilities)
        ]
        real |= {seen.name for seen in own}
        if own and own[0].day <= rise.first + rise.days:
            days[number] = own[0].day - rise.first
            each.append(len({seen.name for seen in own}))
    false = len({seen.name for seen in found} - real) / (simulated.days - _WARM_UP) * _YEAR
    return Outcome(days, statistics.fmean(each or [0]), false)


def _quiet_rows() -> Rows:
    yield (
        "Streams",
        "Means a day",
        "Variance over mean",
        "Shared noise",
        "Outages, delays",
        "Years",
        "False incidents",
        "Over those asked",
        "Streams' episodes a year",
    )
    for one in QUIET:
        opened, ratio, episodes = quiet_ratio(one)
        yield (
            f"{one.facilities * len(one.means):,}",
            f"{min(one.means):g} to {max(one.means):,g}",
            f"{one.dispersion:g}",
            f"{one.shared:.0%}",
            "both" if one.slow else "outages" if one.outages else "no",
            f"{one.days / _YEAR:.0f}",
            str(opened),
            f"{ratio:.2f}",
            f"{episodes:,.0f}",
        )


def _rise_rows(simulated: Simulated, size: int, ratio: float) -> Rows:
    yield (
        "Method",
        "False a year, in all",
        "Caught",
        "Mean day",
        "For each rise",
        "Within a day of the streams",
    )
    rises = simulated.rises(size, ratio, _FIRST_RISE, _APART)
    strict = [{"kind": kind, "false_alarm_every": "40y"} for kind in DEFAULT_CHARTS]
    incidents, alarms = run(simulated, rises, Settings())
    alone = outcome(simulated, rises, alarms)
    for method, found in (
        ("Each stream alone", alarms),
        (
            "Each stream alone, set to 40 years",
            run(simulated, rises, parse_settings({"detector": strict}))[1],
        ),
        ("Incidents", incidents),
    ):
        days, each, false = outcome(simulated, rises, found)
        prompt = sum(days.get(number, _YEAR) <= day + 1 for number, day in alone.days.items())
        yield (
            method,
            f"{false:.0f}",
            f"{len(days)} of {len(rises)}",
            f"{statistics.fmean(days.values()):.1f}",
            f"{each:.2f}",
            f"{prompt} of {len(alone.days)}",
        )


def replayed(data: Path, series: str, **changes: Any) -> list[Incident]:
    file, table = SERIES[series]
    with tempfile.TemporaryDirectory() as out:
        replay([data / file], parse_settings(table | changes), Path(out), report=False)
        return read_incidents(Path(out))


def _wales_rows(data: Path) -> Rows:
    yield "Streams", "Asked for", "Incidents", "A year", "Over those asked"
    for by, streams in (("board", 7), ("nature", 35)):
        for every in (30, 365):
            network = {"false_alarm_every": f"{every}d"}
            found = replayed(data, f"Welsh ambulances by {by}", network=network)
            opened, years = len({r.incident for r in found}), (1400 - _WARM_UP) / _YEAR
            ratio = opened / years * every / _YEAR
            yield (
                f"{streams}, by {by}",
                f"{every} days",
                str(opened),
                f"{opened / years:.1f}",
                f"{ratio:.2f}",
            )


def newport(data: Path) -> list[Incident]:
    """The records of the incidents that opened in the outbreak's weeks."""
    return _opened_between(replayed(data, "Newport by state"), "2011-10-24", "2011-12-19")


def new_york(data: Path) -> list[Incident]:
    return _opened_between(replayed(data, "New York"), "2020-02-24", "2020-04-01")


def _outbreak_rows(data: Path) -> Rows:
    yield "Outbreak", "Incidents", "Opened", "Places named at first", "At most"
    for name, found in (
        ("Salmonella Newport, 2011", newport(data)),
        ("New York, March 2020", new_york(data)),
    ):
        sizes = [len(record.facilities) for record in found] or [0]
        opened = [record.known_at[:10] for record in found if record.status == "opened"]
        yield name, str(len(opened)), ", ".join(opened), str(sizes[0]), str(max(sizes))


def _opened_between(records: list[Incident], first: str, stop: str) -> list[Incident]:
    names = {r.incident for r in records if r.status == "opened" and first <= r.known_at < stop}
    return [record for record in records if record.incident in names]


def _episodes(alarms: Iterable[Alarm]) -> Iterator[Seen]:
    """Those of one stream's charts that overlap count as one."""
    name, stream = "", None
    charts: set[str] = set()
    for alarm in sorted(alarms, key=lambda alarm: (alarm.facility, alarm.syndrome, alarm.at)):
        if stream != (stream := (alarm.facility, alarm.syndrome)):
            charts = set()
        if alarm.status == "raised":
            name = name if charts else alarm.id
            charts.add(alarm.detector)
            yield Seen(name, [alarm.facility], [alarm.syndrome], _day(alarm.known_at or alarm.at))
        elif alarm.status == "resolved":
            charts.discard(alarm.detector)


def _day(time: str) -> float:
    return datetime.fromisoformat(time).timestamp() / 86400 - FIRST_DAY


def main(data: Path | None) -> None:
    """Print the tables. Those of real series need the folder that holds them."""
    rough = Simulated(100, (20, 20, 20, 20), WATCHED.days, **_ROUGH)
    tables = {
        "False incidents on quiet simulated networks": _quiet_rows(),
        "A 30% rise for a week at 12 neighbours": _rise_rows(WATCHED, 12, 1.3),
        "The same with overdispersion, shared noise and outages": _rise_rows(rough, 12, 1.3),
        "A threefold rise for a week at one facility": _rise_rows(WATCHED, 1, 3),
    }
    if data:
        tables["Incidents on the Welsh ambulance streams"] = _wales_rows(data)
        tables["Real outbreaks as incidents"] = _outbreak_rows(data)
    show(tables.items())
