"""The server: one page and its socket, for this machine alone, and for whoever has the link."""

from __future__ import annotations

import asyncio
import contextlib
import json
import secrets
import socket
from collections.abc import Callable
from typing import Any

from pydantic import ValidationError
from tornado import httpserver, netutil, web, websocket

from vertiplan.basics.errors import VertiplanError
from vertiplan.explore.commands import COMMAND
from vertiplan.explore.desk import Desk
from vertiplan.explore.page import page_html
from vertiplan.explore.panels import Panel
from vertiplan.explore.tab import Tab
from vertiplan.explore.what_if import WhatIf

ADDRESS = "127.0.0.1"
TABS_KEPT = 20
"""Of those that are closed, for a reload."""
LONGEST_REQUEST = 10_000
"""Bytes. No command needs a tenth of it."""


class Server:
    def __init__(self, desk: Desk, start: WhatIf, port: int) -> None:
        """It takes any free port if that one is taken."""
        self._desk, self.page = desk, page_html(desk).encode(errors="replace")
        self._tabs, self._latest = dict[str, Tab](), Tab(desk, start)
        self.token, self.sockets = secrets.token_urlsafe(24), set[_Socket]()
        self._listening = _bound(port)
        self.port = self._listening[0].getsockname()[1]
        self.hosts = (f"{ADDRESS}:{self.port}", f"localhost:{self.port}")

    @property
    def link(self) -> str:
        return f"http://{self.hosts[0]}/?token={self.token}"

    async def run(self, until: asyncio.Event, on_ready: Callable[[], None]) -> None:
        own = {"server": self}
        application = web.Application(
            [("/", _Page, own), ("/socket", _Socket, own), (".*", _Guarded, own)],
            websocket_max_message_size=LONGEST_REQUEST,
            log_function=lambda _: None,  # A log of requests would hold the token.
        )
        server = httpserver.HTTPServer(application, max_body_size=LONGEST_REQUEST)
        server.add_sockets(self._listening)
        self._desk.open()
        try:
            on_ready()
            await until.wait()
        finally:
            server.stop()
            for tab in self._tabs.values():
                tab.detach()
            for one in list(self.sockets):
                one.close(1001)
            await asyncio.to_thread(self._desk.shut)
            await server.close_all_connections()

    def tab(self, key: str) -> tuple[str, Tab]:
        """After a reload, the same one. A new tab, or a copy of one, gets its own."""
        known = self._tabs.get(key)
        if known is None or known.listener is not None:
            key = secrets.token_urlsafe(12)
            self._tabs[key] = (known or self._latest).twin()
        closed = [own for own, tab in self._tabs.items() if tab.listener is None and own != key]
        for own in closed[:-TABS_KEPT]:
            del self._tabs[own]
        return key, self._tabs[key]

    def obey(self, tab: Tab, message: str | bytes) -> None:
        self._latest = tab
        tab.obey(COMMAND.validate_json(message))


def _bound(port: int) -> list[socket.socket]:
    for wanted in (port, 0):
        try:
            return netutil.bind_sockets(wanted, ADDRESS, socket.AF_INET)
        except OSError as error:
            reason = error.strerror
    raise VertiplanError(f"No port on {ADDRESS} can be opened: {reason}.")


class _Guarded(web.RequestHandler):
    """Another site that the user visits may send requests here, or point its own name at us."""

    def initialize(self, server: Server) -> None:
        self.server = server

    def set_default_headers(self) -> None:
        self.set_header("Cache-Control", "no-store")
        self.set_header("Referrer-Policy", "no-referrer")  # The link holds the token.
        self.set_header("X-Content-Type-Options", "nosniff")

    def prepare(self) -> None:
        headers, given = self.request.headers, self.request.query_arguments.get("token", [b""])
        host = headers.get("Host", "")
        if (
            host not in self.server.hosts
            or headers.get("Origin", f"http://{host}") != f"http://{host}"
            or not secrets.compare_digest(given[-1], self.server.token.encode())
        ):
            self._refuse(403, "Open the whole link that vertiplan explore printed.")
        elif type(self) is _Guarded:
            self._refuse(404, "There is nothing here.")

    def _refuse(self, status: int, text: str) -> None:
        self.set_status(status)
        self.set_header("Content-Type", "text/plain; charset=utf-8")
        self.finish(text)

    def log_exception(self, kind: Any, error: Any, trace: Any) -> None:
        if not isinstance(error, web.HTTPError):
            super().log_exception(kind, error, trace)


class _Page(_Guarded):
    def get(self) -> None:
        # Bokeh compiles its callbacks with eval. Images may be a basemap's tiles.
        self.set_header(
            "Content-Security-Policy",
            "default-src 'none'; script-src 'unsafe-inline' 'unsafe-eval'; style-src "
            f"'unsafe-inline'; img-src data: blob: https:; connect-src ws://{self.request.host}; "
            "frame-ancestors 'none'; base-uri 'none'; form-action 'none'",
        )
        self.write(self.server.page)


class _Socket(_Guarded, websocket.WebSocketHandler):
    _tab: Tab | None = None

    def open(self, *_: str, **__: str) -> None:
        self.set_nodelay(True)
        self.server.sockets.add(self)
        key, self._tab = self.server.tab(self.get_query_argument("tab", ""))
        self._tell({"panel": "tab", "key": key})
        self._tab.attach(self._tell)

    def on_message(self, message: str | bytes) -> None:
        assert self._tab is not None
        try:
            self.server.obey(self._tab, message)
        except ValidationError:
            self._tell({"panel": "message", "text": "That was not understood.", "is_trouble": True})

    def on_close(self) -> None:
        self.server.sockets.discard(self)
        if self._tab is not None:
            self._tab.detach()

    def _tell(self, panel: Panel) -> None:
        with contextlib.suppress(websocket.WebSocketClosedError):
            sent = self.write_message(json.dumps(panel, separators=(",", ":"), allow_nan=False))
            sent.add_done_callback(lambda done: done.cancelled() or done.exception())
