"""Serves the page's files and its updates, from a thread of its own."""

import asyncio
import logging
import threading
from contextlib import suppress
from importlib.resources import files

from aiohttp import WSMsgType, web

from .access import Listener
from .history import Cursor, History
from .updates import encode
from .voices import RecentVoices

_TYPES = {"html": "text/html", "css": "text/css", "js": "text/javascript"}
_HEADERS = {
    "Content-Security-Policy": "default-src 'none'; script-src 'self'; style-src 'self'; "
    "connect-src 'self'; img-src data:; base-uri 'none'; frame-ancestors 'none'",
    "X-Content-Type-Options": "nosniff",
    "Cache-Control": "no-cache",
}
_POLL_S, _HEARTBEAT_S = 0.04, 0.5
_TIMEOUT_S = 30.0
_SHUTDOWN_S = 0.5
_MAX_BROWSERS = 32

# aiohttp logs a traceback for each malformed request, which is nothing that the user can mend.
_http_log = logging.getLogger("streamdoa-http")
_http_log.addHandler(logging.NullHandler())
_http_log.propagate = False


class Server:
    """A browser gets its next update only once it has asked for it.

    So a slow one skips ahead, and nothing queues up for it, here or in the system's buffers.
    """

    def __init__(self, listener: Listener, history: History, voices: RecentVoices) -> None:
        self._listener, self._history, self._voices = listener, history, voices
        self._files = {
            file.name: file.read_bytes()
            for file in (files(__package__) / "page").iterdir()
            if file.name.rpartition(".")[2] in _TYPES
        }
        self._browsers: set[asyncio.Task[object]] = set()
        self._stopping = asyncio.Event()
        self._loop = asyncio.new_event_loop()
        self._thread = threading.Thread(target=self._run, name="web view", daemon=True)
        self._thread.start()

    def stop(self) -> None:
        """Give each browser its last update, if it takes it promptly, and free the port."""
        if self._thread.is_alive():
            self._loop.call_soon_threadsafe(self._stopping.set)
            self._thread.join(1.0)

    def _run(self) -> None:
        with self._listener.socket, asyncio.Runner(loop_factory=lambda: self._loop) as runner:
            runner.run(self._serve())

    async def _serve(self) -> None:
        server = web.Server(self._answer, access_log=None, logger=_http_log)
        runner = web.ServerRunner(server, shutdown_timeout=0.1)
        await runner.setup()
        await web.SockSite(runner, self._listener.socket).start()
        await self._stopping.wait()
        if self._browsers:
            await asyncio.wait(self._browsers, timeout=_SHUTDOWN_S)
        for browser in self._browsers:
            browser.cancel()
        await runner.cleanup()

    async def _answer(self, request: web.BaseRequest) -> web.StreamResponse:
        if not self._listener.admits(
            request.headers.get("Host", ""), request.headers.get("Origin")
        ):
            return web.Response(status=403, text="Open the live view by its IP address.\n")
        if request.method not in ("GET", "HEAD"):
            return web.Response(status=405, headers={"Allow": "GET, HEAD"})
        name = request.path.removeprefix("/") or "index.html"
        if name == "updates":
            return await self._update(request)
        if name not in self._files:
            return web.Response(status=404, text="The live view is at /.\n")
        kind = _TYPES[name.rpartition(".")[2]]
        return web.Response(
            body=self._files[name], content_type=kind, charset="utf-8", headers=_HEADERS
        )

    async def _update(self, request: web.BaseRequest) -> web.StreamResponse:
        if len(self._browsers) >= _MAX_BROWSERS:
            return web.Response(status=503, text="Too many browsers show this view.\n")
        browser = web.WebSocketResponse(compress=False, max_msg_size=64, timeout=0.1)
        task = asyncio.current_task()
        assert task is not None
        self._browsers.add(task)
        try:
            await browser.prepare(request)
            with suppress(ConnectionError, TimeoutError):
                await self._feed(browser)
        finally:
            self._browsers.discard(task)
            if browser.prepared and request.transport is not None:
                request.transport.abort()  # a polite close would wait for a stalled browser
        return browser

    async def _feed(self, browser: web.WebSocketResponse) -> None:
        cursor, last_sent = Cursor(), -_HEARTBEAT_S
        heard, chosen = 0, ""
        while True:
            last_turn = self._stopping.is_set()
            update = self._history.since(cursor)
            due = self._loop.time() - last_sent >= _HEARTBEAT_S
            heard, voices = self._voices.since(heard, chosen)
            if update.cursor != cursor or voices["blocks"] or due or last_turn:
                cursor, last_sent = update.cursor, self._loop.time()
                async with asyncio.timeout(_TIMEOUT_S):
                    await browser.send_str(encode(update, voices))
                    reply = await browser.receive()
                if reply.type is not WSMsgType.TEXT or last_turn:
                    return
                chosen = reply.data
            await asyncio.sleep(_POLL_S)
