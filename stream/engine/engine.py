"""The engine's one class, which holds the facilities."""

from collections.abc import Iterable

from stream.engine import snapshot
from stream.engine.batch import Counts, Events
from stream.engine.facility import Facility
from stream.engine.output import Output
from stream.engine.routing import route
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
        for key, messages in route(events, self._streams_of, output.rejected):
            self.facilities[key].feed(messages, output)
            output.touched.add(key)
        return output

    def feed_counts(self, table: Counts) -> Output:
        """Take one whole stream of a count table."""
        output = Output(self._rules.calendar)
        found = self._streams_of(table.facility, [table.syndrome])
        if isinstance(found, str):
            raise UserError(f"the table has {found}")
        try:
            self.facilities[table.facility.casefold()].streams[found[0]].close_table(table, output)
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

    def _streams_of(self, name: str, syndromes: Iterable[str]) -> list[int] | str:
        """The numbers of these streams, made if they are new, or the limit that forbids them."""
        facility = self.facilities.get(name.casefold())
        known = facility.numbers if facility else {}
        wanted: dict[str, str] = {}
        for syndrome in syndromes:
            wanted.setdefault(syndrome.casefold(), syndrome)
        if new := [syndrome for key, syndrome in wanted.items() if key not in known]:
            limits = self._rules.settings.limits
            if self._streams + len(new) > limits.streams:
                return f"more than {limits.streams} streams (limits.streams)"
            if len(known) + len(new) > limits.streams_per_facility:
                most = limits.streams_per_facility
                return f"more than {most} streams of one facility (limits.streams_per_facility)"
            if facility is None:
                facility = self.facilities[name.casefold()] = Facility(name, self._rules)
            for syndrome in new:
                facility.add_stream(syndrome)
            self._streams += len(new)
            known = facility.numbers
        return [known[key] for key in wanted]
