"""Finds an incident in a replay's results, and says which times it covers."""

import json
import tempfile
from collections.abc import Sequence
from datetime import datetime
from pathlib import Path
from typing import Any

from detectors.arrays import DAY
from detectors.periods import microseconds
from schemas import Incident
from stream.errors import UserError
from stream.replay import outputs, replay
from stream.replay.network import read_incidents
from stream.settings import Settings

LONGEST_PAST = 182 * DAY  # in which usual visits are looked for


class Scope:
    """Times are in microseconds. The incident's visits lie from `start` up to `stop`."""

    def __init__(self, incident: Incident, settings: Settings) -> None:
        self.incident, calendar = incident, settings.calendar
        self.start, latest = (
            microseconds(datetime.fromisoformat(time))
            for time in (incident.change_start, incident.period_start)
        )
        period = calendar.number(latest)
        if calendar.start(period) != latest:
            raise UserError(
                f"the incident's period begins at {incident.period_start}, which does not fit "
                f"periods of {settings.period} in {settings.timezone}; give the settings with "
                "which it was raised (--config)"
            )
        self.stop = calendar.start(period + 1)
        # An update may carry a time of its own.
        margin = settings.remember_visits.microseconds
        self.read = self.start - LONGEST_PAST - margin, self.stop + margin


def in_results(name: str, folder: Path) -> Incident | None:
    """The latest record of an incident in a replay's folder. A record's `id` will do as well."""
    try:
        records = read_incidents(folder)
    except FileNotFoundError:
        return None
    except (OSError, ValueError) as error:
        raise UserError(
            f"cannot read the incidents in {folder / outputs.INCIDENTS}: {error}"
        ) from None
    name = next((record.incident for record in records if record.id == name), name)
    return next((record for record in reversed(records) if record.incident == name), None)


def settings_of(folder: Path) -> dict[str, Any]:
    """The settings with which a replay was run."""
    path = folder / outputs.SUMMARY
    try:
        return dict(json.loads(path.read_bytes())["settings"])
    except (OSError, ValueError, KeyError, TypeError):
        raise UserError(f"cannot read the settings in {path}; give them with --config") from None


def by_replaying(name: str, files: Sequence[Path], settings: Settings) -> Incident | None:
    """The same files and settings raise the same incidents again."""
    with tempfile.TemporaryDirectory(prefix="tocsin-") as folder:
        replay(files, settings, Path(folder), report=False)
        return in_results(name, Path(folder))
