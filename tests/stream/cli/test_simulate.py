import csv
import json
import subprocess
from collections import Counter
from datetime import UTC, datetime

import pytest
from typer.testing import CliRunner

from stream.cli.app import app
from stream.errors import UserError
from tests.programs import TOCSIN


def simulate(*args):
    return CliRunner().invoke(app, ["simulate", *map(str, args)], catch_exceptions=False)


def rows(*args):
    return list(csv.DictReader(simulate(*args).stdout.splitlines()))


def test_no_arguments_give_a_year_in_time_order():
    visits = rows()
    times = [visit["time"] for visit in visits]
    assert times == sorted(times)
    assert (times[0][:10], times[-1][:10]) == ("2024-01-02", "2024-12-31")
    streams = Counter((visit["facility"], visit["syndrome"]) for visit in visits)
    assert list(streams.values()) == pytest.approx([30 * 365] * 9, rel=0.04)


def test_a_seed_gives_the_same_bytes_in_a_file_and_in_another_process(tocsin, tmp_path):
    options = "--days", 20, "--outbreaks", 2, "--seed"
    tocsin("simulate", *options, 7, "--out", "feed.csv")
    assert (tmp_path / "feed.csv").read_bytes() == simulate(*options, 7).stdout_bytes
    assert simulate(*options, 8).stdout != simulate(*options, 7).stdout


def test_json_lines_hold_the_same_visits(tmp_path):
    options = "--days", 3, "--facilities", 'St. "Anne", Süd', "--syndromes", 7, "--visit-ids"
    simulate(*options, "--out", tmp_path / "feed.jsonl")
    visits = [json.loads(line) for line in (tmp_path / "feed.jsonl").read_bytes().splitlines()]
    assert visits == rows(*options)
    assert {visit["facility"] for visit in visits} == {'St. "Anne"', "Süd"}
    assert len({visit["syndrome"] for visit in visits}) == 7
    assert len({visit["visit"] for visit in visits}) == len(visits)


def test_an_outbreak_falls_on_the_local_days_that_are_announced():
    options = "--start 2024-03-08 --days 5 --timezone America/New_York --rate 2000 --rhythm 0"
    names = "--facilities A --syndromes x --outbreak A,x,2024-03-10,2,3"
    done = simulate(*options.split(), *names.split())
    assert "A / x: 2024-03-10 to 2024-03-11, at 3 times" in done.stderr
    days = Counter(line[:10] for line in done.stdout.splitlines()[1:])
    assert list(days.values()) == pytest.approx([2000, 2000, 6000 * 23 / 24, 6000, 2000], rel=0.07)


def test_a_live_feed_goes_on_but_never_ahead_of_the_clock():
    began = datetime.now(UTC)
    options = "--live --days 0 --rate 400000 --facilities 1 --syndromes 1 --format jsonl"
    command = [*TOCSIN, "simulate", *options.split()]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        caught_up = None
        for line in process.stdout:
            time, now = datetime.fromisoformat(json.loads(line)["time"]), datetime.now(UTC)
            assert time <= now
            caught_up = caught_up or (now if time > began else None)
            if caught_up and time > caught_up:
                break
        process.stdout.close()
        assert caught_up
        assert process.stderr.read() == b""


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ("--start 2024-01-01 --days 17000", "would end in the future"),
        ("--start 2999-01-01", "from 1971 to today"),
        ("--shape 0", "--shape must be"),
        ("--rate nan", "--rate must be"),
        ("--rate 1e12", "visits a day in all"),
        ("--facilities 0", "from 1 to"),
        ("--syndromes a,,b", "without a name"),
        ("--timezone Mars", "unknown timezone"),
        ("--outbreak Northgate,respiratory,5", "should be FACILITY,SYNDROME"),
        ("--outbreak Northgate,respiratory,5,5,2,spiral", "should be FACILITY,SYNDROME"),
        ("--outbreak Nowhere,respiratory,5,5,2", "no simulated stream"),
        ("--outbreak Northgate,respiratory,365,5,2", "outside the feed"),
        ("--out no/such/folder.csv", "cannot write"),
        ("--send --out feed.csv", "to Kafka or to a file"),
    ],
)
def test_unusable_options_are_explained(options, words):
    with pytest.raises(UserError, match=words):
        simulate(*options.split())
