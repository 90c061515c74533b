"""The demo's story: half a year of twelve hospitals, with outbreaks, a slow feed and an outage."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import date, timedelta
from pathlib import Path
from typing import NamedTuple

import numpy as np
import polars as pl

from detectors.arrays import HOUR, SECOND
from detectors.simulation import Arrivals, Outbreak
from schemas import Incident
from schemas.records import instant
from stream.errors import UserError
from stream.network.wording import listed
from stream.simulation import feed as simulated

VISITS, PLACES, SETTINGS = "simulated-visits.csv", "simulated-places.csv", "simulated-settings.toml"
_ZONE, _START, _DAYS = "America/Chicago", date(2024, 6, 3), 168
END = simulated.midnight(_START + timedelta(_DAYS), _ZONE)
_SETTINGS = f"""\
timezone = "{_ZONE}"
places = "{PLACES}"

[network]
false_alarm_every = "180d"  # for all the streams, regions and clusters together
"""


class Hospital(NamedTuple):
    facility: str
    latitude: float
    longitude: float
    region: str
    size: float


HOSPITALS = (
    Hospital("Northgate General", 42.95, -93.55, "North", 1.4),
    Hospital("Pinewood", 43.15, -93.95, "North", 0.8),
    Hospital("Stonebridge", 43.10, -93.10, "North", 1.0),
    Hospital("Fairview", 42.75, -93.90, "North", 0.9),
    Hospital("Riverside", 41.95, -92.30, "East", 1.2),
    Hospital("Eastfield", 42.25, -91.90, "East", 0.8),
    Hospital("Hillcrest", 41.70, -91.95, "East", 1.1),
    Hospital("Oakdale", 41.55, -92.50, "East", 0.7),
    Hospital("Lakeview", 41.75, -94.75, "West", 0.9),
    Hospital("Westbrook", 41.50, -95.25, "West", 1.0),
    Hospital("Millford", 41.30, -94.55, "West", 0.7),
    Hospital("Cedar Park", 42.00, -95.20, "West", 0.8),
)
RATES = {"respiratory": 20, "gastrointestinal": 12, "overdose": 3, "other": 40}
_SLOW, _SLOW_SHARE = "Lakeview", 0.6  # of whose visits come 12 to 48 hours late
_OUTAGE = "Millford", simulated.plan(_START, _ZONE, 163, 2, 0)


class Planted(NamedTuple):
    what: str
    facilities: Sequence[str]
    syndrome: str
    outbreak: Outbreak


_EVENING = simulated.plan(_START, _ZONE, 162, 1, 20)
OUTBREAKS = (
    Planted(
        "An outbreak behind a slow feed",
        [_SLOW],
        "gastrointestinal",
        simulated.plan(_START, _ZONE, 151, 6, 2.5),
    ),
    Planted(
        "A regional outbreak",
        [hospital.facility for hospital in HOSPITALS if hospital.region == "North"],
        "respiratory",
        simulated.plan(_START, _ZONE, 158, 14, 1.4),
    ),
    Planted(
        "A six-hour surge",
        ["Hillcrest"],
        "overdose",
        replace(_EVENING, start=_EVENING.end - 7 * HOUR, end=_EVENING.end - HOUR),
    ),
)


def write_inputs(out: Path) -> pl.DataFrame:
    """Write the visits, places and settings into a folder. Returns the visits, as they came."""
    streams: dict[simulated.Stream, Arrivals] = {}
    for facility, *_, size in HOSPITALS:
        for syndrome, rate in RATES.items():
            planted = (p for p in OUTBREAKS if facility in p.facilities and syndrome == p.syndrome)
            changes = [one.outbreak for one in planted] + [_OUTAGE[1]] * (facility == _OUTAGE[0])
            streams[facility, syndrome] = Arrivals(
                size * rate, outbreaks=changes, seed=len(streams)
            )
    feed = simulated.Feed(streams, _ZONE, _START)
    visits = _as_received(pl.concat(feed.until(END)))
    try:
        out.mkdir(parents=True, exist_ok=True)
        (out / SETTINGS).write_text(_SETTINGS)
        (out / PLACES).write_text(pl.DataFrame(HOSPITALS).drop("size").write_csv())
        (out / VISITS).write_text(feed.events(visits, ids=False).write_csv())
    except OSError as error:
        raise UserError(f"cannot write the demo into {out}: {error.strerror}") from None
    return visits


def verdicts(incidents: Sequence[Incident]) -> list[str]:
    """Lines that say what each planted outbreak was, how soon it was caught, and what was false."""
    lines, real = ["The outbreaks that were planted:"], set()
    for what, facilities, syndrome, outbreak in OUTBREAKS:
        own = [
            record
            for record in incidents
            if syndrome in record.syndromes
            and not set(facilities).isdisjoint(record.facilities)
            and outbreak.start < instant(record.known_at) < outbreak.end + 72 * HOUR
        ]
        real |= {record.incident for record in own}
        verdict = "MISSED"
        if own:
            hours = (instant(own[0].known_at) - outbreak.start) / HOUR
            verdict = "caught after " + (
                f"{hours:.1f} hours" if hours < 48 else f"{hours / 24:.1f} days"
            )
        where = simulated.describe((listed(facilities), syndrome), outbreak, _ZONE)
        lines.append(f"  {what}, {where}: {verdict}")
    false = len({record.incident for record in incidents} - real)
    return [*lines, f"False incidents in {_DAYS} days: {false}."]


def _as_received(visits: pl.DataFrame) -> pl.DataFrame:
    random = np.random.default_rng(0)
    slow = (visits["facility"] == _SLOW).to_numpy() & (random.random(len(visits)) < _SLOW_SHARE)
    seconds = np.where(slow, random.integers(12 * 3600, 48 * 3600, len(visits)), 60)
    visits = visits.with_columns(received=visits["at"] + seconds * SECOND)
    return visits.filter(pl.col("received") < END).sort("received", maintain_order=True)
