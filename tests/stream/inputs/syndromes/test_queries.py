import random
import re

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from benchmarks import nssp
from stream.errors import UserError
from stream.inputs.syndromes.classifier import Classifier
from stream.inputs.syndromes.query import read_query
from stream.inputs.syndromes.report import Matches, remarks, trial
from stream.settings import parse_settings
from stream.settings.syndrome import Syndrome
from tests.stream.inputs.reading import read_messages


def matches(query, complaint="", diagnoses="", **more):
    syndrome = Syndrome(name="x", query=query, **more)
    return bool(Classifier([syndrome]).classify(complaint, diagnoses))


@pytest.mark.parametrize(
    ("query", "yes", "no"),
    [
        ("fall", ["Fall", " fall "], ["fall down", "a fall"]),
        ("fall^", ["fall", "FALLING"], ["a fall"]),
        ("^fall", ["a fall"], ["falls"]),
        ("^fall^", ["rainfalls", "denies fall"], ["fell"]),
        ("^fell^stair^", ["fell down\nthe stairs"], ["stairs, fell"]),
        ("^", ["", "anything"], []),
        ("^f_ll^", ["fell", "f ll"], ["fll", "feell"]),
        ("^f[ae]ll^", ["fall", "fell"], ["fill"]),
        ("^x[1-3 ]^", ["x2", "x y"], ["x4", "x-"]),
        ("^[^a-z]od^", ["1od"], ["nod"]),
        ("^n[COMMA] v^", ["n, v"], ["n v"]),
        ("^a[;, ]b^", ["a,b"], ["ab"]),
        ("^ od ^", ["an od  today"], ["good day"]),
        ("^a.b*^", ["a.b*"], ["axb"]),
        ("^réunion^", ["REUNION", "Réunion"], []),
        ("!od!", ["od", "OD, heroin", "a/od"], ["good", "odd", "od2"]),
        ("!sea doo!", ["a sea doo."], ["sea door"]),
        ("ISBLANK", ["", "  "], ["isblank"]),
        ("isnull,or,^,andnot,^flu^", ["", "rash"], ["flu"]),
        ("^a^,^b^", ["a", "b"], ["c"]),
        ("^a^,OR,^b^,AND,^c^", ["a", "c b"], ["b", "c"]),
        ("^a^,OR,^b^,ANDNOT,^c^", ["a c", "b"], ["b c"]),
        ("^a^,ANDNOT,^b^,AND,^c^", ["a c"], ["a", "a b c"]),
        ("^a^,ANDNOT,^b^,^c^", ["a", "b c"], ["a b"]),
        ("(,^a^,OR,^b^,),ANDNOT,^c^", ["a", "b"], ["a c"]),
        (" ( ,\n^a^ , Or ,^b^,),,and not,^c^\n", ["a", "b"], ["a c"]),
        ("(^a^,or^b^),andnot!c!", ["a", "b"], ["a c"]),
        ("^a^or,^b^", ["a", "b"], ["c"]),
        ("^taste or smell^", ["no taste or smell"], ["taste"]),
    ],
)
def test_the_rules(query, yes, no):
    assert [text for text in yes + no if matches(query, text)] == yes


@pytest.mark.parametrize("diagnoses", ["T67.0XXA", "R55 T670XXA", ";R55;t67.0xxa Heatstroke;"])
@pytest.mark.parametrize("query", ["^[;/ ]T67.0^", "^;T670XXA;^", "!T67.0XXA!"])
def test_a_code_is_found_with_or_without_its_dot(query, diagnoses):
    assert matches(query, "weak", diagnoses)
    assert not matches(query, "weak", "T67.1XXA")


def test_the_choice_of_fields():
    def found(query, complaint, diagnoses):
        choices = [None, ("complaint",), ("diagnoses",), ("ccdd",)]
        return [matches(query, complaint, diagnoses, fields=fields) for fields in choices]

    assert found("^r55^", "r55", "") == [True, True, False, True]
    assert found("^r55^", "", "R55") == [True, False, True, True]
    assert found("^weak^,AND,^;r55^", "weak", "R55") == [True, False, False, True]
    assert found("^weak^,ANDNOT,^;r55^", "weak", "R55") == [False, True, False, False]
    assert found("^ od ^", "heroin od", "") == [False, False, False, True]
    assert found("ISBLANK", "weak", "") == [False, False, True, False]


