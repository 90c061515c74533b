"""Makes one incident of all the signals of one outbreak, and follows it to its end."""

import hashlib
from collections.abc import Mapping, Sequence
from typing import Literal

import msgspec

from detectors.scans.cells import NO_PERIOD
from schemas import Incident
from stream.engine.output import whole
from stream.network import wording
from stream.network.budget import Budget, are_nested
from stream.network.delivery import Prompt
from stream.network.extent import Extent
from stream.network.places import Region
from stream.network.rules import Rules
from stream.network.signals import Signal
from stream.network.syndrome import WHOLE, Syndrome

_CORRELATED = 0.5  # syndromes whose totals' errors correlate this well count the same illness
_TOGETHER = 2  # periods, within which two rises count as having begun together


class Incidents:
    def __init__(self, rules: Rules, syndromes: Mapping[str, Syndrome]) -> None:
        self._rules, self._syndromes = rules, syndromes
        self.open: dict[str, Extent] = {}  # oldest first
        self.ended: dict[str, Extent] = {}  # for as long as a window may hold their periods
        self.known_at = -(2**62)  # of the latest record
        self.records: list[Incident] = []  # for the caller to take

    def signal(self, signals: Sequence[Signal], budget: Budget, time: int, known_at: int) -> None:
        """Take the signals of one scan, or one prompt. Each is over the limit, strongest first."""
        touched: dict[str, Extent] = {}
        scanned: dict[str, bool] = {}  # and whether it is stronger than ever
        merged: list[tuple[Extent, Extent]] = []
        for signal in signals:
            signal, earliest = self._after_ended(signal, time)
            if signal.strength < budget.limit:
                continue
            signal = signal if signal.running else signal.widened()
            same = self._same(signal, time)
            extent = same[0] if same else self._begin(signal, earliest, time)
            for other in same[1:]:
                extent.absorb(self.open.pop(other.id))
                touched.pop(other.id, None)
                merged.append((other, extent))
            before = extent.strength, len(extent.reach), len(extent.syndromes)
            extent.take(signal, budget.days(signal.strength))
            extent.signalled = budget.period
            if not signal.running:
                scanned[extent.id] = scanned.get(extent.id) or extent.strength > before[0]
            elif before == (extent.strength, len(extent.reach), len(extent.syndromes)):
                continue
            touched[extent.id] = extent
            if not extent.facilities:
                extent.locate(signal.syndrome, self._rules.longest, stronger=True)
        for extent in touched.values():
            syndrome = self._at(extent.syndrome, time)
            if extent.id in scanned:
                extent.locate(syndrome, self._rules.longest, scanned[extent.id])
            self._update(extent, known_at)
        for other, extent in merged:
            if other.record:
                self._resolve(other, f"is part of incident {extent.id}", known_at, extent.id)

    def case(self, prompt: Prompt, period: int) -> None:
        """A visit that is an incident by itself. `period` is the open one."""
        facility, syndrome = prompt.facility.casefold(), prompt.syndrome.casefold()
        name = _digest(facility, syndrome, int(prompt.count), prompt.start)[:12]
        if name in self.open or name in self.ended:
            return
        extent = self.open[name] = Extent(name, syndrome, prompt.period, prompt.period, "case")
        extent.syndromes, extent.facilities = (
            {syndrome: prompt.syndrome},
            {facility: prompt.facility},
        )
        extent.last, extent.signalled = prompt.period, period
        message = wording.case(prompt.facility, prompt.syndrome, prompt.start, self._rules.calendar)
        self._publish(extent, "opened", 1, None, message, prompt.known_at)

    def expire(self, period: int, time: int, known_at: int) -> None:
        """Resolve what has been quiet for long enough, now that `period` is the open one."""
        rules = self._rules
        for extent in [e for e in self.open.values() if period >= e.signalled + rules.quiet]:
            self.ended[extent.id] = self.open.pop(extent.id)
            why = "is no longer followed"
            if extent.kind != "case":
                syndrome = self._at(extent.syndrome, time)
                _, expected = syndrome.counts(list(extent.facilities), period - rules.scan.silent)
                gone = "can no longer be seen, as its feed has stopped; it may still go on"
                why = "no longer signals" if expected.any() else gone
            self._resolve(extent, why, known_at)
        for extent in [e for e in self.ended.values() if period > e.signalled + 2 * rules.depth]:
            del self.ended[extent.id]

    def forget(self, key: str, known_at: int) -> list[Incident]:
        """Take a facility out of every incident, and return the records that this gives."""
        for extent in list(self.open.values()):
            if extent.facilities.keys() == {key}:
                why = "is no longer followed, as its facility was forgotten"
                self._resolve(self.open.pop(extent.id), why, known_at)
            elif extent.drop(key):
                self._update(extent, known_at)
        for extent in self.ended.values():
            if extent.drop(key):
                extent.record = None
        records, self.records = self.records, []
        return records

    def _at(self, key: str, time: int) -> Syndrome:
        self._syndromes[key].catch_up(time)
        return self._syndromes[key]

    def _begin(self, signal: Signal, earliest: int, time: int) -> Extent:
        key = signal.syndrome.key
        name = _digest(key, signal.own, time)[:12]
        self.open[name] = Extent(name, key, signal.first, earliest)
        return self.open[name]

    def _after_ended(self, signal: Signal, time: int) -> tuple[Signal, int]:
        """A signal without a resolved incident's periods, and the first period after those."""
        signal.syndrome.catch_up(time)
        lasts = [
            extent.last
            for extent in self.ended.values()
            if any(are_nested(key, signal.syndrome.key) for key in extent.syndromes)
            and extent.kind != "case"
            and not extent.facilities.keys().isdisjoint(signal.own)
        ]
        earliest = max(lasts, default=NO_PERIOD) + 1
        if signal.first < earliest and not signal.running:
            signal = signal.since(earliest)
        return signal, earliest

    def _same(self, signal: Signal, time: int) -> list[Extent]:
        """The open incidents that a signal shows to be one, oldest first."""
        same = [extent for extent in self.open.values() if self._is_same(extent, signal, time)]
        if not any(signal.syndrome.key in extent.syndromes for extent in same):
            return same
        # A signal that has its own incident draws another in only if it accounts for that one.
        return [
            extent
            for extent in same
            if signal.syndrome.key in extent.syndromes
            or _accounts_for(signal.syndrome, sorted(extent.facilities), *self._rise(extent, time))
        ]

    def _rise(self, extent: Extent, time: int) -> tuple[int, tuple[float, float]]:
        """The first period of an incident, and its sums as far back as the scan has them."""
        lead = self._at(extent.syndrome, time)
        if extent.running:
            return extent.first, extent.tally(lead)
        return extent.first, lead.sums(sorted(extent.facilities), extent.first)

    def _is_same(self, extent: Extent, signal: Signal, time: int) -> bool:
        if extent.kind == "case":
            return False
        places = self._rules.places
        began_together = abs(extent.first - signal.first) <= _TOGETHER
        near = not extent.reach.isdisjoint(signal.zone) or (
            began_together and any(places.may_be_near(signal.own[0], k) for k in extent.facilities)
        )
        if signal.syndrome.key in extent.syndromes:
            return near or places.are_neighbours(signal.own, extent.facilities)
        if not near:
            return False
        shared = len(extent.facilities.keys() & signal.own)
        if began_together and 3 * shared >= max(len(extent.facilities), len(signal.own)):
            return True
        lead = self._at(extent.syndrome, time)
        related = are_nested(lead.key, signal.syndrome.key)
        if not (related or lead.correlation(signal.syndrome, time) >= _CORRELATED):
            return False
        return _accounts_for(lead, signal.own, signal.first, signal.sums())

    def _update(self, extent: Extent, known_at: int) -> None:
        count, expected = extent.tally(self._syndromes[extent.syndrome])
        region = self._region(extent)
        message = wording.rise(extent, region and region[1], count, expected, self._rules.calendar)
        if extent.record is None or extent.record.message != message:
            status: Literal["opened", "updated"] = "updated" if extent.record else "opened"
            self._publish(extent, status, count, round(expected, 4), message, known_at)

    def _resolve(self, extent: Extent, why: str, known_at: int, into: str | None = None) -> None:
        assert extent.record
        last = extent.record
        message = wording.ending(extent, last.region, why, self._rules.calendar)
        self._publish(extent, "resolved", last.count, last.expected, message, known_at, into)

    def _region(self, extent: Extent) -> Region | None:
        """The smallest region that holds all its facilities, or else the one that signalled."""
        places = [self._rules.places.find(name) for name in extent.facilities.values()]
        common = set.intersection(*(set(p.regions.items()) if p else set() for p in places))
        if extent.region in common:
            return extent.region
        sizes = self._rules.places.sizes
        whole_network = WHOLE if extent.region == WHOLE else None
        return min(common, key=lambda region: (sizes[region], region), default=whole_network)

    def _publish(
        self,
        extent: Extent,
        status: Literal["opened", "updated", "resolved"],
        count: float,
        expected: float | None,
        message: str,
        known_at: int,
        merged_into: str | None = None,
    ) -> None:
        calendar, region = self._rules.calendar, self._region(extent)
        self.known_at = max(self.known_at, known_at)
        extent.records += 1
        extent.record = Incident(
            id=_digest(extent.id, extent.records, message),
            incident=extent.id,
            status=status,
            syndrome=extent.syndromes[extent.syndrome],
            facilities=sorted(extent.facilities.values()),
            region=region and region[1],
            change_start=calendar.label(extent.first),
            period_start=calendar.label(extent.last),
            known_at=calendar.local(self.known_at).isoformat(),
            count=whole(count),
            expected=expected,
            recurrence_days=extent.recurrence_days,
            message=message,
            kind=extent.kind,
            level=region and region[0],
            syndromes=tuple(sorted(extent.syndromes.values())),
            merged_into=merged_into,
        )
        self.records.append(extent.record)


def _accounts_for(
    syndrome: Syndrome, keys: Sequence[str], first: int, rise: tuple[float, float]
) -> bool:
    """Whether a syndrome has a fair part of a rise's excess there, or has risen about as steeply.

    Without this, a winter's influenza would swallow a mass casualty at one hospital.
    """
    (count, expected), (own, due) = rise, syndrome.sums(keys, min(first, syndrome.newest))
    excess, own_excess = count - expected, own - due
    return 4 * own_excess >= excess or 2 * own_excess * expected > excess * due


def _digest(*parts: object) -> str:
    return hashlib.sha256(msgspec.json.encode(parts)).hexdigest()[:32]
