"""The preview: a web server, in its own thread, that shows live cameras and tunes them."""

import asyncio
import errno
import importlib.resources
import logging
import socket
import threading
import time
from collections.abc import Sequence
from concurrent.futures import Future
from typing import Self
from urllib.parse import urlencode

from aiohttp import web
from aiohttp.typedefs import Handler

from motionseg.errors import OutputError
from motionseg.live.camera_routes import CameraRoutes
from motionseg.live.history import History
from motionseg.live.live_run import LiveRun
from motionseg.live.preview_access import HEADERS, AccessGuard
from motionseg.options.live import LiveOutputOptions
from motionseg.review.listing import review_page

_USUAL_PORT = 8765
_FAREWELL = 1.0  # seconds that an open page gets to learn that the run has ended
_FILES = {f"/{name}": "live" for name in ("page.css", "page.js", "regions.js", "server.js")}
_FILES |= {"/events.css": "review", "/events.js": "review"}
_TYPES = {"html": "text/html", "css": "text/css", "js": "text/javascript"}
_OPEN_TO_ALL = (*_FILES, "/health")  # they tell nothing of the footage
# aiohttp would log each malformed request, token and all.
_SILENT = logging.Logger(__name__, logging.CRITICAL)


class Preview:
    """Serves the page at `url` inside a `with` block. A request's `camera` names a run."""

    def __init__(self, runs: Sequence[LiveRun], options: LiveOutputOptions) -> None:
        self._cameras = {run.options.name: CameraRoutes(run) for run in runs}
        self._history = History(runs)
        self._socket = _listen(options.preview_host, options.preview_port)
        address, port = self._socket.getsockname()[:2]
        self._guard = AccessGuard(options.preview_host, address)
        name = socket.gethostname() if address in ("0.0.0.0", "::") else options.preview_host
        query = urlencode({"token": self._guard.token})
        self.url = f"http://{f'[{name}]' if ':' in name else name}:{port}/?{query}"
        self._asked = 0.0  # when a page last asked for the state of a run that had not ended
        self._closing: Future[None] = Future()

    def __enter__(self) -> Self:
        self._thread = threading.Thread(
            target=asyncio.run, args=[self._serve()], name="motionseg-preview", daemon=True
        )
        self._thread.start()  # the socket is listening already, so an early request only waits
        return self

    def __exit__(self, *_: object) -> None:
        if time.monotonic() - self._asked < 2 * _FAREWELL:
            time.sleep(_FAREWELL)
        self._closing.set_result(None)
        self._thread.join()

    async def _serve(self) -> None:
        @web.middleware
        async def guard(request: web.Request, handler: Handler) -> web.StreamResponse:
            self._guard.check(request, needs_token=request.path not in _OPEN_TO_ALL)
            response = await handler(request)
            response.headers.update({**HEADERS, **response.headers})
            return response

        app = web.Application(middlewares=[guard], client_max_size=2**16)
        app.add_routes(web.get(path, _page_file) for path in ("/", *_FILES))
        app.router.add_get("/health", self._health)
        app.router.add_get("/state", self._state)
        app.router.add_get("/picture", self._picture)
        app.router.add_get("/region-images", self._region_images)
        app.router.add_get("/review", _review)
        app.router.add_get("/events", self._events)
        app.router.add_get("/{address:media/.*}", self._media)
        app.add_routes(web.post(path, self._change) for path in ("/settings", "/regions"))
        runner = web.AppRunner(app, access_log=None, logger=_SILENT, shutdown_timeout=0.2)
        await runner.setup()
        await web.SockSite(runner, self._socket).start()
        await asyncio.wrap_future(self._closing)
        await runner.cleanup()

    def _camera(self, request: web.Request) -> CameraRoutes:
        name = request.query.get("camera", next(iter(self._cameras)))
        if name not in self._cameras:
            raise web.HTTPNotFound(text="This run has no camera of that name.")
        return self._cameras[name]

    async def _picture(self, request: web.Request) -> web.Response:
        return await self._camera(request).picture(request)

    async def _region_images(self, request: web.Request) -> web.Response:
        return self._camera(request).region_images()

    async def _change(self, request: web.Request) -> web.Response:
        return await self._camera(request).change(request)

    async def _state(self, request: web.Request) -> web.Response:
        state = self._camera(request).state()
        self._asked = self._asked if state["outcome"] else time.monotonic()
        cameras = [camera.summary() for camera in self._cameras.values()]
        return web.json_response(state | {"cameras": cameras})

    async def _events(self, request: web.Request) -> web.Response:
        known = request.query.get("known")
        version, listing = await asyncio.to_thread(self._history.listing, known)
        return web.json_response({"version": version, "listing": listing})

    async def _media(self, request: web.Request) -> web.StreamResponse:
        path = self._history.files.get(request.match_info["address"])
        if not (path and path.is_file()):
            raise web.HTTPNotFound(text="It was not recorded, or has been deleted.")
        return web.FileResponse(path)

    async def _health(self, request: web.Request) -> web.Response:
        asked = [self._camera(request)] if "camera" in request.query else self._cameras.values()
        states = {one.run.options.name: one.run.problem() or "ok" for one in asked}
        return web.json_response(states, status=200 if set(states.values()) == {"ok"} else 503)


async def _review(_: web.Request) -> web.Response:
    policy = {"Content-Security-Policy": "frame-ancestors 'none'"}  # the page states the rest
    return web.Response(body=review_page(None), content_type="text/html", headers=policy)


async def _page_file(request: web.Request) -> web.Response:
    name, package = request.path[1:] or "index.html", _FILES.get(request.path, "live")
    file = importlib.resources.files(f"motionseg.{package}") / "page" / name
    kind = _TYPES[name.rpartition(".")[2]]
    return web.Response(body=file.read_bytes(), content_type=kind, charset="utf-8")


def _listen(host: str, port: int | None) -> socket.socket:
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    try:
        return socket.create_server((host, _USUAL_PORT if port is None else port), family=family)
    except OSError as error:
        if error.errno != errno.EADDRINUSE:
            raise OutputError(f"the preview cannot be served on {host}: {error.strerror}") from None
        if port is None:
            return _listen(host, 0)
        raise OutputError(f"port {port} is taken; choose another with --preview-port") from None
