"""The network step's one class."""

from collections import defaultdict

import numpy as np

from detectors.arrays import Floats, Ints
from detectors.scans.recurrence import chance_score
from detectors.scans.scan import UNCHANGED
from schemas import Incident
from stream.engine import Output
from stream.network import signals
from stream.network.budget import Budget
from stream.network.delivery import Delivery, Prompt
from stream.network.findings import Findings, Totals
from stream.network.incidents import Incidents
from stream.network.pending import NEVER, Pending
from stream.network.places import Places
from stream.network.rules import Rules
from stream.network.syndrome import Scanned, Syndrome
from stream.settings import Settings


class Network:
    """Turns the engine's outputs into regional points and incidents.

    It works in order of `as_of` and `known_at`. So its results do not depend on the order in which
    outputs are added, on repeats, or on how often `advance` is called, as long as each output is
    added before `advance` passes its time. What comes later than that joins the next scan.
    """

    def __init__(self, settings: Settings, places: Places | None = None) -> None:
        self.rules = Rules(settings, places or Places())
        self.clock = -NEVER  # the time of the latest scan that had anything new
        self.syndromes: dict[str, Syndrome] = {}
        self.pending = Pending(self.rules)
        self.budget = Budget()
        self.incidents = Incidents(self.rules, self.syndromes)
        # Those of late that gave a signal, to know their repeats.
        self.prompted: set[Prompt] = set()

    @property
    def open(self) -> list[Incident]:
        """The latest record of each open incident."""
        return [extent.record for extent in self.incidents.open.values() if extent.record]

    @property
    def facilities(self) -> set[str]:
        """Those that have any of the last periods."""
        return {name for syndrome in self.syndromes.values() for name in syndrome.present()}

    def add(self, output: Output | Delivery) -> None:
        self.pending.add(output if isinstance(output, Delivery) else Delivery.of(output))

    def advance(self, until: int = NEVER) -> Findings:
        """Do all that is due by a time. By default that is everything, as at the end of a file."""
        runs: list[Scanned] = []
        for name, looks, due, facilities in self.pending.looks(self.clock, until):
            if name.casefold() not in self.rules.single_cases:
                runs += self._syndrome(name).follow(looks, due, facilities)
        times, limits = self._judge(runs, self.pending.prompts(until))
        for syndrome in {run.syndrome for run in runs}:
            syndrome.finish()
        findings = self._findings()
        for run in runs:
            if len(run.found.totals):
                own = limits[np.minimum(times.searchsorted(run.times), len(times) - 1)]
                findings.totals.append(Totals.of(run, own))
        return findings

    def expire(self, now: int) -> Findings:
        """Resolve incidents by the wall clock. The caller knows that every feed has stopped."""
        self.incidents.expire(self.rules.calendar.number(now), now, now)
        return self._findings()

    def _findings(self) -> Findings:
        records, self.incidents.records = self.incidents.records, []
        return Findings(self.rules.calendar, records)

    def _syndrome(self, name: str) -> Syndrome:
        if name.casefold() not in self.syndromes:
            self.syndromes[name.casefold()] = Syndrome(name, self.rules)
        return self.syndromes[name.casefold()]

    def _judge(self, runs: list[Scanned], prompts: list[Prompt]) -> tuple[Ints, Floats]:
        """Go through the scans and prompts in order. Returns each scan's time, and its limit."""
        times, known, streams, tests = self._timeline(runs)
        clusters: defaultdict[int, list[tuple[Scanned, int]]] = defaultdict(list)
        for run in runs:
            at = times.searchsorted(run.times[run.found.clusters["scan"]])
            # Each syndrome kept what stands out among its own zones, which is more than is needed.
            least = self.rules.floor + chance_score(1, self.rules.period_days) + np.log(tests[at])
            for row in np.flatnonzero(run.found.clusters["score"] > least).tolist():
                clusters[int(at[row])].append((run, row))
        budget, limits = self.budget, np.empty(len(times))
        prompts.reverse()
        columns = times, known, self.rules.open_periods(times), streams, tests
        for number, scan in enumerate(zip(*(column.tolist() for column in columns), strict=True)):
            time, known_at, period, watched, zones = scan
            while prompts and prompts[-1].known_at <= time:
                self._prompt(prompts.pop())
            self.clock = time
            budget.advance(period, watched, zones, self.rules)
            limits[number] = budget.limit + budget.chance
            if number in clusters:
                self._signal(self._signals(clusters[number]), time, known_at)
            self.incidents.expire(period, time, known_at)
        for prompt in reversed(prompts):
            self._prompt(prompt)
        return times, limits

    def _timeline(self, runs: list[Scanned]) -> tuple[Ints, Ints, Ints, Ints]:
        """The times of all scans, with the latest `as_of`, streams and tests of each."""
        made = [run.found.scans["as_of"] != UNCHANGED for run in runs]
        times = np.unique(
            np.concatenate([[], *(run.times[m] for run, m in zip(runs, made, strict=True))])
        )
        times = times.astype(np.int64)
        known = np.full(len(times), UNCHANGED)
        sizes = np.zeros((2, len(times)), np.int64)
        before = np.sum(
            [(0, 0), *((s.reporting, s.tests) for s in self.syndromes.values())], axis=0
        )
        for run, kept in zip(runs, made, strict=True):
            if kept.any():
                syndrome, scans = run.syndrome, run.found.scans[kept]
                at = times.searchsorted(run.times[kept])
                known[at] = np.maximum(known[at], scans["as_of"])
                own = np.stack([scans["reporting"], run.tests[kept]])
                sizes[:, at] += np.diff(own, prepend=[[syndrome.reporting], [syndrome.tests]])
                syndrome.reporting, syndrome.tests = own[:, -1].tolist()
        streams, tests = sizes.cumsum(1) + before[:, None]
        return times, known, streams, tests

    def _signals(self, clusters: list[tuple[Scanned, int]]) -> list[signals.Signal]:
        taken: defaultdict[str, set[str]] = defaultdict(set)
        chance = self.budget.chance
        found = [
            signals.of_cluster(run, row, chance, taken[run.syndrome.key]) for run, row in clusters
        ]
        return sorted(found, key=lambda signal: (-signal.strength, signal.syndrome.key))

    def _signal(self, found: list[signals.Signal], time: int, known_at: int) -> None:
        for signal in found:
            self.budget.note(signal)
        if strong := [signal for signal in found if signal.strength > self.budget.limit]:
            self.incidents.signal(strong, self.budget, time, known_at)

    def _prompt(self, prompt: Prompt) -> None:
        budget, rules = self.budget, self.rules
        oldest = budget.period - rules.history
        if prompt.period < oldest or prompt in self.prompted:
            return
        if prompt.kind == "case":
            period = int(rules.open_periods(np.array([prompt.known_at]))[0])
            self.incidents.case(prompt, max(period, budget.period))
            return
        syndrome = self._syndrome(prompt.syndrome)
        signal: signals.Signal | None
        # Until a scan has counted the streams, there is no telling how rare anything is.
        if not budget.streams or prompt.syndrome.casefold() in rules.single_cases:
            return
        if prompt.kind == "surge":
            signal = signals.of_surge(prompt, syndrome, budget.streams, rules)
        elif signals.may_score(prompt, rules) > budget.limit + budget.chance:
            syndrome.catch_up(self.clock)
            signal = signals.of_early(prompt, syndrome, budget.chance, rules)
        else:
            return
        if signal and signal.strength > (rules.floor if signal.kind == "surge" else budget.limit):
            self.prompted = {prompt, *(other for other in self.prompted if other.period >= oldest)}
            self._signal([signal], self.clock, prompt.known_at)
