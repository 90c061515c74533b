"""The real series, and their replays. docs/evidence/data.md says where each is published."""

import tempfile
import time
from collections.abc import Iterable
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

import polars as pl

from detectors.arrays import DAY
from schemas import Alarm
from stream.engine.batch import Counts
from stream.inputs.files.source import open_files
from stream.replay import outputs, replay
from stream.settings import Settings, parse_settings
from stream.settings.methods import DEFAULT_CHARTS


def _series(file: str, timezone: str, holidays: str, period: str = "1d", **columns: Any) -> Any:
    return file, {"timezone": timezone, "holidays": holidays, "period": period, "input": columns}


_IOWA = "counts_iowa_uihc_ed_hourly.csv", "America/Chicago", "US-IA"
_IOWA_COLUMNS: dict[str, Any] = {"time": ["Date", "Hour"], "count": "Arrivals"}
_NEWPORT = "counts_salmonella_newport_de_weekly.csv", "Europe/Berlin", "DE", "1w"
_RAMBAM = "events_rambam_ed_arrivals.csv", "Asia/Jerusalem", "IL"
_WALES = "Europe/London", "GB-WLS"
_NEW_YORK = "America/New_York", "US-NY"
SERIES = {
    "Lancaster": _series("events_lancaster_ne_calls.csv", "America/Chicago", "US-NE"),
    "Iowa": _series(*_IOWA, **_IOWA_COLUMNS),
    "Rambam": _series(*_RAMBAM, syndrome="entry_unit"),
    "Rambam, as one stream": _series(*_RAMBAM),
    "Welsh ED": _series("counts_wales_ed_hourly.csv", *_WALES),
    "Welsh ambulances by nature": _series("counts_wales_ambulance_nature_daily.csv", *_WALES),
    "Welsh ambulances by board": _series("counts_wales_ambulance_board_daily.csv", *_WALES),
    "Welsh ED, hourly": _series("counts_wales_ed_hourly.csv", *_WALES, "1h"),
    "Iowa, hourly": _series(*_IOWA, "1h", **_IOWA_COLUMNS),
    "Iowa, weekly": _series(*_IOWA, "1w", **_IOWA_COLUMNS),
    "Santiago": _series("counts_santiago_ed_daily.csv", "America/Santiago", "CL"),
    "Newport by state": _series(*_NEWPORT, count="*", ignore="total"),
    "Newport": _series(*_NEWPORT, count="total"),
    "Cincinnati": _series("events_cincinnati_heroin_calls.csv", "America/New_York", "US-OH"),
    "RKI": _series("counts_rki_ed_syndromes_daily.csv", "Europe/Berlin", "DE", count="visit_count"),
    "National": _series("counts_ilinet_national_weekly.csv", "America/New_York", "US", "1w"),
    "New York": _series("counts_nyc_ili_resp_daily.csv", *_NEW_YORK),
    "New York by age": _series(
        "counts_nyc_ili_ed_daily.csv",
        *_NEW_YORK,
        facility="Dim1Value",
        syndrome="Dim2Value",
        count="column 8",
    ),
}
SERIES["Cincinnati"][1]["input"]["timezone"] = "UTC"
SERIES["National"][1]["week_start"] = "sunday"


class Episode(NamedTuple):
    """A time in which any of the charts is raised on a stream."""

    facility: str
    syndrome: str
    raised: str  # the date of its first period
    resolved: str | None


class Run(NamedTuple):
    """What the default charts made of a series."""

    alarms: list[Alarm]
    points: pl.DataFrame  # those that were judged, as text
    period: int

    @property
    def years(self) -> float:
        """Over all streams."""
        return len(self.points.filter(detector="glr")) * self.period / DAY / 365.25

    @property
    def episodes(self) -> list[Episode]:
        found: list[Episode] = []
        raised: dict[tuple[str, str], tuple[int, int]] = {}  # the episode, and its open charts
        for alarm in sorted(self.alarms, key=lambda a: (a.period_start, a.status)):
            stream, date = (alarm.facility, alarm.syndrome), alarm.period_start[:10]
            if alarm.status == "early":
                continue
            if stream not in raised:
                raised[stream] = len(found), 0
                found.append(Episode(*stream, date, None))
            number, charts = raised.pop(stream)
            if charts := charts + (1 if alarm.status == "raised" else -1):
                raised[stream] = number, charts
            else:
                found[number] = found[number]._replace(resolved=date)
        return found

    def only(self, syndrome: str) -> "Run":
        alarms = [alarm for alarm in self.alarms if alarm.syndrome == syndrome]
        return Run(alarms, self.points.filter(syndrome=syndrome), self.period)


def settings_of(name: str, baseline: str = "auto", every: str = "365d") -> Settings:
    charts = [{"kind": kind, "false_alarm_every": every} for kind in DEFAULT_CHARTS]
    return parse_settings({**SERIES[name][1], "baseline": {"kind": baseline}, "detector": charts})


@cache
def run(data: Path, name: str, baseline: str = "auto", every: str = "365d") -> Run:
    return run_file(data / SERIES[name][0], settings_of(name, baseline, every))


def run_file(file: Path, settings: Settings) -> Run:
    with tempfile.TemporaryDirectory() as out:
        alarms = replay([file], settings, Path(out), report=False).alarms
        points = pl.read_csv(Path(out) / outputs.POINTS, infer_schema=False)
    return Run(alarms, points.drop_nulls("limit"), settings.period.microseconds)


def streams(data: Path, name: str) -> list[Counts]:
    """The counts of a table."""
    with open_files([data / SERIES[name][0]], settings_of(name), time.time_ns() // 1000) as source:
        return list(source.counts())


def together(runs: Iterable[Run]) -> float:
    """Episodes a stream-year of the charts together."""
    counted = [(len(found.episodes), found.years) for found in runs]
    return sum(episodes for episodes, _ in counted) / sum(years for _, years in counted)
