"""What the dashboard shows: records go into the store, and a summary of them stays in memory."""

import math
import threading
import time
from collections.abc import Callable, Hashable, Iterable, Iterator
from contextlib import contextmanager
from typing import Any

import msgspec

from schemas import Alarm, Feed, Incident, Reject, Review
from stream.inputs.files.places import read_places
from stream.settings import Settings
from stream.store.database import connect
from stream.store.keys import Name
from stream.store.rows import Record, name_of
from stream.store.store import MOST_REJECTS, Positions, Store, StoreError, Summary
from stream.views.glance import Glance, Rules, glance_at, in_full
from stream.views.incidents import Register, around
from stream.views.overview import overview, reject_reasons
from stream.views.stored import Stored, read_history, read_stream

_STUCK_SECONDS = 20  # after which a write that has not ended is reported
_AGE_SECONDS = 30  # for which an answer holds if no record comes; feeds fall silent meanwhile


class Board:
    """Takes records in any order and any number of times, from one thread, and is read from any.

    The overview needs no database, so it stays up while that is away. With no `store`, the board
    has one in memory, which holds the last `keep` periods of each stream.
    """

    def __init__(
        self,
        settings: Settings,
        keep: int = 400,
        clock: Callable[[], float] = time.time,
        store: Store | None = None,
    ) -> None:
        self.notice: str | None = None  # shown above all else: why the page may be incomplete
        self.simulated = False
        self.lost = 0  # records that left the topics before they were read
        self.watched = threading.Event()  # set once someone has asked for the overview
        self.settings, self.store = settings, store or connect()
        self._keep, self._clock = keep, clock
        self._rules, self._places = Rules.of(settings.plain()), read_places(settings)
        self._lock = threading.Lock()
        self._names: dict[int, Name] = {}
        self._glances: dict[int, Glance] = {}
        self._stale: dict[int, bool] = {}  # streams to sum up again, and whether for an alarm
        self._register = Register()
        self._feeds: dict[str, Feed] = {}
        self._rejects: dict[tuple[Any, ...], Reject] = {}
        self._ignored = self._changes = 0
        self._failure: str | None = None
        self._writing_since = math.inf
        # Before the rest is loaded, since another dashboard may be adding to the same database.
        self.positions = self.store.positions()
        self._load()

    def add(self, records: Iterable[Record | None]) -> None:
        """Keep these records, and show them."""
        self.save(records)
        self.refresh()

    def save(self, records: Iterable[Record | None], positions: Positions | None = None) -> None:
        """None stands for a record that could not be read. After a StoreError, try them again."""
        given = list(records)
        with self._writing():
            usable = self.store.save(self._within_limits(given), positions)
        with self._lock:
            for record in usable:
                self._note(record)
            self._ignored += len(given) - len(usable)
            self._changes += bool(given)

    def refresh(self, seconds: float = math.inf) -> bool:
        """Spend up to that long on the streams that have changed. True if none is left."""
        deadline, made = time.monotonic() + seconds, dict[int, tuple[Glance, Summary]]()
        for stream in sorted(self._stale, key=self._stale.__getitem__, reverse=True):
            with self._writing():
                name, changes = self._names[stream], self.store.changes(stream)
                glance = glance_at(name, *self._read(name, self._keep), self._rules)
            made[stream] = glance, Summary(name, changes, msgspec.json.encode(glance).decode())
            if time.monotonic() > deadline:
                break
        if made:
            with self._writing():
                self.store.save_summaries(summary for _, summary in made.values())
            with self._lock:
                for stream, (glance, _) in made.items():
                    self._glances[stream] = glance
                    del self._stale[stream]
                self._changes += 1
        return not self._stale

    def note_review(self, review: Review) -> None:
        """Show a review at once, from any thread. The topic will bring it to the store."""
        with self._lock:
            self._note(review)
            self._changes += 1

    def state(self) -> Hashable:
        """While this stays the same, so do the answers below."""
        return self._changes, self._notice(), self.lost, self._clock() // _AGE_SECONDS

    def overview(self) -> dict[str, Any]:
        self.watched.set()
        with self._lock:
            streams = sorted(self._glances, key=lambda stream: self._names[stream].order)
            glances = [self._glances[stream] for stream in streams]
            return {
                **overview(glances, self._feeds.values(), self._places, self._rules, self._clock()),
                **self._register.overview(),
                "notice": self._notice(),
                "store_warning": self.store.warning,
                "simulated": self.simulated,
                "rejects": reject_reasons(self._rejects.values()),
                "rejects_capped": len(self._rejects) >= MOST_REJECTS,
                "ignored_records": self._ignored,
                "lost_records": self.lost,
            }

    def incidents(self) -> list[dict[str, Any]]:
        with self._lock:
            return self._register.listings()

    def reviews(self) -> list[Review]:
        with self._lock:
            return self._register.reviews()

    def stream(
        self, place: str, syndrome: str, level: str | None = None, whole: bool = False
    ) -> dict[str, Any] | None:
        if (name := self._names.get(Name(place, syndrome, level).id)) is None:
            return None
        history, alarms = self._read(name, None if whole else self._keep)
        found = in_full(glance_at(name, history, alarms, self._rules), history, alarms)
        return found | {"periods": self.store.periods(name.id)}

    def incident(self, incident: str) -> dict[str, Any] | None:
        latest = self._register.latest.get(incident)
        if latest is None or not (records := self.store.incident(incident)):
            return None
        span = around(latest, self._rules.period)
        histories = {
            name.place: read_history(self.store, name, self._rules, [span])
            for name in (Name(place, latest.syndrome) for place in latest.facilities)
            if name.id in self._names
        }
        with self._lock:
            return self._register.in_full(records, histories, self._rules.period)

    def record_seen(self, incident: str, record: str | None) -> Incident | None:
        """That record of an incident, or else its latest. It needs no database if they are one."""
        latest = self._register.latest.get(incident)
        if latest is None or record in (None, latest.id):
            return latest
        return next((one for one in self.store.incident(incident) if one.id == record), latest)

    def _load(self) -> None:
        decoder = msgspec.json.Decoder(Glance)
        for name, _, text in self.store.summaries():
            self._names[name.id] = name
            try:
                self._glances[name.id] = decoder.decode(text or "")
            except msgspec.DecodeError:  # out of date, or another version's
                self._stale[name.id] = False
        for kind in (Incident, Review, Feed, Reject):
            for record in self.store.records(kind):
                self._note(record)

    def _within_limits(self, records: Iterable[Record | None]) -> Iterator[Record]:
        new: set[int] = set()
        for record in filter(None, records):
            if (name := name_of(record)) and name.id not in self._names and name.id not in new:
                if len(self._names) + len(new) >= self.settings.limits.streams:
                    continue
                new.add(name.id)
            yield record

    def _note(self, record: Any) -> None:
        if name := name_of(record):
            self._names.setdefault(name.id, name)
            self._stale[name.id] = self._stale.get(name.id) or isinstance(record, Alarm)
        elif isinstance(record, Feed):
            self._feeds[record.facility.casefold()] = record
        elif isinstance(record, Reject):
            self._rejects[msgspec.structs.astuple(record)] = record
            if len(self._rejects) > MOST_REJECTS:
                del self._rejects[next(iter(self._rejects))]
        else:
            self._register.add(record)

    def _read(self, name: Name, keep: int | None) -> Stored:
        return read_stream(self.store, name, self._rules, keep)

    @contextmanager
    def _writing(self) -> Iterator[None]:
        self._writing_since = time.monotonic()
        try:
            yield
            self._failure = None
        except StoreError as error:
            self._failure = str(error)
            raise
        finally:
            self._writing_since = math.inf

    def _notice(self) -> str | None:
        stuck = time.monotonic() > self._writing_since + _STUCK_SECONDS
        if cause := self._failure or (stuck and "the database does not answer"):
            return f"New incidents will not show here: {cause}. They wait in Kafka. Trying again."
        return self.notice
