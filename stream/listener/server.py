"""The listener's socket, with a thread for each connection."""

import logging
import secrets
import signal
import socket
import socketserver
import ssl
import threading
import time
from collections.abc import Iterator
from contextlib import closing
from datetime import UTC, datetime
from typing import Any

from stream.errors import UserError
from stream.listener.access import check_exposure, is_allowed, tls_context
from stream.listener.acknowledgement import acknowledge, is_hl7
from stream.listener.framing import Deframer, Frame, FramingError, frame
from stream.listener.metrics import Cause, Tally, served
from stream.listener.relay import Relay
from stream.settings import Settings
from stream.settings.kafka import split_address
from stream.telemetry.json_log import start_logging

log = logging.getLogger(__name__)

EXCHANGE_SECONDS = 10  # for the TLS handshake, and for a sender to take its acknowledgement
WAKE_SECONDS = 0.25  # how soon a quiet connection sees that the listener is stopping


def listen(settings: Settings) -> None:
    """Work until told to stop. Raises UserError for what the operator must put right."""
    start_logging(libraries=False)
    with Server(settings) as server:
        for number in (signal.SIGTERM, signal.SIGINT):
            signal.signal(number, lambda *_: server.stopping.set())
        server.run()
    log.info("stopped")


class Server(socketserver.ThreadingTCPServer):
    """It takes its address at once, but lets nobody connect until Kafka is known to work."""

    allow_reuse_address = True
    request_queue_size = 128
    timeout = WAKE_SECONDS

    def __init__(self, settings: Settings) -> None:
        self.stopping, self._tally = threading.Event(), Tally()
        self._settings, self._listen = settings, settings.listen
        self._tls = tls_context(self._listen)
        self._places = threading.Semaphore(self._listen.connections)
        host, port = split_address(self._listen.address, "address")
        try:
            self.address_family, *_, address = socket.getaddrinfo(host, port)[0]
            check_exposure(self._listen, str(address[0]))
            super().__init__(address, socketserver.BaseRequestHandler, False)  # type: ignore[arg-type]
            self.server_bind()
        except OSError as error:
            raise UserError(
                f"cannot listen on {self._listen.address}: {error.strerror}; choose another "
                "address with --address HOST:PORT"
            ) from None

    def run(self) -> None:
        """Until `stopping` is set, and each message that is being written has been answered."""
        self._relay = Relay(self._settings)
        with closing(self._relay), served(self._tally, self._listen.metrics):
            self.server_activate()
            host, port = self.server_address[:2]
            log.info("listening", extra={"host": host, "port": port, "topic": self._relay.topic})
            while not self.stopping.is_set():
                self.handle_request()
            self.server_close()

    def verify_request(self, request: Any, client_address: Any) -> bool:
        cause: Cause
        if not is_allowed(self._listen, client_address[0]):
            cause, why = "not_allowed", "it is not in listen.allow"
        elif not self._places.acquire(blocking=False):
            cause, why = "too_many", "all of listen.connections are in use"
        else:
            return True
        self._tally.note(cause)
        log.warning("refused a connection: %s", why, extra={"sender": client_address[0]})
        return False

    def finish_request(self, request: Any, client_address: Any) -> None:
        fields = {"sender": client_address[0], "accepted": 0, "refused": 0}
        try:
            with self._secure(request) as connection:
                log.info("connected", extra={"sender": client_address[0]})
                for found in self._frames(connection):
                    fault = self._take(found, client_address[0])
                    fields["refused" if fault else "accepted"] += 1
                    now, control_id = datetime.now(UTC), secrets.token_hex(10)
                    connection.settimeout(EXCHANGE_SECONDS)
                    connection.sendall(frame(acknowledge(found.message, now, control_id, fault)))
            log.info("disconnected", extra=fields)
        except (UserError, FramingError, OSError) as error:
            if cause := _cause(error):
                self._tally.note(cause)
            # A sender repeats a message that got no answer, but may set aside one that was refused.
            log.warning("hung up: %s", error, extra=fields)
        finally:
            self._places.release()

    def handle_error(self, request: Any, client_address: Any) -> None:
        log.exception("hung up after an error", extra={"sender": client_address[0]})

    def _secure(self, plain: socket.socket) -> socket.socket | ssl.SSLSocket:
        plain.setsockopt(socket.SOL_SOCKET, socket.SO_KEEPALIVE, True)
        plain.settimeout(EXCHANGE_SECONDS)
        return self._tls.wrap_socket(plain, server_side=True) if self._tls else plain

    def _frames(self, connection: socket.socket) -> Iterator[Frame]:
        deframer = Deframer(self._settings.limits.record_bytes)
        since = time.monotonic()  # the start of this message, or of this silence
        while not self.stopping.is_set():
            was_inside, waited = deframer.inside, time.monotonic() - since
            if was_inside and waited > self._listen.message_timeout.seconds:
                raise FramingError("a message did not end within listen.message_timeout")
            if not was_inside and waited > self._listen.idle.seconds:
                return
            connection.settimeout(WAKE_SECONDS)
            try:
                data = connection.recv(1 << 16)
            except TimeoutError:
                continue
            if not data:
                if was_inside:
                    raise FramingError("the connection ended inside a message")
                return
            for found in deframer.feed(data):
                yield found
                since = time.monotonic()
                if self.stopping.is_set():
                    return
            if deframer.inside and not was_inside:
                since = time.monotonic()

    def _take(self, found: Frame, sender: str) -> str:
        """Why a message is refused, or nothing once Kafka has it."""
        if found.too_large:
            fault = f"the message is larger than {self._settings.limits.record_bytes} bytes"
        elif not is_hl7(found.message):
            fault = "the message does not begin with an MSH segment"
        else:
            self._write(found.message)
            return ""
        self._tally.note("refused")
        log.warning("refused a message: %s", fault, extra={"sender": sender})
        return fault

    def _write(self, message: bytes) -> None:
        try:
            self._relay.put(message)
        except Exception:
            self._tally.note("unwritten")
            raise
        self._tally.note("accepted")


def _cause(error: Exception) -> Cause | None:
    """A health check, which connects and leaves without a word, is no fault."""
    if isinstance(error, FramingError):
        return "framing"
    left = isinstance(error, ssl.SSLEOFError | ssl.SSLZeroReturnError)
    return "tls" if isinstance(error, ssl.SSLError) and not left else None
