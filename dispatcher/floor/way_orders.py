"""The orders that an order desk has placed in this cell.

A `way.ordered` says how the whole order should stand. What differs from the last one is turned into ordinary order
events. So versions may be lost, repeated or swapped, and a hold that was made in the cell outlasts a new due date.
"""

from collections.abc import Callable
from typing import Generic

from dispatcher.floor.floor import Floor
from dispatcher.floor.orders import OrderT
from dispatcher.floor.placed_orders import Placed, Terms
from dispatcher.floor.recent import MOST_REMEMBERED
from dispatcher.floor.refusal import Refused
from dispatcher.floor.way_notices import notice
from schemas.base import validated
from schemas.errors import InputError, shown
from schemas.events import OrderEvent
from schemas.priority import PrioritySettings
from schemas.times import to_text
from schemas.ways import WayAnswered, WayOrdered

# A cutter scales these with a new quantity unless they are given too.
_WITH_THE_QUANTITY = ("duration", "material_quantity")


def order_event(floor: Floor[OrderT], event_type: str, order: str, terms: Terms) -> OrderEvent:
    try:
        event = validated(floor.settings.events[event_type], terms | {"order": order}, context=floor.plant.context)
    except InputError as error:
        raise Refused(str(error)) from None
    assert isinstance(event, OrderEvent)
    return event


def needs_due(floor: Floor[OrderT]) -> bool:
    return isinstance(floor.settings, PrioritySettings) and floor.settings.lead_time is None


class WayOrders(Generic[OrderT]):
    def __init__(self, floor: Floor[OrderT], handle: Callable[[OrderEvent], bool]) -> None:
        self._floor = floor
        self._placed = floor.placed.placed_by_desks
        self._handle = handle

    def take(self, event: WayOrdered) -> bool:
        placed = self._placed.setdefault(f"{event.sender}/{event.order}", Placed(event.sender, event.order))
        if event.version <= placed.version:
            return False
        placed.version = event.version
        placed.refused = None
        # What stops the work goes first, and a refused change keeps none of the others from their effect.
        for step in (self._cancel_or_resume, self._make_or_change, self._hold, self._rush):
            try:
                step(placed, event)
            except Refused as refusal:
                placed.refused = placed.refused or str(refusal)
        self._answer(placed)
        self._forget_the_oldest()
        return bool(self._floor.changes.relayed)

    def retell(self, desk: str) -> None:
        for placed in self._placed.values():
            if placed.desk == desk:
                self._answer(placed)

    def require_not_placed(self, order: str) -> None:
        """The intake knows only the ids that came by `order.arrived`."""
        if self._floor.book.knows(order):
            for placed in self._placed.values():
                if placed.order == order and placed.terms is not None:
                    raise Refused(f"order: {shown(order)} has arrived before, from the order desk {placed.desk}")

    def _cancel_or_resume(self, placed: Placed, event: WayOrdered) -> None:
        if placed.terms is None or event.cancelled == placed.cancelled:
            return
        book = self._floor.book
        if event.cancelled and placed.order in book.open:
            self._relay("order.cancelled", placed.order)
        elif not event.cancelled and book.closed.get(placed.order) != "finished":
            if book.find(placed.order) is None:
                raise Refused(f"order: {shown(placed.order)} was closed too long ago to be resumed")
            self._relay("order.resumed", placed.order)
            placed.held = False
        placed.cancelled = event.cancelled

    def _make_or_change(self, placed: Placed, event: WayOrdered) -> None:
        if event.cancelled:
            return
        terms = self._terms_of(event)
        if placed.terms is None:
            if self._floor.book.knows(placed.order):
                raise Refused(f"order: the cell has another order {shown(placed.order)}")
            self._relay("order.arrived", placed.order, terms)
        elif changes := {name: value for name, value in terms.items() if placed.terms.get(name) != value}:
            self._change(placed.order, changes, terms)
        placed.terms = terms

    def _change(self, name: str, changes: Terms, terms: Terms) -> None:
        book = self._floor.book
        if "quantity" in changes:
            changes |= {key: terms[key] for key in _WITH_THE_QUANTITY if key in terms}
        # A closed order has no use for new dates, nor a finished one for a lower quantity.
        closed = None if name in book.open else book.find(name)
        quantity = changes.get("quantity")
        if name in book.open:
            self._relay("order.changed", name, changes)
        elif isinstance(quantity, int) and (closed is None or closed.cancelled or quantity > closed.quantity):
            raise Refused(f"order: {shown(name)} is already {book.closed.get(name, 'closed')}")

    def _hold(self, placed: Placed, event: WayOrdered) -> None:
        if self._is_live(placed) and event.held != placed.held:
            self._relay("order.held" if event.held else "order.resumed", placed.order)
            placed.held = event.held

    def _rush(self, placed: Placed, event: WayOrdered) -> None:
        if self._is_live(placed) and event.rushed != placed.rushed:
            self._relay("order.rushed" if event.rushed else "order.unrushed", placed.order)
            placed.rushed = event.rushed

    def _is_live(self, placed: Placed) -> bool:
        order = self._floor.book.open.get(placed.order)
        return placed.terms is not None and order is not None and not order.cancelled

    def _terms_of(self, event: WayOrdered) -> Terms:
        would_have_a_date = needs_due(self._floor) or self._floor.settings.lead_time is not None
        if would_have_a_date and event.customer_due is not None:
            return {"due": to_text(event.customer_due), **event.terms}
        return event.terms

    def _relay(self, event_type: str, order: str, terms: Terms | None = None) -> None:
        event = order_event(self._floor, event_type, order, terms or {})
        self._handle(event)
        self._floor.changes.relayed.append(event)

    def _answer(self, placed: Placed) -> None:
        floor = self._floor
        floor.replies.append(
            notice(
                placed.desk,
                WayAnswered,
                placed.order,
                sender=floor.cell,
                version=placed.version,
                order=placed.order,
                taken=placed.terms is not None,
                refused=placed.refused,
            )
        )

    def _forget_the_oldest(self) -> None:
        book = self._floor.book
        if len(self._placed) > len(book.open) + len(book.closed) + MOST_REMEMBERED:
            del self._placed[next(key for key, placed in self._placed.items() if not book.knows(placed.order))]
