"""Takes apart a field that has the standard delimiters."""

import re

from stream.inputs.values.encodings import MARK

DELIMITERS = {"F": "|", "S": "^", "R": "~", "E": "\\", "T": "&"}  # by their escapes
SEQUENCE = r"[FSRETHN]|[XCM](?:[0-9A-Fa-f]{2})+|Z\w+|\.[a-z]{2}[ +-]?[0-9]*"

_ESCAPE = re.compile(rf"\\({SEQUENCE})\\")
_MOST_REPETITIONS = 10
_COMPONENTS = 9  # of a coded value, the longest type that is read whole
_STAMP = re.compile(
    r"([0-9]{4})([0-9]{2})([0-9]{2})([0-9]{2})([0-9]{2})([0-9]{2})?([+-][0-9]{4})?"
).fullmatch


def component(field: str, number: int = 1) -> str:
    r"""One component of the first repetition, counted from 1.

    No field that is read has subcomponents, so an & is one that the sender did not escape.

    >>> component(r"Mercy \T\ Grace^111~Other"), component("Mercy", 2)
    ('Mercy & Grace', '')
    """
    parts = field.partition("~")[0].split("^", number)
    return plain(parts[number - 1]) if number <= len(parts) else ""


def repetitions(field: str) -> list[list[str]]:
    """Each repetition, as nine or more components."""
    values = []
    for value in field.split("~", _MOST_REPETITIONS)[:_MOST_REPETITIONS]:
        parts = [part and plain(part) for part in value.split("^", 30)]
        values.append(parts + [""] * (_COMPONENTS - len(parts)))
    return values


def iso_time(text: str) -> str:
    """The usual HL7 time in ISO 8601, which is read many times faster. Others stay as they are.

    >>> iso_time("202401311530-0500"), iso_time("20240131")
    ('2024-01-31T15:30:00-0500', '20240131')
    """
    if not (match := _STAMP(text)):
        return text
    year, month, day, hour, minute, second, offset = match.groups("")
    return f"{year}-{month}-{day}T{hour}:{minute}:{second or '00'}{offset}"


def plain(part: str) -> str:
    """The text that a component stands for."""
    if "\\" in part:
        part = _ESCAPE.sub(_meaning, part)
    return "" if part == '""' else part.strip()


def _meaning(escape: re.Match[str]) -> str:
    sequence = escape[1]
    if sequence[0] == "X":
        return bytes.fromhex(sequence[1:]).decode("utf-8", MARK)
    return DELIMITERS.get(sequence, " " if sequence[0] == "." else "")
