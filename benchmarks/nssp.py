"""The CDC's syndrome definitions, and a plain translation of their queries to `re`.

The translation shares no code with Tocsin's own, so it is both the peer that the benchmark times
and the check that the tests use. It expects a comma on each side of every operator.
"""

import csv
import re
from collections.abc import Callable
from pathlib import Path

FILE = "syndromes/nssp_definitions.csv"  # in the folder of real data

# The definitions' own prose: before the query, between the queries of two fields, and after.
_BEFORE = re.compile(r"(?s)[^\^!]*?(?=\(\s*,|[\^!]|ISNULL|(?<=: )Tick)")
_BETWEEN = re.compile(
    r"(?s)(?:\s*\n\s*(?:In a sep|And Search|Also search|&lt;p|CC and DD:|Discharge Diag|CCDD Cat"
    r"|Subsyndrome F|Chief Complaint Combo)| and then also|\s+(?:AND NOT )?Chief Complaint [PH])"
    r"[^\^!]*?(?=\(\s*,|[\^!]|(?i:isnull))"
)
_WITHIN = re.compile(r"CHIEF COMPLAINT TERMS:|(?s:\s*API URL.*)")


def definitions(path: Path) -> dict[str, list[str]]:
    """The ESSENCE queries of each definition: one, or one for each field that it searches."""
    with path.open(encoding="utf-8", newline="") as file:
        rows = [row for row in csv.DictReader(file) if "^" in row["query_logic"]]
    found = {}
    for row in rows:
        text = _WITHIN.sub("", row["query_logic"])
        prose = _BEFORE.match(text)
        found[row["syndrome"]] = _BETWEEN.split(text[prose.end() if prose else 0 :])
    return found


def translate(query: str) -> Callable[[str], bool]:
    """One search for each term, joined by Python's own `and`, `or` and `not`."""
    source: list[str] = []
    searches: list[Callable[[str], object]] = []
    for piece in re.findall(r"(?:\[[^\[\]^]+\]|[^,])+", query):
        word = "".join(piece.lower().split())
        if not word:
            continue
        opens = word not in (")", "or", "and", "andnot")
        if opens and source and source[-1].endswith(")"):
            source.append("or")
        if word in ("(", ")", "or", "and", "andnot"):
            source.append(word.replace("andnot", "and not"))
        else:
            source.append(f"s[{len(searches)}](text)")
            searches.append(re.compile(_expression(" ".join(piece.lower().split()))).search)
    test: Callable[[str], bool] = eval(f"lambda text: bool({' '.join(source)})", {"s": searches})
    return test


def _expression(term: str) -> str:
    if term in ("isblank", "isnull"):
        return r"\A\Z"
    start, end = r"\A", r"\Z"
    if word := re.fullmatch(r"\^?\\?!(.+?)\\?!\^?", term):
        start, term, end = r"(?<![^\W_])", word[1], r"(?![^\W_])"
    term = term.replace("%", "^")
    start, end = "" if term.startswith("^") else start, "" if term.endswith("^") else end
    meanings = {"^": ".*", "_": ".", "[comma]": ","}
    parts = [
        meanings.get(part) or (_class(part[1:-1]) if part[1:] else re.escape(part))
        for part in re.findall(r"\[[^\]]+\]|.", term.strip("^"))
    ]
    return start + "".join(parts) + end


def _class(letters: str) -> str:
    return "[" + re.sub(r"[\\\[|]", r"\\\g<0>", letters) + "]"
