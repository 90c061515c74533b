"""Sums the cells of count tables into the calendar's periods."""

import math

import numpy as np
import polars as pl
from numpy.typing import NDArray

from detectors.arrays import DAY, HOUR, Bools, Floats, Ints
from stream.engine.batch import Counts, Reports
from stream.errors import UserError
from stream.inputs.files.tables.count_table import VALUES
from stream.inputs.values.times import CLOCK, DATE, usual_step
from stream.inputs.values.zones import Zone
from stream.settings import Settings

SMALL = 2  # a stream whose count gets this low could well have had a zero


class PeriodSums:
    """The streams of a table, each as consecutive periods."""

    def __init__(
        self,
        cells: pl.DataFrame,
        names: list[tuple[str, str]],
        reports: pl.DataFrame | None,
        settings: Settings,
        name: str,
    ) -> None:
        self._settings, self._calendar = settings, settings.calendar
        self.notes: list[str] = []
        cells = self._part_repeated_hours(cells)
        self._step = self._row_length(cells, name)
        cells = cells.with_columns(period=self._calendar.numbers(cells["time"].to_numpy()))
        self._has_zeros = bool(((cells["count"] == 0) & ~cells["empty"]).any())
        self._reports = {} if reports is None else reports.partition_by("stream", as_dict=True)
        streams = [
            (names[key[0]], rows) for key, rows in cells.group_by("stream", maintain_order=True)
        ]
        self._spans: dict[str, tuple[int, int]] = {}  # the first and last period of each facility
        for (facility, _), rows in streams:
            periods = [*self._spans.get(facility, ()), *_ends(rows["period"].to_numpy())]
            self._spans[facility] = min(periods), max(periods)
        self._zeros = self._gaps = self._partial = self._left_out = self._repeats = 0
        counted = [(n, rows) for n, rows in streams if rows["count"].is_not_nan().any()]
        if not counted:
            raise UserError(f"{name}: every count is empty")
        self.counts = [self._sum(names, rows) for names, rows in counted]
        if len(counted) < len(streams):
            self.notes.append(f"{len(streams) - len(counted):,} streams have only empty cells")
        self._explain()

    def _part_repeated_hours(self, cells: pl.DataFrame) -> pl.DataFrame:
        """Where a stream has two rows for the hour that the clock repeats, they are two hours."""
        zone = Zone(self._settings.input.timezone or self._settings.timezone)
        clock, time = cells["clock"].to_numpy(), cells["time"].to_numpy(writable=True)
        rows = np.flatnonzero((cells["kind"] == CLOCK).to_numpy() & zone.repeated(clock))
        again = cells[rows].select(~pl.struct("stream", "clock").is_first_distinct()).to_series()
        time[rows] = zone.instants(clock[rows])
        rows = rows[again.to_numpy()]
        time[rows] = zone.instants(clock[rows], second_time=True)
        # `slot` tells a stream's rows apart, even the one for an hour that the clock skipped.
        slot = clock.copy()
        slot[rows] += 1
        return cells.with_columns(time=time, slot=slot)

    def _row_length(self, cells: pl.DataFrame, name: str) -> int:
        """The time that one row covers, by the clock."""
        written = cells.filter(pl.col("kind").is_in([CLOCK, DATE]))["clock"].unique().to_numpy()
        instants = cells.filter(~pl.col("kind").is_in([CLOCK, DATE]))["time"].unique().to_numpy()
        local = Zone(self._settings.timezone).readings(instants)
        # Midnights in UTC are whole days too, though the local clock shows them at two hours.
        clock = np.union1d(written, local if (instants % DAY).any() else instants)
        period = self._settings.period
        step = usual_step(clock) or int(np.gcd.reduce(np.diff(clock)))
        if not usual_step(clock) and (len(clock) < 5 or step > 7 * DAY):
            step = math.gcd(step, period.microseconds)  # too few rows to say that they are coarser
        days = clock.astype("datetime64[us]").astype("datetime64[D]")
        if step > 7 * DAY or (
            len(clock) > 2 and np.diff(days).min().astype(int) >= 28 and _monthly(days)
        ):
            raise UserError(
                f"{name}: the rows are more than a week apart; 1w is the longest period"
            )
        if period.microseconds % step:
            length = f"{step / HOUR:g}h" if step < DAY else f"{step // DAY}d".replace("7d", "1w")
            raise UserError(
                f"{name}: each row covers {length}, which does not divide the period of {period}. "
                f'Set period = "{length}" (--period {length})'
            )
        return step

    def _sum(self, names: tuple[str, str], rows: pl.DataFrame) -> Counts:
        facility, syndrome = names
        count, period = rows["count"].to_numpy(), rows["period"].to_numpy()
        distinct = rows["slot"].is_first_distinct().to_numpy()
        self._repeats += len(rows) - int(distinct.sum())
        first, last = self._spans[facility]
        filled = np.bincount(period[distinct] - first, minlength=last + 1 - first)
        length = np.minimum(np.diff(self._calendar.edges(first, last + 1)), self._calendar.period)
        lacking: Bools = filled < np.maximum(length // self._step, 1)
        zero = self._absent_is_zero(count, lacking[filled > 0])
        if not zero:
            own = slice(period.min() - first, period.max() + 1 - first)
            first, filled, lacking = int(period.min()), filled[own], lacking[own]
        size, at = len(filled), period - first

        sums: dict[str, Floats] = {}
        for role in VALUES:
            if role in rows and rows[role].null_count() < len(rows):
                sums[role] = np.bincount(at, rows[role].to_numpy(), size).astype(float)
                if not (zero and role == "count"):
                    sums[role][filled == 0 if zero else lacking] = np.nan
        known = np.bincount(at, np.nan_to_num(count), size)
        partial = np.isnan(sums["count"]) & (np.bincount(at, ~np.isnan(count), size) > 0)
        self._partial += int(partial.sum())
        self._left_out += int(known[partial].sum())
        self._zeros += int(lacking.sum()) if zero else 0
        self._gaps += 0 if zero else int((filled == 0).sum())
        total, reports = sums["count"], self._reports.get((rows["stream"][0],))
        return Counts(
            facility,
            syndrome,
            first,
            total,
            sums.get("exposure"),
            sums.get("expected"),
            None if reports is None else self._by_period(reports, first, total),
        )

    def _by_period(self, reports: pl.DataFrame, first: int, total: Floats) -> Reports:
        """The reports that change the count of a period that is not missing."""
        period = self._calendar.numbers(reports["time"].to_numpy())
        start = self._calendar.edges(first, first + len(total))[period - first]
        summed = (
            reports.with_columns(period=period, received=np.maximum(reports["received"], start))
            .filter(~np.isnan(total[period - first]))
            .group_by("received", "period")
            .agg(pl.col("added").sum())
            .filter(pl.col("added") != 0)
            .sort("received", "period")
        )
        return Reports(*(summed[name].to_numpy(writable=True) for name in Reports._fields))

    def _absent_is_zero(self, count: Floats, incomplete: Bools) -> bool:
        if self._settings.input.absent_rows:
            return self._settings.input.absent_rows == "zero"
        # A table made by grouping and counting has no row where the count is zero, and a clinic
        # has none for the hours when it is shut.
        grouped = not self._has_zeros and (count <= SMALL).any()
        return bool(grouped or incomplete[1:-1].sum() > len(incomplete[1:-1]) / 2)

    def _explain(self) -> None:
        notes = {
            f"rows were summed into periods of {self._settings.period}": (
                self._step < self._calendar.period
            ),
            f"{self._repeats:,} rows have the stream and time of another, and were added to it; "
            "if a column tells them apart, name it in input.facility, syndrome or split": (
                self._repeats
            ),
            f"absent rows were read as zero in {self._zeros:,} periods (input.absent_rows)": (
                self._zeros
            ),
            f"{self._gaps:,} periods have no row, and are missing (input.absent_rows)": self._gaps,
            f"{self._partial:,} periods lack some of their rows or counts, and are missing; that "
            f"leaves out a count of {self._left_out:,}": self._partial,
        }
        self.notes += [note for note, holds in notes.items() if holds]


def _ends(periods: Ints) -> tuple[int, int]:
    return int(periods.min()), int(periods.max())


def _monthly(days: NDArray[np.datetime64]) -> bool:
    firsts = [d == d.astype("datetime64[M]") for d in (days, days + 1)]
    return any(first.all() for first in firsts)
