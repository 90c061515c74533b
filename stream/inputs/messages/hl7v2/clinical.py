"""The complaint, the diagnoses and the age of each message of a block."""

import re
from functools import lru_cache

import numpy as np

from detectors.arrays import Bools, Ints
from stream.inputs.messages.hl7v2.block import Block
from stream.inputs.messages.hl7v2.column import Column, Texts
from stream.inputs.messages.hl7v2.fields import component, plain, repetitions
from stream.inputs.messages.patient import reported_age

# LOINC's codes for what an OBX holds.
_COMPLAINT = frozenset({"8661-1", "11292-0", "10154-3"})
_AGE = frozenset({"21612-7", "29553-5", "30525-0"})

_TEXT = ("TX", "ST", "FT")  # the types of an OBX that has words alone
_ICD10 = re.compile(r"[A-Za-z][0-9][0-9A-Za-z]\.?[0-9A-Za-z]{0,4}").fullmatch
_DIAGNOSTIC = ("I10", "ICD10", "ICD-10", "SCT", "SNM", "SNOMED")
_ICD9 = ("I9", "ICD9", "ICD-9")
_MOST = 100  # complaints or diagnoses of one message that are looked at
_LONGEST_DIAGNOSIS = 1000


def complaints_and_diagnoses(block: Block) -> tuple[list[str], list[str]]:
    """Several of either are joined by semicolons."""
    observed = _first_few(block, _observations(block, _COMPLAINT))
    stated, diagnosed = (_first_few(block, block.segments(name)) for name in ("PV2", "DG1"))
    is_text = block.fields(observed, 2).map(lambda kind: kind.strip() in _TEXT).filled()
    words, codes = _reasons(block.fields(observed, 5), is_text)
    complaints = _joined(len(block), block.owner[observed], words, "; ")
    # PV2-3 stands in where no OBX has any words.
    words, stated_codes = _reasons(block.fields(stated, 3), np.zeros(len(stated), bool))
    owners, first = np.unique(block.owner[stated], return_index=True)
    complaints[owners] = np.where(complaints[owners] == "", words[first], complaints[owners])
    final = block.fields(diagnosed, 3).map(lambda field: _diagnosis(field[:_LONGEST_DIAGNOSIS]))
    owners = block.owner[np.concatenate([observed, stated, diagnosed])]
    codes = np.concatenate([codes, stated_codes, final.array()])
    return complaints.tolist(), _joined(len(block), owners, codes, ";").tolist()


def reported_ages(block: Block) -> list[str]:
    ages, segments = [""] * len(block), _first_few(block, _observations(block, _AGE))
    numbers, units = (block.fields(segments, n, 1).map(plain).array() for n in (5, 6))
    for message, number, unit in zip(block.owner[segments].tolist(), numbers, units, strict=True):
        ages[message] = ages[message] or reported_age(number, unit)
    return ages


def _first_few(block: Block, segments: Ints) -> Ints:
    owner = block.owner[segments]
    return segments[np.arange(len(owner)) - owner.searchsorted(owner) < _MOST]


def _observations(block: Block, codes: frozenset[str]) -> Ints:
    segments = block.segments("OBX")
    kinds = block.fields(segments, 3).map(
        lambda kind: {component(kind), component(kind, 4)} & codes
    )
    return segments[kinds.filled()]


def _joined(messages: int, owners: Ints, texts: Texts, between: str) -> Texts:
    """For each message, those of its texts that are not empty, in the order given."""
    rows = np.flatnonzero(texts != "")
    rows = rows[owners[rows].argsort(kind="stable")]
    owners, texts = owners[rows], texts[rows]
    first = np.diff(owners, prepend=-1) > 0
    texts[~first] = between + texts[~first]
    joined = np.full(messages, "", object)
    joined[owners[first]] = np.add.reduceat(texts, np.flatnonzero(first))
    return joined


def _reasons(fields: Column, is_text: Bools) -> tuple[Texts, Texts]:
    """`_reason` for a column."""
    pairs, rows = np.unique(2 * fields.rows + is_text, return_inverse=True)
    found = [_reason(fields.values[pair // 2], bool(pair % 2)) for pair in pairs.tolist()]
    words, codes = (Column([both[n] for both in found], rows).array() for n in (0, 1))
    return words, codes


def _reason(field: str, is_text: bool) -> tuple[str, str]:
    """The words and the codes of a reason for the visit."""
    text = field.lstrip("^")
    if not ("^" in text or "~" in text or "\\" in text or '"' in text):
        empty = len(field) - len(text)
        if empty in (1, 8) or not (empty or _ICD10(text)):  # words alone, which is usual
            return text.strip(), ""
    words, codes = [], []
    for value in repetitions(field):
        label = " ".join(value).strip() if is_text else value[1] or value[4] or value[0]
        words.append(value[8] or label)
        for code, _, system in (value[:3], value[3:6]):
            if code and (system.upper().startswith(_DIAGNOSTIC) if system else _ICD10(code)):
                codes.append(code)
    return "; ".join(filter(None, words)), ";".join(codes)


@lru_cache(20_000)
def _diagnosis(field: str) -> str:
    return ";".join(
        code
        for value in repetitions(field)
        for code, _, system in (value[:3], value[3:6])
        # The V and E codes of ICD-9 would pass for codes of ICD-10.
        if code and (code[0].isdigit() or not system.upper().startswith(_ICD9))
    )
