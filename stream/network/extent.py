"""An incident as it is followed, and how far it reaches in place and time."""

import math

import numpy as np
from msgspec import Struct, field

from detectors.arrays import Floats
from detectors.scans.cells import NO_PERIOD
from detectors.scans.scores import best_subset, poisson_scores
from schemas import Incident
from schemas.incidents import Kind
from stream.network.places import Region
from stream.network.signals import CLEAR, Signal
from stream.network.syndrome import Syndrome


class Extent(Struct):
    """Syndromes and facilities are held by their keys, and periods by their numbers."""

    id: str
    syndrome: str  # the one with the strongest signal, which the figures are of
    first: int
    earliest: int  # no period before this is part of it, as an earlier incident had those
    kind: Kind = "stream"
    region: Region | None = None
    strength: float = -math.inf
    recurrence_days: float | None = None
    syndromes: dict[str, str] = field(default_factory=dict)  # with their names
    reach: set[str] = field(default_factory=set)  # the zones of all its signals
    facilities: dict[str, str] = field(default_factory=dict)  # those that show it, with their names
    last: int = NO_PERIOD  # the latest period of the evidence
    signalled: int = 0  # the period that was open at its latest signal
    # Prompts since its last scan, by facility: their first period, count and expected count.
    running: dict[str, tuple[int, float, float]] = field(default_factory=dict)
    periods: dict[int, tuple[float, float]] = field(default_factory=dict)  # count and expected
    older: tuple[float, float] = (0.0, 0.0)  # the sums of periods that the scan no longer has
    records: int = 0
    record: Incident | None = None  # the latest

    def take(self, signal: Signal, days: float) -> None:
        """Widen to a signal."""
        key = signal.syndrome.key
        self.reach.update(signal.zone)
        self.syndromes[key] = signal.syndrome.name
        self.recurrence_days = max(days, self.recurrence_days or 0)
        if signal.strength > self.strength:
            if key != self.syndrome:
                self.periods, self.older, self.running, self.facilities = {}, (0.0, 0.0), {}, {}
                self.syndrome, self.first = key, max(signal.first, self.earliest)
            self.strength, self.kind, self.region = signal.strength, signal.kind, signal.region
        if (prompt := signal.running) and key == self.syndrome:
            self.last = max(self.last, prompt.period)
            self.facilities[signal.zone[0]] = prompt.facility
            self.running[signal.zone[0]] = signal.first, prompt.count, prompt.expected

    def absorb(self, other: "Extent") -> None:
        self.reach |= other.reach
        self.syndromes |= other.syndromes

    def drop(self, key: str) -> bool:
        """Leave out a facility, and say whether it was one of those that show the rise."""
        self.reach.discard(key)
        self.running.pop(key, None)
        return self.facilities.pop(key, None) is not None

    def locate(self, syndrome: Syndrome, longest: int, stronger: bool) -> None:
        """After a scan: find the facilities that show the rise, and when it began.

        Both are found afresh only while the evidence grows. A fading rise can only gain facilities.
        """
        if self.last <= syndrome.newest:
            self.running = {}
        young = self.first > syndrome.newest - longest and self.older == (0, 0)
        keys = sorted(key for key in self.reach if key in syndrome.numbers)
        oldest = max(min(self.earliest, syndrome.newest), syndrome.newest + 1 - longest)
        counts, expected = syndrome.counts(keys, oldest)
        if self.facilities and not expected.any():
            return
        counts, expected = counts.cumsum(1), expected.cumsum(1)
        lag = min(max(syndrome.newest - self.first, 0), counts.shape[1] - 1)
        shown = _showing(counts[:, lag], expected[:, lag])
        if not self.facilities or (young and stronger):
            lag = _onset(counts[shown].sum(0), expected[shown].sum(0))
            shown = _showing(counts[:, lag], expected[:, lag])
            self.first = syndrome.newest - lag
            self.facilities = {key: self.facilities[key] for key in self.running}
        self.facilities |= {keys[i]: syndrome.names[syndrome.numbers[keys[i]]] for i in shown}

    def tally(self, syndrome: Syndrome) -> tuple[float, float]:
        """The count and the expected count at its facilities since it began."""
        keys = sorted(self.facilities)
        counts, expected = syndrome.counts(keys, self.first)
        for row, key in enumerate(keys):
            if key in self.running:
                covered = max(syndrome.newest + 1 - self.running[key][0], 0)
                counts[row, :covered] = expected[row, :covered] = 0
        kept = syndrome.newest + 1 - counts.shape[1]
        for period, (count, due) in self.periods.items():
            if self.first <= period < kept:
                self.older = self.older[0] + count, self.older[1] + due
        sums = zip(counts.sum(0).tolist(), expected.sum(0).tolist(), strict=True)
        self.periods = {syndrome.newest - lag: both for lag, both in enumerate(sums)}
        if not self.running:
            self.last = max((p for p, both in self.periods.items() if both[1]), default=self.last)
        parts = [self.older, *self.periods.values(), *(own[1:] for own in self.running.values())]
        return math.fsum(part[0] for part in parts), math.fsum(part[1] for part in parts)


def _onset(counts: Floats, expected: Floats) -> int:
    """How many periods ago a rise began, from the sums back to each."""
    lag = int(poisson_scores(counts, expected).argmax())
    # The best window of a growing rise is only its steepest part.
    alone = poisson_scores(np.diff(counts), np.diff(expected))
    while lag < len(alone) and alone[lag] > CLEAR / 2:
        lag += 1
    return lag


def _showing(counts: Floats, expected: Floats) -> list[int]:
    # One steep rise would otherwise crowd the milder ones out of the best subset.
    clear = np.flatnonzero(poisson_scores(counts, expected) > CLEAR).tolist()
    return sorted({*best_subset(counts, expected), *clear})
