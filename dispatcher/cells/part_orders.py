"""What lines and shops share: an order is for a quantity of a part that the plant file describes."""

from collections.abc import Collection, Iterable, Mapping
from typing import Protocol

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


def pieces_to_make(order: PartOrder) -> str:
    return f"{order.quantity - order.finished} \N{MULTIPLICATION SIGN} {order.part}"


def missing_part(orders: Iterable[PartOrder], parts: Collection[str]) -> str | None:
    for order in orders:
        if order.part not in parts:
            return f"part {order.part!r} cannot be removed while order {shown(order.order)} is open"
    return None
