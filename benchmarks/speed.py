"""Runs the speed benchmarks: `make bench`, or `make bench ARGS="replay charts"` for some."""

import platform
import sys
from collections.abc import Iterator, Sequence
from importlib import import_module

from benchmarks.tables import show

PARTS = (
    "replay",
    "demo",
    "messages",
    "queries",
    "charts",
    "weibull",
    "network",
    "service",
    "dashboard",
)


def _rows(parts: Sequence[str]) -> Iterator[Sequence[str]]:
    yield "Work", "Tocsin", "Beside", "Ratio", "Target", "Met"
    for part in parts:
        for row in import_module(f"benchmarks.speed_{part}").measure():
            yield *row[:-1], {None: "", True: "yes", False: "**no**"}[row.met]


def main() -> None:
    parts = sys.argv[1:] or PARTS
    if unknown := set(parts) - set(PARTS):
        sys.exit(f"no benchmark named {', '.join(unknown)}; choose from {', '.join(PARTS)}")
    show([(f"Python {platform.python_version()} on {platform.platform()}", _rows(parts))])


if __name__ == "__main__":
    main()
