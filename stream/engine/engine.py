"""Shares each batch out among the facilities."""

from collections.abc import Iterable

import numpy as np

from detectors.arrays import Ints
from stream.engine import snapshot
from stream.engine.admission import Routes
from stream.engine.batch import ALL, Counts, Events
from stream.engine.facility import Facility
from stream.engine.output import Output
from stream.engine.rules import Rules
from stream.errors import UserError
from stream.settings import Settings


class Engine:
    """Turns events into points and alarms, the same however the events are split into batches.

    Names match whatever their letter case, and are shown as first written. A facility's key, in
    `facilities` and wherever one is asked for, is its case-folded name.
    """

    def __init__(self, settings: Settings) -> None:
        self.facilities: dict[str, Facility] = {}
        self._rules = Rules(settings)
        self._streams = 0

    def check_events(self) -> None:
        """Raise UserError if the settings suit only count tables."""
        self._rules.check_events()

    def feed(self, events: Events) -> Output:
        """Take messages in their order of arrival."""
        output = Output(self._rules.calendar)
        self.check_events()
        if not len(events):
            return output
        routes, owners, keys = self._route(events, output)
        owner = owners[routes.route]
        order = owner.argsort(kind="stable")
        bounds = [0, *np.bincount(owner, minlength=len(keys)).cumsum().tolist()]
        for i, key in enumerate(keys):
            self.facilities[key].feed(events, order[bounds[i] : bounds[i + 1]], routes, output)
        output.touched.update(keys)
        return output

    def feed_counts(self, table: Counts) -> Output:
        """Take one whole stream of a count table."""
        output = Output(self._rules.calendar)
        if reason := self._make_streams(table.facility, [table.syndrome]):
            raise UserError(f"the table has {reason}")
        facility = self.facilities[table.facility.casefold()]
        try:
            facility.streams[facility.numbers[table.syndrome.casefold()]].close_table(table, output)
        except ValueError as error:
            raise UserError(str(error)) from None
        return output

    def due(self, now: int) -> list[str]:
        """The facilities in which `tick` would close a period."""
        return [key for key, f in self.facilities.items() if f.reach(now) > f.frontier]

    def tick(self, now: int, facilities: Iterable[str]) -> Output:
        """Close by the wall clock. The caller knows these to be idle, with no input waiting."""
        output = Output(self._rules.calendar)
        for key in facilities:
            facility = self.facilities[key]
            if (reach := facility.reach(now)) > facility.frontier:
                facility.close_before(reach, output)
                output.touched.add(key)
        return output

    def finish(self) -> Output:
        """Close every period up to each facility's last, as at the end of a file."""
        output = Output(self._rules.calendar)
        for key, facility in self.facilities.items():
            if facility.tally.counts:
                facility.close_before(max(facility.tally.counts) + 1, output)
                output.touched.add(key)
        return output

    def snapshot(self, facility: str) -> bytes:
        """All that is known of one facility, as versioned plain data."""
        return snapshot.dump(self.facilities[facility])

    def restore(self, data: bytes) -> None:
        """Take back a facility, and bring it into line with today's settings."""
        facility = snapshot.load(data, self._rules)
        key = facility.name.casefold()
        if key in self.facilities:
            self._streams -= len(self.facilities[key].streams)
        self.facilities[key] = facility
        self._streams += len(facility.streams)

    def _route(self, events: Events, output: Output) -> tuple[Routes, Ints, list[str]]:
        """Find or make the streams of each distinct pair of facility and syndromes.

        Also returns each route's index into a list of facility keys, and that list. A route that
        is past a limit has the index just after the list's end.
        """
        route = events.facility.astype(np.int64) * len(events.syndromes) + events.syndrome
        size = len(events.facilities) * len(events.syndromes)
        if size > len(events):
            codes, route = np.unique(route, return_inverse=True)
            size = len(codes)
        first = np.full(size, len(events))
        np.minimum.at(first, route, np.arange(len(events)))
        used = first.argsort()[: np.count_nonzero(first < len(events))]
        keys: dict[str, int] = {}
        owners = np.full(size, -1)
        members: list[Iterable[int]] = [()] * size
        sizes = np.zeros(size + 1, np.int64)
        reasons = {}
        rows = first[used]
        for code, place, group in zip(
            used.tolist(),
            events.facility[rows].tolist(),
            events.syndrome[rows].tolist(),
            strict=True,
        ):
            name, syndromes = events.facilities[place], (ALL, *events.syndromes[group])
            if reason := self._make_streams(name, syndromes):
                reasons[code] = reason
                continue
            key = name.casefold()
            numbers = self.facilities[key].numbers
            members[code] = streams = sorted({numbers[s.casefold()] for s in syndromes})
            sizes[code + 1] = len(streams)
            owners[code] = keys.setdefault(key, len(keys))
        if reasons:
            refused = np.flatnonzero(owners[route] < 0).tolist()
            output.rejected = [(row, reasons[route[row]]) for row in refused]
        owners[owners < 0] = len(keys)
        flat = np.array([number for streams in members for number in streams], np.int64)
        # numpy sorts 16-bit keys in linear time.
        small = owners.astype(np.min_scalar_type(len(keys)))
        return Routes(route, sizes.cumsum(), flat), small, list(keys)

    def _make_streams(self, name: str, syndromes: Iterable[str]) -> str | None:
        """Make those of these streams that are new, or say which limit forbids it."""
        facility = self.facilities.get(name.casefold())
        known = facility.numbers if facility else {}
        new: dict[str, str] = {}
        for syndrome in syndromes:
            if syndrome.casefold() not in known:
                new.setdefault(syndrome.casefold(), syndrome)
        if not new:
            return None
        limits = self._rules.settings.limits
        if self._streams + len(new) > limits.streams:
            return f"more than {limits.streams} streams (limits.streams)"
        if len(known) + len(new) > limits.streams_per_facility:
            most = limits.streams_per_facility
            return f"more than {most} streams of one facility (limits.streams_per_facility)"
        if facility is None:
            facility = self.facilities[name.casefold()] = Facility(name, self._rules)
        for syndrome in new.values():
            facility.add_stream(syndrome)
        self._streams += len(new)
        return None
