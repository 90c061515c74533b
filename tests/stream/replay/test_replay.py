import csv
import json
from collections import Counter
from datetime import UTC, datetime, timedelta
from pathlib import Path
from zoneinfo import ZoneInfo

import jsonschema
import pytest

from stream.errors import UserError
from stream.replay import replay
from stream.replay.outputs import read_points
from stream.settings import parse_settings
from stream.settings.methods import DEFAULT_DETECTORS

ALARM_SCHEMA = json.loads(
    (Path(__file__).parents[3] / "schemas/json/alarm.schema.json").read_text()
)
FIXED = parse_settings({"baseline": {"kind": "fixed", "mean": 2}, "detector": [{"kind": "glr"}]})


def rows(path):
    with path.open(newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))


def lines(path):
    return [json.loads(line) for line in path.read_text().splitlines()]


@pytest.fixture
def log(tmp_path):
    def write(*records, header="time,facility,syndrome,visit,received"):
        path = tmp_path / "log.csv"
        path.write_text("\n".join([header, *records]) + "\n")
        return [path]

    return write


def test_cincinnati_has_each_local_days_count_and_raises_the_surge(shared, tocsin, tmp_path):
    source = shared / "data" / "events_cincinnati_heroin_calls.csv"
    (tmp_path / "t.toml").write_text('timezone = "America/New_York"\n[input]\ntimezone = "UTC"\n')
    printed = tocsin("replay", source, "--config", "t.toml", "--out", "out").stdout
    zone = ZoneInfo("America/New_York")
    daily = Counter(
        datetime.fromisoformat(row["timestamp"]).replace(tzinfo=UTC).astimezone(zone).date()
        for row in rows(source)
    )
    span = [min(daily) + timedelta(i) for i in range((max(daily) - min(daily)).days + 1)]
    points = [point for point in rows(tmp_path / "out/points.csv") if point["detector"] == "glr"]
    assert [(point["period_start"][:10], int(point["count"])) for point in points] == [
        (str(day), daily[day]) for day in span
    ]
    alarms = lines(tmp_path / "out/alarms.jsonl")
    for alarm in alarms:
        jsonschema.validate(alarm, ALARM_SCHEMA)
    surge = [a for a in alarms if "2016-08-19" <= a["period_start"][:10] <= "2016-08-23"]
    for status in ("early", "raised"):
        assert {a["detector"] for a in surge if a["status"] == status} == set(DEFAULT_DETECTORS)
    assert "6,960 counted" in printed and "2016-08-2" in printed
    assert (tmp_path / "out/report.html").exists()


def test_lancasters_nine_empty_days_are_its_only_outage(shared, tmp_path):
    settings = parse_settings({"timezone": "America/Chicago"})
    replay([shared / "data/events_lancaster_ne_calls.csv"], settings, tmp_path, report=False)
    points = [point for point in rows(tmp_path / "points.csv") if point["detector"] == "glr"]
    assert sum(point["quality"] == "missing" for point in points) == 9
    assert sum(int(point["count"] or 0) for point in points) == 18_335


def test_the_summary_accounts_for_every_row(log, tmp_path):
    paths = log(
        "2024-01-01T10:00,North,ili,1,2024-01-01T10:01",
        "2024-01-01T10:00,North,gi,1,2024-01-01T10:05",
        "soon,North,ili,2,2024-01-01T10:06",
        "2024-01-02T10:00,North,ili,3,2024-01-02T10:01",
        "2024-01-03T10:00,North,ili,4,2024-01-03T10:01",
        "2024-01-01T11:00,North,ili,5,2024-01-03T11:00",
    )
    replay(paths, FIXED, tmp_path / "out", report=False)
    summary = json.loads((tmp_path / "out/summary.json").read_text())
    names = ("read", "counted", "duplicates", "rejected", "late")
    assert [summary[name] for name in names] == [6, 4, 1, 1, 1]
    assert [reject["line"] for reject in lines(tmp_path / "out/rejects.jsonl")] == [4]
    assert rows(tmp_path / "out/points.csv")[0] | {"limit": ""} == {
        "facility": "North",
        "syndrome": "all",
        "period_start": "2024-01-01T00:00:00+00:00",
        "count": "1",
        "exposure": "",
        "expected": "2.0",
        "detector": "glr",
        "statistic": "0.0",
        "limit": "",
        "signal": "false",
        "dispersion": "1.0",
        "quality": "",
        "complete": "1.0",
    }


