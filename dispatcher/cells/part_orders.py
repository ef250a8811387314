"""What lines and shops share: an order is for a quantity of a part that the plant file describes."""

from collections.abc import Collection, Iterable, Mapping
from typing import Any, Protocol

from dispatcher.floor.floor import Floor
from dispatcher.floor.orders import OrderT
from dispatcher.floor.refusal import Refused
from dispatcher.floor.stock import Use
from schemas.cells import Part
from schemas.errors import shown


class PartOrder(Protocol):
    order: str
    part: str
    quantity: int
    finished: int


def material_for(parts: Mapping[str, Part], order: PartOrder) -> Use | None:
    part = parts[order.part]
    return Use(part.material, part.material_quantity) if part.material else None


def require_fit_with_started_work(floor: Floor[OrderT], order: OrderT, part: str, fields: Mapping[str, Any]) -> None:
    """`fields` are those of a change to an order that is now for `part`."""
    floor.settings.require_known_names(fields)
    begun = order.released + order.supplied - floor.jobs.pieces_offered(order.order)
    if begun and fields.get("part", part) != part:
        raise Refused(f"part: cannot change, because work on order {shown(order.order)} has started")
    if fields.get("quantity", order.quantity) != order.quantity and fields["quantity"] < begun:
        raise Refused(f"quantity: {begun} pieces of order {shown(order.order)} have already been started")


def pieces_to_make(order: PartOrder) -> str:
    return f"{max(0, order.quantity - order.finished)} \N{MULTIPLICATION SIGN} {order.part}"


def missing_part(orders: Iterable[PartOrder], parts: Collection[str]) -> str | None:
    for order in orders:
        if order.part not in parts:
            return f"part {order.part!r} cannot be removed while order {shown(order.order)} is open"
    return None
