"""`tocsin review`."""

import getpass
from enum import StrEnum
from typing import Annotated

import typer

from stream.cli.options import Broker, Config
from stream.errors import UserError
from stream.terminal import printable


class Verdict(StrEnum):
    watching = "watching"
    outbreak = "outbreak"
    false_alarm = "false-alarm"
    data_problem = "data-problem"


_EFFECTS = {
    Verdict.outbreak: " Its periods are kept out of the baseline.",
    Verdict.data_problem: " Its periods are kept out of the baseline and the charts.",
}


def review(
    incident: Annotated[
        str, typer.Argument(metavar="INCIDENT", help="As in its alert, or `tocsin tail incidents`.")
    ],
    verdict: Annotated[Verdict, typer.Option(help="A later verdict replaces an earlier one.")],
    note: Annotated[
        str, typer.Option(metavar="TEXT", help="It is kept for ever, so name no patient.")
    ] = "",
    reviewer: Annotated[
        str | None, typer.Option(metavar="NAME", help="Your login name by default.")
    ] = None,
    config: Config = None,
    broker: Broker = None,
) -> None:
    """Record a verdict on an incident, which stops it paging."""
    from stream.kafka.reviews import find_incident, make_review, publish_review
    from stream.settings import load_settings

    settings = load_settings(config, {"kafka.broker": broker})
    seen = find_incident(settings.kafka, incident.strip())
    given = make_review(seen, verdict.value, _login() if reviewer is None else reviewer, note)
    publish_review(settings, given)
    print(printable(seen.message))
    print(printable(f"Recorded as {verdict} by {given.reviewer}.{_EFFECTS.get(verdict, '')}"))


def _login() -> str:
    try:
        return getpass.getuser()
    except (OSError, KeyError):
        raise UserError("this account has no name; give yours with --reviewer") from None
