"""Reads a replay's folder, which an earlier release may have written with fewer files."""

from collections import defaultdict
from collections.abc import Callable, Collection, Iterator
from pathlib import Path
from typing import Any, TypeVar

import msgspec
import numpy as np
import polars as pl

from detectors.arrays import Ints
from stream.engine.counting.outages import QUALITIES
from stream.replay import outputs
from stream.store.keys import REGIONAL_CHART, Name, moment
from stream.views.history import NUMBERS, History, Points, blank

R = TypeVar("R")

_POINT_FILES = (outputs.POINTS, outputs.REVISIONS, outputs.REGIONS)
_TYPES = {**dict.fromkeys(NUMBERS, pl.Float64), "signal": pl.Boolean, "revision": pl.Int32}


def read_records(path: Path, kind: type[R]) -> Iterator[R]:
    if path.exists():
        with path.open("rb") as lines:
            yield from map(msgspec.json.Decoder(kind).decode, lines)


def read_histories(folder: Path, shares: Collection[str]) -> dict[Name, History]:
    """Every stream and regional total that has points."""
    detectors = {REGIONAL_CHART: 0}
    parts = defaultdict(list)
    for path in (folder / name for name in _POINT_FILES):
        for table in _tables(path) if path.exists() else ():
            points = _points(table, detectors)
            keys = ["region", "syndrome", "level"] if "level" in table else ["facility", "syndrome"]
            streams = table.with_row_index().group_by(keys).agg("index")
            for *names, rows in zip(*streams.with_columns(outputs.unguarded(keys)), strict=True):
                parts[Name(*names)].append(points[rows.to_numpy()])
    guarded = pl.DataFrame({"detector": list(detectors)})
    charts = guarded.select(outputs.unguarded(["detector"])).to_series().to_list()
    return {name: History(np.concatenate(parts.pop(name)), charts, shares) for name in list(parts)}


def _tables(path: Path) -> Iterator[pl.DataFrame]:
    header = pl.scan_csv(path, infer_schema=False, glob=False).collect_schema()
    schema = {name: _TYPES.get(name, pl.String) for name in header}
    tables = pl.scan_csv(path, schema=schema, glob=False).collect_batches(chunk_size=500_000)
    return (table for table in tables if not table.is_empty())


def _points(table: pl.DataFrame, detectors: dict[str, int]) -> Points:
    points = blank(len(table))
    points["start"], points["offset"] = _coded(table["period_start"], moment).T
    if "detector" in table:
        points["quality"] = _coded(table["quality"], QUALITIES.index)
        points["detector"] = _coded(
            table["detector"], lambda name: detectors.setdefault(name, len(detectors))
        )
    with np.errstate(over="ignore"):
        for name in _TYPES.keys() & table.columns:
            points[name] = table[name].to_numpy()
    return points


def _coded(texts: pl.Series, code: Callable[[Any], object]) -> Ints:
    """The code of each text, worked out once for each that differs."""
    names = texts.drop_nulls().unique()
    codes: Ints = np.array([*map(code, names), *([code(None)] if texts.has_nulls() else [])])
    return codes.take(texts.cast(pl.Enum(names)).to_physical().fill_null(len(names)).to_numpy(), 0)
