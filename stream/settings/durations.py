"""Lengths of time as settings write them: "90s", "2h", "365d"."""

import re

from detectors.arrays import DAY, HOUR, SECOND

_UNITS = {
    "ms": SECOND // 1000,
    "s": SECOND,
    "m": 60 * SECOND,
    "h": HOUR,
    "d": DAY,
    "w": 7 * DAY,
    "y": 365 * DAY,
}
_FORM = re.compile(r"\s*(\d{1,9}(?:\.\d+)?)\s*(ms|[smhdwy])\s*")


class Duration:
    """A length of time that remembers how it was written."""

    __slots__ = ("microseconds", "text")

    def __init__(self, text: object) -> None:
        match = _FORM.fullmatch(text) if isinstance(text, str) else None
        if not match:
            raise ValueError(
                f"{text!r} is not a length of time; write a number and a unit "
                '(ms, s, m, h, d, w or y) in quotes, such as "2h"'
            )
        self.text = match[0].strip()
        self.microseconds = round(float(match[1]) * _UNITS[match[2]])

    @property
    def seconds(self) -> float:
        return self.microseconds / SECOND

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Duration) and other.microseconds == self.microseconds

    def __hash__(self) -> int:
        return hash(self.microseconds)

    def __str__(self) -> str:
        return self.text

    def __repr__(self) -> str:
        return f"Duration({self.text!r})"
