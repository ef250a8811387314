"""The list of all orders, and each order's page."""

from starlette.routing import Route

from adapters.web.board import Board


def routes(board: Board) -> list[Route]:
    return []
