"""Lays out sections and lengths of time as plain lines."""

from collections.abc import Iterator

from detectors.arrays import DAY, HOUR, SECOND
from stream.terminal import printable


def section(title: str, *lines: str) -> Iterator[str]:
    yield f"\n{title}"
    yield from (f"  {printable(line)}".rstrip() for line in lines)


def length(time: int) -> str:
    """A length of time, from microseconds."""
    if abs(time) < 2 * HOUR:
        return f"{time // (60 * SECOND)} min"
    return f"{time / HOUR:.1f} h" if abs(time) < 2 * DAY else f"{time / DAY:.1f} days"
