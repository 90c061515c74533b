"""The files of a replay's output folder."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

import msgspec
import numpy as np
import polars as pl

from detectors.periods import Calendar
from schemas import Revision
from stream.engine.counting.outages import QUALITIES
from stream.engine.output import Judged, Output

POINTS, ALARMS, REJECTS = "points.csv", "alarms.jsonl", "rejects.jsonl"
REVISIONS, REGIONS, INCIDENTS = "revisions.csv", "regions.csv", "incidents.jsonl"
SUMMARY, REPORT = "summary.json", "report.html"
ALL = (POINTS, REVISIONS, ALARMS, REGIONS, INCIDENTS, REJECTS, SUMMARY, REPORT)

_NAMES = ("facility", "syndrome", "detector")
_COLUMNS: dict[str, type[pl.DataType]] = {
    "facility": pl.String,
    "syndrome": pl.String,
    "period_start": pl.String,
    "count": pl.Float64,
    "exposure": pl.Float64,
    "expected": pl.Float64,
    "detector": pl.String,
    "statistic": pl.Float64,
    "limit": pl.Float64,
    "signal": pl.Boolean,
    "dispersion": pl.Float64,
    "quality": pl.String,
    "complete": pl.Float64,
}
_REVISED = _COLUMNS | {"revision": pl.Int64, "as_of": pl.String}
_ROWS_A_WRITE = 250_000
_MOST_WAITING = 2  # outputs, should the disk be slower than the engine
# A spreadsheet runs a cell that starts with one of these as a formula.
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


def spreadsheet_safe(name: str) -> str:
    """A name for a CSV cell, behind an apostrophe if a spreadsheet would take it for a formula."""
    return "'" + name if name.lstrip("'").startswith(_FORMULA_STARTS) else name


def unguarded(columns: Sequence[str]) -> pl.Expr:
    """These columns of names as they were before `spreadsheet_safe`."""
    return pl.col(columns).str.replace(r"^'('*[=+\-@\t\r])", "$1")


@contextmanager
def writing_points(folder: Path) -> Iterator[Callable[[Output], None]]:
    """Gives a function that appends an output's points and revisions, on another core."""
    with (
        (folder / POINTS).open("wb") as points,
        (folder / REVISIONS).open("wb") as revisions,
        ThreadPoolExecutor(1) as thread,
    ):
        points.write(",".join(_COLUMNS).encode() + b"\n")
        revisions.write(",".join(_REVISED).encode() + b"\n")
        begun: deque[Future[None]] = deque()

        def append(output: Output) -> None:
            _write_points(points, output.judged, output.calendar)
            _write_revisions(revisions, output.revisions)

        def write(output: Output) -> None:
            begun.append(thread.submit(append, output))
            if len(begun) > _MOST_WAITING:
                begun.popleft().result()

        yield write
        for writing in begun:
            writing.result()


def _write_revisions(file: BinaryIO, revisions: Sequence[Revision]) -> None:
    """Append revisions. Those of one point stay in their order."""
    if not revisions:
        return
    cells = {name: [getattr(revision, name) for revision in revisions] for name in _REVISED}
    cells |= {name: list(map(spreadsheet_safe, cells[name])) for name in _NAMES}
    frame = pl.DataFrame(cells, _REVISED, strict=False)
    frame = frame.with_columns(_without_decimals(frame[name]) for name in ("count", "exposure"))
    file.flush()
    frame.write_csv(file, include_header=False)


def _write_points(file: BinaryIO, blocks: Sequence[Judged], calendar: Calendar) -> None:
    """Append points in order of period, facility and syndrome."""
    if not blocks:
        return
    blocks = sorted(blocks, key=lambda block: (block.facility, block.syndrome))
    sizes = np.array([len(block.counts) for block in blocks])
    starts = np.array([block.first for block in blocks]) - (sizes.cumsum() - sizes)
    periods = (np.repeat(starts, sizes) + np.arange(sizes.sum())).astype(np.int32)
    first = int(periods.min())
    periods -= first
    labels = pl.Series([calendar.label(first + n) for n in range(periods.max() + 1)])
    names = pl.DataFrame({n: [spreadsheet_safe(getattr(b, n)) for b in blocks] for n in _NAMES})
    owners = np.repeat(np.arange(len(blocks), dtype=np.uint32), sizes)
    numbers = _numbers(blocks)
    # numpy sorts small numbers by their digits, which is many times faster.
    order = periods.astype(np.min_scalar_type(len(labels))).argsort(kind="stable")
    file.flush()
    for start in range(0, len(order), _ROWS_A_WRITE):
        rows = order[start : start + _ROWS_A_WRITE]
        frame = numbers[rows].hstack(names[owners[rows]])
        frame = frame.with_columns(
            *(_without_decimals(frame[name]) for name in ("count", "exposure")),
            period_start=labels.gather(periods[rows]),
            quality=pl.Series(QUALITIES).gather(frame["quality"]),
        )
        frame.select(*_COLUMNS).write_csv(file, include_header=False)


def _numbers(blocks: Sequence[Judged]) -> pl.DataFrame:
    """The columns of numbers, block after block."""
    parts = {
        "count": [b.counts for b in blocks],
        "exposure": [b.counts * np.nan if b.exposure is None else b.exposure for b in blocks],
        "expected": [b.trace.expected for b in blocks],
        "statistic": [b.trace.statistic for b in blocks],
        "limit": [b.trace.limit for b in blocks],
        "dispersion": [b.dispersion for b in blocks],
        "complete": [b.complete for b in blocks],
    }
    columns = {}
    for name, pieces in parts.items():
        values = np.concatenate(pieces)
        values[np.isinf(values)] = np.nan
        columns[name] = pl.Series(values, nan_to_null=True)
    columns["signal"] = pl.Series(np.concatenate([b.trace.signal for b in blocks]) != 0)
    columns["quality"] = pl.Series(np.concatenate([b.quality for b in blocks], dtype=np.int8))
    return pl.DataFrame(columns)


def scan_points(path: Path) -> pl.LazyFrame:
    """A file of points or revisions, of this version or an earlier, with its names as they were."""
    with path.open(encoding="utf-8") as file:
        schema = {
            name: _REVISED.get(name, pl.String) for name in file.readline().strip().split(",")
        }
    absent = (pl.lit(None, kind).alias(n) for n, kind in _COLUMNS.items() if n not in schema)
    return pl.scan_csv(path, schema=schema, glob=False).with_columns(unguarded(_NAMES), *absent)


def read_points(path: Path) -> pl.DataFrame:
    return scan_points(path).collect()


def write_records(path: Path, records: Iterable[msgspec.Struct]) -> None:
    with path.open("wb") as file:
        for record in records:
            file.write(msgspec.json.encode(record) + b"\n")


def _without_decimals(values: pl.Series) -> pl.Series:
    whole = values.cast(pl.Int64, strict=False)
    if whole.eq_missing(values).all():
        return whole
    return values.cast(pl.String).str.strip_suffix(".0")
