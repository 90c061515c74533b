import base64
import csv
import json
import re
import shutil
import zlib
from datetime import date, timedelta
from pathlib import Path

import pytest

from stream.replay import replay
from stream.settings import parse_settings
from stream.views import report

SETTINGS = {"baseline": {"kind": "fixed", "mean": 10}, "kafka": {"broker": "inner.example:9092"}}
SETTINGS |= {"store": {"url": "postgresql://me:s3cret@inner.example/tocsin"}}


def embedded(folder):
    """All the data in a report, by id."""
    page = (folder / "report.html").read_text("utf-8")
    texts = re.findall(r'<script type="application/json" id="(.*?)">(.*?)</script>', page)
    data = {name: json.loads(text) for name, text in texts}
    packed = {name: one for name, one in data.items() if isinstance(one, str)}
    return data | {n: json.loads(zlib.decompress(base64.b64decode(p))) for n, p in packed.items()}


def replayed(folder, counts, facility="North"):
    with (folder / "counts.csv").open("w", newline="") as file:
        rows = [(date(2020, 1, 1) + timedelta(day), facility, n) for day, n in enumerate(counts)]
        csv.writer(file).writerows([("date", "facility", "cases"), *rows])
    replay(
        [folder / "counts.csv"], parse_settings(SETTINGS | {"input": {"count": "cases"}}), folder
    )
    data = embedded(folder)
    return (folder / "report.html").read_text("utf-8"), data["overview"], data["stream-0"]


def test_it_holds_what_the_other_files_do(tmp_path):
    page, overview, stream = replayed(tmp_path, [9, 11] * 20 + ["", 40, 45], facility="=North")
    with (tmp_path / "points.csv").open() as file:
        points = [row for row in csv.DictReader(file) if row["detector"] == "glr"]
    (glr,) = (chart for chart in stream["charts"] if chart["detector"] == "glr")
    for name, shown in [
        ("count", stream),
        ("expected", stream),
        ("statistic", glr),
        ("limit", glr),
    ]:
        written = [pytest.approx(float(row[name]), 1e-3) if row[name] else None for row in points]
        assert shown[name] == written
    assert stream["period_start"] == [row["period_start"] for row in points]
    assert len(stream["alarms"]) == len((tmp_path / "alarms.jsonl").read_text().splitlines())
    (episode,) = overview["open_episodes"]
    assert (episode["facility"], episode["count"], episode["expected"]) == ("=North", 85, 20)
    assert [outage["missing"] for outage in overview["outages"]] == [1]
    assert "inner.example" not in page and "s3cret" not in (tmp_path / "summary.json").read_text()


def test_its_settings_name_the_default_charts_that_ran(tmp_path):
    def named():
        return [one["kind"] for one in embedded(tmp_path)["overview"]["settings"]["detector"]]

    replayed(tmp_path, [9, 11, 10])
    assert named() == ["aewma", "ewmag", "glr"]
    times = [
        f"2020-01-0{day} {hour:02}:{2 * hour + day:02}" for day in (1, 2) for hour in range(24)
    ]
    (tmp_path / "log.csv").write_text("\n".join(["time", *times]))
    replay([tmp_path / "log.csv"], parse_settings(SETTINGS), tmp_path)
    assert named() == ["aewma", "ewmag", "glr", "surge"]


def test_a_long_history_keeps_its_episodes_and_its_end(tmp_path, monkeypatch):
    monkeypatch.setattr(report, "MOST_PERIODS", 100)
    _, overview, stream = replayed(tmp_path, [10] * 200 + [50] + [10] * 798 + [7])
    assert (stream["periods"], len(stream["count"])) == (1000, 100)
    assert 50 in stream["count"] and stream["count"][-1] == 7
    assert [episode["count"] for episode in overview["past_episodes"]] == [50]


def test_the_first_releases_folder_still_opens(tmp_path):
    shutil.copytree(Path(__file__).parent / "stored" / "replay-0.1.0", tmp_path, dirs_exist_ok=True)
    report.write_report(tmp_path)
    data = embedded(tmp_path)
    assert data["stream-0"]["count"] == [9, 11, 10, 40, 45]
    assert [episode["count"] for episode in data["overview"]["open_episodes"]] == [85]
    assert "open_incidents" not in data["overview"]
