import re
from datetime import date, timedelta

import numpy as np
import polars as pl
import pytest
from typer.testing import CliRunner

from stream.cli.app import app
from stream.errors import UserError


@pytest.fixture
def evaluate(tmp_path, monkeypatch):
    """Runs the command in this process, beside count tables of 400 and 70 days."""
    monkeypatch.chdir(tmp_path)
    counts = np.random.default_rng(1).poisson(40, 400)
    rows = [f"{date(2023, 1, 1) + timedelta(day)},=ward,{n}" for day, n in enumerate(counts)]
    for name, days in (("long.csv", 400), ("short.csv", 70)):
        (tmp_path / name).write_text("\n".join(["date,facility,count", *rows[:days]]))

    def run(arguments):
        done = CliRunner().invoke(app, ["evaluate", *arguments.split()], catch_exceptions=False)
        assert done.exit_code == 0, done.output
        return done.stdout

    return run


def test_simulated_charts_are_compared_at_one_rate(evaluate, tmp_path):
    (tmp_path / "s.toml").write_text(
        '[baseline]\nkind = "fixed"\nmean = 100\n'
        '[[detector]]\nkind = "glr"\nlimit = 9\n[[detector]]\nkind = "ewma"\nname = "slow"\n'
    )
    text = evaluate("-c s.toml --false-alarm-every 50d --runs 300 --size 0.5 --size 5")
    assert all(word in text for word in ("CED", "EQL", "ERCED", "mean of 100"))
    scores = pl.read_csv("tocsin-evaluation/evaluation.csv")
    assert scores["observed_false_alarm_every"].to_list() == pytest.approx([50] * 4, rel=0.2)
    assert scores.filter(chart="glr")["erced_uniform"].to_list() == pytest.approx([1, 1])
    glr, slow = scores.filter(shift=5)["ced"]
    assert 0.5 <= glr < slow


def test_an_uneven_comparison_is_pointed_out(evaluate):
    text = evaluate("--chart shewhart --mean 2 --false-alarm-every 70 --runs 100")
    assert "Whole counts allow shewhart no limit" in text


def test_a_history_gives_tables_and_files_that_a_seed_repeats(evaluate, tmp_path):
    arguments = "long.csv --chart glr --against w2c --size 3 --runs 12 --false-alarm-every 60d"
    text = evaluate(f"{arguments} --out a")
    assert re.search(r"^glr +[45] +\d+% +[\d.]+ days +-\d+% +false_alarm_every", text, re.M)
    scores = pl.read_csv("a/evaluation.csv")
    assert set(scores["shape"]) == {"step", "spike", "ramp", "log-normal", "seir", "all"}
    assert scores["false_alarms_a_year"].n_unique() == 5
    assert set(pl.read_csv("a/outbreaks.csv")["facility"]) == {"'=ward"}
    evaluate(f"{arguments} --out b")
    evaluate(f"{arguments} --out c --seed 1")
    a, b, c = ((tmp_path / folder / "outbreaks.csv").read_text() for folder in "abc")
    assert a == b != c


def test_the_matched_setting_gives_that_many_alarms_in_a_replay(evaluate, tmp_path):
    evaluate("long.csv --chart aewma --outbreak step --runs 2 --false-alarm-every 100d")
    scores = pl.read_csv("tocsin-evaluation/evaluation.csv")
    row = scores.filter(false_alarms_allowed=3).row(0, named=True)
    (tmp_path / "s.toml").write_text(f'[[detector]]\nkind = "aewma"\n{row["setting"]}')
    CliRunner().invoke(app, ["replay", "long.csv", "-c", "s.toml", "--no-report"])
    raised = pl.read_ndjson("tocsin-out/alarms.jsonl").filter(status="raised")
    assert len(raised) == row["false_alarms"] > 0


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("short.csv", "too little history: a stream needs 84 days .* has 14 of its 70"),
        ("long.csv --chart sarima", "too little history.*SARIMA needs 728 days"),
        ("long.csv --false-alarm-every 2y", "one false alarm in 730 days.* 344 scored"),
        ("long.csv --exclude 2023-01-01..2024-01-01", "too little history"),
        ("long.csv --exclude 1/2/23", "write dates"),
        ("long.csv --stream =wart", "=ward"),
        ("long.csv --outbreak wave", "choose from step"),
        ("long.csv --mean 3", "give them or a FILE"),
        ("long.csv --length 1d", "--length must be from 2"),
        ("long.csv --chart glr:baseline=fixed", "a fixed baseline needs"),
        ("long.csv --out short.csv/x", "not a folder"),
        ("evaluation.csv --out .", "would overwrite"),
        ("--outbreak step", "need a FILE"),
        ("--chart gler", "unknown chart 'gler'.*glr"),
        ("--chart ewma:smothing=0.2", "chart ewma:smothing=0.2: .*smoothing"),
        ("--chart glr:limit=3", "--false-alarm-every"),
        ("--chart glr:direction=down", "only falls"),
        ("--chart glr:window", "after the colon: write KEY=VALUE"),
        ("long.csv --chart surge", "times of visits.*`tocsin replay FILE`"),
        ("--chart sarima", "give a FILE"),
        ("--size 0", "--size"),
        ("--false-alarm-every soon", "not a length of time"),
    ],
)
def test_unusable_requests_get_one_clear_message(evaluate, tmp_path, arguments, message):
    with pytest.raises(UserError, match=message):
        evaluate(arguments)
    assert not (tmp_path / "tocsin-evaluation").exists()