@pytest.mark.parametrize(
    ("query", "message"),
    [
        ("(,^a^,OR,^b^", "character 1: this ( is never closed"),
        ("^a^,),OR,^b^", "character 5: this ) closes nothing"),
        ("^a^,OR", "character 5: a term must follow OR"),
        ("ANDNOT,^a^", "character 1: a term must come before ANDNOT"),
        ("^a^,AND,OR,^b^", "character 9: a term must come before OR"),
        ("^a^,AND,(,)", "character 11: a term must come before )"),
        ("^a^,AND,NOT,^b^", "character 9: NOT is no operator"),
        ("^a^, ^b[cd^", "character 6: '^b[cd^' can never match, as its [ is never closed"),
        ("^a[]^", "brackets are empty"),
        ("^a[9-0]^", "9-0 is not a range"),
        ("!!", "it is empty"),
        ("^heat^ OR ^hot^", "needs a comma on each side"),
        ("heat OR hot", "needs a comma on each side"),
        ("CCDD TERMS: ^heat^,OR,^hot^", "not part of the query"),
        ("Search CC and DD: (,^heat^,)", "not part of the query"),
        ("(," * 60 + "^a^" + ",)" * 60, "more than 50 deep"),
        (" , ", "a term must follow"),
    ],
)
def test_a_query_that_cannot_be_read_is_refused_with_its_position(query, message):
    with pytest.raises(UserError, match=f"the query of 'x'.*{re.escape(message)}"):
        parse_settings({"syndrome": [{"name": "x", "query": query}]})


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ({"query": "^a^,J10^", "fields": ["diagnoses"]}, "character 5: 'J10.' can never match"),
        ({"query": "^a^", "fields": ["triage"]}, "triage"),
        ({"terms": ["a"], "fields": ["complaint"]}, "what a `query` searches"),
        ({"query": "^a^", "exclude": ["b"]}, "use ANDNOT"),
    ],
)
def test_settings_that_a_query_would_pass_over(table, message):
    with pytest.raises(UserError, match=message):
        parse_settings({"syndrome": [{"name": "x", **table}]})


def test_a_query_that_would_make_a_regular_expression_run_for_ever():
    assert not matches("^aaaa" * 50 + "^b,!aaaa" + "^a" * 50 + "^b!", "a" * 100_000)


def test_a_blank_complaint_matches_whatever_else_is_in_the_batch():
    blank, other = b'{"time": "2024-01-13"}', b'{"time": "2024-01-13", "complaint": "x"}'
    table = {"syndrome": [{"name": "blank", "query": "ISBLANK"}]}
    alone, together = read_messages(blank, **table), read_messages(blank, other, **table)
    assert [event[2:] for event in alone.events + together.events] == [("blank",), ("blank",), ()]


# A query as a tree, so that the check needs no parser and no regular expression.
PLACES = {"a": "a", "b": "b", "c": "c", "_": "abc -", "[ab]": "ab", "[a-c]": "abc", "[^a]": "bc -"}
PLACES |= {"-": "-", "[ -]": " -"}
terms = st.tuples(
    st.sampled_from(["^%s^", "^%s^", "%s^", "^%s", "%s", "!%s!"]),
    st.lists(st.sampled_from([*PLACES, *"aabb^"]), min_size=1, max_size=6).filter(
        lambda parts: "^" not in (parts[0], parts[-1])
    ),
)
trees = st.recursive(
    terms,
    lambda inner: st.tuples(st.sampled_from(["OR", "", "AND", "ANDNOT"]), inner, inner),
    max_leaves=6,
)


def written(tree, binding=0):
    if len(tree) == 2:
        return tree[0] % "".join(tree[1])
    level = 1 if tree[0].startswith("AND") else 0
    parts = [written(tree[1], level), tree[0], written(tree[2], level + 1)]
    text = ",".join(filter(None, parts))
    return f"(,{text},)" if level < binding else text


