"""What the speed benchmarks share: a row of results, and ways to time work."""

import os
import subprocess
import sys
import time
from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

TOCSIN = (sys.executable, "-m", "stream")


class Row(NamedTuple):
    """One comparison, or one plain measurement. The figures are text, with their units."""

    work: str
    ours: str
    beside: str = ""  # the peer and its figure, from the same run
    result: str = ""  # the ratio
    target: str = ""
    met: bool | None = None  # None where there is no target, or the peer is not installed


class Usage(NamedTuple):
    seconds: float
    megabytes: float  # peak resident memory


def best_of(work: Callable[[], object], repeats: int = 5) -> float:
    """The shortest wall time of several runs, in seconds."""
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return min(times)


def run(command: Sequence[object], env: Mapping[str, str] | None = None) -> Usage:
    """Run a process to its end, which must be a success."""
    start = time.perf_counter()
    process = subprocess.Popen(
        list(map(str, command)), stdout=subprocess.DEVNULL, env={**os.environ, **(env or {})}
    )
    _, status, usage = os.wait4(process.pid, 0)
    process.returncode = os.waitstatus_to_exitcode(status)
    if process.returncode:
        raise subprocess.CalledProcessError(process.returncode, process.args)
    per_megabyte = 1e6 if sys.platform == "darwin" else 1e3
    return Usage(time.perf_counter() - start, usage.ru_maxrss / per_megabyte)
