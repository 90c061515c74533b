"""`send`, `tail` and `review`."""

import json
import os
import pty
import re
import signal
import subprocess
from collections import Counter

import pytest
from kafka import TopicPartition
from kafka.admin import OffsetSpec

from schemas import Feed, RegionalPoint, Revision
from stream.kafka.reader import Reader
from stream.kafka.reviews import make_review
from stream.settings import parse_settings
from tests.programs import TOCSIN, eventually, started
from tests.stream.kafka.records import add_partitions, incident, put

JUDGED = {
    "syndrome": "fever",
    "period_start": "2024-03-05",
    "count": 31,
    "expected": 12.345,
    "statistic": 9.0,
    "limit": 4.0,
    "signal": True,
}
AGAIN = {"exposure": None, "detector": "glr", "revision": 2, "as_of": "2024-03-08"}
SHOWN = {
    "incidents": (
        incident(message="Up\x1b[2J"),
        "2024-03-05T23:00:00+00:00  opened    i-1  Up [2J",
    ),
    "revisions": (
        Revision(facility="North", **JUDGED, **AGAIN),
        "fever  glr  count 31, expected 12.35, statistic 9.0, limit 4.0  SIGNAL  (revision 2",
    ),
    "regions": (
        RegionalPoint(level="county", region="Polk", reporting=3, **JUDGED),
        "county Polk / fever  3 reporting, count 31",
    ),
    "reviews": (make_review(incident(), "outbreak", "ana", "Lab."), "i-1  outbreak, by ana  Lab."),
    "feeds": (
        Feed(facility="North", visits=7, warnings=("It is late.",)),
        "visits 7, late 0, rejected 0  It is late.",
    ),
}


@pytest.mark.parametrize("topic", SHOWN)
def test_tail_shows_each_topic_on_a_terminal(settings, config, topic):
    record, words = SHOWN[topic]
    put(settings, topic, record)
    ours, theirs = pty.openpty()
    with os.fdopen(ours, "rb", buffering=0) as screen, os.fdopen(theirs, "wb") as terminal:
        command = [*TOCSIN, "tail", topic, "-c", config, "--from-start", "--timeout", "0"]
        subprocess.run(command, stdout=terminal, check=True, timeout=300)
        assert words in screen.read(4096).decode()


def test_a_running_tail_follows_added_partitions(settings, config, admin, tmp_path):
    put(settings, "alarms", b"0")
    log = tmp_path / "tail.log"
    with started([*TOCSIN, "tail", "-c", config, "--from-start"], log):
        eventually(log.read_text)
        add_partitions(admin, settings.kafka.topic("alarms"), 4)
        for partition in (1, 2, 3):
            put(settings, "alarms", b"%d" % partition, partition=partition)
        eventually(lambda: len(log.read_text().split()) >= 4)
    assert sorted(log.read_text().split()) == list("0123")


@pytest.mark.slow
def test_tail_outlasts_an_outage_but_does_not_pass_it_off_as_silence(own_broker, tmp_path):
    settings = parse_settings({"kafka": {"broker": own_broker.address, "partitions": 1}})
    put(settings, "alarms", b"before")
    command = [*TOCSIN, "tail", "--broker", own_broker.address, "--from-start"]
    logs = tmp_path / "patient.log", tmp_path / "brief.log"
    with started(command, logs[0]), started([*command, "--timeout", 15], logs[1]) as brief:
        eventually(lambda: all(log.read_text() for log in logs))
        own_broker.kill()
        assert brief.wait(120) == 2
        assert "tocsin: cannot read tocsin.alarms from Kafka" in logs[1].read_text()
        own_broker.start()
        put(settings, "alarms", b"after")
        eventually(lambda: "after" in logs[0].read_text())
    first, *waits, last = logs[0].read_text().splitlines()
    assert (first, last) == ("before", "after")
    assert waits and all(line.startswith("Waiting for Kafka") for line in waits)


def test_a_review_is_recorded_with_who_and_when(settings, config, tocsin):
    put(settings, "incidents", incident())
    review = ["review", "i-1", "-c", config, "--verdict"]
    done = tocsin(*review, "data-problem", "--note", "=2+2", env=os.environ | {"LOGNAME": "ana"})
    assert done.stdout.startswith(f"{incident().message}\nRecorded as data-problem by ana.")
    assert "is not one of" in tocsin(*review, "real", status=2).stderr
    unknown = tocsin("review", "i-2", "-c", config, "--verdict", "outbreak", status=2)
    assert "there is no incident 'i-2'" in unknown.stderr
    tail = tocsin("tail", "reviews", "-c", config, "--from-start", "--timeout", 0)
    [found] = map(json.loads, tail.stdout.splitlines())
    assert (found["verdict"], found["note"], found["reviewer"]) == ("data-problem", "=2+2", "ana")
    assert found["seen"]["count"] == 60


def test_an_interrupted_send_resumes_with_each_event_once(
    settings, config, admin, tocsin, tmp_path
):
    size, file, log = 60_000, tmp_path / "visits.csv", tmp_path / "send.log"
    times = [f"2024-03-01T{n // 3600:02}:{n // 60 % 60:02}:{n % 60:02}" for n in range(size)]
    rows = ["time,facility", *(f"{time},Site {n % 7}" for n, time in enumerate(times))]
    file.write_text("\n".join(rows))
    put(settings, "events")
    ends = {TopicPartition(settings.kafka.topic("events"), n): OffsetSpec.LATEST for n in (0, 1)}

    def written():
        return sum(end.offset for end in admin.list_partition_offsets(ends).values())

    with started([*TOCSIN, "send", file, "-c", config], log) as process:
        eventually(written)
        process.send_signal(signal.SIGINT)
        assert process.wait(120) == 130
    sent, place = re.fullmatch(
        r"tocsin: interrupted; the first ([\d,]+) events are in [\w.-]+; .* --resume (\S+)\n",
        log.read_text(),
    ).groups()
    assert int(sent.replace(",", "")) == written() < size

    (tmp_path / "other.csv").write_text("\n".join(rows[:1] + rows[2:]))
    other = tocsin("send", "other.csv", "-c", config, "--resume", place, status=2)
    assert "not those that were sent before, so nothing was sent" in other.stderr

    assert f"after the {sent} sent" in tocsin("send", file, "-c", config, "--resume", place).stdout
    with Reader(settings.kafka, ["events"]) as reader:
        found = Counter(json.loads(record.value)["time"][:19] for record in reader.to_end())
    assert found == Counter(times)
