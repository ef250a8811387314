"""The Gantt chart, and load against capacity."""

from dataclasses import asdict

from starlette.exceptions import HTTPException
from starlette.requests import Request
from starlette.responses import Response
from starlette.routing import Route

from adapters.web.board import Board
from adapters.web.latest import Latest
from adapters.web.pages.charts import questions
from adapters.web.pages.charts.load import Load, machine_groups
from adapters.web.rendering import page
from adapters.web.roles import Role, route
from schemas.cells import DispatchingSettings
from schemas.errors import unknown

_MOST_KEPT = 16


class _Charts:
    def __init__(self, board: Board) -> None:
        self._board = board
        self._plans = Latest[tuple[int, bytes]](_MOST_KEPT)
        self._loads = Latest[Load](_MOST_KEPT)

    def gantt(self, request: Request) -> Response:
        self._settings(request.path_params["cell"])
        return page(self._board, request, "gantt-page.html")

    def gantt_data(self, request: Request) -> Response:
        """A page that names the `checksum` of the plan that it has gets the plan only if that differs."""
        board = self._board
        cell = request.path_params["cell"]
        self._settings(cell)
        checksum, plan = self._plans.get(cell, board.edition(), lambda: board.consult(cell, questions.gantt_json))
        if request.query_params.get("checksum") == str(checksum):
            plan = b"null"
        body = b'{"now":%r,"checksum":%d,"plan":%b}' % (board.now(), checksum, plan)
        return Response(body, media_type="application/json")

    def load(self, request: Request) -> Response:
        cell = request.path_params["cell"]
        settings = self._settings(cell)
        choices = {"group": machine_groups(settings), "machine": {name: [name] for name in settings.machines}}
        by = request.query_params.get("by", "group")
        if by not in choices:
            raise HTTPException(400, f"by: {unknown('choice', by, choices)}")
        board = self._board
        load = self._loads.get((cell, by), board.edition(), lambda: board.consult(cell, questions.load, choices[by]))
        has_groups = choices["group"] != choices["machine"]
        return page(board, request, "load.html", load=load, figures=asdict(load), by=by, has_groups=has_groups)

    def _settings(self, cell: str) -> DispatchingSettings:
        settings = self._board.daemon.plant.cells[self._board.known(cell)]
        if not isinstance(settings, DispatchingSettings):
            raise HTTPException(404, f"cell {cell} is a {settings.kind} cell, which has no orders")
        return settings


def routes(board: Board) -> list[Route]:
    charts = _Charts(board)
    return [
        route("/cells/{cell}/gantt", charts.gantt, Role.VIEW),
        route("/cells/{cell}/gantt/data", charts.gantt_data, Role.VIEW),
        route("/cells/{cell}/load", charts.load, Role.VIEW),
    ]
