"""`make demo` in a fresh clone, to its first result, beside the first release."""

import subprocess
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

from benchmarks.measure import Row

_RELEASE = "31b239d"


def measure() -> Iterator[Row]:
    released, now = _demo(_RELEASE), _demo("HEAD")
    yield Row(
        "`make demo` in a fresh clone",
        f"{now:.0f} s",
        f"the first release: {released:.0f} s",
        f"{now / released:.2f} of the time",
        "at most half",
        now <= released / 2,
    )


def _demo(commit: str) -> float:
    with tempfile.TemporaryDirectory() as folder:
        subprocess.run(["git", "clone", "-q", Path(__file__).parents[1], folder], check=True)
        subprocess.run(["git", "checkout", "-q", commit], cwd=folder, check=True)
        began = time.perf_counter()
        subprocess.run(["make", "demo"], cwd=folder, check=True, capture_output=True)
        return time.perf_counter() - began
