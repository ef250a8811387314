"""The operator's tablet, for a machine or a worker."""

from collections.abc import Mapping
from urllib.parse import urlencode

from markupsafe import Markup
from pydantic import ValidationError
from starlette.concurrency import run_in_threadpool
from starlette.exceptions import HTTPException
from starlette.requests import Request
from starlette.responses import JSONResponse, Response
from starlette.routing import Route

from adapters.web.actions import key_of
from adapters.web.board import TEMPLATES, Board
from adapters.web.bodies import read_json
from adapters.web.rendering import page
from adapters.web.roles import Role, actor_of, route
from adapters.web.tablet.choices import Place
from adapters.web.tablet.desk import TapDesk, cell_now
from adapters.web.tablet.finding import scanned, searched
from adapters.web.tablet.screen import screen_of
from adapters.web.tablet.taps import Tap
from schemas.errors import InputError, describe, unknown


def routes(board: Board) -> list[Route]:
    desk = TapDesk(board)

    def tablet(request: Request) -> Response:
        names = request.path_params
        live = Markup(live_part(board, request, names))
        is_starting = names["cell"] not in board.daemon.views.cells
        place = Place(names.get("machine"), names.get("worker"))
        is_fed = is_starting or place.machine not in board.daemon.plant.cells[names["cell"]].onward_machines()
        return page(board, request, "tablet.html", live=live, place=place, query=urlencode(names), starts_jobs=is_fed)

    def waiting_jobs(request: Request) -> Response:
        name = request.path_params["cell"]
        asked = request.query_params
        place = _place(board, name, asked)
        with cell_now(board, name) as cell:
            found = (
                scanned(cell, place, asked["scan"]) if "scan" in asked else searched(cell, place, asked.get("q", ""))
            )
        values = board.page_values() | {"found": found, "place": place, "actor": actor_of(request), "cell_name": name}
        html = TEMPLATES.render("tablet_found.html", **values)
        return JSONResponse({"words": found.words, "certain": found.is_certain, "html": html})

    async def tapped(request: Request) -> Response:
        try:
            tap = Tap.model_validate(await read_json(request))
        except ValidationError as error:
            raise InputError(describe(error)) from None
        cell = board.known(request.path_params["cell"])
        status, answer = await run_in_threadpool(desk.book, cell, tap, key_of(request), actor_of(request))
        return JSONResponse(answer, status)

    return [
        route("/cells/{cell}/machines/{machine:path}", tablet, Role.VIEW),
        route("/cells/{cell}/workers/{worker:path}", tablet, Role.VIEW),
        route("/cells/{cell}/waiting-jobs", waiting_jobs, Role.VIEW),
        route("/cells/{cell}/taps", tapped, Role.OPERATE, ["POST"]),
    ]


def live_part(board: Board, request: Request, names: Mapping[str, str]) -> str:
    """For the `cell`, and the `machine` or the `worker`, that the names give."""
    name = board.known(names.get("cell", ""))
    values = board.page_values() | {"actor": actor_of(request), "cell_name": name}
    if name not in board.daemon.views.cells:
        return TEMPLATES.render("starting.html", name=name, **values)
    place = _place(board, name, names)
    with cell_now(board, name) as cell:
        screen = screen_of(cell, board.cell(name).plan, place)
    return TEMPLATES.render("tablet_live.html", screen=screen, place=place, **values)


def _place(board: Board, cell: str, names: Mapping[str, str]) -> Place:
    view = board.cell(cell)
    kind = "worker" if "worker" in names else "machine"
    known = [each.name for each in view.workers] if kind == "worker" else [each.name for each in view.machines]
    name = names.get(kind, "")
    if name not in known:
        raise HTTPException(404, unknown(kind, name, known))
    return Place(**{kind: name})
