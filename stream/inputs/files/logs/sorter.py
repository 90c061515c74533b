"""A stable sort of more rows than fit in memory."""

from collections.abc import Callable, Iterator
from pathlib import Path
from uuid import uuid4

import numpy as np
import polars as pl

from detectors.arrays import Ints
from stream.errors import UserError

MEMORY = 120 << 20  # bytes of rows held before they go to disk; sorting takes a few times that
BATCH = 1_000_000
_MOST_BATCHES = 6  # in one frame
_FENCES = 256  # keys that are kept in memory for each batch on disk


class _Run:
    """Sorted rows on disk."""

    def __init__(self, frame: pl.DataFrame, key: str, folder: Path, batch: int) -> None:
        self._rows = folder / f"{uuid4().hex}.arrow"
        self._keys = self._rows.with_suffix(".npy")
        self._stride = max(1, batch // _FENCES)
        frame.write_ipc(self._rows, record_batch_size=max(batch // 32, 64))
        np.save(self._keys, frame[key].to_numpy())
        self.height = frame.height
        self.fences: Ints = frame[key].gather_every(self._stride).to_numpy().copy()

    def find(self, key: int) -> int:
        """How many rows have a lower key."""
        return int(np.load(self._keys, mmap_mode="r").searchsorted(key))

    def read(self, start: int, stop: int) -> pl.DataFrame:
        return pl.scan_ipc(self._rows, glob=False).slice(start, stop - start).collect()


class Sorter:
    """Takes frames, and gives them back in order of one column, as often as asked."""

    def __init__(self, key: str, scratch: Callable[[], Path]) -> None:
        self._key, self._scratch = key, scratch
        self._held: list[pl.DataFrame] = []
        self._bytes = 0
        self._runs: list[_Run] = []
        self._last = np.iinfo(np.int64).min
        self.in_order = True

    def add(self, frame: pl.DataFrame) -> None:
        if frame.is_empty():
            return
        keys = frame[self._key]
        self.in_order = self.in_order and keys[0] >= self._last and keys.is_sorted()
        self._last = keys[-1]
        self._held.append(frame)
        self._bytes += int(frame.estimated_size())
        if self._bytes > MEMORY:
            self._spill()

    def __iter__(self) -> Iterator[pl.DataFrame]:
        return self.frames(BATCH)

    def frames(self, rows: float) -> Iterator[pl.DataFrame]:
        """Each has up to about this many rows, within bounds."""
        batches = min(max(round(rows / BATCH), 1), _MOST_BATCHES)
        if not self._runs:
            if self._held:
                self._held, self.in_order = [self._take()], True
                yield from self._held[0].iter_slices(batches * BATCH)
            return
        if self._held:
            self._spill()
        done = [0] * len(self._runs)
        fences = np.sort(np.concatenate([run.fences for run in self._runs]))
        step = batches * _FENCES
        for fence in [*np.unique(fences[step::step]).tolist(), np.iinfo(np.int64).max - 1]:
            below = [run.find(fence) for run in self._runs]
            parts = [r.read(a, b) for r, a, b in zip(self._runs, done, below, strict=True) if a < b]
            if parts:
                yield self._sorted(pl.concat(parts))
            # Rows that tie at the fence may be any number, but need no sorting.
            done = [run.find(fence + 1) for run in self._runs]
            for run, start, stop in zip(self._runs, below, done, strict=True):
                for at in range(start, stop, BATCH):
                    yield run.read(at, min(at + BATCH, stop))

    def _sorted(self, frame: pl.DataFrame) -> pl.DataFrame:
        return frame if self.in_order else frame.sort(self._key, maintain_order=True)

    def _take(self) -> pl.DataFrame:
        frame, self._held, self._bytes = pl.concat(self._held), [], 0
        return self._sorted(frame)

    def _spill(self) -> None:
        try:
            self._runs.append(_Run(self._take(), self._key, self._scratch(), BATCH))
        except OSError as error:
            raise UserError(
                f"cannot sort in the temporary folder ({error.strerror or error}); set TMPDIR to "
                "one with more room"
            ) from None
