"""An order desk's pages: its customer orders, each of them from end to end, and the form for a new one.

They have the addresses that other cells use for the same, so their routes come first and match only a desk.
"""

from functools import partial

from starlette.exceptions import HTTPException
from starlette.requests import Request
from starlette.responses import Response
from starlette.routing import Match, Route
from starlette.types import Scope

from adapters.web.board import Board
from adapters.web.bodies import as_json
from adapters.web.live import live_route
from adapters.web.pages.desk_search import desks_of, matching
from adapters.web.pages.orders.listing import Query
from adapters.web.rendering import page
from adapters.web.roles import Role, route
from schemas.errors import shown
from schemas.products import CustomerOrders, CustomerOrderView

_ON_A_PAGE = 100


class _DeskRoute(Route):
    def __init__(self, board: Board, plain: Route) -> None:
        super().__init__(plain.path, plain.endpoint, methods=plain.methods)
        # With its check of the role.
        self.app = plain.app
        self._board = board

    def matches(self, scope: Scope) -> tuple[Match, Scope]:
        match, found = super().matches(scope)
        if match is not Match.NONE and found["path_params"]["cell"] in desks_of(self._board):
            return match, found
        return Match.NONE, {}


def routes(board: Board) -> list[Route]:
    plain = [
        route("/cells/{cell}/orders", partial(_list, board), Role.VIEW),
        route("/cells/{cell}/orders/{order:path}", partial(_order, board), Role.VIEW),
        route("/cells/{cell}/new-order", partial(page, board, template="desk_new_order.html"), Role.PLAN),
        live_route(board, "/live/orders/{cell}/{order:path}", partial(_live_part, board)),
        route("/api/cells/{cell}/orders", partial(_list_as_json, board), Role.VIEW),
        route("/api/cells/{cell}/orders/{order:path}", partial(_order_as_json, board), Role.VIEW),
    ]
    return [_DeskRoute(board, each) for each in plain]


def _list(board: Board, request: Request) -> Response:
    query = Query.read({name: request.query_params[name] for name in ("q", "page") if name in request.query_params})
    found = matching(board, request.path_params["cell"], query.q)
    pages = max(1, -(-len(found) // _ON_A_PAGE))
    number = min(query.page, pages)
    rows = found[(number - 1) * _ON_A_PAGE : number * _ON_A_PAGE]
    return page(board, request, "desk_orders.html", rows=rows, text=query.q, number=number, pages=pages)


def _order(board: Board, request: Request) -> Response:
    name = request.path_params["order"]
    if not name:
        return _list(board, request)
    if order := board.desks.order(request.path_params["cell"], name):
        return page(board, request, "desk_order.html", order=order)
    response = page(board, request, "no_order.html", name=name)
    response.status_code = 404
    return response


def _live_part(board: Board, request: Request) -> str:
    return bytes(page(board, request, "desk_order_way.html", order=_known_order(board, request)).body).decode()


def _list_as_json(board: Board, request: Request) -> Response:
    cell = request.path_params["cell"]
    return as_json(CustomerOrders(cell=cell, orders=board.desks.orders(cell, with_closed=False)))


def _order_as_json(board: Board, request: Request) -> Response:
    return as_json(_known_order(board, request))


def _known_order(board: Board, request: Request) -> CustomerOrderView:
    cell, name = request.path_params["cell"], request.path_params["order"]
    if order := board.desks.order(cell, name):
        return order
    raise HTTPException(404, f"cell {cell} has no open order {shown(name)}, and remembers no closed one")
