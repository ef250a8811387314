"""The events of one import for one cell, and what became of each."""

import secrets
from collections.abc import Collection, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from graphlib import CycleError, TopologicalSorter
from typing import Any, NamedTuple

from adapters.journal.sync.order_difference import Difference, Export
from adapters.journal.sync.order_fields import FieldChange, stated
from schemas.imports import MARK, Fields, KnownOrder

# A cell takes a change whole or not at all, so what it may refuse is sent apart. Other fields go with the last group.
_GROUPS = {"due": 0, "penalty": 0, "revenue": 0, "earliest_start": 0, "info": 0, "after": 1, "steps": 2}
_OTHER_FIELDS = 3
# A cutter works these out anew from a changed part or quantity, unless they are given too.
_DERIVED = ("duration", "material", "material_quantity")


class BatchEvent(NamedTuple):
    type: str
    payload: Fields

    @property
    def order(self) -> str:
        return str(self.payload["order"])


@dataclass
class Receipt:
    """Each order is in one part. It is rejected if any of its events was."""

    accepted: list[str] = field(default_factory=list)
    # The cell had them already.
    ignored: list[str] = field(default_factory=list)
    rejected: dict[str, list[str]] = field(default_factory=dict)


@dataclass
class Batch:
    id: str
    source: str
    events: list[BatchEvent] = field(default_factory=list)
    # Orders that need no event, since the cell has them as they are listed.
    held_back: list[str] = field(default_factory=list)

    def add(self, event_type: str, fields: Fields, **mark: Any) -> None:
        number = len(self.events)
        payload = {**fields, MARK: {"source": self.source, "batch": self.id, "number": number, **mark}}
        if event_type != "order.arrived" or mark.get("again"):
            # A first arrival is known by its order. The others need an id to be applied only once.
            payload["id"] = f"{self.id}-{number}"
        self.events.append(BatchEvent(event_type, payload))

    def unanswered(self, outcomes: Collection[int]) -> list[str]:
        return [event.order for number, event in enumerate(self.events) if number not in outcomes]

    def receipt(self, outcomes: Mapping[int, str | None], known: Collection[str]) -> Receipt:
        """A repeated arrival is not journalled. `known` tells it from one that was lost on the way."""
        receipt = Receipt(ignored=list(self.held_back))
        accepted = {}
        for number, event in enumerate(self.events):
            if number not in outcomes and event.type == "order.arrived" and event.order in known:
                receipt.ignored.append(event.order)
            elif reason := outcomes.get(number, f"{event.type} did not reach the daemon; check the broker's ACL"):
                receipt.rejected.setdefault(event.order, []).append(reason)
            else:
                accepted[event.order] = True
        receipt.accepted = [name for name in accepted if name not in receipt.rejected]
        return receipt


def new_batch_id() -> str:
    return f"import-{secrets.token_hex(6)}"


def batch_of_arrivals(batch_id: str, export: Export, known: Mapping[str, KnownOrder]) -> Batch:
    batch = Batch(batch_id, export.source)
    for order in export.orders:
        had = known.get(order["order"])
        if had and had.source and stated(had.listed) == stated(order):
            # After a sync has changed it, the intake would take it for another order by the same id.
            batch.held_back.append(order["order"])
        else:
            batch.add("order.arrived", order)
    return batch


def batch_of_difference(batch_id: str, difference: Difference) -> Batch:
    """Resumes go first, since each cancellation makes the cell forget an older one. Those make room for arrivals."""
    batch = Batch(batch_id, difference.export.source)
    known = difference.known
    for name in difference.resumed:
        batch.add("order.resumed", {"order": name})
    for name in difference.cancelled:
        batch.add("order.cancelled", {"order": name}, begun=known[name].begun)
    for name, listed in difference.adopted.items():
        # A change that changes nothing, to bear the mark.
        batch.add(
            "order.changed", {"order": name, "penalty": known[name].values["penalty"]}, listed=listed, adopts=True
        )
    for name in _predecessors_first(difference.returning):
        batch.add("order.arrived", difference.returning[name], again=True)
    orders = {order["order"]: order for order in difference.export.orders}
    for name, changes in difference.changed.items():
        for group in _grouped(changes):
            fields = {change.field: change.sent for change in group}
            if "part" in fields or "quantity" in fields:
                values = known[name].values
                fields = {key: values[key] for key in _DERIVED if key in orders[name] and key in values} | fields
            batch.add("order.changed", {"order": name, **fields}, listed={each.field: each.new for each in group})
    for order in difference.new.values():
        batch.add("order.arrived", order)
    return batch


def _grouped(changes: list[FieldChange]) -> list[list[FieldChange]]:
    groups: dict[int, list[FieldChange]] = {}
    for change in changes:
        groups.setdefault(_GROUPS.get(change.field, _OTHER_FIELDS), []).append(change)
    return [groups[number] for number in sorted(groups)]


def _predecessors_first(orders: Mapping[str, Fields]) -> list[str]:
    """A forgotten predecessor would be taken to be finished. A cycle is left for the cell to refuse."""
    waits = {
        name: [each for each in order.get("after") or () if isinstance(each, str) and each in orders]
        for name, order in orders.items()
    }
    with suppress(CycleError):
        return list(TopologicalSorter(waits).static_order())
    return list(orders)
