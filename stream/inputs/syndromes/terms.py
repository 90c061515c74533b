"""Reads `terms` and finds their phrases, word by word, so that no complaint can take long."""

import fnmatch
import re
from collections.abc import Callable, Iterable
from functools import lru_cache, partial
from itertools import compress
from operator import itemgetter

from stream.inputs.syndromes import spelling
from stream.inputs.syndromes.negation import NEGATIONS, denied
from stream.inputs.syndromes.text import LONGEST_TEXT, fold, words

Phrase = tuple[str, ...]
Term = list[set[Phrase]]  # needs one phrase of each set
Said = list[tuple[Phrase, int]]  # with the position of each one's first word

_PHRASES = itemgetter(1)  # of a word that has been read
_ADVICE = "use words, with * for any letters, | for or, and + for and"


def read_term(text: str) -> Term:
    """Raises ValueError for a term that would not match what its writer meant."""
    if re.search(r"\^.*\^|(?i:,\s*(?:or|and|andnot)\s*,)|!\w[^!]*!", text):
        raise ValueError(f"term {text!r} is in ESSENCE's syntax; give it as `query`, not `terms`")
    if re.search(r"[\\()\[\]{}^$?]|\.[*+]", text):
        raise ValueError(f"term {text!r} looks like a regular expression; {_ADVICE}")
    parts = [part.split("|") for part in text.split("+")]
    for phrase in (phrase for part in parts for phrase in part):
        if not re.search(r"[^\W_]", fold(phrase)):
            raise ValueError(f"term {text!r} has a part with no letter or digit")
        if re.search("[,;]", phrase):
            raise ValueError(
                f"term {text!r} can never match, as a comma or semicolon ends a phrase; {_ADVICE}"
            )
        capitals = not phrase.isupper() and re.search(r"\w\W*\s(?:OR|AND|ANDNOT|NOT)\s", phrase)
        if capitals or re.fullmatch(r"(?i)\s*\S\S+(?:\s+or\s+\S+)+\s*", phrase):
            raise ValueError(f"term {text!r} would match only those very words in a row; {_ADVICE}")
        for word in words(phrase, of_term=True):
            if word.endswith("~") and ("*" in word or len(word) <= spelling.SHORTEST):
                raise ValueError(
                    f"term {text!r}: ~ needs a whole word of {spelling.SHORTEST} letters or more"
                )
    return [{form for phrase in part for form in _forms(phrase)} for part in parts]


def _forms(phrase: str) -> set[Phrase]:
    """With and without its dots, so that "e. coli" and "s.o.b." match however they are typed."""
    dotted = words(phrase.strip(" ."), of_term=True)
    spaced = words(re.sub("[./'\u2019]", " ", phrase), of_term=True)
    return {tuple(dotted), tuple(word for word in dotted if word != "."), tuple(spaced)}


class PhraseFinder:
    def __init__(self, terms: Iterable[Term]) -> None:
        self._begun_by: dict[str, set[Phrase]] = {}
        patterns: set[str] = set()
        for phrase in (phrase for term in terms for part in term for phrase in part):
            self._begun_by.setdefault(phrase[0], set()).add(phrase)
            patterns.update(phrase)
        self._tests = {word: _test(word) for word in patterns if "*" in word or "~" in word}
        self._read = lru_cache(50_000)(self._read_word)

    def find(self, complaint: str) -> Said:
        """The phrases that a complaint holds and does not deny."""
        typed = words(complaint[:LONGEST_TEXT])
        read = list(map(self._read, typed))
        said = [
            (phrase, at)
            for at in compress(range(len(read)), map(_PHRASES, read))
            for phrase in _PHRASES(read[at])
            if len(phrase) == 1
            or (
                at + len(phrase) <= len(read)
                and phrase[1] in read[at + 1][0]
                and all(phrase[n] in read[at + n][0] for n in range(2, len(phrase)))
            )
        ]
        if said and not NEGATIONS.isdisjoint(typed):
            gone = denied(typed)
            return [(phrase, at) for phrase, at in said if at not in gone]
        return said

    def _read_word(self, typed: str) -> tuple[tuple[str, ...], tuple[Phrase, ...]]:
        """The words of terms that fit a word, and the phrases that those begin."""
        fitting = (typed, *(word for word, fits in self._tests.items() if fits(typed)))
        return fitting, tuple(p for word in fitting for p in self._begun_by.get(word, ()))


def _test(word: str) -> Callable[[str], object]:
    if word.endswith("~"):
        return partial(spelling.resembles, word=word[:-1])
    return re.compile(fnmatch.translate(word)).match  # which does not backtrack
