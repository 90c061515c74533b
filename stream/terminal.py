"""What the commands share in writing plain text."""

import os
import sys
from collections.abc import Sequence


def printable(text: str) -> str:
    """Names come from the feed, and must not be able to command the terminal."""
    return text if text.isprintable() else "".join(c if c.isprintable() else " " for c in text)


def aligned(rows: Sequence[Sequence[str]], names: int, gap: int = 2) -> list[str]:
    """A table whose first `names` columns are text, and whose others are numbers."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    padded = (
        [
            cell.ljust(width) if at < names else cell.rjust(width)
            for at, (cell, width) in enumerate(zip(row, widths, strict=True))
        ]
        for row in rows
    )
    return [(" " * gap).join(cells).rstrip() for cells in padded]


def drop_output() -> None:
    """For when a pipe's reader has had enough. Python would flush to it again at exit."""
    os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
