"""The limits of a cell, checked before any order is sent."""

from collections.abc import Collection, Mapping, Sequence

from adapters.journal.sync.order_difference import Difference
from schemas.conwip import ConwipSettings
from schemas.decoding import encode_json
from schemas.errors import InputError, over_limit, shown
from schemas.imports import Fields, KnownOrder
from schemas.limits import LARGEST_PAYLOAD_BYTES, MOST_OPERATIONS, MOST_ORDERS, MOST_PIECES, MOST_SHOP_PIECES
from schemas.products import OrderTaker
from schemas.shop import LotsSettings


def require_within_limits(cell: str, settings: OrderTaker, orders: Sequence[Fields]) -> None:
    """Refuses orders that even an empty cell could not take."""
    _require_totals(cell, settings, orders, "the file")
    if isinstance(settings, LotsSettings):
        operations = 0
        for order in orders:
            place = f"order {shown(order['order'])}"
            _require(cell, place, order.get("quantity") or 1, "pieces", MOST_SHOP_PIECES)
            _require(cell, place, len(encode_json(order).encode()), "bytes", LARGEST_PAYLOAD_BYTES)
            operations += len(order.get("steps") or settings.part_routes[order["part"]])
        _require(cell, "the file", operations, "operations", MOST_OPERATIONS)


def require_room_for_arrivals(
    cell: str, settings: OrderTaker, orders: Sequence[Fields], known: Mapping[str, KnownOrder]
) -> None:
    if new := [order for order in orders if order["order"] not in known]:
        _require_totals(cell, settings, [*_open_orders(known).values(), *new], "with the file's orders it")


def require_room_for_difference(cell: str, settings: OrderTaker, difference: Difference) -> None:
    orders = _open_orders(difference.known) | {name: difference.known[name].values for name in difference.resumed}
    for name in difference.cancelled:
        del orders[name]
    for name, changes in difference.changed.items():
        orders[name] = orders[name] | {change.field: change.sent for change in changes}
    orders |= difference.new | difference.returning
    _require_totals(cell, settings, orders.values(), "after the sync it")


def _open_orders(known: Mapping[str, KnownOrder]) -> dict[str, Fields]:
    return {name: order.values for name, order in known.items() if order.state == "open"}


def _require_totals(cell: str, settings: OrderTaker, orders: Collection[Fields], place: str) -> None:
    _require(cell, place, len(orders), "open orders", MOST_ORDERS)
    if isinstance(settings, ConwipSettings):
        _require(cell, place, sum(order["quantity"] for order in orders), "open pieces", MOST_PIECES)


def _require(cell: str, place: str, count: int, what: str, limit: int) -> None:
    if count > limit:
        raise InputError(f"cell {cell}: {place} {over_limit(count, what, limit)}. Nothing was sent")
