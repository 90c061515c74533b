"""`tocsin dashboard`."""

from functools import partial
from typing import Annotated

from typer import Option

from stream.cli.options import Broker, Config

ADDRESS = "127.0.0.1:8050"


def dashboard(
    config: Config = None,
    broker: Broker = None,
    address: Annotated[
        str, Option(help="HOST:PORT to listen on. Any but loopback needs a password.")
    ] = ADDRESS,
    password_file: Annotated[
        str | None, Option(help="Holds the password, unless TOCSIN_DASHBOARD_PASSWORD does.")
    ] = None,
    keep: Annotated[int, Option(min=2, help="Periods of each stream to keep in memory.")] = 400,
) -> None:
    """Show all workers' streams and alarms in a browser, live."""
    from stream.kafka.connection import secret
    from stream.kafka.reader import Reader
    from stream.settings import load_settings
    from stream.views import follow, server
    from stream.views.board import Board

    settings = load_settings(config, {"kafka.broker": broker})
    password = secret(server.PASSWORD_VARIABLE, password_file)
    with (
        server.listen(address, password) as listener,
        Reader(settings.kafka, list(follow.TOPICS)) as reader,
    ):
        board = Board(settings, keep)
        board.notice = follow.CATCHING_UP
        print(f"The dashboard is at {server.url(listener)}", flush=True)
        feeder = partial(follow.follow, reader, settings.kafka, board)
        server.serve(board, listener, password, feeder)
