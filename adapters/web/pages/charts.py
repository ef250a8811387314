"""The Gantt chart, and load against capacity."""

from starlette.routing import Route

from adapters.web.board import Board


def routes(board: Board) -> list[Route]:
    return []
