"""Finds syndromes in complaints and diagnosis codes."""

import re
from collections.abc import Iterable, Iterator, Sequence
from functools import lru_cache
from operator import itemgetter, or_
from typing import NamedTuple

from stream.inputs.syndromes.query import read_query
from stream.inputs.syndromes.query_matcher import QueryMatcher
from stream.inputs.syndromes.terms import Phrase, PhraseFinder, Said, Term, read_term
from stream.inputs.syndromes.text import LONGEST_TEXT, icd10_codes
from stream.settings.syndrome import Syndrome

_CUT = itemgetter(slice(LONGEST_TEXT))


class Rule(NamedTuple):
    """The terms and codes of one definition."""

    terms: list[Term]
    exclude: list[Term]
    ignore: list[Term]
    prefixes: tuple[str, ...]

    def heard(self, said: Said) -> set[Phrase]:
        """The phrases that were said, less those that begin within an ignored one."""
        phrases = {phrase for phrase, _ in said}
        ignored = {phrase for term in self.ignore if holds(term, phrases) for phrase in term[0]}
        if not ignored:
            return phrases
        hidden = {at + n for phrase, at in said if phrase in ignored for n in range(len(phrase))}
        return {phrase for phrase, at in said if at not in hidden}

    def matches(self, said: Said) -> bool:
        phrases = self.heard(said)
        return any(holds(term, phrases) for term in self.terms) and not any(
            holds(term, phrases) for term in self.exclude
        )


def holds(term: Term, phrases: set[Phrase]) -> bool:
    return not any(map(phrases.isdisjoint, term))


class Classifier:
    """Matches visits against definitions.

    >>> from stream.inputs.syndromes.definitions import starter_syndromes
    >>> Classifier(starter_syndromes()).classify("Vomiting, denies fever or cough", "J10.1")
    ['influenza-like', 'respiratory', 'gastrointestinal']
    """

    def __init__(self, syndromes: Sequence[Syndrome]) -> None:
        self._names = [syndrome.name for syndrome in syndromes]
        self.rules = [
            Rule(
                list(map(read_term, syndrome.terms)),
                list(map(read_term, syndrome.exclude)),
                list(map(read_term, syndrome.ignore)),
                tuple(re.sub(r"[.*\s]", "", code).upper() for code in syndrome.diagnoses),
            )
            for syndrome in syndromes
        ]
        terms = [term for rule in self.rules for term in rule.terms + rule.exclude + rule.ignore]
        self.phrases = PhraseFinder(terms)
        self._any_terms = bool(terms)
        self._ignored = {
            phrase for rule in self.rules for term in rule.ignore for phrase in term[0]
        }
        self._coded = [(n, rule.prefixes) for n, rule in enumerate(self.rules) if rule.prefixes]
        self._queried = [n for n, syndrome in enumerate(syndromes) if syndrome.query]
        self.queries = QueryMatcher(
            [(read_query(s.query).root, s.searched) for s in syndromes if s.query]
        )
        self._by_phrases = lru_cache(10_000)(lambda said: self._by_words([(p, 0) for p in said]))
        # The messages of a visit repeat its complaint and most of its diagnoses.
        self._by_complaint = lru_cache(5000)(self._with_complaint)
        self._by_diagnoses = lru_cache(5000)(self._with_diagnoses)

    def classify(self, complaint: str, diagnoses: str) -> list[str]:
        """The names of the syndromes that match, in the order of their definitions."""
        return self.names(self.matching(complaint, diagnoses))

    def matching(self, complaint: str, diagnoses: str) -> int:
        """One bit for each definition, which is set if it matches."""
        complaint, diagnoses = _CUT(complaint), _CUT(diagnoses)
        found = self._by_complaint(complaint) | self._by_diagnoses(diagnoses)
        return found | self._by_queries(complaint, diagnoses) if self._queried else found

    def matching_each(self, complaints: Iterable[str], diagnoses: Iterable[str]) -> Iterator[int]:
        """`matching` for many visits. What is cached then takes no call into Python."""
        said, codes = (list(map(_CUT, texts)) for texts in (complaints, diagnoses))
        found = map(or_, map(self._by_complaint, said), map(self._by_diagnoses, codes))
        return map(or_, found, map(self._by_queries, said, codes)) if self._queried else found

    def names(self, found: int) -> list[str]:
        return [name for number, name in enumerate(self._names) if found >> number & 1]

    def _by_queries(self, complaint: str, diagnoses: str) -> int:
        return _bits(self._queried[n] for n in self.queries.matching(complaint, diagnoses))

    def _with_complaint(self, complaint: str) -> int:
        if not (self._any_terms and (said := self.phrases.find(complaint))):
            return 0
        phrases = frozenset([phrase for phrase, _ in said])
        # Positions matter only to `ignore`, and without them few complaints differ.
        plain = self._ignored.isdisjoint(phrases)
        return self._by_phrases(phrases) if plain else self._by_words(said)

    def _by_words(self, said: Said) -> int:
        return _bits(number for number, rule in enumerate(self.rules) if rule.matches(said))

    def _with_diagnoses(self, diagnoses: str) -> int:
        codes = icd10_codes(diagnoses)
        return _bits({n for code in codes for n, starts in self._coded if code.startswith(starts)})


def _bits(numbers: Iterable[int]) -> int:
    return sum(1 << number for number in numbers)
