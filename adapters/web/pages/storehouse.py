"""The shortage list for programs. A storehouse's own page is its live part, `storehouse.html`."""

from functools import partial

from starlette.exceptions import HTTPException
from starlette.requests import Request
from starlette.responses import JSONResponse, Response
from starlette.routing import Route

from adapters.web.board import Board
from adapters.web.roles import Role, route
from schemas.storehouse import StorehousePlan


def routes(board: Board) -> list[Route]:
    return [route("/api/cells/{cell}/shortages", partial(_shortages, board), Role.VIEW)]


def _shortages(board: Board, request: Request) -> Response:
    view = board.cell(request.path_params["cell"])
    if not isinstance(view.plan, StorehousePlan):
        raise HTTPException(404, f"cell {view.name} is a {view.kind} cell, and only a storehouse lists shortages")
    return JSONResponse([each.model_dump(mode="json", exclude_none=True) for each in view.plan.shortages])
