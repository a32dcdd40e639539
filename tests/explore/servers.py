"""Servers of the tests' own, and clients for them."""

import asyncio
import http.client
import json
import threading
from contextlib import contextmanager
from types import SimpleNamespace
from urllib.parse import urlsplit

from tornado.websocket import websocket_connect

from vertiplan.explore.starting import server_for


@contextmanager
def running_loop():
    loop = asyncio.new_event_loop()
    (thread := threading.Thread(target=loop.run_forever, daemon=True)).start()
    try:
        yield loop
    finally:
        loop.call_soon_threadsafe(loop.stop)
        thread.join()
        loop.close()


@contextmanager
def serving(scenario, start, out):
    server = server_for(scenario, start, out=out, port=0, gap=None)
    ended, ready = asyncio.Event(), threading.Event()
    with running_loop() as loop:
        run = asyncio.run_coroutine_threadsafe(server.run(ended, ready.set), loop)
        assert ready.wait(30)
        try:
            yield server
        finally:
            loop.call_soon_threadsafe(ended.set)
            run.result(60)


def request(link, path=None, method="GET", **headers):
    parts = urlsplit(link)
    connection = http.client.HTTPConnection(parts.hostname, parts.port, timeout=30)
    connection.request(method, path or f"/?{parts.query}", headers=headers)
    answer = connection.getresponse()
    text = "" if answer.status == 101 else answer.read().decode()
    connection.close()
    return SimpleNamespace(status=answer.status, text=text, headers=answer.headers)


class Socket:
    """What a page would send and be sent."""

    def __init__(self, link):
        self._address, self._looping = (
            link.replace("http", "ws").replace("/?", "/socket?"),
            running_loop(),
        )
        self.heard = []

    def __enter__(self):
        self._loop = self._looping.__enter__()
        self._connection = self._wait(lambda: websocket_connect(self._address))
        return self

    def __exit__(self, *failure):
        self._connection.protocol and self._wait(self._close)
        self._looping.__exit__(*failure)

    async def _close(self):
        self._connection.close()
        while await self._connection.read_message() is not None:
            pass

    def _wait(self, start):
        async def run():
            return await start()

        return asyncio.run_coroutine_threadsafe(run(), self._loop).result(60)

    def send(self, text=None, **command):
        self._wait(lambda: self._connection.write_message(text or json.dumps(command)))
        return self

    def until(self, panel, **wanted):
        while True:
            self.heard.append(found := json.loads(self._wait(self._connection.read_message)))
            if found["panel"] == panel and wanted.items() <= found.items():
                return found

    def certified(self):
        return self.until("figures", kind="certified")

    def saved(self):
        self.send(do="save").until("message", text="Saving…")
        return self.until("message")["text"]
