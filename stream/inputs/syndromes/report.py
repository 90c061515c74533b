"""Shows what the definitions match, for `tocsin check`. It prints their terms, and no complaint."""

from collections import Counter
from collections.abc import Hashable, Iterable, Iterator
from functools import lru_cache
from typing import NamedTuple

from stream.inputs.syndromes.classifier import Classifier, holds
from stream.inputs.syndromes.definitions import in_use
from stream.inputs.syndromes.negation import denied
from stream.inputs.syndromes.query import patterns, read_query
from stream.inputs.syndromes.terms import read_term
from stream.inputs.syndromes.text import LONGEST_TEXT, icd10_codes, words
from stream.settings import Settings

_MOST_TERMS = 30  # shown for a definition, unless all are asked for


class _Part(NamedTuple):
    """A term of a definition, or with no `kind` the definition itself."""

    definition: int
    kind: str = ""
    text: str = ""


class Matches:
    """Counts the visits that each definition, and each of its terms, matched."""

    def __init__(self, settings: Settings) -> None:
        self._syndromes, self._own = in_use(settings), settings.syndrome
        self._classifier = classifier = Classifier(self._syndromes)
        self._parts: list[list[_Part]] = []
        self._terms = []
        self._query_terms: list[dict[int, list[_Part]]] = []
        for number, syndrome in enumerate(self._syndromes):
            texts = {
                "term": [choice for term in syndrome.terms for choice in _choices(term)],
                "exclude": syndrome.exclude,
                "ignore": syndrome.ignore,
            }
            terms = {_Part(number, k, text): read_term(text) for k in texts for text in texts[k]}
            parts = [*terms, *(_Part(number, "code", code) for code in syndrome.diagnoses)]
            numbered: dict[int, list[_Part]] = {}
            for pattern, wanted in (
                patterns(read_query(syndrome.query).root) if syndrome.query else ()
            ):
                parts.append(_Part(number, "query" if wanted else "andnot", pattern.text))
                numbered.setdefault(classifier.queries.numbers[pattern], []).append(parts[-1])
            self._terms.append(terms)
            self._query_terms.append(numbered)
            self._parts.append(list(dict.fromkeys(parts)))
        self._matched = lru_cache(10_000)(self._match)
        self._counts: Counter[_Part] = Counter()
        self._seen: dict[Hashable, frozenset[_Part]] = {}
        self._visits = 0
        self._any_text = False

    def add(self, rows: Iterable[tuple[Hashable, str | None, str | None]]) -> None:
        """Take messages: what tells the visit from others (or None), complaint and diagnoses."""
        for visit, complaint, diagnoses in rows:
            self._any_text = self._any_text or bool(complaint or diagnoses)
            parts = self._matched(complaint or "", diagnoses or "")
            before = None if visit is None else self._seen.get(visit)
            self._visits += before is None
            self._counts.update(parts - before if before else parts)
            if visit is not None:
                self._seen[visit] = parts | before if before else parts

    def lines(self, every_term: bool = False) -> list[str]:
        if not self._any_text:
            return []
        lines = []
        for number, syndrome in enumerate(self._syndromes):
            total = self._counts[_Part(number)]
            share = f"{total / self._visits:.1%}"
            lines.append(f"{syndrome.name}: {total:,} of {self._visits:,} visits ({share})")
            parts = sorted(self._parts[number], key=lambda part: -self._counts[part])
            shown = parts
            if not every_term and (len(parts) > _MOST_TERMS or syndrome not in self._own):
                shown = [part for part in parts[:_MOST_TERMS] if self._counts[part]]
            lines += [f"{self._counts[part]:>9,}  {_label(part)}" for part in shown]
            if rest := parts[len(shown) :]:
                idle = sum(not self._counts[part] for part in rest)
                lines.append(f"{'':11}{len(rest):,} terms not shown; {idle:,} matched nothing")
        return lines

    def explain(self) -> Iterator[str]:
        """For the one visit that was added: each definition that it touched, and by which terms."""
        for number, syndrome in enumerate(self._syndromes):
            if parts := [_label(part) for part in self._parts[number] if self._counts[part]]:
                verdict = "matches" if self._counts[_Part(number)] else "does not match"
                yield f"{syndrome.name}: {verdict} ({'; '.join(parts)})"

    def _match(self, complaint: str, diagnoses: str) -> frozenset[_Part]:
        classifier = self._classifier
        matching = classifier.matching(complaint, diagnoses)
        found = [_Part(number) for number in range(len(self._syndromes)) if matching >> number & 1]
        said, codes = classifier.phrases.find(complaint), icd10_codes(diagnoses)
        everything = {phrase for phrase, _ in said}
        searched = {s.searched for s in self._syndromes if s.query}
        hits = {
            fields: classifier.queries.terms(fields, complaint, diagnoses) for fields in searched
        }
        for number, (syndrome, rule) in enumerate(
            zip(self._syndromes, classifier.rules, strict=True)
        ):
            if said:
                heard = rule.heard(said)
                for part, term in self._terms[number].items():
                    if holds(term, everything if part.kind == "ignore" else heard):
                        found.append(part)
            for text, prefix in (
                zip(syndrome.diagnoses, rule.prefixes, strict=True) if codes else ()
            ):
                if any(code.startswith(prefix) for code in codes):
                    found.append(_Part(number, "code", text))
            for hit in hits[syndrome.searched] if syndrome.query else ():
                found += self._query_terms[number].get(hit, ())
        return frozenset(found)


def trial(settings: Settings, complaint: str | None, diagnoses: str | None = None) -> list[str]:
    """What the definitions make of one visit.

    >>> trial(Settings(), "S.O.B., denies fever")
    ['syndromes: respiratory', 'respiratory: matches (sob)', 'denied: fever']
    """
    tally = Matches(settings)
    tally.add([(None, complaint, diagnoses)])
    names = Classifier(in_use(settings)).classify(complaint or "", diagnoses or "")
    lines = [f"syndromes: {', '.join(names) or 'none'}", *tally.explain()]
    typed = words((complaint or "")[:LONGEST_TEXT])
    gone = [typed[at] for at in sorted(denied(typed)) if 0 <= at < len(typed)]
    if gone and any(syndrome.terms for syndrome in in_use(settings)):
        lines.append(f"denied: {' '.join(gone).replace(' ,', ',')}")
    return lines


def remarks(settings: Settings) -> list[str]:
    """The slips in queries that were mended, and the terms that look mistyped."""
    return [
        f"the query of {syndrome.name!r}, {remark}"
        for syndrome in settings.syndrome
        if syndrome.query
        for remark in read_query(syndrome.query).remarks
    ]


def _choices(term: str) -> list[str]:
    """A term that is only a list of alternatives is counted by each of them."""
    return [term] if "+" in term else [choice.strip() for choice in term.split("|")]


def _label(part: _Part) -> str:
    text = " ".join(part.text.split())
    return text if part.kind in ("term", "query", "code") else f"{part.kind} {text}"
