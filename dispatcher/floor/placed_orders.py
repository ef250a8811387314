"""What order desks have last told this cell of each order that they have placed here."""

from dataclasses import dataclass, field

from pydantic import JsonValue

Terms = dict[str, JsonValue]


@dataclass
class Placed:
    desk: str
    order: str
    version: int = 0
    # As they were last applied. None until the cell has taken the order.
    terms: Terms | None = None
    held: bool = False
    rushed: bool = False
    cancelled: bool = False
    refused: str | None = None


@dataclass
class PlacedOrders:
    # By the desk's name, a slash, and the order.
    placed_by_desks: dict[str, Placed] = field(default_factory=dict)