def test_a_row_past_the_limit_on_streams_is_rejected_with_its_line(log, tmp_path):
    paths = log("2024-01-01T12:00,B", *["2024-01-01T10:00,A"] * 2, header="time,facility")
    result = replay(paths, parse_settings({"limits": {"streams": 1}}), tmp_path, report=False)
    [reject] = lines(tmp_path / "rejects.jsonl")
    assert (reject["line"], result.summary["counted"], result.summary["rejected"]) == (2, 2, 1)


def test_names_that_look_like_formulas_stay_text_and_read_back(log, tmp_path):
    names = ["=1+1", "+1", "-1", "@SUM(A1)", "'=1", "'t Gooi", "a=b"]
    paths = log(*(f"2024-01-01T10:00,{name}" for name in names), header="time,facility")
    replay(paths, FIXED, tmp_path, report=False)
    written = {point["facility"] for point in rows(tmp_path / "points.csv")}
    assert written == {"'=1+1", "'+1", "'-1", "'@SUM(A1)", "''=1", "'t Gooi", "a=b"}
    assert set(read_points(tmp_path / "points.csv")["facility"]) == set(names)


def test_a_failed_replay_leaves_the_earlier_results_and_a_new_one_no_stale_report(log, tmp_path):
    out = tmp_path / "out"
    replay(log("2024-01-01T10:00", header="time"), FIXED, out)
    before = {path.name: path.read_bytes() for path in out.iterdir()}
    with pytest.raises(UserError):
        replay(log("soon", header="time"), FIXED, out)
    assert {path.name: path.read_bytes() for path in out.iterdir()} == before
    replay(log("2024-01-02T10:00", header="time"), FIXED, out, report=False)
    assert {path.name for path in out.iterdir()} == set(before) - {"report.html"}


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["absent.csv"], "absent.csv"),
        (["log.csv", "--out", "log.csv"], "cannot write the results into log.csv"),
        (["log.csv", "--timezone", "Mars"], "unknown timezone 'Mars'"),
        (["points.csv", "--out", "."], "would overwrite points.csv"),
    ],
)
def test_unusable_input_is_one_message_and_status_2(log, tocsin, tmp_path, arguments, cause):
    log("2024-01-01T10:00", header="time")
    [message] = tocsin("replay", *arguments, status=2).stderr.splitlines()
    assert cause in message
    assert not (tmp_path / "tocsin-out").exists()


@pytest.mark.parametrize(("weeks", "warned"), [(5, False), (55, True), (56, False)])
def test_it_says_when_farrington_lacks_its_years(tocsin, tmp_path, weeks, warned):
    table = [f"{datetime(2020, 1, 6) + timedelta(weeks=n):%F},{9 + n % 3}" for n in range(weeks)]
    (tmp_path / "t.csv").write_text("\n".join(["date,count", *table]))
    (tmp_path / "t.toml").write_text('period = "1w"\ndetector = [{kind = "farrington", years = 1}]')
    printed = tocsin("replay", "t.csv", "-c", "t.toml", "--no-report").stdout
    assert (
        "farrington judges nothing yet in all: it first learns from 385 days" in printed
    ) == warned
    assert ("Still warming up" in printed) == (weeks == 5)
    assert any(point["limit"] for point in rows(tmp_path / "tocsin-out/points.csv")) == (
        weeks == 56
    )
