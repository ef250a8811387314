"""The order book: the open orders, a bounded memory of the closed ones, and the totals."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Annotated, Generic, TypeVar

from pydantic import Field, JsonValue

from dispatcher.floor.recent import remember
from dispatcher.floor.refusal import Refused
from schemas.errors import shown
from schemas.events import OrderEvent
from schemas.limits import MOST_EARLY_EVENTS, MOST_ORDERS
from schemas.messages import Totals

_MOST_EARLY_FOR_AN_ORDER = 21

# An event that came before its order: its type and its fields.
EarlyEvent = tuple[str, dict[str, object]]
_Value = TypeVar("_Value")


def label_of(cell: str, order: str) -> str:
    """What an order of another cell is called, in `awaits` and after the word "order"."""
    return f"{order} in cell {cell}"


@dataclass(frozen=True, slots=True)
class Link:
    """An entry of `after` that names an order in another cell. `transfer` is in time units."""

    cell: str
    order: str
    transfer: float = 0.0

    @property
    def label(self) -> str:
        return label_of(self.cell, self.order)


@dataclass(slots=True, kw_only=True)
class Order:
    """What every order has. Each kind of cell adds what is to be made."""

    order: str
    arrived: float
    due: float | None = None
    penalty: float = 1.0
    revenue: float = 0.0
    earliest_start: float | None = None
    # The orders that must be finished before it starts, those of them that are not yet, and when the last was.
    after: list[str] = field(default_factory=list)
    awaits: list[str] = field(default_factory=list)
    cleared_at: float | None = None
    # Those in other cells are not in `after`. `awaits` has their labels.
    links: list[Link] = field(default_factory=list)
    info: dict[str, JsonValue] | None = None
    into_stock: str | None = None
    quantity: int = 1
    # Pieces: gone out, come out good, and scrapped or closed short without being made again.
    released: int = 0
    finished: int = 0
    lost: int = 0
    # Unreleased pieces that have come back, and so need no new material, and the time units worked on them.
    supplied: int = 0
    worked: float = 0.0
    held: bool = False
    cancelled: bool = False
    # The sender's time of the last cancellation.
    cancelled_at: float | None = None
    # Rushed orders go before all others, the lowest number first.
    rush: int | None = None
    # The sender's time of the last change to each field, by which a late, older change is known.
    stamps: dict[str, float] | None = None

    @property
    def unreleased(self) -> int:
        return max(self.supplied, self.quantity - self.released)

    @property
    def unsupplied(self) -> int:
        """The unreleased pieces that need material."""
        return max(0, self.unreleased - self.supplied)

    @property
    def awaits_another_cell(self) -> bool:
        return any(link.label in self.awaits for link in self.links)

    @property
    def in_work(self) -> int:
        return self.released - self.finished - self.lost

    def newer(self, fields: Mapping[str, _Value], stamp: float | None) -> dict[str, _Value]:
        """The fields of a change that no later change has overtaken."""
        stamps = self.stamps or {}
        newer = {name: value for name, value in fields.items() if stamp is None or stamp >= stamps.get(name, stamp)}
        if not newer:
            raise Refused(f"at: older than the last such change to order {shown(self.order)}, which has overtaken it")
        return newer

    def note_change(self, fields: Iterable[str], stamp: float | None) -> None:
        self.stamps = {**(self.stamps or {}), **dict.fromkeys(fields, stamp or 0.0)}


OrderT = TypeVar("OrderT", bound=Order)


@dataclass(slots=True)
class ClosedOrder(Generic[OrderT]):
    order: OrderT
    # What it added to the totals.
    share: Totals | None = None
    # When it was finished.
    at: float | None = None


@dataclass
class OrderBook(Generic[OrderT]):
    # In order of arrival.
    open: Annotated[dict[str, OrderT], Field(alias="orders")] = field(default_factory=dict)
    early: dict[str, list[EarlyEvent]] = field(default_factory=dict)
    # Recent orders, each "finished" or "cancelled".
    closed: dict[str, str] = field(default_factory=dict)
    # The same orders in full, so that they can be reopened.
    retired: dict[str, ClosedOrder[OrderT]] = field(default_factory=dict)
    # Counts the changes to the demand.
    revision: int = 0
    # Counts the places given at the front of the queue.
    tickets: int = 0
    totals: Totals = field(default_factory=Totals)

    def knows(self, name: str) -> bool:
        return name in self.open or name in self.closed

    def require_room(self) -> None:
        if len(self.open) >= MOST_ORDERS:
            raise Refused(f"order: the cell already holds its limit of {MOST_ORDERS} open orders")

    def add(self, order: OrderT) -> list[EarlyEvent]:
        """Opens an order, and returns the events that were kept for it."""
        self.open[order.order] = order
        self.revision += 1
        return self.early.pop(order.order, [])

    def find_or_keep(self, event: OrderEvent) -> OrderT | None:
        """The order that an event is about. If it has not arrived yet, the event is kept for it."""
        if event.order in self.closed:
            raise Refused(f"order: {shown(event.order)} is already {self.closed[event.order]}")
        if event.order not in self.open:
            self._keep(event)
        return self.open.get(event.order)

    def find(self, name: str) -> OrderT | None:
        """An open order, or one that was closed lately."""
        retired = self.retired.get(name)
        return self.open.get(name, retired.order if retired else None)

    def reopen(self, name: str) -> None:
        """Takes a closed order out of the totals, and back to its place among the open ones."""
        retired = self.retired.pop(name)
        self.closed.pop(name, None)
        if retired.share:
            self.totals = _added(self.totals, retired.share, sign=-1)
        orders = sorted([*self.open.values(), retired.order], key=lambda order: order.arrived)
        self.open = {order.order: order for order in orders}
        self.revision += 1

    def next_ticket(self) -> int:
        self.tickets += 1
        return self.tickets

    def scrap(self, order: OrderT, pieces: int, remake: bool) -> None:
        if remake:
            order.released -= pieces
        else:
            order.lost += pieces
        self.revision += 1

    def close_cancelled(self, order: OrderT) -> None:
        self._close(ClosedOrder(order), "cancelled")

    def close_finished(self, order: OrderT, at: float, unit_seconds: float) -> None:
        late = 0.0 if order.due is None else max(0.0, round(at - order.due, 6)) / unit_seconds
        revenue = order.revenue if order.finished else 0.0
        share = Totals(
            finished=1,
            late=1 if late > 0 else 0,
            revenue=revenue,
            penalty=order.penalty * late,
            flow_time=max(0.0, at - order.arrived) / unit_seconds,
        )
        self.totals = _added(self.totals, share, sign=1)
        self._close(ClosedOrder(order, share, at), "finished")

    def _close(self, closed: ClosedOrder[OrderT], how: str) -> None:
        name = closed.order.order
        del self.open[name]
        remember(self.closed, name, how)
        remember(self.retired, name, closed)

    def _keep(self, event: OrderEvent) -> None:
        kept = [*self.early.get(event.order, []), (event.type, event.model_dump(mode="json", exclude_none=True))]
        self.early[event.order] = kept[-_MOST_EARLY_FOR_AN_ORDER:]
        if len(self.early) > MOST_EARLY_EVENTS:
            del self.early[next(iter(self.early))]


def _added(totals: Totals, share: Totals, sign: int) -> Totals:
    return Totals(
        finished=totals.finished + sign * share.finished,
        late=totals.late + sign * share.late,
        revenue=round(totals.revenue + sign * share.revenue, 9),
        penalty=round(totals.penalty + sign * share.penalty, 9),
        flow_time=round(totals.flow_time + sign * share.flow_time, 9),
    )
