"""Turns a chunk of a log's rows into events: times, coded names and hashed ids."""

from collections import Counter
from typing import Any

import numpy as np
import polars as pl

from detectors.arrays import Bools
from stream.engine.batch import CANCELLED, NO_TIME
from stream.inputs.files.class_mix import ClassMix
from stream.inputs.files.columns.layout import DETAILS
from stream.inputs.files.row_account import RowAccount
from stream.inputs.files.rows import File, Rows
from stream.inputs.values import visit_ids
from stream.inputs.values.bounds import NO_VALUE, Bounds
from stream.inputs.values.cells import each, encode
from stream.inputs.values.names import YES, Coder, Namer, amending
from stream.settings import Settings

# A row's `kind`, where it does not report a visit. These are also the fields of a message.
CANCELS, AMENDS = "cancelled", "amends"
TEXTS = ("given", "id", "complaint", "diagnoses", "patient_class", "kind", *DETAILS)
_UNWANTED = "unwanted"


class EventRows:
    """Its frames have time, place, facility, syndrome, and received and visit if any file does."""

    def __init__(self, files: list[File], settings: Settings, now: int) -> None:
        self._bounds = Bounds(settings, now)
        self.namer = Namer(settings)
        self.facilities: Coder[Any, str] = Coder(lambda key: self.namer.name(*key))
        self.sets: Coder[Any, tuple[str, ...]] = Coder(lambda key: self._syndromes(*key))
        self.roles = {role for role in ("visit", "received") if any(f.layout[role] for f in files)}
        self.filled: set[str] = set()  # the roles that some row has
        self.classified = False  # whether definitions were applied to any text
        self._classes = ClassMix(settings.input.patient_class)
        self._rows: Counter[str] = Counter()

    def frame(self, rows: Rows, account: RowAccount, texts: bool = False) -> pl.DataFrame:
        """The usable rows. `texts` adds the TEXTS, and a `group N` for each column that splits."""
        size = len(rows.time)
        columns: dict[str, Any] = {"time": rows.time, "place": rows.places, **self._receipts(rows)}
        ids, kind = self._visit_ids(rows), self._kinds(rows)
        given, groups = rows.one_of("syndrome"), rows.all_of("split")
        complaint, diagnoses = rows.one_of("complaint"), None
        if codes := rows.all_of("diagnoses"):
            diagnoses = pl.select(
                pl.concat_str(codes, separator=" ", ignore_nulls=True)
            ).to_series()
        named = given is not None and not given.null_count()
        said = [complaint, diagnoses] if self.namer.classifies(named) else [None, None]
        if any(text is not None and (text != "").any() for text in said):
            self.classified = True
            if self.namer.uses_starter:
                rows.file.sheet.note(
                    "syndromes come from the starter definitions, which need local clinical review"
                )
        faults = self._bounds.faults(rows.time, columns.get("received"))
        for role, coder, parts in (
            ("facility", self.facilities, [rows.one_of("facility")]),
            ("syndrome", self.sets, [kind, given, *said, *groups]),
        ):
            columns[role] = encode(coder, parts, size)
            faults += [(columns[role] == ~n, reason) for reason, n in coder.reasons.items()]
        if "visit" in self.roles:
            columns["visit"] = np.zeros(size, np.uint64)
            if ids is not None and ids.null_count() < size:
                self.filled.add("visit")
                columns["visit"] = (ids.hash() * ids.is_not_null()).to_numpy()
        if texts:
            found = [given, ids, complaint, diagnoses, rows.one_of("patient_class"), kind]
            found += map(rows.one_of, DETAILS)
            absent = pl.repeat(None, size, dtype=pl.String, eager=True)
            columns |= {n: absent if t is None else t for n, t in zip(TEXTS, found, strict=True)}
            columns |= {f"group {number}": group for number, group in enumerate(groups)}
        frame = pl.DataFrame(columns)
        if kind is None:
            return frame.filter(account.sift(rows.places, faults)) if faults else frame
        # What cancels or amends a visit is of no use without its id, or with nothing to add.
        useless = (columns.get("visit", 0) == 0) | (columns["syndrome"] == self.sets.made.get(()))
        skipped = kind.is_not_null().to_numpy() & useless
        account.skip(rows.file.number, int(skipped.sum()))
        faults = [(faulty & ~skipped, reason) for faulty, reason in faults]
        return frame.filter(account.sift(rows.places, faults) & ~skipped)

    def notes(self) -> list[str]:
        """What the rows so far have shown."""
        rows, notes = self._rows, self._classes.notes()
        if rows["without id"]:
            notes.append(
                f"{rows['without id']:,} of {rows['all']:,} records have no visit id, or a "
                "placeholder such as 0 or UNKNOWN; each of them counts as a visit"
            )
        return notes + [f"{rows[CANCELS]:,} records cancel a visit"] * bool(rows[CANCELS])

    def _syndromes(self, kind: str | None, *texts: str | None) -> tuple[str, ...]:
        if kind in (CANCELS, _UNWANTED):
            return CANCELLED if kind == CANCELS else ()
        names = self.namer.syndromes(*texts)
        return amending(names) if kind == AMENDS else names

    def _kinds(self, rows: Rows) -> pl.Series | None:
        """A row of another class may still bring the diagnoses of a visit that was admitted."""
        cancels, amends = (_flags(rows.one_of(role)) for role in (CANCELS, AMENDS))
        others = self._classes.others(rows)
        if cancels is None and amends is None and others is None:
            return None
        cancels, amends, others = (
            np.zeros(len(rows.time), bool) if marked is None else marked
            for marked in (cancels, amends, others)
        )
        # What cancels an admission leaves the emergency visit as it was.
        code = np.select([cancels & others, cancels, amends | others], [3, 2, 1])
        self._rows[CANCELS] += int(np.count_nonzero(code == 2))
        return pl.Series([None, AMENDS, CANCELS, _UNWANTED]).gather(code)

    def _receipts(self, rows: Rows) -> dict[str, Any]:
        if "received" not in self.roles:
            return {}
        if rows.received is None:
            return {"received": np.full(len(rows.time), NO_TIME), "order": rows.time}
        received, note = self._bounds.receipts(rows.received), rows.file.sheet.note
        unknown = received == NO_TIME
        if (unknown & (rows.received != NO_VALUE)).any():
            note("some times of receipt are not credible; those visits count without one")
        if not unknown.all():
            self.filled.add("received")
            note("rows are replayed in order of receipt")
        return {"received": received, "order": np.where(unknown, rows.time, received)}

    def _visit_ids(self, rows: Rows) -> pl.Series | None:
        self._rows["all"] += len(rows.time)
        ids = rows.one_of("visit")
        if ids is None or ids.null_count() == len(ids):
            return None
        ids = ids.str.strip_chars()
        unusable = visit_ids.unusable(ids).fill_null(True)
        if unusable.any():
            self._rows["without id"] += int(unusable.sum())
            if visit_ids.damaged(ids.filter(unusable)).any():
                rows.file.sheet.note(
                    "some visit ids are damaged, as when a spreadsheet shortens them to 1.2E+11"
                )
            ids = ids.set(unusable, None)
        return ids


def _flags(column: pl.Series | None) -> Bools | None:
    """Which cells say yes, or None if none does."""
    if column is None or column.null_count() == len(column):
        return None
    marked = each(column, lambda text: (text or "").strip().lower() in YES, bool)
    return marked if marked.any() else None
