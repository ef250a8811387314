"""The operator's tablet, for a machine or a worker."""

from starlette.routing import Route

from adapters.web.board import Board


def routes(board: Board) -> list[Route]:
    return []
