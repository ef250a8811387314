"""What each event about an order does.

    event       an order that waits    a release not yet started     work that has started
    changed     takes the new values   withdrawn if it is affected   goes on
    cancelled   is dropped             withdrawn                     goes on; nothing follows it
    held        waits until resumed    withdrawn                     goes on; what follows it waits
    rushed      goes next              stays                         goes on

A resume takes back a hold or a cancellation, and an unrush a rush.

Such an event that comes before its order is kept, and applied when the order arrives. Each method returns whether the
plan needs another look.
"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Generic

from dispatcher.floor.ledger import Ledger
from dispatcher.floor.orders import EarlyEvent, OrderT
from dispatcher.floor.refusal import Refused
from schemas.errors import InputError, shown
from schemas.events import OrderEvent
from schemas.messages import Rejected

# A change to any other field makes a release that has gone out wrong. So does coming to wait for an order.
_HARMLESS_FIELDS = {"due", "penalty", "revenue", "quantity", "info", "into_stock", "after", "awaits", "links"}


class OrderDesk(Generic[OrderT]):
    def __init__(self, ledger: Ledger[OrderT]) -> None:
        self._ledger = ledger
        self._floor = ledger.floor
        self._book = ledger.floor.book
        self._clock = ledger.floor.clock
        self._precedence = ledger.precedence
        self.handlers: dict[str, Callable[[OrderEvent], bool]] = {
            "order.arrived": self.arrive,
            "order.changed": self.change,
            "order.cancelled": self.cancel,
            "order.held": self.hold,
            "order.resumed": self.resume,
            "order.rushed": self.rush,
            "order.unrushed": self.unrush,
        }

    def new_order(self, event: OrderEvent) -> OrderT:
        """The order that an arrival or a quote describes. It is not booked."""
        arrived = self._clock.when(event)
        with _refusing():
            fields = self._floor.settings.order_fields(event, arrived, self._clock.unit_seconds)
        if "after" in fields:
            fields |= self._precedence.links(event, fields["after"])
        order = self._ledger.catalogue.new_order(self._floor, arrived, fields)
        self._ledger.catalogue.admit(self._floor, order)
        return order

    def arrive(self, event: OrderEvent) -> bool:
        if self._book.knows(event.order):
            return False
        self._book.require_room()
        order = self.new_order(event)
        kept_for_it = self._book.add(order)
        self._floor.changes.arrival = order
        self._precedence.link(order)
        self._warn_of_forgotten(event, order.after, order)
        for early in kept_for_it:
            self._apply_early(early)
        if order.order in self._book.open:
            self._ledger.bookkeeping.order_opened(self._floor, order)
        return True

    def change(self, event: OrderEvent) -> bool:
        if (order := self._book.find_or_keep(event)) is None:
            return False
        stamp = self._clock.stamp(event)
        fields = event.given()
        del fields["order"]
        fields = order.newer(fields, stamp)
        links = self._precedence.links(event, event.given()["after"], order) if "after" in fields else None
        with _refusing():
            values = {**self._ledger.catalogue.changes(self._floor, order, event, fields), **(links or {})}
        changes = {name: value for name, value in values.items() if value != getattr(order, name)}
        self._ledger.catalogue.admit(self._floor, replace(order, **changes))
        is_cut_down = changes.get("quantity", order.released) < order.released
        if changes.keys() - _HARMLESS_FIELDS or is_cut_down or changes.get("awaits"):
            self._withdraw_offers(order, "changed")
        self._book.revision += 1
        before = replace(order)
        new_predecessors = [name for name in changes.get("after", ()) if name not in order.after]
        self._precedence.unlink(order)
        for name, value in changes.items():
            setattr(order, name, value)
        self._precedence.link(order)
        if "awaits" in changes:
            order.cleared_at = None if order.awaits else self._clock.when(event)
        self._warn_of_forgotten(event, new_predecessors, order)
        self._ledger.bookkeeping.order_changed(self._floor, before, order)
        order.note_change(fields, stamp)
        self._floor.changes.amendments.append((event, set(fields)))
        self._ledger.settle(order, self._clock.when(event))
        return True

    def cancel(self, event: OrderEvent) -> bool:
        if self._book.closed.get(event.order) == "cancelled" or (order := self._book.find_or_keep(event)) is None:
            return False
        stamp = self._clock.stamp(event)
        if self._floor.edition > 1 and order.cancelled_at is not None and not order.cancelled:
            # It was cancelled and resumed. A late copy of that cancellation must not undo the resume.
            order.newer({"held": False}, stamp)
        self._withdraw_offers(order, "cancelled")
        order.cancelled = True
        order.cancelled_at = stamp
        self._book.revision += 1
        self._ledger.settle(order, self._clock.when(event))
        return True

    def hold(self, event: OrderEvent) -> bool:
        return self._set_hold(event, held=True)

    def resume(self, event: OrderEvent) -> bool:
        order = self._book.find(event.order)
        if order is None or not order.cancelled or self._floor.edition == 1:
            return self._set_hold(event, held=False)
        stamp = self._clock.stamp(event)
        if stamp is not None and order.cancelled_at is not None and stamp < order.cancelled_at:
            raise Refused(f"at: older than the cancellation of order {shown(order.order)}, which has overtaken it")
        order.cancelled = False
        order.held = False
        order.note_change(["held"], stamp)
        self._book.revision += 1
        self._ledger.reopen_order(order)
        self._precedence.resumed(order)
        self._ledger.settle(order, self._clock.when(event))
        return True

    def rush(self, event: OrderEvent) -> bool:
        return self._set_rush(event, rushed=True)

    def unrush(self, event: OrderEvent) -> bool:
        return self._set_rush(event, rushed=False)

    def _set_rush(self, event: OrderEvent, rushed: bool) -> bool:
        if (order := self._book.find_or_keep(event)) is None:
            return False
        if self._floor.edition > 1:
            stamp = self._clock.stamp(event)
            order.note_change(order.newer({"rush": rushed}, stamp), stamp)
        if rushed == (order.rush is not None):
            return False
        order.rush = self._book.next_ticket() if rushed else None
        if not rushed:
            self._book.revision += 1
        return True

    def _apply_early(self, early: EarlyEvent) -> None:
        event_type, fields = early
        try:
            event = self._floor.settings.events[event_type].model_validate(fields)
            assert isinstance(event, OrderEvent)
            self.handlers[event_type](event)
            self._floor.changes.early.append(event)
        except (Refused, KeyError) as refusal:
            event_id = str(fields["id"]) if "id" in fields else None
            self._floor.replies.append(
                Rejected(cell=self._floor.cell, topic=event_type, reason=str(refusal), id=event_id)
            )

    def _set_hold(self, event: OrderEvent, held: bool) -> bool:
        if (order := self._book.find_or_keep(event)) is None:
            return False
        stamp = self._clock.stamp(event)
        order.note_change(order.newer({"held": held}, stamp), stamp)
        if order.held == held:
            return False
        order.held = held
        self._book.revision += 1
        if held:
            self._withdraw_offers(order, "held")
        return True

    def _warn_of_forgotten(self, event: OrderEvent, predecessors: list[str], order: OrderT) -> None:
        for name in predecessors:
            if not self._book.knows(name) and name not in order.awaits:
                reason = f"after: order {shown(name)} was closed too long ago to tell how, and is taken to be finished"
                self._floor.warn(event, reason, once=f"after {name}")

    def _withdraw_offers(self, order: OrderT, why: str) -> None:
        for job in self._floor.jobs.unstarted_of(order.order):
            self._ledger.withdraw(job, f"order {order.order} was {why}")


@contextmanager
def _refusing() -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise Refused(str(error)) from None