def fits(parts, text):
    if not parts:
        return not text
    if parts[0] == "^":
        return any(fits(parts[1:], text[n:]) for n in range(len(text) + 1))
    return bool(text) and text[0] in PLACES[parts[0]] and fits(parts[1:], text[1:])


def obviously(tree, text):
    if len(tree) == 3:
        left, right = obviously(tree[1], text), obviously(tree[2], text)
        return {"AND": left and right, "ANDNOT": left and not right}.get(tree[0], left or right)
    form, parts = tree
    if form != "!%s!":
        return fits(["^"] * form.startswith("^") + parts + ["^"] * form.endswith("^"), text)
    starts = [n for n in range(len(text)) if not (n and text[n - 1].isalnum())]
    ends = [n for n in range(len(text) + 1) if not text[n : n + 1].isalnum()]
    return any(fits(parts, text[start:end]) for start in starts for end in ends)


@settings(max_examples=200, derandomize=True)
@given(st.lists(trees, min_size=1, max_size=4), st.integers(0, 10**6))
def test_the_matcher_agrees_with_a_slow_and_obvious_one(forest, seed):
    syndromes = [
        Syndrome(name=str(n), query=written(tree), fields=("complaint",))
        for n, tree in enumerate(forest)
    ]
    classify, rng = Classifier(syndromes).classify, random.Random(seed)
    for _ in range(30):
        text = " ".join("".join(rng.choices("aaabbbc -", k=rng.randrange(10))).split())
        expected = [str(n) for n, tree in enumerate(forest) if obviously(tree, text)]
        assert classify(text, "") == expected


def test_the_cdcs_definitions_load_and_agree_with_a_plain_translation(shared):
    definitions, refused, queries = nssp.definitions(shared / "data" / nssp.FILE), {}, []
    for name, parts in definitions.items():
        try:
            queries += [Syndrome(name="x", query=part).query for part in parts]
        except ValueError as error:
            refused[name] = str(error)
    print(refused)
    assert len(definitions) == 176
    assert len(refused) <= 6
    assert all("at character" in reason for reason in refused.values())

    queries = [q for q in queries if not any("lacks a comma" in r for r in read_query(q).remarks)]
    syndromes = [
        Syndrome(name=str(n), query=q, fields=("complaint",)) for n, q in enumerate(queries)
    ]
    classify, plain = Classifier(syndromes).classify, list(map(nssp.translate, queries))
    rng, matched = random.Random(0), set()
    for query in queries:
        pieces = [piece for piece in query.lower().split(",") if piece[6:] and piece.isascii()]
        text = " ".join(rng.choices(pieces, k=3)) if pieces else ""
        text = re.sub(r"\[(.)[^\]]*\]", r"\1", text)
        text = " ".join(re.sub(r"[\^!_]", " ", text).split())
        found = classify(text, "")
        assert found == [str(n) for n, test in enumerate(plain) if test(text)], text
        matched.update(found)
    assert len(matched) > len(queries) / 2


HEAT = {"syndrome": [{"name": "heat", "query": "^heat^,ANDNOT,^heater^,or^sunstr^"}]}


def test_the_report_counts_visits_by_definition_and_by_term():
    rash = {"name": "rash", "terms": ["rash | hives"], "exclude": ["diaper"], "diagnoses": ["R21"]}
    tally = Matches(parse_settings({"syndrome": [*HEAT["syndrome"], rash]}))
    assert tally.lines() == []
    tally.add([(1, "heat rash", None), (1, "heat rash", "R21"), (2, "heater burn", "")])
    tally.add([(None, "diaper rash", ""), (None, "SECRET", ""), (1, "heat", "")])
    assert [" ".join(line.split()) for line in tally.lines()] == [
        *("heat: 1 of 4 visits (25.0%)", "2 ^heat^", "1 andnot ^heater^", "0 ^sunstr^"),
        *("rash: 1 of 4 visits (25.0%)", "2 rash", "1 exclude diaper", "1 R21", "0 hives"),
    ]


def test_a_trial_says_why():
    assert trial(parse_settings(HEAT), "heater burn") == [
        "syndromes: none",
        "heat: does not match (^heat^; andnot ^heater^)",
    ]
    [remark] = remarks(parse_settings(HEAT))
    assert "character 24: 'or^sunstr^' lacks a comma" in remark
