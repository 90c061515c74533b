"""`tocsin visits`."""

import sys
import time
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from stream.cli.input_options import Inputs, may_read_files
from stream.cli.options import Broker
from stream.errors import UserError
from stream.terminal import drop_output

if TYPE_CHECKING:
    from schemas import Incident
    from stream.settings import Settings


@may_read_files
def visits(
    inputs: Inputs,
    incident: Annotated[str, typer.Argument(help="The `incident` field of its records.")],
    out: Annotated[
        Path, typer.Option(help="With files: the folder of the replay that raised it.")
    ] = Path("tocsin-out"),
    csv: Annotated[
        bool, typer.Option("--csv", help="Write CSV, and the comparison to standard error.")
    ] = False,
    of: Annotated[
        str | None,
        typer.Option(metavar="SYNDROME", help="List this syndrome's visits instead, or `all`."),
    ] = None,
    broker: Broker = None,
) -> None:
    """List an incident's visits, from files or the events topic, and what sets them apart."""
    from msgspec.structs import replace

    from stream.inputs.files.source import open_files
    from stream.visits import listing, records
    from stream.visits.contrast import contrast
    from stream.visits.scope import Scope
    from stream.visits.selection import select

    now = time.time_ns() // 1000
    found, settings = _find(incident, inputs, out, broker)
    if of and of != found.syndrome:
        found = replace(found, syndrome=of, expected=None)
    if inputs.files:
        with open_files(inputs.files, settings, now) as source:
            settings = source.settings
            scope = Scope(found, settings)
            selection = select(records.from_files(source, scope), scope)
    else:
        scope = Scope(found, settings)
        selection = select(records.from_topic(settings, scope, now), scope)
    calendar = settings.calendar
    lines = listing.summary(
        selection, contrast(selection, scope, settings.timezone), scope, calendar
    )
    try:
        if csv:
            print("\n".join(lines), file=sys.stderr)
            listing.write_csv(selection.visits, calendar, sys.stdout)
        else:
            print("\n".join([*lines, "", *listing.table(selection.visits, calendar)]))
        sys.stdout.flush()
    except BrokenPipeError:
        drop_output()


def _find(
    name: str, inputs: Inputs, out: Path, broker: str | None
) -> tuple["Incident", "Settings"]:
    """The incident, and the settings with which to read its visits."""
    from stream.visits.scope import by_replaying, in_results, settings_of

    settings = inputs.settings({"kafka.broker": broker})
    if broker or not inputs.files:
        from stream.kafka.reviews import find_incident

        return find_incident(settings.kafka, name), settings
    if found := in_results(name, out):
        return found, settings if inputs.config else inputs.settings(base=settings_of(out))
    if all(path.is_file() for path in inputs.files):  # a pipe can be read only once
        print(f"{out} has no such incident, so the files are replayed.", file=sys.stderr)
        if found := by_replaying(name, inputs.files, settings):
            return found, settings
    raise UserError(
        f"found no incident {name!r}. Give the folder of the replay that raised it (--out), or the "
        "broker whose incidents topic has it (--broker)"
    )
