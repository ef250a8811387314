"""The list of all orders, each order's page, and the search for an order in the whole plant."""

from functools import partial
from urllib.parse import quote

from starlette.exceptions import HTTPException
from starlette.requests import Request
from starlette.responses import RedirectResponse, Response
from starlette.routing import Route

from adapters.web.board import Board
from adapters.web.bodies import as_json
from adapters.web.live import live_route
from adapters.web.pages.desk_search import desks_of, matching
from adapters.web.pages.orders.listing import FILTERS, Query, list_orders
from adapters.web.pages.orders.steps import step_rows
from adapters.web.pages.orders.story import knows_order, story_of
from adapters.web.rendering import page
from adapters.web.roles import Role, route
from schemas.cells import DispatchingSettings
from schemas.errors import shown
from schemas.views import OrderStory

_FOUND_IN_EACH_CELL = 10


def routes(board: Board) -> list[Route]:
    return [
        route("/find", partial(_find, board), Role.VIEW),
        route("/cells/{cell}/orders", partial(_list, board), Role.VIEW),
        route("/cells/{cell}/orders/{order:path}", partial(_order, board), Role.VIEW),
        live_route(board, "/live/orders/{cell}/{order:path}", partial(_live_part, board)),
        route("/api/cells/{cell}/orders/{order:path}", partial(_order_as_json, board), Role.VIEW),
    ]


def _list(board: Board, request: Request) -> Response:
    listing = list_orders(board, request.path_params["cell"], Query.read(request.query_params))
    return page(board, request, "orders.html", listing=listing, filters=FILTERS)


def _order(board: Board, request: Request) -> Response:
    cell, name = request.path_params["cell"], request.path_params["order"]
    if not name:
        return RedirectResponse(f"/cells/{quote(cell, safe='')}/orders", 303)
    story = story_of(board, cell, name)
    if story is None:
        response = page(board, request, "no_order.html", name=name)
        response.status_code = 404
        return response
    return page(board, request, "order.html", order=story, steps=step_rows(story))


def _live_part(board: Board, request: Request) -> str:
    story = _known_story(board, request)
    return bytes(page(board, request, "order_story.html", order=story, steps=step_rows(story)).body).decode()


def _order_as_json(board: Board, request: Request) -> Response:
    return as_json(_known_story(board, request))


def _known_story(board: Board, request: Request) -> OrderStory:
    cell, name = request.path_params["cell"], request.path_params["order"]
    story = story_of(board, cell, name)
    if story is None:
        raise HTTPException(404, f"cell {cell} has no open order {shown(name)}, and no record of a closed one")
    return story


def _find(board: Board, request: Request) -> Response:
    """Goes straight to the order if just one has that id, or just one matches.

    A customer order stands for its orders in the cells, to which its page leads.
    """
    text = Query.read({"q": request.query_params.get("q", "")}).q
    cells = [name for name, settings in board.daemon.plant.cells.items() if isinstance(settings, DispatchingSettings)]
    customer_orders = {desk: rows for desk in desks_of(board) if text and (rows := matching(board, desk, text))}
    placed = [(desk, order) for desk, rows in customer_orders.items() for order in rows]
    legs = {(leg.cell, order.order) for _, order in placed for leg in order.way if leg.taken}
    exact = [(desk, text) for desk, order in placed if order.order == text]
    exact += [(cell, text) for cell in cells if text and (cell, text) not in legs and knows_order(board, cell, text)]
    if len(exact) == 1:
        return _to_order(*exact[0])
    query = Query(q=text, show="all", sort="-arrived")
    listings = [list_orders(board, cell, query, _FOUND_IN_EACH_CELL) for cell in cells if text]
    matches = [(desk, order.order) for desk, order in placed]
    matches += [match for each in listings for row in each.rows if (match := (each.cell, row.order)) not in legs]
    if len(matches) == 1:
        return _to_order(*matches[0])
    found = [listing for listing in listings if listing.rows]
    return page(board, request, "find.html", text=text, exact=exact, listings=found, customer_orders=customer_orders)


def _to_order(cell: str, order: str) -> Response:
    return RedirectResponse(f"/cells/{quote(cell, safe='')}/orders/{quote(order, safe='')}", 303)
