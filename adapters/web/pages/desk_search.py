"""Finding customer orders."""

from adapters.web.board import Board
from schemas.products import CustomerOrderView, DeskSettings


def desks_of(board: Board) -> list[str]:
    return [name for name, settings in board.daemon.plant.cells.items() if isinstance(settings, DeskSettings)]


def matching(board: Board, desk: str, text: str) -> list[CustomerOrderView]:
    """Those that have each word of the text in their id, their product or their info."""
    words = text.casefold().split()
    orders = board.desks.orders(desk, with_closed=True)
    return [order for order in orders if all(word in _searched(order) for word in words)]


def _searched(order: CustomerOrderView) -> str:
    return "\n".join([order.order, order.product, *map(str, (order.info or {}).values())]).casefold()
