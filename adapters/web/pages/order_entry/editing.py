"""An edit sends only what the planner has changed. So all else is kept, even what another has changed meanwhile."""

from dataclasses import dataclass
from typing import Any

from adapters.web.pages.order_entry.filling import fields_of, filled, step_key
from adapters.web.pages.order_entry.reading import read_fields
from adapters.web.pages.order_entry.values import FormError, FormValues, Submission
from dispatcher.cells.dispatching import DispatchingCell
from dispatcher.cells.shop.catalogue import ShopCatalogue
from dispatcher.floor.orders import Order
from schemas.errors import InputError, shown
from schemas.times import to_text

_CHANGED_MEANWHILE = (
    "someone else has changed this since you opened the page."
    " Reload the page to keep what you typed, or discard your typing to see theirs"
)


@dataclass(frozen=True)
class OpenOrder:
    values: FormValues
    rushed: bool
    held: bool
    # The pieces on which work has started, and the keys of the steps that have begun.
    begun_pieces: int
    begun_steps: list[str]


def open_order(cell: DispatchingCell[Any], name: str) -> OpenOrder:
    """Raises an InputError that says why, if the order cannot be changed."""
    floor = cell.floor
    order = floor.book.open.get(name)
    if order is None or order.cancelled:
        state = "cancelled" if order else floor.book.closed.get(name, "not open in this cell")
        raise InputError(f"order {shown(name)} is {state}, so it cannot be changed")
    catalogue = cell.kind.catalogue
    begun = catalogue.begun_steps(floor, name) if isinstance(catalogue, ShopCatalogue) and order.steps else set()
    return OpenOrder(
        values=filled(fields_of(order, cell.settings), cell.plant, cell.settings),
        rushed=order.rush is not None,
        held=order.held,
        begun_pieces=order.released + order.supplied - floor.jobs.pieces_offered(name),
        begun_steps=[step_key(place) for place in sorted(begun)],
    )


def changed_fields(cell: DispatchingCell[Order], submission: Submission, now: float) -> dict[str, Any]:
    """The fields of an `order.changed`."""
    values, opened = submission.values, submission.opened
    current = open_order(cell, opened.order).values
    names = values.differing_from(opened)
    if "order" in names:
        raise FormError({"order": "an order keeps its id; copy it to give it another"})
    if not names:
        raise FormError({"": "nothing has been changed"})
    if clashes := set(names).intersection(current.differing_from(opened), current.differing_from(values)):
        raise FormError(dict.fromkeys(clashes, _CHANGED_MEANWHILE))
    fields = read_fields(values, names, cell.settings.events["order.changed"], cell.plant)
    # An event cannot take a field away, but these values have the same effect.
    as_if_empty = {
        "earliest_start": to_text(now),
        "penalty": 1,
        "revenue": 0,
        "machines": cell.settings.machines,
        "after": [],
        "info": {},
    }
    fields = {name: as_if_empty.get(name) if value is None else value for name, value in fields.items()}
    if emptied := [name for name, value in fields.items() if value is None]:
        raise FormError(dict.fromkeys(emptied, "can be changed, but not taken away, once an order has it"))
    return {"order": opened.order, **fields}
