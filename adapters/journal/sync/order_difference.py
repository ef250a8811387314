"""What it takes to make a cell agree with an export. It reads nothing, sends nothing and prints nothing.

the order is                in the export                      closed there, or missing
unknown                     new
open                        changed or unchanged               cancelled
cancelled by its source     resumed, and changed if need be
cancelled by hand           left
finished                    left
not of this source          left, unless it is adopted         left
"""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field

from adapters.journal.sync.order_fields import FieldChange, as_if_listed, field_changes
from schemas.imports import Fields, KnownOrder
from schemas.products import OrderTaker

# A share of the source's open orders is large if it is over a half, or over a quarter and more than a few.
_FEW = 3


@dataclass(frozen=True)
class Export:
    """What a source says of one cell."""

    source: str
    # Payloads of `order.arrived`.
    orders: Sequence[Fields]
    # The ids that it lists as finished or cancelled, and those that it lists in rows that were not read.
    closed: Collection[str] = ()
    left_out: Collection[str] = ()
    # It may be only a part of what the source has, so it cancels nothing.
    partial: bool = False

    @property
    def names(self) -> list[str]:
        return [*(order["order"] for order in self.orders), *self.closed, *self.left_out]


@dataclass
class Difference:
    """Each part is by order id."""

    export: Export
    # What the cell had when this was worked out.
    known: Mapping[str, KnownOrder]
    new: dict[str, Fields] = field(default_factory=dict)
    # These become the source's, which is taken to have said this of them so far. They may be changed too.
    adopted: dict[str, Fields] = field(default_factory=dict)
    # These may be changed too.
    resumed: list[str] = field(default_factory=list)
    # Cancelled by their source and forgotten by the cell, so they arrive again.
    returning: dict[str, Fields] = field(default_factory=dict)
    changed: dict[str, list[FieldChange]] = field(default_factory=dict)
    unchanged: list[str] = field(default_factory=list)
    # These three say why: it is cancelled; it is rightly left as it is; the cell cannot be made to agree.
    cancelled: dict[str, str] = field(default_factory=dict)
    left: dict[str, str] = field(default_factory=dict)
    conflicts: dict[str, str] = field(default_factory=dict)
    # Emptied in the export, and kept by the cell.
    not_emptied: dict[str, list[FieldChange]] = field(default_factory=dict)

    @property
    def open_of_source(self) -> int:
        return sum(order.state == "open" and order.source == self.export.source for order in self.known.values())

    @property
    def cancels_many(self) -> bool:
        count = len(self.cancelled)
        return count > self.open_of_source / 2 or count > max(_FEW, self.open_of_source / 4)


def difference(
    export: Export, known: Mapping[str, KnownOrder], settings: OrderTaker, *, adopt: bool = False
) -> Difference:
    """`known` has the cell's open orders, and all that the export names. `adopt` takes over others' that it lists."""
    result = Difference(export, known)
    for order in export.orders:
        name = order["order"]
        if name not in known:
            result.new[name] = order
        elif known[name].state != "open":
            _compare_closed(result, order, settings)
        elif known[name].source == export.source:
            if known[name].dropped:
                # It was resumed by hand, and its source now has it again.
                result.adopted[name] = known[name].listed
            _compare_fields(result, order, known[name].listed, settings)
        elif adopt:
            result.adopted[name] = as_if_listed(known[name], order)
            _compare_fields(result, order, result.adopted[name], settings)
        else:
            _compare_foreign(result, order, settings)
    _compare_unlisted(result)
    return result


def _compare_fields(result: Difference, order: Fields, listed: Fields, settings: OrderTaker) -> None:
    name = order["order"]
    changes = field_changes(order, listed, result.known[name], settings)
    if kept := [change for change in changes if change.sent is None]:
        result.not_emptied[name] = kept
    if possible := [change for change in changes if change.sent is not None]:
        result.changed[name] = possible
    elif name not in result.adopted and result.known[name].state == "open":
        result.unchanged.append(name)


def _compare_closed(result: Difference, order: Fields, settings: OrderTaker) -> None:
    name = order["order"]
    known = result.known[name]
    if known.state == "finished":
        result.left[name] = "the floor has finished it, so it is not made again"
    elif not known.dropped:
        result.left[name] = (
            "it was cancelled, and not by a sync; order.resumed brings it back"
            if known.state == "cancelled"
            else "it was finished or cancelled long ago, so it is not made again"
        )
    elif known.source != result.export.source:
        result.left[name] = f"it was cancelled by source {known.source!r}"
    elif known.state == "cancelled":
        result.resumed.append(name)
        _compare_fields(result, order, known.listed, settings)
    elif known.begun:
        result.conflicts[name] = "it was begun, and cancelled too long ago to tell what is left; give it a new id"
    else:
        result.returning[name] = order


def _compare_foreign(result: Difference, order: Fields, settings: OrderTaker) -> None:
    name = order["order"]
    known = result.known[name]
    said = known.listed if known.source else as_if_listed(known, order)
    if changes := field_changes(order, said, known, settings):
        fields = ", ".join(change.field for change in changes)
        result.conflicts[name] = f"it differs in {fields}, but {_origin(known)}; --adopt takes it over"
    else:
        result.left[name] = f"it is the same, but {_origin(known)}; --adopt takes it over"


def _compare_unlisted(result: Difference) -> None:
    export = result.export
    listed = {order["order"] for order in export.orders}
    closed = set(export.closed)
    left_out = set(export.left_out)
    for name, known in result.known.items():
        if known.state != "open" or name in listed:
            continue
        why = "closed in the export" if name in closed else "missing from the export"
        if known.source != export.source:
            if name in closed:
                result.left[name] = f"it is {why}, but {_origin(known)}"
        elif name in left_out:
            result.left[name] = "it is in the export, in a row that was not read"
        elif known.dropped:
            result.left[name] = f"it is {why}, but was resumed by hand after a sync had cancelled it"
        elif export.partial:
            result.left[name] = f"it is {why}, and this sync cancels nothing"
        else:
            result.cancelled[name] = why


def _origin(known: KnownOrder) -> str:
    return f"it came from source {known.source!r}" if known.source else "it did not come from a known source"
