import json

import pytest
from typer.testing import CliRunner

from stream.cli.app import app
from stream.errors import UserError


def calibrate(words):
    return CliRunner().invoke(app, ["calibrate", *words.split()], catch_exceptions=False).stdout


def test_the_default_charts(tocsin):
    out = tocsin("calibrate", "--mean", 30, "--runs", 100).stdout
    assert all(f"{kind}: limit" in out for kind in ("aewma", "ewmag", "glr"))
    assert "Markov chain" in out and "standard error" in out


def test_a_limit_for_weibull_gaps():
    out = calibrate("aewma --scale 0.035 --shape 1.25 --false-alarm-every 100 --json")
    assert json.loads(out)["limit"] == pytest.approx(32.807, rel=0.002)


def test_run_lengths_for_a_limit():
    out = calibrate("cusum --mean 4 --set reference=5 --limit 10 --ratio 1.5 --json")
    means = [row["mean"] for row in json.loads(out)["run_lengths"]]
    assert means == pytest.approx([655.4752, 10.71764])


def test_reads_the_settings(tmp_path):
    path = tmp_path / "tocsin.toml"
    path.write_text(
        'period = "1w"\n[baseline]\nkind = "fixed"\nmean = 20\n'
        '[[detector]]\nkind = "ewma"\nname = "slow"\nsmoothing = 0.05\nlimit = 9\n'
    )
    result = json.loads(calibrate(f"--config {path} --false-alarm-every 700d --json"))
    assert result["detector"] == "slow"
    assert result["run_lengths"][0]["mean"] == pytest.approx(100, rel=0.03)


def test_a_seed_repeats():
    outs = [calibrate(f"glr --mean 5 --runs 50 --seed {seed}") for seed in (1, 1, 2)]
    assert outs[0] == outs[1] != outs[2]


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("glr", "give --mean"),
        ("glr surge --mean 3", "own times.*`tocsin replay FILE`"),
        ("gl --mean 3", "did you mean 'glr'"),
        ("glr --mean 3 --set windo=3", "did you mean 'window'"),
        ("glr --mean 3 --set window", "KEY=VALUE"),
        ("glr --mean -3", "above 0"),
        ("--mean 3 --limit 4", "name one chart"),
        ("glr --mean 3 --limit 4 --false-alarm-every 1y", "not both"),
        ("glr --mean 3 --ratio 0", "--ratio must be"),
        ("glr --mean 3 --false-alarm-every soon", "not a length of time"),
    ],
)
def test_says_what_is_wrong(words, message):
    with pytest.raises(UserError, match=message):
        calibrate(words)
