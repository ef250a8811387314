"""What the sheets take from the timetable, as questions to a cell's standing copy."""

import math
from collections.abc import Collection, Sequence

from adapters.journal.copies.standing_copy import shared_timetable
from adapters.web.pages.paper.dispatch_lists import DispatchList, dispatch_lists
from dispatcher.cells.dispatching import DispatchingCell
from dispatcher.floor.orders import Order
from schemas.views import MachineView, TimedOrder


def orders_by_start(cell: DispatchingCell[Order], search: str, page: int, size: int) -> tuple[list[TimedOrder], int]:
    """One page of the orders that match, or else the last, and the number of pages."""
    orders = [order for order in shared_timetable(cell).orders if _matches(order, search.casefold())]
    orders.sort(key=lambda order: order.steps[0].start if order.steps else math.inf)
    pages = max(1, math.ceil(len(orders) / size))
    first = (min(page, pages) - 1) * size
    return orders[first : first + size], pages


def _matches(order: TimedOrder, search: str) -> bool:
    return search in order.order.casefold() or search in (order.part or "").casefold()


def lists_of(
    cell: DispatchingCell[Order], machines: Sequence[MachineView], most: int
) -> tuple[list[DispatchList], float]:
    """With the time of the plan."""
    timetable = shared_timetable(cell)
    return dispatch_lists(timetable, cell.settings, machines, most), timetable.at


def orders_named(cell: DispatchingCell[Order], names: Collection[str]) -> tuple[dict[str, TimedOrder], float]:
    """Those that are open, with the time of the plan."""
    timetable = shared_timetable(cell)
    return {order.order: order for order in timetable.orders if order.order in names}, timetable.at
