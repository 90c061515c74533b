"""Finds the facility of a record that cannot be parsed, from the record's key.

A key may as well be a patient's name or a visit id, and only the monitor knows the facilities. So
intake hands on a keyed hash of it, in the column of visit ids, and the monitor compares hashes.
"""

import hashlib
from collections.abc import Iterable
from dataclasses import replace
from functools import lru_cache

import numpy as np

from detectors.arrays import Ints
from stream.service.table import FACILITY, VISIT, Table


def nameless(table: Table) -> Ints:
    """The rows of rejected records from which no facility could be read."""
    blank = [number for number, name in enumerate(table.facilities) if not name]
    return np.flatnonzero(np.isin(table.cells[FACILITY], blank)) if blank else np.empty(0, np.int64)


@lru_cache(maxsize=100_000)
def digest(name: str, visit_key: bytes) -> int:
    key, text = hashlib.sha256(visit_key).digest(), name.casefold().encode()
    hashed = hashlib.blake2s(text, key=key, person=b"facility", digest_size=8)
    return int.from_bytes(hashed.digest(), signed=True)


def named(table: Table, known: Iterable[str], visit_key: bytes) -> Table:
    """The table with a facility for each nameless row whose key is one of the `known`."""
    if not len(rows := nameless(table)):
        return table
    names = [*table.facilities, *known]
    numbers = {digest(name, visit_key): number for number, name in enumerate(names)}
    cells = table.cells.copy()
    for row in rows.tolist():
        cells[FACILITY, row] = numbers.get(int(cells[VISIT, row]), cells[FACILITY, row])
    return replace(table, cells=cells, facilities=names).take(np.arange(len(table)))
