"""The incidents of a replay, as its summary prints them."""

import math
from collections.abc import Iterator, Sequence

from schemas import Incident
from stream.terminal import printable

_MOST_SHOWN = 10


def incident_lines(records: Sequence[Incident]) -> Iterator[tuple[str, str | None]]:
    """Lines of text, each with a style: the open incidents, then the strongest of the others."""
    opened = {r.incident: r.known_at[:16].replace("T", " ") for r in reversed(records)}
    told = {r.incident: r.message for r in records if r.status != "resolved"}
    latest = [r for r in {r.incident: r for r in records}.values() if not r.merged_into]
    if not latest:
        yield "\nNo incident.", "bold"
        return
    latest.sort(key=lambda r: (r.status == "resolved", -(r.recurrence_days or math.inf)))
    still = sum(record.status != "resolved" for record in latest)
    head = f"\n{len(latest):,} incident{'s' * (len(latest) > 1)}, {still} open."
    yield head + (f" The first {_MOST_SHOWN} by rank:" if len(latest) > _MOST_SHOWN else ""), "bold"
    for record in latest[:_MOST_SHOWN]:
        is_open = record.status != "resolved"
        state = "OPEN" if is_open else f"resolved {record.known_at[:10]}"
        line = f"{record.incident}  opened {opened[record.incident]}, {state}; {_chance(record)}"
        yield line, "bold red" if is_open else None
        yield "  " + printable(told[record.incident]), None


def _chance(record: Incident) -> str:
    if (days := record.recurrence_days) is None:
        return "a single case"
    if days > 365_000:
        return "by chance less than once in 1,000 years"
    return "by chance once in " + (f"{days:.0f} days" if days < 730 else f"{days / 365:,.0f} years")
