"""Reads logs into batches of events, in replay order."""

from collections import Counter
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

import numpy as np
import polars as pl

from stream.engine.batch import Events
from stream.inputs.files.logs.event_rows import EventRows
from stream.inputs.files.logs.reused_ids import ReusedIds
from stream.inputs.files.logs.sorter import Sorter
from stream.inputs.files.row_account import RowAccount
from stream.inputs.files.rows import Progress, RowReader
from stream.inputs.values import outliers
from stream.inputs.values.names import items, usual_spellings
from stream.settings import Settings

# The engine spends as long on each stream of a batch as on a hundred of its periods. So a log of
# many streams has larger batches, as far as the points of one fit in memory.
_EVENTS_A_STREAM, _STREAM_PERIODS = 50_000, 500_000


class EventLog:
    """Reads and checks the files at once, and keeps no text of them."""

    def __init__(
        self,
        reader: RowReader,
        settings: Settings,
        now: int,
        account: RowAccount,
        scratch: Callable[[], Path],
        progress: Progress | None = None,
    ) -> None:
        self._reader, self._files = reader, account.files
        self._rows = rows = EventRows(reader.files, settings, now)
        self.sorter = partial(Sorter, "order" if "received" in rows.roles else "time", scratch)
        self._sorted = self.sorter()
        spread, self._ids = outliers.Spread(), ReusedIds(settings)
        uses: dict[str, Counter[int]] = {"facility": Counter(), "syndrome": Counter()}
        for chunk in reader.read(account, progress):
            frame = rows.frame(chunk, account)
            spread.add(frame["time"].to_numpy())
            for role, counter in uses.items():
                counter.update(dict(enumerate(np.bincount(frame[role].to_numpy()).tolist())))
            if "visit" in rows.filled:
                self._ids.add(self._visits(frame))
            self._sorted.add(frame)
        facilities, sets = rows.facilities.made, rows.sets.made
        usual = usual_spellings((name, uses["facility"][n]) for name, n in facilities.items())
        self.facilities = [usual[name] for name in facilities]
        self._usual = usual_spellings((x, uses["syndrome"][n]) for s, n in sets.items() for x in s)
        self.syndromes = [tuple(self._usual[name] for name in names) for names in sets]
        self._body = spread.body()
        if self._body:
            for frame in self._sorted:
                stray = frame.filter(~pl.col("time").is_between(*self._body))
                account.reject(stray["place"].to_numpy(), outliers.REASON)
        streams = len(self.facilities) * (1 + len({n for names in self.syndromes for n in names}))
        periods = spread.length / settings.period.microseconds
        fits = uses["facility"].total() * _STREAM_PERIODS / max(streams * periods, 1)
        self._batch = min(streams * _EVENTS_A_STREAM, fits)
        self.classified = rows.classified
        self.notes = rows.notes() + self._ids.decide(account.files[0], self.facilities)

    def frames(self) -> Iterator[pl.DataFrame]:
        """The events in order, with `facility` and `syndrome` as places in those lists."""
        return map(self._trusted, self._sorted.frames(self._batch))

    def events(self, frame: pl.DataFrame) -> Events:
        return Events(
            frame["time"].to_numpy(writable=True),
            frame["facility"].to_numpy(writable=True),
            frame["syndrome"].to_numpy(writable=True),
            self.facilities,
            self.syndromes,
            **{role: frame[role].to_numpy(writable=True) for role in self._rows.filled},
        )

    def texts(self) -> Iterator[pl.DataFrame]:
        """The same events with their text, in the order of the files, which are read again."""
        account = RowAccount(self._files)
        for chunk in self._reader.read(account, details=True):
            yield self._trusted(self._rows.frame(chunk, account, texts=True))

    def spelt(self, given: str) -> list[str]:
        """The syndromes that a row names, as most rows spell them."""
        names = (self._rows.namer.name(item) for item in items(given))
        return [self._usual.get(name, name) for name in names]

    def _visits(self, frame: pl.DataFrame) -> pl.DataFrame:
        """Less the rows that cancel or amend, which may carry a time other than the visit's."""
        others = [n for names, n in self._rows.sets.made.items() if not is_visit(names)]
        return frame.filter(~pl.col("syndrome").is_in(others)) if others else frame

    def _trusted(self, frame: pl.DataFrame) -> pl.DataFrame:
        frame = self._ids.mend(frame)
        return frame.filter(pl.col("time").is_between(*self._body)) if self._body else frame


def is_visit(syndromes: tuple[str, ...]) -> bool:
    """Whether an event with these syndromes reports a visit, and does not cancel or amend one."""
    return not (syndromes and syndromes[0].startswith("\0"))
