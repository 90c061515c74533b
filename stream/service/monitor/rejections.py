"""Counts rejected records for the facilities that they name."""

from collections.abc import Container
from typing import NamedTuple

import numpy as np
from msgspec import Struct, field
from msgspec.structs import replace

from detectors.arrays import Bools
from schemas import Feed
from stream.service.table import FACILITY, Table

RECENT = 20  # records, by which a facility is judged
MOSTLY = 0.5  # of those, past which it is in trouble
LEAST = 5  # rejects, before a facility that has no visit is shown
MOST_UNKNOWN = 200  # such facilities in a partition, as any sender can make up names


class Rejected(NamedTuple):
    name: str
    total: int = 0
    recent: bytes = b""  # for each of its last records, 1 if it was rejected

    @property
    def share(self) -> float:
        return sum(self.recent) / len(self.recent)


class Rejections(Struct):
    facilities: dict[str, Rejected] = field(default_factory=dict)  # the latest to suffer is last

    def note(self, table: Table, rejected: Bools, known: Container[str]) -> set[str]:
        """Take the rows of a handoff, and return the keys of the facilities that changed."""
        if not self.facilities and not rejected.any():
            return set()
        keys, facility = table.keys()
        some = {keys[i] for i in np.unique(facility[rejected]).tolist()} - {""}
        changed = set()
        for i, key in enumerate(keys):
            if key in some or (key in self.facilities and any(self.facilities[key].recent)):
                rows = np.flatnonzero(facility == i)
                name = table.facilities[table.cells[FACILITY, rows[0]]]
                self._add(name, rejected[rows].tobytes(), key in known)
                changed.add(key)
        return changed | self._trim(known) if some else changed

    def overturn(self, names: list[str], known: Container[str]) -> set[str]:
        """Count rows that were noted as good, but which the engine then refused."""
        for name in names:
            if (found := self.facilities.get(key := name.casefold())) and 0 in found.recent:
                before, _, after = found.recent.rpartition(b"\0")
                self.facilities[key] = found._replace(recent=before + after)
            self._add(name, b"\1", key in known)
        return {name.casefold() for name in names} | self._trim(known) if names else set()

    def added_to(self, feed: Feed | None, key: str) -> Feed | None:
        """A feed's record with its rejects. `feed` is None if nothing that it sent was usable."""
        if not (found := self.facilities.get(key)):
            return feed
        if feed:
            mostly = ["Most of its recent records were rejected."] * (found.share > MOSTLY)
            return replace(feed, rejected=found.total, warnings=(*mostly, *feed.warnings))
        if found.total < LEAST:
            return None
        warning = "Every record that it has sent was rejected."
        return Feed(facility=found.name, rejected=found.total, warnings=(warning,))

    def _add(self, name: str, outcomes: bytes, known: bool) -> None:
        first = Rejected(name, 0, bytes(RECENT if known else 0))
        name, total, recent = self.facilities.pop(name.casefold(), first)
        self.facilities[name.casefold()] = Rejected(
            name, total + outcomes.count(1), (recent + outcomes)[-RECENT:]
        )

    def _trim(self, known: Container[str]) -> set[str]:
        """Drop unknown facilities, first those too seldom rejected to be shown."""
        unknown = [key for key in self.facilities if key not in known]
        unknown.sort(key=lambda key: self.facilities[key].total >= LEAST)
        for key in (dropped := unknown[:-MOST_UNKNOWN]):
            del self.facilities[key]
        return set(dropped)
