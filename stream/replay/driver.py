"""Drives the engine over historical files."""

import json
import os
import shutil
import tempfile
import time
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from datetime import datetime
from itertools import chain
from pathlib import Path
from threading import Thread
from typing import Any, NamedTuple

from detectors.compiled import load_compiler
from schemas import Alarm, Reject
from stream.engine import Engine, Output
from stream.errors import UserError
from stream.inputs.files.file_set import Readable
from stream.inputs.files.source import Source, open_files
from stream.replay import outputs
from stream.replay.network import NetworkReplay
from stream.replay.summary import summarise
from stream.settings import Settings

_BLOCKS_A_WRITE = 300  # of a count table, whose streams come one by one

# Takes the stage's name, the work done, and the work in all where that is known.
Progress = Callable[[str, float, float | None], None]


class Result(NamedTuple):
    summary: dict[str, Any]  # as in summary.json
    alarms: list[Alarm]  # in order of `at`


def replay(
    paths: Sequence[Readable],
    settings: Settings,
    out: Path,
    *,
    report: bool = True,
    progress: Progress = lambda stage, done, total: None,
) -> Result:
    """Replay event logs or count tables, and write the results into the folder `out`."""
    with _replacing(out, paths) as folder:
        loader = Thread(target=load_compiler, daemon=True)

        def reading(done: float) -> None:
            progress("Reading", done, 1)
            if done < 1 and loader.ident is None:
                loader.start()

        progress("Reading", 0, None)
        with open_files(paths, settings, time.time_ns() // 1000, reading) as source:
            result = _detect(source, folder, progress)
        if report:
            from stream.views.report import write_report

            progress("Drawing the report", 0, None)
            write_report(folder)
    return result


def _detect(source: Source, folder: Path, progress: Progress) -> Result:
    settings = source.settings
    engine, network = Engine(settings), NetworkReplay(settings, source.totals)
    alarms: list[Alarm] = []
    refused: list[Reject] = []
    totals: Counter[str] = Counter()
    done = 0
    progress("Detecting", 0, source.size)
    with outputs.writing_points(folder) as write:
        for size, output in _table(engine, source) if source.is_table else _log(engine, source):
            write(output)
            network.add(output)
            alarms += output.alarms
            for row, reason in output.rejected:
                file, line = source.place(done + row)
                refused.append(Reject(reason=reason, file=file, line=line))
            done += size
            totals.update(output.totals(), revisions=len(output.revisions))
            progress("Detecting", done, source.size)
        if source.rejected + len(refused) > source.read / 2 and refused:
            raise UserError(f"most of the input was rejected: it has {refused[0].reason}")
        alarms.sort(key=_alarm_order)
        outputs.write_records(folder / outputs.ALARMS, alarms)
        outputs.write_records(folder / outputs.REJECTS, chain(source.rejects(), refused))
        network.finish(folder)
        summary = summarise(source, engine, network, totals, len(refused))
    (folder / outputs.SUMMARY).write_text(json.dumps(summary, indent=2) + "\n")
    return Result(summary, alarms)


def _log(engine: Engine, source: Source) -> Iterator[tuple[int, Output]]:
    # The kernels let go of Python's lock, but what is left would only make more threads wait.
    with ThreadPoolExecutor(min(os.cpu_count() or 1, 3)) as threads:
        for events in source.events():
            yield len(events), engine.feed(events, threads)
    yield 0, engine.finish()


def _table(engine: Engine, source: Source) -> Iterator[tuple[int, Output]]:
    streams, merged = 0, Output(source.settings.calendar)
    for counts in source.counts():
        merged.extend(engine.feed_counts(counts))
        streams += 1
        if len(merged.judged) >= _BLOCKS_A_WRITE:
            yield streams, merged
            streams, merged = 0, Output(merged.calendar)
    yield streams, merged


def _alarm_order(alarm: Alarm) -> tuple[datetime, str, str, str, str]:
    at = datetime.fromisoformat(alarm.at)
    return at, alarm.facility, alarm.syndrome, alarm.detector, alarm.status


@contextmanager
def _replacing(out: Path, inputs: Sequence[Readable]) -> Iterator[Path]:
    """A scratch folder whose files replace an earlier replay's, only if this one succeeds."""
    results = {(out / name).resolve() for name in outputs.ALL}
    for path in inputs:
        if isinstance(path, Path | str) and Path(path).resolve() in results:
            raise UserError(f"the results would overwrite {path}; choose another folder with --out")
    made, folder = not out.exists(), None
    try:
        out.mkdir(parents=True, exist_ok=True)
        folder = Path(tempfile.mkdtemp(prefix=".partial-", dir=out))
        yield folder
        for name in outputs.ALL:
            if (folder / name).exists():
                (folder / name).replace(out / name)
            else:
                (out / name).unlink(missing_ok=True)
    except OSError as error:
        raise UserError(f"cannot write the results into {out}: {error.strerror or error}") from None
    finally:
        if folder:
            shutil.rmtree(folder, ignore_errors=True)
            if made and not any(out.iterdir()):
                out.rmdir()
