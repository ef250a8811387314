"""Private copies of the order desks, from which the board reads customer orders."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from adapters.journal.copies.mirrors import Mirrors
from dispatcher.cells.desk.cell import DeskCell
from dispatcher.cells.desk.views import by_attention, order_view
from schemas.products import CustomerOrderView


class DeskCopies:
    def __init__(self, database: Path) -> None:
        self._mirrors = Mirrors(database)

    def order(self, name: str, order: str) -> CustomerOrderView | None:
        with self._desk(name) as desk:
            found = desk.book.find(order) if desk else None
            return order_view(found, desk.clock) if desk and found else None

    def orders(self, name: str, *, with_closed: bool) -> list[CustomerOrderView]:
        """The open ones, those that need attention first, and then those that were closed last."""
        with self._desk(name) as desk:
            if desk is None:
                return []
            views = sorted((order_view(each, desk.clock) for each in desk.book.open.values()), key=by_attention)
            closed = reversed(desk.book.retired.values()) if with_closed else ()
            return [*views, *(order_view(each.order, desk.clock) for each in closed)]

    @contextmanager
    def _desk(self, name: str) -> Iterator[DeskCell | None]:
        with self._mirrors.current(name) as engine:
            yield engine.cell if engine.setup and isinstance(engine.cell, DeskCell) else None
