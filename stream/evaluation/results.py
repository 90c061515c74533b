"""An evaluation as it is shown: on the terminal, as CSV files and as a page."""

from pathlib import Path
from typing import NamedTuple

import polars as pl

from stream.errors import UserError
from stream.evaluation.page import Plot, Table, make_page
from stream.terminal import aligned

SCORES, OUTBREAKS, PAGE = "evaluation.csv", "outbreaks.csv", "evaluation.html"


class Results(NamedTuple):
    summary: list[str]  # paragraphs that say what was done
    tables: list[Table]
    plots: dict[str, list[Plot]]  # under their headings
    files: dict[str, pl.DataFrame]


def check_folder(out: Path, inputs: list[Path]) -> None:
    """Find out before the work, not after it, that the results could not be kept."""
    written = {(out / name).resolve() for name in (SCORES, OUTBREAKS, PAGE)}
    for path in inputs:
        if path.resolve() in written:
            raise UserError(f"the results would overwrite {path}; choose another folder with --out")
    if not next(path for path in (out, *out.absolute().parents) if path.exists()).is_dir():
        raise UserError(f"cannot write the results into {out}: it is not a folder")


def write_results(results: Results, out: Path) -> None:
    try:
        out.mkdir(parents=True, exist_ok=True)
        (out / OUTBREAKS).unlink(missing_ok=True)  # of an earlier evaluation
        for name, frame in results.files.items():
            (out / name).write_text(frame.write_csv(), "utf-8")
        (out / PAGE).write_bytes(make_page(results.summary, results.tables, results.plots))
    except OSError as error:
        raise UserError(f"cannot write the results into {out}: {error.strerror or error}") from None


def as_text(table: Table) -> str:
    """A table in aligned columns, under its title."""
    return "\n".join([table.title, *aligned(table.rows, names=1, gap=3)])
