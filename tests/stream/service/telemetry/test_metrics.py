import math
import re
from collections import Counter
from datetime import UTC, datetime
from pathlib import Path

import pytest

from schemas import Feed
from stream.engine.judging.standing import Latest
from stream.kafka.topics import Topic
from stream.listener import metrics as listener
from stream.service.telemetry.gauges import FacilityView, InputView, StreamView
from stream.service.telemetry.metrics import METRICS, Reading
from stream.settings import parse_settings

NOW, HOUR, DAY = 1_700_000_000, 3600, 86400


def shown(*facilities, max_streams=10, busy=(), watermark=NOW):
    reading = Reading(
        parse_settings({"metrics": {"max_streams": max_streams}}),
        Counter(),
        {"I": 2},
        True,
        0.0,
        {("intake", 0): 3},
        0,
        [Topic("t.events", "id", 1, ("short",))],
        InputView(watermark * 10**6, frozenset(busy)),
        {view.feed.facility.casefold(): view for view in facilities},
    )
    samples = [sample for family in reading.collect() for sample in family.samples]
    return {(sample.name, *sample.labels.values()): sample.value for sample in samples}


def facility(*streams, name="A", ago=0, rejected=0.0, cold=False, **fields):
    last = datetime.fromtimestamp(NOW - ago, UTC).isoformat()
    feed = Feed(facility=name, last_received=last, **fields)
    return FacilityView(feed, (NOW - ago) * 10**6, rejected, list(streams), cold=cold)


def stream(syndrome, state="quiet", statistic=3.0):
    return StreamView("A", syndrome, 9, [Latest("glr", 7.0, 5.0, statistic, 4.0, state)])


def troubles(found):
    return {key[1:] for key, value in found.items() if key[0].endswith("trouble") and value}


def test_every_metric_is_shown_with_its_value():
    figures = {
        "median_delay_seconds": 1,
        "slow_delay_seconds": 2,
        "usual_slow_delay_seconds": 3,
        "usual_silence_seconds": 40,
    }
    streams = stream("all", "early"), stream("new", statistic=math.nan)
    found = shown(facility(*streams, ago=5, complete=0.9, late=6, warming_up=("new",), **figures))
    assert {name for name, *_ in found} == set(METRICS)
    assert {name: found[f"tocsin_facility_{name}", "A"] for name in figures} == figures
    assert found["tocsin_facility_last_event_timestamp_seconds", "A"] == NOW - 5
    assert found["tocsin_facility_complete_ratio", "A"] == 0.9
    assert found["tocsin_facility_late_events_total", "A"] == 6
    assert found["tocsin_facility_warming_streams", "A"] == 1
    assert found["tocsin_topic_warnings", "t.events"] == 1
    assert found["tocsin_events_total", "rejected"] == 0
    assert found["tocsin_stream_observed_visits", "A", "all"] == 7
    assert found["tocsin_stream_expected_visits", "A", "all"] == 5
    assert found["tocsin_stream_statistic_ratio", "A", "all", "glr"] == 0.75
    assert found["tocsin_stream_alarm", "A", "all", "glr"] == 1
    assert ("tocsin_stream_statistic_ratio", "A", "new", "glr") not in found
    assert not troubles(found)


def test_the_cap_never_hides_a_stream_in_alarm():
    quiet = [stream(name) for name in ("a", "all", "b", "c")]
    found = shown(facility(*quiet, stream("y", "early"), stream("z", "raised")), max_streams=2)
    alarms = {key[2]: value for key, value in found.items() if key[0] == "tocsin_stream_alarm"}
    assert alarms == {"all": 0, "a": 0, "y": 1, "z": 1}
    assert (found["tocsin_streams",], found["tocsin_hidden_streams",]) == (6, 2)


@pytest.mark.parametrize(
    ("kind", "well", "ill"),
    [
        ("silent", {"ago": 5 * HOUR}, {"ago": 7 * HOUR}),
        (
            "silent",
            {"ago": 30 * HOUR, "usual_silence_seconds": 37 * HOUR},
            {"ago": 3 * HOUR, "usual_silence_seconds": HOUR},
        ),
        ("rejected", {"rejected": 0.2}, {"rejected": 0.8}),
        (
            "late",
            {"slow_delay_seconds": 600, "usual_slow_delay_seconds": 60},
            {"slow_delay_seconds": 2 * DAY, "usual_slow_delay_seconds": DAY},
        ),
        ("warming_up", {"warming_up": ("heat",)}, {"warming_up": ("all", "heat"), "cold": True}),
        ("syndrome_warming_up", {}, {"warming_up": ("heat",), "cold": True}),
        ("blind", {}, {"blind": ("heat",)}),
    ],
)
def test_one_facility_in_trouble_is_named_even_beyond_the_cap(kind, well, ill):
    others = [facility(name=f"F{i:03}", **well) for i in range(119)]
    found = shown(*others, facility(name="Z", **ill), max_streams=3)
    assert troubles(found) == {("Z", kind)}
    assert sum("F100" in key for key in found) == 1
    assert sum("Z" in key for key in found) == 2


def test_nobody_is_silent_while_its_records_may_be_waiting():
    stopped = facility(ago=DAY)
    assert not troubles(shown(stopped, watermark=NOW - DAY))
    assert not troubles(shown(stopped, busy=["a"]))


@pytest.mark.parametrize(("days", "busy", "alarm"), [(6, (), 1), (8, (), 0), (8, ["a"], 1)])
def test_an_alarm_lapses_when_its_facility_has_been_silent_for_the_quiet_time(days, busy, alarm):
    found = shown(facility(stream("all", "raised"), ago=days * DAY), busy=busy)
    assert found["tocsin_stream_alarm", "A", "all", "glr"] == alarm


def test_an_alarm_at_a_feed_that_is_always_slow_does_not_lapse():
    slow = facility(stream("all", "raised"), ago=10 * DAY)._replace(pace=9 * DAY * 10**6)
    assert shown(slow)["tocsin_stream_alarm", "A", "all", "glr"] == 1


def test_the_manual_lists_every_metric():
    manual = (Path(__file__).parents[4] / "docs/reference/metrics.md").read_text()
    listed = re.findall(r"^\| `(tocsin_\w+)` \|(.*)\| (.*) \|$", manual, re.MULTILINE)
    found = {name: (tuple(re.findall(r"\w+", labels)), text) for name, labels, text in listed}
    assert (METRICS | listener.METRICS).items() <= found.items()
