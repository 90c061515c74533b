"""Clusters, regions, early alarms and surges, in the one form in which they compete."""

import math
from itertools import compress
from typing import NamedTuple

import numpy as np
from msgspec.structs import replace

from detectors.limits.likelihood import score as likelihood_ratio
from detectors.scans.scores import poisson_scores
from schemas.incidents import Kind
from stream.network.delivery import Prompt
from stream.network.places import Region
from stream.network.rules import Rules
from stream.network.syndrome import Scanned, Syndrome

CLEAR = 4.5  # the score of a count that is three standard errors high
_WIDER = 0.3  # of a signal's rise, which the other facilities must show to be part of it
# Of the false incidents, the share that surges may take. Theirs are counted with all the others.
_SURGE_SHARE = 0.2


class Signal(NamedTuple):
    syndrome: Syndrome
    kind: Kind
    zone: list[str]  # the keys of its facilities
    own: list[str]  # those that no stronger signal of the same scan has
    first: int  # the first period of its window
    score: float
    strength: float  # see `detectors.scans.recurrence`
    region: Region | None = None
    running: Prompt | None = None  # with the count and the expected count of the whole window

    def since(self, first: int) -> "Signal":
        """What is left of a scan's signal without the periods before `first`."""
        sums = np.array([self.syndrome.sums(self.own, start) for start in (self.first, first)])
        before, after = poisson_scores(*sums.T).tolist()
        score = self.score * min(after / max(before, 1e-9), 1.0)
        return self._replace(first=first, score=score, strength=self.strength - self.score + score)

    def widened(self) -> "Signal":
        """The signal with every facility in its zone, if it is only the steepest part of a wave."""
        keys, own = self.syndrome.keys, set(self.own)
        reporting = self.syndrome.counts(keys, self.first)[1].sum(axis=1).tolist()
        others = [key for key in compress(keys, reporting) if key not in own]
        (count, expected), (rest, due) = self.sums(), self.syndrome.sums(others, self.first)
        steep = (rest - due) * expected >= _WIDER * (count - expected) * due
        if not steep or poisson_scores(np.array(rest), np.array(due)) < CLEAR:
            return self
        return self._replace(zone=[*self.own, *others])

    def sums(self) -> tuple[float, float]:
        """Its count and its expected count."""
        if self.running:
            return self.running.count, self.running.expected
        return self.syndrome.sums(self.own, self.first)


def of_cluster(scanned: Scanned, row: int, chance: float, taken: set[str]) -> Signal:
    """`chance` is the score of strength 0. The cluster's facilities are added to `taken`."""
    number, chain, size, periods, score = scanned.found.clusters[row].item()
    keys = scanned.syndrome.keys
    zone = [keys[place] for place in scanned.zones.places(chain, size).tolist()]
    own = [key for key in zone if key not in taken]
    taken.update(own)
    region = scanned.regions[chain] if chain < len(scanned.regions) else None
    kind: Kind = "region" if region else "cluster" if len(own) > 1 else "stream"
    first = int(scanned.found.scans[number]["period"]) + 1 - periods
    return Signal(scanned.syndrome, kind, zone, own, first, score, score - chance, region)


def of_surge(prompt: Prompt, syndrome: Syndrome, streams: int, rules: Rules) -> Signal:
    strength = prompt.size + math.log(_SURGE_SHARE / max(streams, 1))
    zone, first = [prompt.facility.casefold()], rules.calendar.number(prompt.start)
    return Signal(syndrome, "surge", zone, zone, first, strength, strength, None, prompt)


def may_score(prompt: Prompt, rules: Rules) -> float:
    """About the most that an early alarm can score, which is quicker to find than its score."""
    periods = 1 + (prompt.known_at - prompt.start) // rules.calendar.period
    ratios = (prompt.count / max(prompt.expected, 1e-3), 1), (prompt.size, periods)
    most = max(n * (ratio * math.log(ratio) + 1 - ratio) if ratio > 1 else 0 for ratio, n in ratios)
    return 1.3 * most * max(prompt.expected, 1e-3)


def of_early(prompt: Prompt, syndrome: Syndrome, chance: float, rules: Rules) -> Signal | None:
    """The stream's best window, as if its open period were to have no more visits.

    The scan at the close will find about as much or more, so this adds hardly any false incidents.
    """
    zone = [prompt.facility.casefold()]
    dispersion, inflation = syndrome.spread(zone[0])
    kept = syndrome.counts(zone, prompt.period + 1 - rules.longest)

    def since(first: int) -> list[float]:
        return [float(row[0, : max(syndrome.newest + 1 - first, 0)].sum()) for row in kept]

    later, best = since(prompt.period), None
    for periods in rules.scan.windows.tolist():
        first = prompt.period + 1 - periods
        count, expected = since(first)
        count, expected = count - later[0] + prompt.count, expected - later[1] + prompt.expected
        if count > max(expected * rules.scan.min_ratio, 0):
            score = likelihood_ratio(
                count / dispersion, max(expected, 1e-3) / dispersion, dispersion
            )
            score /= inflation - (inflation - 1) / periods
            if best is None or score > best.score:
                running = replace(prompt, count=count, expected=expected)
                best = Signal(
                    syndrome, "stream", zone, zone, first, score, score - chance, None, running
                )
    return best
