"""A reproduced table: its cells, and how they are read from a paper and shown."""

import re
from pathlib import Path
from typing import NamedTuple

PAPERS = Path(__file__).resolve().parents[3] / "shared" / "papers"
TOLERANCE = 0.12


class Cell(NamedTuple):
    row: str
    column: str
    printed: float
    ours: float
    reason: str = ""  # why the two may differ; shown only if they do

    @property
    def error(self) -> float:
        return self.ours / self.printed - 1

    @property
    def is_off(self) -> bool:
        return abs(self.error) > TOLERANCE


class Table(NamedTuple):
    title: str
    cells: list[Cell]


def printed_rows(paper: str, start: str, stop: str, width: int) -> list[tuple[str, list[float]]]:
    """The lines between two phrases that end in `width` numbers, each with the text before them."""
    text = next(PAPERS.glob(f"{paper}*.txt")).read_text(encoding="utf-8")
    first = text.index(start)
    rows = []
    for line in text[first : text.index(stop, first)].splitlines():
        words = line.split()
        if len(words) >= width and all(re.fullmatch(r"\d+(\.\d+)?", w) for w in words[-width:]):
            rows.append((" ".join(words[:-width]), [float(word) for word in words[-width:]]))
    if not rows:
        raise ValueError(f"found no table after {start!r} in the paper by {paper}")
    return rows


def show(table: Table) -> None:
    """Print Markdown. A cell is `ours (printed)`, with a letter for the reason if it is off."""
    columns = list(dict.fromkeys(cell.column for cell in table.cells))
    reasons = list(dict.fromkeys(cell.reason for cell in table.cells if cell.is_off))
    rows: dict[str, dict[str, str]] = {}
    for cell in table.cells:
        mark = f" **{'abcdefghij'[reasons.index(cell.reason)]}**" if cell.is_off else ""
        rows.setdefault(cell.row, {})[cell.column] = f"{cell.ours:.4g} ({cell.printed:g}){mark}"
    print(f"\n## {table.title}\n\n| | {' | '.join(columns)} |\n|{'---|' * (len(columns) + 1)}")
    for name, row in rows.items():
        print(f"| {name} | {' | '.join(row.get(column, '') for column in columns)} |")
    for letter, reason in zip("abcdefghij", reasons, strict=False):
        print(f"\n**{letter}** {reason or 'Not explained.'}")
    print(flush=True)
