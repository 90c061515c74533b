"""One Faust worker: the three stages as its services, and the pages that show how they are."""

import asyncio
import gc
import logging
import os
import signal
import socket
import sys
from importlib.metadata import version

import faust

from stream.engine import Engine
from stream.errors import UserError
from stream.kafka import topics
from stream.kafka.connection import connect, explained
from stream.kafka.visit_key import visit_key
from stream.service.clients import use_bare_records
from stream.service.intake.intake import Intake
from stream.service.monitor.monitor import Monitor
from stream.service.network.stage import NetworkStage
from stream.service.telemetry.health_pages import add_pages
from stream.settings import Settings
from stream.settings.kafka import split_address
from stream.telemetry.json_log import start_logging

log = logging.getLogger(__name__)


class _App(faust.App):
    """An app with no tables, which leaves its topics to its services."""

    logger = logging.getLogger("faust")

    class BootStrategy(faust.App.BootStrategy):  # type: ignore[misc,valid-type]
        enable_kafka = False

    async def on_first_start(self) -> None:
        """Faust would make folders for tables here."""

    async def on_started(self) -> None:
        """Faust would wait here for tables to recover."""


class _Worker(faust.Worker):
    def install_signal_handlers(self) -> None:
        """Faust's own would not wait for the services to stop, and one starts a debugger."""


def serve(settings: Settings) -> None:
    """Work until told to stop. Raises UserError for what the operator must put right."""
    Engine(settings).check_events()
    _check_address(settings.metrics.address)
    options = connect(settings.kafka)
    start_logging(libraries=False)
    with explained(settings.kafka, "prepare the topics"):
        found = topics.prepare(settings, options)
        key = visit_key(settings.kafka, options)
    start_logging(libraries=True)
    monitor = Monitor(settings, options, found, key)
    intake = Intake(settings, options, found, key, monitor)
    network = NetworkStage(settings, options, found)
    # Settings that the monitor's state refuses must not be used for anything else.
    intake.follows = network.follows = monitor
    stages = (monitor, intake, network)
    use_bare_records()
    # A fetch makes many short-lived objects and no cycles, so frequent collections find nothing.
    gc.freeze()
    gc.set_threshold(200_000, 5, 20)
    sys.setswitchinterval(0.001)  # each step of the event loop waits this long for a busy stage
    asyncio.run(_run(settings, *stages))
    if failure := next((stage.failure for stage in stages if stage.failure), None):
        if isinstance(failure, UserError):
            raise failure
        log.critical("stopped by an error", exc_info=failure)
        os._exit(1)
    log.info("stopped")
    if any(stage.computing_since for stage in stages):
        os._exit(0)  # Python would wait for the thread, which may be compiling for a minute


def _check_address(address: str) -> None:
    host, port = split_address(address, "address")
    try:
        socket.create_server((host, port), family=socket.getaddrinfo(host, port)[0][0]).close()
    except OSError as error:
        cause = (
            error.strerror if isinstance(error, socket.gaierror) else os.strerror(error.errno or 0)
        )
        raise UserError(
            f"cannot serve metrics on {address}: {cause}; give each worker a free address of its "
            "own with --metrics HOST:PORT"
        ) from None


async def _run(settings: Settings, monitor: Monitor, intake: Intake, network: NetworkStage) -> None:
    host, port = split_address(settings.metrics.address, "address")
    app = _App(
        settings.kafka.prefix,
        web_bind=host,
        web_port=port,
        web_router_enabled=False,
        web_tables_enabled=False,
    )
    add_pages(app, monitor, intake, network)
    stages = (network, monitor, intake)  # they stop in the reverse order
    for stage in stages:
        app.add_dependency(stage)
    worker = _Worker(app, quiet=True, override_logging=False, daemon=False)
    told = asyncio.Event()
    for number in (signal.SIGTERM, signal.SIGINT):
        asyncio.get_running_loop().add_signal_handler(number, told.set)
    log.info("starting", extra={"version": version("tocsin"), "metrics": settings.metrics.address})
    await worker.start()
    ends = [told, *(stage.finished for stage in stages)]
    await asyncio.wait(
        [asyncio.create_task(end.wait()) for end in ends], return_when=asyncio.FIRST_COMPLETED
    )
    await worker.stop()
