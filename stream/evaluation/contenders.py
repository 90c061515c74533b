"""Turns `--chart` and `--against`, or else the settings' detectors, into contenders."""

from collections.abc import Sequence
from typing import Any

from msgspec.structs import replace

from detectors.evaluation import Contender
from stream.errors import UserError
from stream.settings import Settings
from stream.settings.convert import read_assignment, suggest
from stream.settings.durations import Duration
from stream.settings.methods import DEFAULT_CHARTS, DETECTORS, make_baseline, make_charts

_SHORT_NAMES: dict[str, dict[str, Any]] = {
    **{name: {"kind": "ears", "variant": name} for name in ("c1", "c2", "c3", "w2c")},
    "sarima": {"kind": "shewhart", "baseline": "sarima"},
}


def choose_contenders(
    settings: Settings, charts: Sequence[str] = (), against: str | None = None
) -> tuple[dict[str, Contender], str]:
    """The contenders by name, and the name of the one that the others are compared with."""
    tables = settings.detector or [{"kind": kind} for kind in DEFAULT_CHARTS]
    own = {table.get("name", table["kind"]): table for table in tables}
    usual = [name for name, table in own.items() if table["kind"] != "surge"] or list(own)
    contenders = {
        text: _contender(text, own, settings)
        for text in [*(charts or usual), *([against] if against else [])]
    }
    return contenders, against or ("glr" if "glr" in contenders else next(iter(contenders)))


def in_periods(text: str, settings: Settings, flag: str) -> float:
    """A flag's length of time. A plain number is already in periods."""
    try:
        periods = float(text)
    except ValueError:
        try:
            periods = Duration(text).microseconds / settings.period.microseconds
        except ValueError as error:
            raise UserError(f"{flag}: {error}") from None
    if not 2 <= periods <= 1e6:
        raise UserError(f"{flag} must be from 2 to 1,000,000 periods of {settings.period}")
    return periods


def _contender(text: str, own: dict[str, dict[str, Any]], settings: Settings) -> Contender:
    name, _, changes = (text, "", "") if text in own else text.partition(":")
    known = {kind: {"kind": kind} for kind in DETECTORS} | _SHORT_NAMES | own
    table = known.get(name) or known.get(name.lower())
    if table is None:
        hint = suggest(name, known) or f"; choose from {', '.join(known)}"
        raise UserError(f"unknown chart {name!r}{hint}")
    if table["kind"] == "surge":
        raise UserError(
            f"chart {text} judges the times of visits, and these outbreaks are added to counts. "
            "Name others with --chart, or count its alarms with `tocsin replay FILE`"
        )
    table = dict(table)
    for change in filter(None, changes.split(",")):
        key, value = read_assignment(change, f"chart {text}, after the colon")
        if key in ("limit", "false_alarm_every"):
            raise UserError(f"chart {text}: all charts are set alike, by --false-alarm-every")
        table[key] = value
    usual = settings.baseline.get("kind", "auto")
    kind = table.pop("baseline", usual)
    baseline = settings.baseline if kind == usual else {"kind": kind}
    changed = replace(settings, detector=(table,), baseline=baseline)
    try:
        (chart,) = make_charts(changed).values()
        contender = Contender(chart, make_baseline(changed))
    except UserError as error:
        reason = str(error).replace("detector[1].", "").removeprefix("setting detector[1]: ")
        raise UserError(f"chart {text}: {reason}") from None
    if getattr(chart, "direction", "up") == "down":
        raise UserError(
            f"chart {text} watches only falls, and outbreaks are rises; name others with --chart"
        )
    return contender
