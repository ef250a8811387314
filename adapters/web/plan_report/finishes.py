"""When each order of the file ends under a plan, and what the late ones cost."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from math import fsum
from typing import Literal

from adapters.journal.copies.standing_copy import shared_timetable
from adapters.journal.sync.order_import import OrderBook
from adapters.studies.order_book_plan import Orders, PlannedBook
from dispatcher.cells.delays.status import ends_late
from dispatcher.cells.desk.cell import DeskCell
from dispatcher.cells.desk.views import order_view
from dispatcher.cells.dispatching import DispatchingCell
from schemas.views import TimedOrder

Status = Literal["on time", "late", "no due date", "not planned", "refused", "left out"]
_LEFT_OUT = "the file lists it, but its rows are passed over, such as for a hold. See how the file was read"


@dataclass(frozen=True)
class Finish:
    cell: str
    order: str
    what: str = ""
    due: float | None = None
    end: float | None = None
    # For each time unit that it is late.
    penalty: float = 0.0
    # Why it has no end.
    hindrance: str | None = None
    without_end: Status = "not planned"
    # The cells that work on it: its own, or for a customer order those on its product's way.
    way: tuple[str, ...] = ()

    @property
    def key(self) -> tuple[str, str]:
        return self.cell, self.order

    @property
    def late_seconds(self) -> float:
        if self.end is None or self.due is None or not ends_late(self.end, self.due):
            return 0.0
        return self.end - self.due

    @property
    def status(self) -> Status:
        if self.end is None:
            return self.without_end
        if self.due is None:
            return "no due date"
        return "late" if self.late_seconds else "on time"


@dataclass(frozen=True)
class Totals:
    late: int
    late_seconds: float
    worst_seconds: float
    cost: float
    last_end: float | None


def totals_of(finishes: Iterable[Finish], unit_seconds: float) -> Totals:
    planned = [each for each in finishes if each.end is not None]
    return Totals(
        late=sum(each.status == "late" for each in planned),
        late_seconds=fsum(each.late_seconds for each in planned),
        worst_seconds=max((each.late_seconds for each in planned), default=0.0),
        cost=fsum(each.penalty * each.late_seconds for each in planned) / unit_seconds,
        last_end=max((each.end for each in planned if each.end is not None), default=None),
    )


def timed_orders(book: PlannedBook) -> dict[tuple[str, str], TimedOrder]:
    """By cell and order."""
    return {
        (name, order.order): order
        for name, cell in book.cells.items()
        if isinstance(cell, DispatchingCell)
        for order in shared_timetable(cell).orders
    }


def finishes_of(book: PlannedBook, orders: Orders) -> list[Finish]:
    """In the order of the file. What an order desk has placed in other cells is not listed again."""
    timed = timed_orders(book)

    def finish(name: str, order: str) -> Finish:
        cell = book.cells[name]
        if reason := book.refused.get((name, order)):
            return Finish(name, order, hindrance=reason, without_end="refused")
        if isinstance(cell, DeskCell):
            return _at_a_desk(cell, order)
        assert isinstance(cell, DispatchingCell)
        its = timed[name, order]
        hindrance = None if its.planned_end is not None else its.blocked or "some of its work has no place in the plan"
        penalty = cell.floor.book.open[order].penalty
        return Finish(
            name, order, _with_info(its.what, its.info), its.due, its.planned_end, penalty, hindrance, way=(name,)
        )

    return [finish(name, payload["order"]) for name, payloads in orders.items() for payload in payloads]


def left_out_of(export: OrderBook) -> list[Finish]:
    """The reading lists such an order under every cell that might hold it. Here it stands once."""
    cell_of = {order: cell for cell, orders in export.left_out.items() for order in orders}
    return [Finish(cell, order, hindrance=_LEFT_OUT, without_end="left out") for order, cell in cell_of.items()]


def _with_info(what: str, info: Mapping[str, object] | None) -> str:
    return " · ".join([*(str(value) for value in (info or {}).values()), what])


def _at_a_desk(desk: DeskCell, name: str) -> Finish:
    order = desk.book.open.get(name)
    if order is None:
        # A desk cancels at once what a cell on the way refuses, and remembers only the latest of those.
        retired = desk.book.retired.get(name)
        reason = retired.order.refusal if retired else "a cell on its way refuses it"
        return Finish(desk.name, name, hindrance=reason, without_end="refused")
    view = order_view(order, desk.clock)
    return Finish(
        cell=desk.name,
        order=name,
        what=_with_info(f"{order.quantity:,} \N{MULTIPLICATION SIGN} {order.product}", order.info),
        due=order.due,
        end=view.end,
        penalty=order.penalty,
        hindrance=order.refusal if order.is_refused else view.why,
        without_end="refused" if order.is_refused else "not planned",
        way=tuple(leg.cell for leg in order.legs),
    )
