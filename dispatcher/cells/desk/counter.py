"""What each event about a customer order does. Every change sends all cells on the way the order as it now stands.

An event that comes before its order is kept for it, and one that a later has overtaken is refused, as in any cell.
Each method returns whether the plan needs another look.
"""

from collections.abc import Callable

from dispatcher.cells.desk.orders import CustomerBook, CustomerOrder, Leg
from dispatcher.cells.desk.post import Post
from dispatcher.floor.refusal import Refused
from schemas.errors import InputError, shown
from schemas.events import OrderEvent
from schemas.messages import Rejected
from schemas.products import DeskSettings


def new_order(settings: DeskSettings, event: OrderEvent, arrived: float, unit_seconds: float) -> CustomerOrder:
    """The order that an arrival or a quote describes. It is not booked."""
    fields = event.given()
    try:
        way = settings.way_of(fields["product"])
    except InputError as error:
        raise Refused(str(error)) from None
    if settings.lead_time is not None:
        fields.setdefault("due", arrived + settings.lead_time * unit_seconds)
    return CustomerOrder(arrived=arrived, legs=list(map(Leg, way)), agreed_quantity=fields["quantity"], **fields)


def announce(order: CustomerOrder, post: Post, *, with_watch: bool = False) -> None:
    order.version += 1
    post.send_order(order)
    if with_watch:
        order.watch_version = order.version
        post.send_watch(order)


class Counter:
    def __init__(self, settings: DeskSettings, book: CustomerBook, post: Post) -> None:
        self._settings = settings
        self._book = book
        self._post = post
        self._clock = post.clock
        self._handlers: dict[str, Callable[[OrderEvent], bool]] = {
            "order.arrived": self._arrive,
            "order.changed": self._change,
            "order.cancelled": self._cancel,
            "order.held": lambda event: self._set_hold(event, held=True),
            "order.resumed": self._resume,
            "order.rushed": lambda event: self._set_rush(event, rushed=True),
            "order.unrushed": lambda event: self._set_rush(event, rushed=False),
        }

    def take(self, event: OrderEvent) -> bool:
        was_open = event.order in self._book.open
        if not self._handlers[event.type](event):
            return False
        order = self._book.find(event.order)
        assert order
        announce(order, self._post, with_watch=was_open != (event.order in self._book.open))
        return True

    def _arrive(self, event: OrderEvent) -> bool:
        if self._book.knows(event.order):
            return False
        self._book.require_room()
        order = new_order(self._settings, event, self._clock.when(event), self._clock.unit_seconds)
        for event_type, fields in self._book.add(order):
            early = self._settings.events[event_type].model_validate(fields)
            assert isinstance(early, OrderEvent)
            try:
                self._handlers[event_type](early)
            except Refused as refusal:
                rejection = Rejected(cell=self._post.desk, topic=event_type, reason=str(refusal), id=early.id)
                self._post.messages.append(rejection)
        order.agreed_quantity = order.quantity
        return True

    def _change(self, event: OrderEvent) -> bool:
        """A refused order can be put right before it is tried again."""
        order = self._book.find(event.order)
        if order is None or not order.is_refused:
            order = self._book.find_or_keep(event)
        if order is None:
            return False
        fields = event.given()
        del fields["order"]
        if fields.get("product", order.product) != order.product:
            raise Refused("product: cannot be changed; cancel the order, and enter another")
        stamp = self._clock.stamp(event)
        fields = order.newer(fields, stamp)
        finished = [leg.cell for leg in order.legs if leg.is_finished]
        if finished and fields.get("quantity", 0) > order.quantity:
            raise Refused(f"quantity: cannot be raised, since {finished[0]} has finished; enter a further order")
        for name, value in fields.items():
            setattr(order, name, value)
        order.note_change(fields, stamp)
        if order.is_refused:
            order.agreed_quantity = order.quantity
        else:
            order.refusal = None
        return True

    def _cancel(self, event: OrderEvent) -> bool:
        if (refused := self._book.find(event.order)) and refused.is_refused:
            # It is given up, and so leaves the plan's list of refused orders.
            refused.is_refused = False
            return True
        if self._book.closed.get(event.order) == "cancelled" or (order := self._book.find_or_keep(event)) is None:
            return False
        stamp = self._clock.stamp(event)
        if order.cancelled_at is not None:
            # It was cancelled and resumed. A late copy of that cancellation must not undo the resume.
            order.newer({"held": False}, stamp)
        order.cancelled = True
        order.cancelled_at = stamp
        self._book.close_cancelled(order)
        return True

    def _resume(self, event: OrderEvent) -> bool:
        """It also takes back a cancellation, and tries a refused order again."""
        order = self._book.find(event.order)
        if order is None or not order.cancelled:
            return self._set_hold(event, held=False)
        stamp = self._clock.stamp(event)
        if stamp is not None and order.cancelled_at is not None and stamp < order.cancelled_at:
            raise Refused(f"at: older than the cancellation of order {shown(order.order)}, which has overtaken it")
        self._book.require_room()
        for leg in order.legs:
            leg.refused = None
        order.cancelled = False
        order.held = False
        order.is_refused = False
        order.refusal = None
        order.note_change(["held"], stamp)
        self._book.reopen(order.order)
        return True

    def _set_hold(self, event: OrderEvent, held: bool) -> bool:
        if (order := self._book.find_or_keep(event)) is None:
            return False
        stamp = self._clock.stamp(event)
        order.note_change(order.newer({"held": held}, stamp), stamp)
        differs = order.held != held
        order.held = held
        return differs

    def _set_rush(self, event: OrderEvent, rushed: bool) -> bool:
        if (order := self._book.find_or_keep(event)) is None:
            return False
        stamp = self._clock.stamp(event)
        order.note_change(order.newer({"rush": rushed}, stamp), stamp)
        if rushed == (order.rush is not None):
            return False
        order.rush = self._book.next_ticket() if rushed else None
        return True
