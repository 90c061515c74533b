"""Takes count tables from their rows to one series for each stream."""

import re
from typing import NamedTuple

import msgspec
import numpy as np
import polars as pl

from detectors.arrays import DAY
from stream.engine.batch import Counts
from stream.inputs.files.headers import plain
from stream.inputs.files.row_account import RowAccount
from stream.inputs.files.rows import File, Progress, RowReader
from stream.inputs.files.tables.count_table import CountTable
from stream.inputs.files.tables.period_sums import SMALL, PeriodSums
from stream.inputs.files.tables.totals import total_streams, without_parts
from stream.inputs.files.tables.triangle import Triangle, is_triangle
from stream.inputs.values.times import INSTANT
from stream.settings import Settings
from stream.settings.input import Input


class TableSeries(NamedTuple):
    counts: list[Counts]
    totals: set[tuple[str, str]]  # the streams that are the sum of other facilities' streams
    settings: Settings  # as given, unless the dates show that weeks begin on Sunday
    notes: list[str]


def read_series(
    files: list[File], settings: Settings, now: int, account: RowAccount, progress: Progress | None
) -> TableSeries:
    table = CountTable(RowReader(files, settings), settings, now, account, progress)
    notes = account.check() + table.notes
    if (
        settings.week_start != "sunday"
        and not settings.input.week_start
        and _by_sundays(table.cells, files)
    ):
        settings = msgspec.structs.replace(settings, week_start="sunday")
        notes.append("weeks begin on Sunday, as the table's weeks run from Sunday to Saturday")
    cells, said = without_parts(table.cells)
    notes += said
    reports = None
    if is_triangle(cells, settings.input):
        triangle = Triangle(cells, files, settings.input)
        cells, reports, said = triangle.totals, triangle.reports, triangle.notes
    else:
        if "received" in cells:
            notes.append("the report dates only say when the table was made, and are not used")
            count = pl.col("count")
            cells = cells.with_columns(pl.when(count >= 0).then(count).otherwise(np.nan))
        cells, said = _fill_empty(cells, files, settings.input)
    totals, of_totals = total_streams(cells, table.streams)
    sums = PeriodSums(cells, table.streams, reports, settings, files[0].sheet.name)
    return TableSeries(sums.counts, totals, settings, notes + said + of_totals + sums.notes)


def _by_sundays(cells: pl.DataFrame, files: list[File]) -> bool:
    """Whether every date is a Sunday, or a Saturday on which a week ends."""
    header = plain("".join(name for file in files for name in file.layout["time"]))
    days = cells["clock"].unique() // DAY
    weekdays = set(((days + 3) % 7).unique())
    wanted = 5 if re.search("end(?!ar)", header) else 6
    return (cells["kind"] != INSTANT).all() and weekdays == {wanted} and len(days) > 1


def _fill_empty(
    cells: pl.DataFrame, files: list[File], given: Input
) -> tuple[pl.DataFrame, list[str]]:
    """A pivot table has an empty cell where a long table has no row."""
    count, empty = cells["count"], pl.col("empty")
    if not cells["empty"].any():
        return cells, []
    writes_no_zeros = not (count == 0).any() and (count <= SMALL).any()
    pivoted = all(file.sheet.roles for file in files) and not given.absent_rows
    if given.empty_cells == "zero":
        zero = empty
    elif not given.empty_cells and writes_no_zeros and (pivoted or given.absent_rows == "zero"):
        zero = empty & ~empty.all().over("stream")
    else:
        advice = "; the table has no zeros, so it may need --empty-cells zero"
        note = f"{cells['empty'].sum():,} empty cells were read as missing"
        return cells, [
            note + (advice if writes_no_zeros and not given.empty_cells else " (input.empty_cells)")
        ]
    note = f"{cells.select(zero.sum()).item():,} empty cells were read as zero (input.empty_cells)"
    return cells.with_columns(count=pl.when(zero).then(0.0).otherwise("count")), [note]
