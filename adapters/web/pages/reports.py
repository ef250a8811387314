"""How we did, by week."""

from starlette.routing import Route

from adapters.web.board import Board


def routes(board: Board) -> list[Route]:
    return []
