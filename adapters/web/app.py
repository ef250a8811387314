"""The routes."""

import asyncio
import json
import threading
import time
from collections.abc import AsyncIterator
from functools import partial
from urllib.parse import parse_qs, quote

from markupsafe import Markup
from prometheus_client import CONTENT_TYPE_LATEST, generate_latest
from starlette.applications import Starlette
from starlette.concurrency import run_in_threadpool
from starlette.exceptions import HTTPException
from starlette.requests import Request
from starlette.responses import HTMLResponse, JSONResponse, RedirectResponse, Response, StreamingResponse
from starlette.routing import Mount, Route
from starlette.staticfiles import StaticFiles
from starlette.types import ASGIApp

from adapters.daemon.service import Daemon
from adapters.store.lookup import find_release, recent_rejections, recent_releases
from adapters.web.actions import act
from adapters.web.board import TEMPLATES, Board
from adapters.web.guard import COOKIE, Guard, same, session_for
from schemas.decoding import decode_payload
from schemas.errors import InputError
from schemas.messages import Record

_LOOK_SECONDS = 0.5
_HEARTBEAT_SECONDS = 2.0
_LARGEST_BODY_BYTES = 65_536
_LOGIN_SECONDS = 400 * 86_400


def _record(record: Record) -> Response:
    return Response(record.to_json(), media_type="application/json")


async def _body(request: Request) -> bytes:
    body = b""
    async for chunk in request.stream():
        body += chunk
        if len(body) > _LARGEST_BODY_BYTES:
            raise HTTPException(413, f"the body is over the limit of {_LARGEST_BODY_BYTES} bytes")
    return body


def _error(request: Request, error: Exception) -> Response:
    if isinstance(error, HTTPException):
        return JSONResponse({"error": error.detail}, error.status_code)
    return JSONResponse({"error": str(error)}, 400)


class _Routes:
    def __init__(self, board: Board, token: str | None, closing: threading.Event) -> None:
        self._board = board
        self._token = token
        self._closing = closing

    def page(self, request: Request) -> Response:
        plant = self._board.daemon.plant
        cell = request.path_params.get("cell")
        machine = request.path_params.get("machine")
        live = Markup(self._board.live_part(cell, machine))
        settings = plant.cells[cell] if cell else None
        fields = (
            settings.events["order.arrived"].model_fields if settings and "order.arrived" in settings.events else {}
        )
        values = {"plant": plant, "cell": cell, "machine": machine, "settings": settings, "fields": fields}
        return HTMLResponse(TEMPLATES.render("page.html", live=live, quote=partial(quote, safe=""), **values))

    async def live(self, request: Request) -> Response:
        """Server-sent events. A slow browser simply skips the editions that it has missed."""
        draw = partial(self._board.live_part, *map(request.query_params.get, ("cell", "machine")))
        await run_in_threadpool(draw)

        async def editions() -> AsyncIterator[str]:
            edition = None
            last = 0.0
            while not self._closing.is_set():
                latest = self._board.edition()
                if latest != edition:
                    edition = latest
                    yield f"data: {json.dumps(await run_in_threadpool(draw))}\n\n"
                    last = time.monotonic()
                elif time.monotonic() - last > _HEARTBEAT_SECONDS:
                    yield "data: null\n\n"
                    last = time.monotonic()
                await asyncio.sleep(_LOOK_SECONDS)

        return StreamingResponse(editions(), media_type="text/event-stream")

    async def login(self, request: Request) -> Response:
        given = parse_qs((await _body(request)).decode(errors="replace")).get("token", [""])[0]
        if self._token and not same(given.strip(), self._token):
            tried = request.method == "POST"
            return HTMLResponse(TEMPLATES.render("login.html", wrong=tried), 401 if tried else 200)
        response = RedirectResponse("/", 303)
        response.set_cookie(
            COOKIE, session_for(self._token or ""), max_age=_LOGIN_SECONDS, httponly=True, samesite="strict"
        )
        return response

    def health(self, request: Request) -> Response:
        troubles = self._board.daemon.troubles()
        # The causes name addresses and cells, which are not for those without the token.
        detail = {} if self._token else {"troubles": troubles}
        return JSONResponse({"healthy": not troubles, **detail}, 503 if troubles else 200)

    def metrics(self, request: Request) -> Response:
        return Response(generate_latest(self._board.daemon.metrics.registry), media_type=CONTENT_TYPE_LATEST)

    def status(self, request: Request) -> Response:
        return _record(self._board.overview())

    def cell(self, request: Request) -> Response:
        return _record(self._board.cell(request.path_params["cell"]))

    def timetable(self, request: Request) -> Response:
        return _record(self._board.timetable(request.path_params["cell"]))

    def times(self, request: Request) -> Response:
        return _record(self._board.times(request.path_params["cell"]))

    def order(self, request: Request) -> Response:
        return _record(self._board.order(request.path_params["cell"], request.path_params["order"]))

    def releases(self, request: Request) -> Response:
        found = self._board.read(partial(recent_releases, cell=self._board.known(request.path_params["cell"])))
        return JSONResponse([each.model_dump(mode="json", exclude_none=True) for each in found])

    def rejected(self, request: Request) -> Response:
        found = self._board.read(partial(recent_rejections, cell=self._board.known(request.path_params["cell"])))
        return JSONResponse([each.model_dump(mode="json") for each in found])

    def release(self, request: Request) -> Response:
        try:
            return _record(self._board.read(partial(find_release, release=request.path_params["release"])))
        except InputError as error:
            raise HTTPException(404, str(error)) from None

    async def action(self, request: Request) -> Response:
        # A form on another site cannot send this type, even from a browser too old to say where it came from.
        if request.headers.get("content-type", "").partition(";")[0].strip() != "application/json":
            raise HTTPException(415, "the body must be application/json")
        cell = self._board.known(request.path_params["cell"])
        fields = decode_payload(await _body(request))
        client = request.client.host if request.client else "unknown"
        status, answer = await run_in_threadpool(
            act, self._board, cell=cell, event_type=request.path_params["type"], fields=fields, client=client
        )
        return JSONResponse(answer, status)


def create_app(daemon: Daemon, token: str | None, closing: threading.Event) -> ASGIApp:
    board = Board(daemon)
    daemon.metrics.add_gauges(board.overview)
    handle = _Routes(board, token, closing)
    routes = [
        *(Route(path, handle.page) for path in ("/", "/cells/{cell}", "/cells/{cell}/machines/{machine}")),
        Route("/live", handle.live),
        Route("/login", handle.login, methods=["GET", "POST"]),
        Route("/healthz", handle.health),
        Route("/metrics", handle.metrics),
        Route("/api/status", handle.status),
        Route("/api/cells/{cell}", handle.cell),
        Route("/api/cells/{cell}/orders", handle.timetable),
        Route("/api/cells/{cell}/orders/{order:path}", handle.order),
        Route("/api/cells/{cell}/times", handle.times),
        Route("/api/cells/{cell}/releases", handle.releases),
        Route("/api/cells/{cell}/rejected", handle.rejected),
        Route("/api/releases/{release}", handle.release),
        Route("/actions/{cell}/{type}", handle.action, methods=["POST"]),
        Mount("/static", StaticFiles(packages=[("adapters.web", "static")])),
    ]
    app = Starlette(routes=routes, exception_handlers={HTTPException: _error, InputError: _error})
    return Guard(app, token, [daemon.plant.http.address[0], *daemon.plant.http.hosts])
