"""Opens the real series."""

import sys
import time
from collections.abc import Iterator, Sequence
from pathlib import Path

from benchmarks.trust.series import SERIES
from stream.inputs.files.source import Source, open_files
from stream.settings import parse_settings


def opened(folder: Path, names: Sequence[str]) -> Iterator[tuple[str, Source]]:
    """Each of these series that the folder has."""
    for name in names:
        file, table = SERIES[name]
        if not (folder / file).is_file():
            print(f"{name} is left out, as there is no {folder / file}.\n", file=sys.stderr)
            continue
        with open_files([folder / file], parse_settings(table), time.time_ns() // 1000) as source:
            yield name, source
