"""Which definitions the settings put in use, and how to tell that one has changed."""

import hashlib
import tomllib
from functools import cache
from importlib.resources import files

import msgspec

from stream.inputs.syndromes.text import fold
from stream.settings import Settings
from stream.settings.syndrome import Syndrome

# Raise it with any change to how text is matched, which shifts counts as a new term does.
_RULES = 1


@cache
def starter_syndromes() -> tuple[Syndrome, ...]:
    text = files("stream.inputs.syndromes").joinpath("starter.toml").read_text("utf-8")
    return msgspec.convert(tomllib.loads(text)["syndrome"], tuple[Syndrome, ...])


def in_use(settings: Settings) -> tuple[Syndrome, ...]:
    """The user's definitions, and the starter ones that apply beside or in place of them."""
    own, starter = settings.syndrome, settings.input.starter_syndromes
    if starter or (starter is None and not own):
        taken = {syndrome.name.casefold() for syndrome in own}
        return own + tuple(s for s in starter_syndromes() if s.name not in taken)
    return own


def digests(settings: Settings) -> dict[str, str]:
    """For each syndrome in use, by its case-folded name, a digest of what it matches.

    The order and case of terms, and `every_visit`, change no match, and so no digest.
    """
    from stream.inputs.values.patient_classes import class_of  # which imports this module

    classes = sorted(set(map(class_of, settings.input.patient_class)))
    rules: dict[str, list[bytes]] = {}
    for syndrome in in_use(settings):
        rule = msgspec.json.encode([_RULES, classes, *_meaning(syndrome)])
        rules.setdefault(syndrome.name.casefold(), []).append(rule)
    return {
        name: hashlib.sha256(b"".join(sorted(parts))).hexdigest()[:16]
        for name, parts in rules.items()
    }


def _meaning(syndrome: Syndrome) -> list[object]:
    codes = [code.replace(".", "").strip("* ") for code in syndrome.diagnoses]
    lists = (syndrome.terms, syndrome.exclude, syndrome.ignore, codes)
    meaning: list[object] = [sorted({" ".join(fold(t).split()) for t in texts}) for texts in lists]
    if syndrome.query:
        meaning += syndrome.searched, [" ".join(p.split()) for p in fold(syndrome.query).split(",")]
    return meaning
