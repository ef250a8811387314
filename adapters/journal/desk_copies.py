"""Private copies of the order desks, from which the board reads customer orders."""

import threading
from pathlib import Path

from adapters.journal.standing_copy import StandingCopy
from adapters.store.database import Store
from dispatcher.cells.desk.cell import DeskCell
from dispatcher.cells.desk.views import by_attention, order_view
from schemas.products import CustomerOrderView


class DeskCopies:
    def __init__(self, database: Path) -> None:
        self._database = database
        self._copies: dict[str, StandingCopy] = {}
        self._turn = threading.Lock()

    def order(self, name: str, order: str) -> CustomerOrderView | None:
        with self._turn:
            desk = self._desk(name)
            found = desk.book.find(order) if desk else None
            return order_view(found, desk.clock) if desk and found else None

    def orders(self, name: str, *, with_closed: bool) -> list[CustomerOrderView]:
        """The open ones, those that need attention first, and then those that were closed last."""
        with self._turn:
            if (desk := self._desk(name)) is None:
                return []
            views = sorted((order_view(each, desk.clock) for each in desk.book.open.values()), key=by_attention)
            closed = reversed(desk.book.retired.values()) if with_closed else ()
            return [*views, *(order_view(each.order, desk.clock) for each in closed)]

    def _desk(self, name: str) -> DeskCell | None:
        with Store.read(self._database) as store:
            engine = self._copies.setdefault(name, StandingCopy(name)).catch_up(store)
        return engine.cell if engine.setup and isinstance(engine.cell, DeskCell) else None
