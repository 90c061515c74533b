"""`tocsin listen`."""

import signal
import sys
from typing import Annotated

import typer

from stream.cli.options import Broker, Config


def listen(
    config: Config = None,
    broker: Broker = None,
    address: Annotated[
        str | None,
        typer.Option(metavar="HOST:PORT", help="Where to listen; 127.0.0.1:2575 by default."),
    ] = None,
    metrics: Annotated[
        str | None,
        typer.Option(metavar="HOST:PORT", help="Where /metrics is; 127.0.0.1:9465 by default."),
    ] = None,
) -> None:
    """Take HL7 over MLLP, and put it on the events topic."""
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(0))  # until there is a sender to answer

    from stream.listener import server
    from stream.settings import load_settings

    flags = {"kafka.broker": broker, "listen.address": address, "listen.metrics": metrics}
    server.listen(load_settings(config, flags))
