"""Writes an incident's visits, and what sets them apart, for a terminal or a spreadsheet."""

import csv
from collections.abc import Iterator
from typing import TextIO

import polars as pl

from detectors.periods import Calendar
from stream.replay.outputs import spreadsheet_safe
from stream.terminal import aligned, printable
from stream.visits.contrast import CHANCE, Contrast
from stream.visits.scope import Scope
from stream.visits.selection import Selection

_COLUMNS = ("time", "facility", "visit", "age", "sex", "postcode", "diagnoses", "complaint")
_MOST_OF_A_TRAIT = 8
_WIDEST = 40  # characters of a cell in the table, other than the complaint


def summary(selection: Selection, found: Contrast, scope: Scope, calendar: Calendar) -> list[str]:
    incident, visits, usual = scope.incident, selection.visits, selection.usual
    first, last = (f"{calendar.local(time):%F %H:%M}" for time in (scope.start, scope.stop - 1))
    places = ", ".join(incident.facilities[:10]) + ", ..." * (len(incident.facilities) > 10)
    lines = [
        f"Incident {incident.incident}: {incident.syndrome} at {places}",
        f"{visits.height:,} visits from {first} to {last}"
        + (
            "." if incident.expected is None else f", where {incident.expected:,.1f} were expected."
        ),
    ]
    if incident.expected is not None and visits.height != incident.count:
        lines.append(
            f"The incident counted {incident.count:,}; records may have come or gone since, or "
            "been read with other settings."
        )
    if others := [name for name in incident.syndromes if name != incident.syndrome]:
        lines.append(f"It also covers {', '.join(others)}; choose one with --of.")
    if incident.merged_into:
        lines.append(f"It has since become a part of incident {incident.merged_into}.")
    lines.append("")
    if usual.is_empty():
        lines.append("The input has no earlier visits of this stream to compare them with.")
    else:
        since = f"{calendar.local(usual['time'][0]):%F}"
        lines += _findings(found, f"the {usual.height:,} usual visits since {since}")
    return list(map(printable, lines))


def _findings(found: Contrast, usual: str) -> Iterator[str]:
    if found.findings:
        yield f"What sets them apart from {usual}:"
        rows = [("", "", "visits", "share", "usually", "corrected p")]
        shown = [
            finding
            for trait in found.compared
            for finding in [f for f in found.findings if f.trait == trait][:_MOST_OF_A_TRAIT]
        ]
        for f in shown:
            p = f"{f.chance:.4f}" if f.chance >= 1e-4 else "<0.0001"
            counts = f"{f.visits:,} of {f.out_of:,}", f"{f.visits / f.out_of:.0%}"
            rows.append((f.trait, f.value[:_WIDEST], *counts, f"{f.usual:.1%}", p))
        yield from (f"  {line}" for line in aligned(rows, names=2))
        if len(found.findings) > len(shown):
            yield f"  and {len(found.findings) - len(shown):,} more"
    else:
        yield f"Nothing sets them apart from {usual}."
    yield (
        f"Compared: {', '.join(found.compared) or 'nothing'}. Chance alone would name something "
        f"for at most 1 incident in {1 / CHANCE:.0f}."
    )
    if found.absent:
        yield f"Not compared, for want of data: {', '.join(found.absent)}."


def table(visits: pl.DataFrame, calendar: Calendar) -> list[str]:
    """With only the columns that hold something."""
    cells = _cells(visits, calendar, "%F %H:%M")
    cells = cells.select(column for column in cells if column.null_count() < len(column))
    cells = cells.with_columns(pl.exclude("complaint").str.head(_WIDEST)).fill_null("")
    rows = [cells.columns, *([*map(printable, row)] for row in cells.iter_rows())]
    return aligned(rows, names=cells.width)


def write_csv(visits: pl.DataFrame, calendar: Calendar, file: TextIO) -> None:
    writer = csv.writer(file, lineterminator="\n")
    writer.writerow(_COLUMNS)
    for row in _cells(visits, calendar, "%FT%T%:z").fill_null("").iter_rows():
        writer.writerow(spreadsheet_safe(printable(cell).strip()) for cell in row)


def _cells(visits: pl.DataFrame, calendar: Calendar, layout: str) -> pl.DataFrame:
    time = pl.col("time").cast(pl.Datetime("us", "UTC")).dt.convert_time_zone(calendar.zone.key)
    return visits.with_columns(
        time.dt.to_string(layout), visit="id", age=pl.coalesce("age", "age_group")
    ).select(_COLUMNS)
