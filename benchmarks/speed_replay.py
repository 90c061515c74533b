"""Replay beside polars, its growth with the input, and start-up. All data are simulated.

Both sides are timed as whole processes, by the best of three runs taken in turn.
"""

import shutil
import sys
import tempfile
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path

from benchmarks.measure import TOCSIN, Row, Usage, run

# The fastest way found: with the offset as plain text, polars parses twice as fast as with %z.
_POLARS = """
import sys, polars as pl
time = pl.col("time").str.to_datetime("%Y-%m-%dT%H:%M:%S+00:00")
pl.scan_csv(sys.argv[1]).group_by("facility", "syndrome", time.dt.date()).len().collect()
"""
_RATE = 68.5  # a stream's visits a day: 5,000,000 events in 100 streams and 730 days


def measure() -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        yield from _start_up(folder)
        yield from _replay(folder)


def _replay(folder: Path) -> Iterator[Row]:
    for facilities, most in ((20, 5), (200, 8)):
        path = _simulate(folder, facilities, _RATE * 20 / facilities)
        peer, own = _best([sys.executable, "-c", _POLARS, path], _command(path))
        ratio = own.seconds / peer.seconds
        yield Row(
            f"Replay of 5,000,000 events in {6 * facilities:,} streams",
            _text(own),
            f"polars: {peer.seconds:.2f} s",
            f"{ratio:.1f} times as long",
            f"at most {most}, under 1.5 GB",
            ratio <= most and own.megabytes < 1500,
        )
        path.unlink()
    path = _simulate(folder, 20, 10 * _RATE)
    size = path.stat().st_size / 1e6
    yield Row(f"Replay of 50,000,000 events, a file of {size:,.0f} MB", _text(run(_command(path))))


def _start_up(folder: Path) -> Iterator[Row]:
    [usage] = _best([*TOCSIN, "--help"])
    yield Row("`tocsin --help`", f"{usage.seconds:.2f} s", "", "", "0.3 s", usage.seconds < 0.3)
    small = [*TOCSIN, "replay", _simulate(folder, 1, 3), "--out", folder / "out"]
    [usage] = _best(small)
    work = "Replay of 11,000 events with the report"
    yield Row(work, f"{usage.seconds:.2f} s", "", "", "3 s", usage.seconds < 3)

    # A file in the place of each __pycache__ stops writes there, even by root.
    install = folder / "install"
    for package in ("schemas", "detectors", "stream"):
        source = Path(__file__).parents[1] / package
        shutil.copytree(source, install / package, ignore=shutil.ignore_patterns("__pycache__"))
    for module in list(install.rglob("__init__.py")):
        (module.parent / "__pycache__").touch()
    env = {
        "PYTHONPATH": str(install),
        "PYTHONSAFEPATH": "1",
        "XDG_CACHE_HOME": str(folder / "cache"),
    }
    yield Row("The same, the first time (compiling)", f"{run(small, env).seconds:.0f} s")
    [usage] = _best(small, env=env)
    work = "The same, from a read-only install"
    yield Row(work, f"{usage.seconds:.2f} s", "", "", "3 s", usage.seconds < 3)


def _simulate(folder: Path, facilities: int, rate: float) -> Path:
    path = folder / f"{facilities}-{rate}.csv"
    shape = ["--facilities", facilities, "--syndromes", 5, "--days", 730, "--rate", rate]
    run([*TOCSIN, "simulate", *shape, "-o", path])
    return path


def _command(path: Path) -> list[object]:
    return [*TOCSIN, "replay", path, "--out", path.parent / "out", "--no-report"]


def _best(*commands: Sequence[object], env: Mapping[str, str] | None = None) -> list[Usage]:
    rounds = [[run(command, env) for command in commands] for _ in range(3)]
    return [min(usages) for usages in zip(*rounds, strict=True)]


def _text(usage: Usage) -> str:
    return f"{usage.seconds:.2f} s, {usage.megabytes:,.0f} MB"
