"""Measures how long each facility's visits, and the syndromes that follow them, take to come."""

from collections.abc import Iterable, Iterator

import numpy as np
import polars as pl

from stream.engine.batch import NO_TIME, Counts, Events
from stream.inputs.files.logs.event_log import is_visit
from stream.inputs.files.survey.text import length
from stream.settings import Settings
from stream.terminal import aligned

MOST_RECORDS = 2_000_000  # of a longer log, a share of the visits is measured
_MOST_ROWS = 40
_UNKNOWN = "not known: there are no times of receipt"
_VISIT = ["facility", "visit"]


class LogDelays:
    """Takes the events of a log in order of receipt."""

    def __init__(self, settings: Settings, records: int) -> None:
        self._settings = settings
        self._one_in = -(-records // MOST_RECORDS)
        self._random = np.random.default_rng(0)
        self._frames: list[pl.DataFrame] = []
        self._sets: list[tuple[str, ...]] = []

    def add(self, events: Events) -> None:
        if events.received is None:
            return
        visit = self._random.integers(0, 2**64, len(events), np.uint64)
        if events.visit is not None:
            visit = np.where(events.visit == 0, visit, events.visit)
        rows = np.flatnonzero((events.received != NO_TIME) & (visit % self._one_in == 0))
        columns = {
            "facility": pl.Series(events.facilities).gather(events.facility[rows]),
            "visit": visit[rows],
            "set": events.syndrome[rows],
            "time": events.time[rows],
            "received": events.received[rows],
        }
        self._frames.append(pl.DataFrame(columns))
        self._sets = list(events.syndromes)

    def lines(self) -> Iterator[str]:
        records = pl.concat(self._frames) if self._frames else pl.DataFrame()
        begin = [n for n, names in enumerate(self._sets) if is_visit(names)]
        if records.is_empty() or not records["set"].is_in(begin).any():
            yield _UNKNOWN
            return
        visits = records.filter(pl.col("set").is_in(begin)).unique(_VISIT, keep="first")
        if self._one_in > 1:
            yield f"measured on one visit in {self._one_in}"
        yield from _of_visits(self._delays(visits), self._settings, "visit")
        names = [[name for name in names if is_visit((name,))] for names in self._sets]
        syndromes = (
            records.select(
                *_VISIT,
                "received",
                syndrome=pl.Series(names, dtype=pl.List(pl.String)).gather(records["set"]),
            )
            .filter(pl.col("syndrome").list.len() > 0)
            .explode("syndrome")
            .unique([*_VISIT, "syndrome"], keep="first")
            .join(visits.select(*_VISIT, "time", first="received"), _VISIT)
        )
        added = self._delays(syndromes.filter(pl.col("received") > pl.col("first")))
        if not added.is_empty():
            yield ""
            yield "syndromes that came after their visit's first record, as by a late diagnosis:"
            yield from _table(added, ["facility", "syndrome"], "added")

    def _delays(self, rows: pl.DataFrame) -> pl.DataFrame:
        period = self._settings.calendar.numbers(rows["time"].to_numpy())
        return _timed(rows.with_columns(period=period, weight=self._one_in), self._settings)


def report_delays(series: Iterable[Counts], settings: Settings) -> Iterator[str]:
    """The same for reporting triangles, from the start of each period."""
    frames = [
        pl.DataFrame(s.reports._asdict()).with_columns(facility=pl.lit(s.facility))
        for s in series
        if s.reports and len(s.reports.added)
    ]
    if not frames:
        yield "not known: there are no report dates"
        return
    rows = pl.concat(frames).rename({"added": "weight"})
    periods = rows["period"].to_numpy()
    starts = settings.calendar.edges(periods.min(), periods.max())[periods - periods.min()]
    rows = _timed(rows.with_columns(time=starts), settings)
    yield from _of_visits(rows.filter(pl.col("weight") > 0), settings, "a period's start")
    if taken := rows.filter(pl.col("weight") < 0)["weight"].sum():
        yield f"corrections took back {-taken:,.0f}"


def _timed(rows: pl.DataFrame, settings: Settings) -> pl.DataFrame:
    """With each row's delay, and whether it came after its period closed."""
    period = rows["period"].to_numpy()
    first = period.min(initial=period.max(initial=0))
    ends = settings.calendar.edges(first, period.max(initial=first) + 1)[period - first + 1]
    late = rows["received"].to_numpy() > ends + settings.grace.microseconds
    return rows.with_columns(delay=pl.col("received") - pl.col("time"), late=late).sort("delay")


def _within(share: float) -> pl.Expr:
    weight = pl.col("weight")
    reached = weight.cum_sum() >= share * weight.sum()
    return pl.col("delay").filter(reached).first().alias(f"within {share}")


def _of_visits(rows: pl.DataFrame, settings: Settings, start: str) -> Iterator[str]:
    median, most, longest = map(length, rows.select(map(_within, (0.5, 0.95, 1))).row(0))
    late = rows.filter("late")["weight"].sum()
    yield f"from {start} to receipt: median {median}, 95% within {most}, longest {longest}"
    yield f"{late:,.0f} came more than the grace of {settings.grace} after their period ended"
    yield ""
    yield from _table(rows, ["facility"], "visits")


def _table(rows: pl.DataFrame, names: list[str], what: str) -> Iterator[str]:
    weight = pl.col("weight")
    groups = rows.group_by(names).agg(
        weight.sum(), weight.filter("late").sum().alias("late"), *map(_within, (0.5, 0.9, 1))
    )
    slowest = groups.sort("within 0.9", *names, descending=True).head(_MOST_ROWS).sort(names)
    lines = [(*names, what, "late", "median", "90% within", "longest")]
    for *group, total, late, median, most, longest in slowest.iter_rows():
        lines.append(
            (*group, f"{total:,.0f}", f"{late:,.0f}", *map(length, (median, most, longest)))
        )
    yield from aligned(lines, len(names))
    if groups.height > _MOST_ROWS:
        yield f"and {groups.height - _MOST_ROWS:,} more, none slower"
