"""Tells a visit's id from what systems write when they have none, for files and messages alike."""

import re

import polars as pl

from stream.inputs.values.names import BAD_BYTE

_WORDS = (
    "n[./]?a|nan|null|nil|none|unk|unknown|undefined|missing|blank|empty|tbd|pending|temp|default|"
    "dummy|not ?(?:available|applicable|assigned|given|known|provided|recorded)|"
    r"no ?(?:id|number|value|data)|inconnu|unbekannt|desconocido"
)
_MARK = r" -/:-@\[-`{-~\u2013\u2014"
# Only marks and zeros; a word for "none" or a row of x's; or a number that codes a missing value.
_PLACEHOLDER = rf"^(?:[0{_MARK}]*|[{_MARK}]*(?i:{_WORDS}|xxx+)[{_MARK}]*|-1|-9+|9{{7,}}|\\N)$"
# A spreadsheet shortens long numbers to 1.23457E+11, which would make many visits one.
_DAMAGED = rf"^[0-9][.,][0-9]{{1,9}}E\+[0-9]{{2}}$|{BAD_BYTE}"
_UNUSABLE = re.compile(f"{_PLACEHOLDER}|{_DAMAGED}")


def is_usable(text: str) -> bool:
    """Whether a visit id, without the spaces round it, can tell one visit from another.

    >>> [is_usable(text) for text in ("V1", "10", "0", "000-00", "Unknown", "N/A", "1.2E+11")]
    [True, True, False, False, False, False, False]
    """
    return not (_UNUSABLE.match(text) or BAD_BYTE in text)


def unusable(ids: pl.Series) -> pl.Series:
    """The opposite of `is_usable`, for a column."""
    return ids.str.contains(_UNUSABLE.pattern)


def damaged(ids: pl.Series) -> pl.Series:
    """Which cells have lost a part of their id."""
    return ids.str.contains(_DAMAGED)
