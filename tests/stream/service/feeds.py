"""Simulated feeds, and what replay makes of them, to set beside the service's outputs."""

import csv
import json
import random
from contextlib import suppress
from datetime import UTC, datetime
from itertools import product
from typing import NamedTuple

import msgspec
import numpy as np
from kafka import KafkaAdminClient, KafkaConsumer, TopicPartition

from benchmarks.rig import PATIENCE
from schemas import Point, Revision
from stream.replay import replay

SIMPLE = '[baseline]\nkind = "fixed"\nmean = 20\n[[detector]]\nkind = "glr"\n'
QUICK = 'idle = "2s"\n'
PATIENT = 'idle = "1h"\n'  # so that no period closes while a test pauses its feed
START = datetime(2022, 1, 1, tzinfo=UTC).timestamp()


def simulate(facilities, days, rate, seed=0, updates=0.0):
    """Events in time order, with a week of doubled rate at each facility two thirds through.

    A share `updates` of the visits sends a second message.
    """
    generator = np.random.default_rng(seed)
    events = []
    for facility in facilities:
        usual = generator.uniform(0, days, generator.poisson(rate * days))
        extra = days * 2 / 3 + generator.uniform(0, min(7, days / 4), generator.poisson(rate * 7))
        seconds = np.unique((np.append(usual, extra) * 86400).astype(int)) + START
        syndromes = generator.choice(["fever", "injury"], len(seconds)).tolist()
        messages = (1 + (generator.random(len(seconds)) < updates)).tolist()
        for i, second in enumerate(seconds.tolist()):
            time = datetime.fromtimestamp(second, UTC).isoformat()
            event = {"time": time, "facility": facility, "syndrome": syndromes[i], "visit": f"v{i}"}
            events += [event] * messages[i]
    return sorted(events, key=lambda event: event["time"])


def by_facility(events):
    return [(event["facility"].encode(), json.dumps(event).encode()) for event in events]


def at_random(events, seed=0):
    keys = random.Random(seed)
    return [(keys.randbytes(4), json.dumps(event).encode()) for event in events]


class Results(NamedTuple):
    """Named as the topics are. Each holds its records by what makes one a repeat."""

    points: dict
    revisions: dict
    alarms: dict


def point_key(point):
    return point["facility"], point["syndrome"], point["detector"], point["period_start"]


KEYS = Results(
    point_key,
    lambda revision: (*point_key(revision), revision["revision"]),
    lambda alarm: alarm["id"],
)


def write(path, events):
    path.write_text("".join(json.dumps(event) + "\n" for event in events))
    return path


def replayed(rig, events=None, file=None):
    out = rig.folder / "replay"
    replay([file or write(rig.folder / "feed.jsonl", events)], rig.settings, out, report=False)
    found = Results(
        _rows(out / "points.csv", Point),
        _rows(out / "revisions.csv", Revision),
        map(json.loads, (out / "alarms.jsonl").read_text().splitlines()),
    )
    return Results(*({key(r): r for r in part} for key, part in zip(KEYS, found, strict=True)))


def _rows(path, kind):
    for row in csv.DictReader(path.read_text().splitlines() if path.exists() else ()):
        cells = {name: cell or None for name, cell in row.items()}
        yield msgspec.to_builtins(msgspec.convert(cells, kind, strict=False))


def published(*rigs, repeats=False):
    """All that these prefixes hold. Nothing may come twice, or with `repeats`, differently."""
    results = Results(*({} for _ in KEYS))
    for rig, (topic, key, found) in product(rigs, zip(KEYS._fields, KEYS, results, strict=True)):
        for record in rig.read(topic, to_end=True):
            assert repeats or key(record) not in found
            assert found.setdefault(key(record), record) == record
    return results


def incidents(rig):
    """Each record once. A repeat must be an exact copy."""
    found = {}
    for record in rig.read("incidents", to_end=True):
        assert found.setdefault(record["id"], record) == record
    return found


def replayed_incidents(rig):
    """Those of the last `replayed`, as `incidents` gives them."""
    lines = (rig.folder / "replay" / "incidents.jsonl").read_text().splitlines()
    return {record["id"]: record for record in map(json.loads, lines)}


def assert_publishes(rig, expected, repeats=False):
    """Waits for as many records as are expected, and compares them."""
    for topic, key, wanted in zip(KEYS._fields, KEYS, expected, strict=True):
        # The rest go out with the points, and one that is missing should fail and not hang.
        with suppress(TimeoutError if topic != "points" else ()):
            rig.wait(
                lambda t=topic, k=key, w=wanted: len(set(map(k, rig.read(t)))) >= len(w),
                PATIENCE if topic == "points" else 30,
            )
    assert_same(published(rig, repeats=repeats), expected)


def assert_same(results, expected):
    for found, wanted in zip(results, expected, strict=True):
        for key in sorted({*found, *wanted}):
            assert found.get(key) == wanted.get(key), (found.get(key), wanted.get(key))


def without_ids(events):
    """So that an event which is read twice counts twice."""
    return [{name: value for name, value in e.items() if name != "visit"} for e in events]


def logged(worker, message):
    lines = map(json.loads, worker.log.read_text().splitlines())
    return [line for line in lines if message in line["message"]]


def refusal(rig, **env):
    """The last line of a worker that must end with status 2."""
    worker = rig.start(**env)
    worker.ended = True
    assert worker.process.wait(PATIENCE) == 2
    *before, last = worker.log.read_text().splitlines()
    assert all(json.loads(line)["level"] != "critical" for line in before)
    return last


def delete(rig, *roles):
    names = set(map(rig.settings.kafka.topic, roles))
    with KafkaAdminClient(bootstrap_servers=rig.settings.kafka.servers) as admin:
        admin.delete_topics(list(names))
        rig.wait(lambda: not names & set(admin.list_topics()))


def delete_offsets(rig):
    """As Kafka does to a group that has been empty for a week."""
    group = rig.settings.kafka.topic("intake")
    with KafkaAdminClient(bootstrap_servers=rig.settings.kafka.servers) as admin:
        rig.wait(lambda: not admin.describe_groups([group])[group]["members"])
        admin.delete_groups([group])
        assert not admin.list_group_offsets([group])[group]


def everything_in(kafka, role):
    name = kafka.topic(role)
    with KafkaConsumer(bootstrap_servers=kafka.servers) as consumer:
        places = [TopicPartition(name, number) for number in consumer.partitions_for_topic(name)]
        consumer.assign(places)
        consumer.seek_to_beginning()
        ends, records = consumer.end_offsets(places), []
        while any(consumer.position(place) < end for place, end in ends.items()):
            records += [record for part in consumer.poll(200).values() for record in part]
        return records


def counted(rig, total, seconds=PATIENCE):
    """Waits until the running workers have this many visits between them."""
    running = [worker for worker in rig.workers if not worker.ended]
    name = "tocsin_stream_visits_total"
    rig.wait(
        lambda: sum(worker.metric(name, syndrome="all") for worker in running) == total, seconds
    )
