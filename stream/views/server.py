"""Serves a board over HTTP, to this machine alone unless there is a password."""

import asyncio
import hashlib
import hmac
import ipaddress
import os
import signal
import socket
import threading
from base64 import b64decode
from collections.abc import Callable
from typing import Any

import msgspec
from aiohttp import web
from aiohttp.typedefs import Handler

from stream.errors import UserError
from stream.settings.kafka import split_address
from stream.views.board import Board
from stream.views.page import live_page, plotting_library

PASSWORD_VARIABLE = "TOCSIN_DASHBOARD_PASSWORD"
_HEADERS = {
    "Cache-Control": "private, no-cache",
    "Content-Security-Policy": "frame-ancestors 'none'",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Referrer-Policy": "no-referrer",
    "X-Content-Type-Options": "nosniff",
}

# Fills the board, in a thread of its own, until the event is set.
Feeder = Callable[[threading.Event], None]


def is_loopback(host: str) -> bool:
    """Judged from the text alone: what another name resolves to can change."""
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host.lower() == "localhost"


def listen(address: str, password: str | None) -> socket.socket:
    try:
        host, port = split_address(address, "--address")
    except ValueError as error:
        raise UserError(str(error)) from None
    if not password and not is_loopback(host):
        raise UserError(
            f"other machines could reach the dashboard at {address}, so it needs a password: "
            f"set {PASSWORD_VARIABLE} or give --password-file"
        )
    try:
        family = socket.AF_INET6 if ":" in host else socket.AF_INET
        return socket.create_server((host, port), family=family)
    except OSError as error:
        cause = os.strerror(error.errno) if error.errno and error.errno > 0 else "unknown host"
        raise UserError(
            f"cannot listen on {address} ({cause}); choose another with --address"
        ) from None


def url(listener: socket.socket) -> str:
    host, port = listener.getsockname()[:2]
    return f"http://[{host}]:{port}/" if ":" in host else f"http://{host}:{port}/"


def serve(board: Board, listener: socket.socket, password: str | None, feeder: Feeder) -> None:
    """Serve until SIGINT or SIGTERM, or until the feeder fails."""
    asyncio.run(_serve(make_app(board, password), listener, feeder))


def make_app(board: Board, password: str | None) -> web.Application:
    page, library = live_page(), plotting_library()

    @web.middleware
    async def guard(request: web.Request, handler: Handler) -> web.StreamResponse:
        if request.path == "/healthz":
            return await handler(request)
        if password and not _knows(request, password):
            challenge = {"WWW-Authenticate": 'Basic realm="Tocsin", charset="UTF-8"'}
            raise web.HTTPUnauthorized(headers=challenge, text="The password is needed.\n")
        # Without this, any site could read the dashboard by pointing its own name at 127.0.0.1.
        if not password and not _addressed_to_loopback(request):
            raise web.HTTPForbidden(text="Use 127.0.0.1 or localhost, or set a password.\n")
        return await handler(request)

    async def index(request: web.Request) -> web.Response:
        return _answer(request, page, "text/html")

    async def plotting(request: web.Request) -> web.Response:
        return _answer(request, library, "text/javascript")

    async def overview(request: web.Request) -> web.Response:
        return _json(request, await asyncio.to_thread(board.overview))

    async def episodes(request: web.Request) -> web.Response:
        return _json(request, (await asyncio.to_thread(board.overview))["open_episodes"])

    async def stream(request: web.Request) -> web.Response:
        names = request.query.get("facility", "all"), request.query.get("syndrome", "all")
        if found := await asyncio.to_thread(board.stream, *names):
            return _json(request, found)
        return web.json_response({"error": "no such facility and syndrome"}, status=404)

    async def health(_: web.Request) -> web.Response:
        return web.Response(text="ok\n")

    async def add_headers(_: web.Request, response: web.StreamResponse) -> None:
        response.headers.update(_HEADERS)

    app = web.Application(middlewares=[guard])
    app.on_response_prepare.append(add_headers)
    app.router.add_get("/", index)
    app.router.add_get("/plotly.js", plotting)
    app.router.add_get("/api/overview", overview)
    app.router.add_get("/api/episodes", episodes)
    app.router.add_get("/api/stream", stream)
    app.router.add_get("/healthz", health)
    return app


async def _serve(app: web.Application, listener: socket.socket, feeder: Feeder) -> None:
    stop = threading.Event()
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda *_: stop.set())
    runner = web.AppRunner(app, access_log=None, shutdown_timeout=1)
    await runner.setup()
    try:
        await web.SockSite(runner, listener).start()
        await asyncio.to_thread(feeder, stop)
        await asyncio.to_thread(stop.wait)
    finally:
        stop.set()
        await runner.cleanup()


def _knows(request: web.Request, password: str) -> bool:
    scheme, _, token = request.headers.get("Authorization", "").partition(" ")
    try:
        given = b64decode(token).partition(b":")[2]
    except ValueError:
        return False
    wanted = password.encode(errors="surrogateescape")
    return scheme.lower() == "basic" and hmac.compare_digest(given, wanted)


def _addressed_to_loopback(request: web.Request) -> bool:
    try:
        return is_loopback(request.url.host or "")
    except ValueError:
        return False


def _json(request: web.Request, data: Any) -> web.Response:
    return _answer(request, msgspec.json.encode(data), "application/json")


def _answer(request: web.Request, body: bytes, kind: str) -> web.Response:
    tag = f'"{hashlib.sha256(body).hexdigest()[:32]}"'
    if request.headers.get("If-None-Match") == tag:
        return web.Response(status=304, headers={"ETag": tag})
    response = web.Response(body=body, content_type=kind, charset="utf-8", headers={"ETag": tag})
    response.enable_compression()
    return response
