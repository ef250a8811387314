"""A whole page, in the frame that all pages share."""

from starlette.requests import Request
from starlette.responses import HTMLResponse

from adapters.web.board import TEMPLATES, Board
from adapters.web.roles import actor_of


def page(board: Board, request: Request, template: str, **values: object) -> HTMLResponse:
    """The template extends `layout.html`. It gets `Board.page_values`, the `actor`, and the route's `cell_name`."""
    name = request.path_params.get("cell")
    settings = board.daemon.plant.cells[board.known(name)] if name else None
    shared = {"actor": actor_of(request), "path": request.scope["path"], "cell_name": name, "settings": settings}
    return HTMLResponse(TEMPLATES.render(template, **(board.page_values() | shared | values)))
