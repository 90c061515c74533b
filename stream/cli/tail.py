"""`tocsin tail`."""

import json
import select
import sys
import time
from enum import StrEnum
from typing import Annotated

import typer

from stream.cli.options import Broker, Config
from stream.errors import UserError
from stream.terminal import drop_output, printable


class Topic(StrEnum):
    alarms = "alarms"
    points = "points"
    rejects = "rejects"
    incidents = "incidents"
    revisions = "revisions"
    regions = "regions"
    reviews = "reviews"
    feeds = "feeds"


_JUDGED = "count {count}, expected {expected}, statistic {statistic}, limit {limit}{flag}"
_POINT = "{period_start}  {facility} / {syndrome}  {detector}  " + _JUDGED
_FORMS = {
    Topic.alarms: "{at}  {status:8}  {detector}  {message}",
    Topic.points: _POINT,
    Topic.rejects: "{topic} partition {partition} offset {offset}: {reason}",
    Topic.incidents: "{known_at}  {status:8}  {incident}  {message}",
    Topic.revisions: _POINT + "  (revision {revision}, as of {as_of})",
    Topic.regions: "{period_start}  {level} {region} / {syndrome}  {reporting} reporting, "
    + _JUDGED,
    Topic.reviews: "{at}  {incident}  {verdict}, by {reviewer}  {note}",
    Topic.feeds: "{facility}  newest visit {last_event}, last heard {last_received}, "
    "visits {visits}, late {late}, rejected {rejected}  {warnings}",
}


def tail(
    topic: Annotated[Topic, typer.Argument(help="What to follow.")] = Topic.alarms,
    config: Config = None,
    broker: Broker = None,
    from_start: Annotated[
        bool, typer.Option("--from-start", help="Begin with all that Kafka still holds.")
    ] = False,
    timeout: Annotated[
        float | None,
        typer.Option(metavar="SECONDS", min=0, help="End after this long without a record."),
    ] = None,
) -> None:
    """Follow alarms, incidents or another output topic. When piped, the output is JSON Lines."""
    from stream.kafka.connection import explained
    from stream.kafka.reader import Reader
    from stream.settings import load_settings

    kafka = load_settings(config, {"kafka.broker": broker}).kafka
    name, terminal = kafka.topic(topic), sys.stdout.isatty()
    with Reader(kafka, [topic], from_start) as reader, explained(kafka, f"read {name}"):
        if reader.missing:
            print(
                f"Waiting for {name}, which does not exist yet or may not be read.", file=sys.stderr
            )
        elif terminal:
            print(f"Following {name}. Press Ctrl-C to stop.", file=sys.stderr)
        heard = time.monotonic()
        trouble, lost = None, 0
        try:
            while _is_read() and _goes_on(time.monotonic() - heard, timeout, reader.caught_up):
                if records := reader.poll(0.2):
                    lines = (_readable(topic, r.value) if terminal else r.value for r in records)
                    sys.stdout.buffer.write(b"\n".join(lines) + b"\n")
                    sys.stdout.buffer.flush()
                    heard = time.monotonic()
                if reader.trouble and not trouble:
                    print(f"Waiting for {reader.trouble}.", file=sys.stderr)
                if reader.lost > lost:
                    gone = f"{reader.lost - lost:,} records of {name}"
                    print(f"Kafka deleted {gone} before they were read.", file=sys.stderr)
                trouble, lost = reader.trouble, reader.lost
        except BrokenPipeError:
            drop_output()
        except KeyboardInterrupt:
            pass
        else:
            if trouble:  # this silence says nothing of the topic
                raise UserError(f"cannot read {name} from {trouble}")


def _is_read() -> bool:
    """False once a pipe's reader has gone, as `head` does. A quiet topic would never show it."""
    if not hasattr(select, "poll"):
        return True
    watch = select.poll()
    watch.register(sys.stdout, 0)
    return not any(event & (select.POLLERR | select.POLLHUP) for _, event in watch.poll(0))


def _goes_on(silence: float, timeout: float | None, caught_up: bool) -> bool:
    """A short timeout does not cut off records that are known to be on their way."""
    return timeout is None or silence < (timeout if caught_up else max(timeout, 30))


def _readable(topic: Topic, value: bytes) -> bytes:
    try:
        fields = {key: _short(item) for key, item in json.loads(value).items()}
        line = _FORMS[topic].format(**fields, flag="  SIGNAL" if fields.get("signal") else "")
    except (ValueError, KeyError, TypeError, AttributeError):
        line = value.decode(errors="replace")
    return printable(line.rstrip()).encode()


def _short(item: object) -> object:
    if isinstance(item, list):
        return " ".join(map(str, item))
    return "-" if item is None else round(item, 2) if isinstance(item, float) else item
