"""What a replay prints when it is done."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from rich.console import Console
from rich.table import Table

from schemas import Alarm
from stream.cli.incident_summary import incident_lines
from stream.replay import Result, outputs
from stream.replay.network import read_incidents
from stream.terminal import printable

_MOST_ROWS = 20
_MOST_FEEDS = 5


@dataclass
class _Episode:
    """The overlapping episodes of one stream's detectors, taken as one."""

    first: Alarm
    early: Alarm | None
    detectors: list[str] = field(default_factory=list)
    open: int = 0
    ended: str = ""


def print_summary(result: Result, out: Path) -> None:
    console = Console(highlight=False, markup=False, emoji=False, soft_wrap=True)
    if not console.is_terminal:
        console.width = 160
    summary = result.summary
    for note in summary["notes"]:
        console.print(printable(note), style="dim")
    line = (
        f"Read {summary['read']:,}: {summary['counted']:,} counted ({summary['late']:,} late), "
        f"{summary['duplicates']:,} duplicates, {summary['rejected']:,} rejected"
    )
    if summary["skipped"]:
        line += f"; skipped {summary['skipped']:,} records of other types or classes"
    console.print(line + ".", style="bold")
    if summary["rejected"]:
        console.print(f"The place and reason of each reject are in {out / outputs.REJECTS}.")
    for line in _feed_lines(summary):
        console.print(printable(line))
    baselines = Counter(stream["baseline"] for stream in summary["streams"])
    shown = [item for item in baselines.most_common(3) if len(baselines) <= 3 or item[1] > 1]
    for baseline, streams in shown:
        console.print(f"Baseline of {_count(streams, 'stream')}: {baseline}")
    if len(baselines) > len(shown):
        console.print(f"Each stream's baseline is in {out / outputs.SUMMARY}.")

    episodes = _episodes(result.alarms)
    streams_in_all = _count(len(summary["streams"]), "stream")
    if episodes:
        still = sum(episode.open > 0 for episode in episodes)
        latest = f" The latest {_MOST_ROWS}:" if len(episodes) > _MOST_ROWS else ""
        console.print(
            f"\n{_count(len(episodes), 'episode')} in {streams_in_all}, {still} open.{latest}",
            style="bold",
        )
        console.print(_table(episodes[-_MOST_ROWS:]), soft_wrap=False)
    else:
        console.print(f"\nNo alarm in {streams_in_all}.", style="bold")
    for line, style in incident_lines(read_incidents(out)):
        console.print(line, style=style)
    report = out / outputs.REPORT
    console.print(f"\nResults are in {out}" + (f"; open {report}" if report.exists() else ""))


def _feed_lines(summary: dict[str, Any]) -> Iterator[str]:
    """What came late, and whatever keeps Tocsin from seeing a rise."""
    extras = {
        "late_syndromes": "syndromes came late",
        "cancelled": "visits were cancelled",
        "too_old": "messages were too old to use",
        "revisions": f"points were revised, in {outputs.REVISIONS}",
    }
    if parts := [f"{summary[name]:,} {text}" for name, text in extras.items() if summary[name]]:
        yield "; ".join(parts) + "."
    feeds = summary["facilities"]
    timed = [feed for feed in feeds if feed["median_delay_seconds"] is not None]
    for feed in sorted(timed, key=lambda feed: -feed["slow_delay_seconds"])[:_MOST_FEEDS]:
        half, most = (_length(feed[f"{name}_delay_seconds"]) for name in ("median", "slow"))
        line = f"Delays at {feed['facility']}: half within {half}, nine in ten within {most}"
        yield line + (f"; {feed['complete']:.0%} in by the close." if feed["complete"] else ".")
    warnings = [f"{feed['facility']}: {text}" for feed in feeds for text in feed["warnings"]]
    yield from warnings[:_MOST_ROWS]
    if len(timed) > _MOST_FEEDS or len(warnings) > _MOST_ROWS:
        yield f"Every facility's delays and warnings are in {outputs.SUMMARY}."
    if cold := sum(len(feed["warming_up"]) for feed in feeds):
        yield f"Still warming up, and so not judged: {_count(cold, 'stream')}."


def _length(seconds: float) -> str:
    for unit, size in (("days", 86_400), ("hours", 3600)):
        if seconds >= 2 * size:
            return f"{seconds / size:.1f} {unit}"
    return _count(max(round(seconds / 60), 1), "minute")


def _episodes(alarms: list[Alarm]) -> list[_Episode]:
    episodes: list[_Episode] = []
    current: dict[tuple[str, str], _Episode] = {}
    early: dict[tuple[str, str, str], Alarm] = {}
    for alarm in alarms:
        stream = alarm.facility, alarm.syndrome
        if alarm.status == "early":
            early.setdefault((*stream, alarm.period_start), alarm)
        elif alarm.status == "raised":
            if stream not in current or not current[stream].open:
                current[stream] = _Episode(alarm, early.get((*stream, alarm.period_start)))
                episodes.append(current[stream])
            current[stream].open += 1
            if alarm.detector not in current[stream].detectors:
                current[stream].detectors.append(alarm.detector)
        else:
            current[stream].open -= 1
            current[stream].ended = alarm.period_start[:10]
    return episodes


def _table(episodes: list[_Episode]) -> Table:
    table = Table(box=None, pad_edge=False, header_style="underline")
    for name in ("Stream", "Period", "Count", "Expected", "First alarm", "Charts", "Ended"):
        number = name in ("Count", "Expected")
        table.add_column(name, justify="right" if number else "left", overflow="fold")
    for episode in episodes:
        alarm, earliest = episode.first, episode.early or episode.first
        table.add_row(
            printable(f"{alarm.facility} / {alarm.syndrome}"),
            alarm.period_start[:16].replace("T00:00", "").replace("T", " "),
            f"{alarm.count:,}",
            "" if alarm.expected is None else f"{alarm.expected:,.1f}",
            (earliest.known_at or earliest.at)[5:16].replace("T", " "),
            ", ".join(episode.detectors),
            "OPEN" if episode.open else episode.ended,
            style="bold red" if episode.open else None,
        )
    return table


def _count(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"
