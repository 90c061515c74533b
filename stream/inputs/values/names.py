"""Turns the text of a record into the names of its streams, for files and messages alike."""

import re
import unicodedata
from collections import Counter
from collections.abc import Callable, Hashable, Iterable
from functools import lru_cache
from typing import Generic, TypeVar

from stream.engine.batch import ALL, AMENDS, UNKNOWN
from stream.inputs.syndromes.classifier import Classifier
from stream.inputs.syndromes.definitions import in_use
from stream.settings import Settings

K = TypeVar("K", bound=Hashable)
V = TypeVar("V", bound=Hashable)

BLANKS = frozenset({"", "NA", "N/A", "n/a", "#N/A", "NULL", "null", "NaN", "nan", "\\N"})
BAD_BYTE = "\uffff"  # stands for a byte that could not be decoded
ITEM = "\x1f"  # begins each item of a list that is held as text
MOST_SYNDROMES = 100
YES = ("true", "t", "yes", "y", "1")

# Drops invisible marks, and makes the wide letters and digits of East Asian keyboards plain.
PLAIN = dict.fromkeys(map(ord, "\u200b\u200e\u200f\u2060\ufeff"), "") | {
    code + 0xFEE0: chr(code) for code in range(0x21, 0x7F)
}
NOT_TEXT = "is not valid text; if the file is in another code page, set input.encoding"

_UNPRINTABLE = re.compile("[\x00-\x1f\x7f-\x9f\ud800-\udfff]")
_PLAIN_LIST = re.compile(r"[\w\s,./;|-]*")


class UnusableError(ValueError):
    """A record cannot be used. The message says why, and never quotes the record."""


class Namer:
    """Names streams. Of each value, None means that there is no such field, and "" a blank one."""

    def __init__(self, settings: Settings) -> None:
        self._longest = settings.limits.name_length
        definitions, starter = in_use(settings), settings.input.starter_syndromes
        self._classifier = Classifier(definitions)
        self.matching_each = self._classifier.matching_each
        self._defined = bool(definitions)
        self._always = bool(settings.syndrome or starter)  # else only where no syndrome is given
        self.uses_starter = bool(starter or (definitions and not settings.syndrome))
        self._found_alone = lru_cache(10_000)(lambda found: self.streams(None, found))

    def name(self, text: str | None, what: str = "facility") -> str:
        """A name without stray spaces."""
        if text is None:
            return ALL
        if text.startswith(ITEM):
            raise UnusableError(f"the {what} is a list")
        text = " ".join(text.rstrip("\0").split())
        if not text.isascii():
            text = " ".join(unicodedata.normalize("NFC", text.translate(PLAIN)).split())
        if len(text) > self._longest:
            raise UnusableError(f"the {what} is longer than limits.name_length")
        if BAD_BYTE in text:
            raise UnusableError(f"the {what} {NOT_TEXT}")
        if _UNPRINTABLE.search(text):
            raise UnusableError(f"the {what} holds a control character")
        return UNKNOWN if text in BLANKS else text

    def syndromes(
        self,
        given: str | None,
        complaint: str | None = None,
        diagnoses: str | None = None,
        *groups: str | None,
    ) -> tuple[str, ...]:
        """The streams, other than `all`, in which a visit counts."""
        found = (
            self._classifier.matching(complaint or "", diagnoses or "")
            if self.classifies(given is not None)
            else 0
        )
        if given is None and not groups:
            return self._found_alone(found)
        return self.streams(given, found, *groups)

    def streams(self, given: str | None, matching: int, *groups: str | None) -> tuple[str, ...]:
        """`syndromes`, from what `matching_each` made of the complaint and the diagnoses."""
        found = self._classifier.names(matching) if self.classifies(given is not None) else []
        names = [] if given is None else [self.name(item, "syndrome") for item in items(given)]
        if found:
            names = [*(name for name in names if name != UNKNOWN), *found]
        by_case = {name.casefold(): name for name in reversed(names)}
        by_case.pop(ALL, None)
        names = [by_case[key] for key in sorted(by_case)]
        if groups:
            names += [self.divided(name, *groups) for name in (ALL, *names)]
        return tuple(names)

    def classifies(self, named: bool) -> bool:
        """Whether complaints and diagnoses matter to records that name a syndrome, or do not."""
        return self._defined and (self._always or not named)

    def divided(self, syndrome: str, *groups: str | None) -> str:
        """The name of one part of a stream: "ili / 0-4"."""
        return " / ".join([syndrome, *(self.name(group or "", "group") for group in groups)])


def amending(names: tuple[str, ...]) -> tuple[str, ...]:
    """The streams of a message that may only add syndromes to a known visit; () if it adds none."""
    added = [name for name in names if name.partition(" / ")[0] not in (ALL, UNKNOWN)]
    return (AMENDS, *added) if added else ()


def items(text: str) -> list[str]:
    """The syndromes of one field: a list, or plain names with ; or | between them."""
    if text.startswith(ITEM):
        parts = text.split(ITEM, MOST_SYNDROMES + 1)[1:] if text != ITEM else []
    elif _PLAIN_LIST.fullmatch(text):
        parts = [part for part in re.split("[;|]", text) if part.strip()] or [""]
    else:
        parts = [text]
    if len(parts) > MOST_SYNDROMES:
        raise UnusableError(f"it names more than {MOST_SYNDROMES} syndromes")
    return parts


def usual_spellings(uses: Iterable[tuple[str, int]]) -> dict[str, str]:
    """For each name, the commonest of those that differ from it only in case.

    >>> usual_spellings([("mercy", 1), ("Mercy", 40)])
    {'mercy': 'Mercy', 'Mercy': 'Mercy'}
    """
    rows: Counter[str] = Counter()
    for name, times in uses:
        rows[name] += times
    usual = {name.casefold(): name for name, _ in reversed(rows.most_common())}
    return {name: usual[name.casefold()] for name in rows}


class Coder(dict[K, int], Generic[K, V]):
    """Numbers what a function makes of each key. An unusable key gets ~(its place in `reasons`)."""

    def __init__(self, make: Callable[[K], V]) -> None:
        self._make = make
        self.made: dict[V, int] = {}
        self.reasons: dict[str, int] = {}

    def __missing__(self, key: K) -> int:
        try:
            code = self.made.setdefault(self._make(key), len(self.made))
        except UnusableError as error:
            code = ~self.reasons.setdefault(str(error), len(self.reasons))
        self[key] = code
        return code
