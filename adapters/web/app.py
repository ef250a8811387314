"""The routes."""

import threading
from functools import partial

from markupsafe import Markup
from prometheus_client import CONTENT_TYPE_LATEST, generate_latest
from starlette.applications import Starlette
from starlette.concurrency import run_in_threadpool
from starlette.exceptions import HTTPException
from starlette.middleware import Middleware
from starlette.middleware.gzip import GZipMiddleware
from starlette.requests import Request
from starlette.responses import JSONResponse, Response
from starlette.routing import Mount
from starlette.types import ASGIApp

from adapters.daemon.service import Daemon
from adapters.files.credentials import BoardToken
from adapters.journal.copies.standing_copy import timetable_json
from adapters.store.lookup import find_release, recent_rejections, recent_releases
from adapters.web import login
from adapters.web.actions import act, key_of
from adapters.web.board import Board
from adapters.web.bodies import as_json, read_json
from adapters.web.guard import Guard
from adapters.web.live import editions_route, live_route
from adapters.web.pages import charts, desk, order_entry, orders, paper, reports, storehouse, tablet, upload
from adapters.web.rendering import page
from adapters.web.roles import NotAllowed, Role, actor_of, route
from adapters.web.sessions import Sessions
from adapters.web.static_files import KeptStaticFiles
from schemas.errors import InputError

_PAGES = (desk, storehouse, tablet, orders, order_entry, upload, charts, paper, reports)
_LEAST_COMPRESSED_BYTES = 2_000


def _error(request: Request, error: Exception) -> Response:
    if isinstance(error, HTTPException):
        return JSONResponse({"error": error.detail}, error.status_code)
    return JSONResponse({"error": str(error)}, 400)


class _Routes:
    def __init__(self, board: Board, sessions: Sessions) -> None:
        self._board = board
        self._sessions = sessions

    def page(self, request: Request) -> Response:
        cell = request.path_params.get("cell")
        live = Markup(self._board.live_part(cell))
        return page(self._board, request, "page.html", live=live)

    def live_part(self, request: Request) -> str:
        names = request.query_params
        if "cell" in names and ("machine" in names or "worker" in names):
            return tablet.live_part(self._board, request, names)
        return self._board.live_part(names.get("cell"))

    def health(self, request: Request) -> Response:
        troubles = self._board.daemon.troubles()
        waits = self._board.daemon.peers.waits()
        sources = [view.model_dump(mode="json") for view in self._board.daemon.polling.views()]
        further = {"waits": waits, "compiling": self._board.daemon.compiling(), "sources": sources}
        causes = {"troubles": troubles} | {key: value for key, value in further.items() if value}
        # The causes name addresses and cells, which are not for those without a token.
        detail = {} if self._sessions.has_tokens else causes
        return JSONResponse({"healthy": not troubles, **detail}, 503 if troubles else 200)

    def metrics(self, request: Request) -> Response:
        return Response(generate_latest(self._board.daemon.metrics.registry), media_type=CONTENT_TYPE_LATEST)

    def status(self, request: Request) -> Response:
        return as_json(self._board.overview())

    def cell(self, request: Request) -> Response:
        return as_json(self._board.cell(request.path_params["cell"]))

    def timetable(self, request: Request) -> Response:
        timetable = self._board.consult(request.path_params["cell"], timetable_json)
        return Response(timetable, media_type="application/json")

    def times(self, request: Request) -> Response:
        return as_json(self._board.times(request.path_params["cell"]))

    def releases(self, request: Request) -> Response:
        found = self._board.read(partial(recent_releases, cell=self._board.known(request.path_params["cell"])))
        return JSONResponse([each.model_dump(mode="json", exclude_none=True) for each in found])

    def rejected(self, request: Request) -> Response:
        found = self._board.read(partial(recent_rejections, cell=self._board.known(request.path_params["cell"])))
        return JSONResponse([each.model_dump(mode="json") for each in found])

    def release(self, request: Request) -> Response:
        try:
            return as_json(self._board.read(partial(find_release, release=request.path_params["release"])))
        except InputError as error:
            raise HTTPException(404, str(error)) from None

    async def action(self, request: Request) -> Response:
        fields = await read_json(request)
        cell = self._board.known(request.path_params["cell"])
        status, answer = await run_in_threadpool(
            act,
            self._board,
            cell=cell,
            event_type=request.path_params["type"],
            fields=fields,
            actor=actor_of(request),
            key=key_of(request),
        )
        return JSONResponse(answer, status)


def create_app(daemon: Daemon, tokens: list[BoardToken] | None, closing: threading.Event) -> ASGIApp:
    board = Board(daemon, closing)
    daemon.metrics.add_gauges(board.overview)
    sessions = Sessions(tokens or [])
    handle = _Routes(board, sessions)
    routes = [
        *(each for pages in _PAGES for each in pages.routes(board)),
        *(route(path, handle.page, Role.VIEW) for path in ("/", "/cells/{cell}")),
        live_route(board, "/live", handle.live_part),
        editions_route(board),
        *login.routes(sessions),
        route("/healthz", handle.health, Role.NOBODY),
        route("/metrics", handle.metrics, Role.VIEW),
        route("/api/status", handle.status, Role.VIEW),
        route("/api/cells/{cell}", handle.cell, Role.VIEW),
        route("/api/cells/{cell}/orders", handle.timetable, Role.VIEW),
        route("/api/cells/{cell}/times", handle.times, Role.VIEW),
        route("/api/cells/{cell}/releases", handle.releases, Role.VIEW),
        route("/api/cells/{cell}/rejected", handle.rejected, Role.VIEW),
        route("/api/releases/{release}", handle.release, Role.VIEW),
        route("/actions/{cell}/{type}", handle.action, Role.OPERATE, ["POST"]),
        Mount("/static", KeptStaticFiles(packages=[("adapters.web", "static")])),
    ]
    # The lightest level takes most of the size off, in a fraction of the time.
    compression = Middleware(GZipMiddleware, minimum_size=_LEAST_COMPRESSED_BYTES, compresslevel=1)
    handlers = {NotAllowed: login.ask_for_higher_role, HTTPException: _error, InputError: _error}
    app = Starlette(routes=routes, middleware=[compression], exception_handlers=handlers)
    return Guard(app, sessions, [daemon.plant.http.address[0], *daemon.plant.http.hosts])
