"""Answers an import: which orders a cell has, and what became of the events that it sent. Nothing changes."""

import json
import sqlite3
from collections.abc import Callable, Collection
from dataclasses import asdict
from typing import Any, NamedTuple

from pydantic import ValidationError

from adapters.store.database import Store
from adapters.store.sources import sources_of
from dispatcher.cells.desk.cell import DeskCell
from dispatcher.cells.desk.orders import CustomerOrder
from dispatcher.cells.dispatching import DispatchingCell
from dispatcher.engine import Engine
from dispatcher.floor.orders import Order, OrderBook
from schemas.decoding import encode_json
from schemas.imports import MARK, Fields, Inquiry, KnownOrder, Reply
from schemas.limits import LARGEST_PAYLOAD_BYTES
from schemas.messages import Answer
from schemas.times import to_text

# The fields that an order keeps just as an event gives them, in the kinds of cell that have them.
_PLAIN_FIELDS = (
    "penalty",
    "revenue",
    "info",
    "product",
    "part",
    "duration",
    "material",
    "material_quantity",
    "machines",
)
_OUTCOMES = (
    f"SELECT json_extract(payload, '$.{MARK}.number'), reason FROM journal WHERE cell = ? AND seq > ? AND CASE"
    f" WHEN typeof(payload) = 'text' AND json_valid(payload) THEN json_extract(payload, '$.{MARK}.batch') = ? END"
    " ORDER BY seq DESC"
)


class Asked(NamedTuple):
    cell: str
    inquiry: Inquiry
    # The last journal entry that came before it.
    after: int
    # Takes the reply, for one who asks from inside the daemon. Otherwise it is published.
    on_reply: Callable[[Reply], None] | None = None


def inquiry_in(payload: bytes) -> Inquiry | None:
    try:
        return Inquiry.model_validate_json(payload) if len(payload) <= LARGEST_PAYLOAD_BYTES else None
    except ValidationError:
        return None


def reply_to(inquiry: Inquiry, store: Store, engine: Engine) -> Reply:
    """`engine` is the cell as of its last commit to `store`."""
    rows = store.rows(_OUTCOMES, engine.name, inquiry.since, inquiry.batch) if inquiry.batch else []
    # Of an event that was delivered twice, the first outcome stands.
    outcomes = {number: reason for number, reason in rows if isinstance(number, int)}
    if not engine.setup or not isinstance(cell := engine.cell, DispatchingCell | DeskCell):
        return Reply(seq=engine.seq, outcomes=outcomes)
    book: OrderBook[Any] = cell.book if isinstance(cell, DeskCell) else cell.floor.book
    open_names = book.open if inquiry.open_orders else [name for name in inquiry.orders if name in book.open]
    names = [*open_names, *_ever_arrived(store, engine.name, inquiry.orders)]
    sources = sources_of(store, engine.name, names)
    return Reply(
        seq=engine.seq,
        orders={name: _known_order(book, name, sources.get(name)) for name in names},
        outcomes=outcomes,
    )


def in_parts(cell: str, inquiry: Inquiry, reply: Reply) -> list[Answer]:
    text = json.dumps(reply.model_dump(exclude_defaults=True), separators=(",", ":"))
    envelope = Answer(cell=cell, inquiry=inquiry.id, part=len(text), parts=len(text), text="")
    # The text is ASCII, and quoting it can at most double it.
    size = max(1, (inquiry.most_bytes - len(envelope.to_json().encode())) // 2)
    pieces = [text[start : start + size] for start in range(0, len(text), size)]
    return [
        Answer(cell=cell, inquiry=inquiry.id, part=number, parts=len(pieces), text=piece)
        for number, piece in enumerate(pieces, 1)
    ]


def _ever_arrived(store: Store, cell: str, names: Collection[str]) -> list[str]:
    """An arrival that the cell has yet to read may still be refused, so it does not count."""
    sql = (
        "SELECT value FROM json_each(?1) CROSS JOIN seen ON seen.cell = ?2 AND seen.key = 'order ' || value"
        " WHERE seen.seq <= (SELECT seq FROM progress WHERE cell = ?2)"
    )
    return [name for (name,) in store.rows(sql, encode_json(list(names)), cell)]


def _known_order(book: OrderBook[Any], name: str, source: sqlite3.Row | None) -> KnownOrder:
    known: Fields = {"state": book.closed.get(name, "forgotten"), "begun": True}
    if source:
        known |= {key: source[key] for key in ("source", "dropped", "begun")}
        known["listed"] = json.loads(source["listed"])
    if order := book.find(name):
        known |= {"values": _values_of(order), "arrived": to_text(order.arrived)}
        # A desk does not hear when work begins.
        known["begun"] = isinstance(order, CustomerOrder) or bool(order.released or order.supplied)
        if name in book.open:
            known["state"] = "cancelled" if order.cancelled else "open"
    return KnownOrder(**known)


def _values_of(order: Order) -> Fields:
    values = {name: getattr(order, name, None) for name in _PLAIN_FIELDS}
    # At a cutter, `quantity` counts pieces, and `amount` is what was ordered.
    values["quantity"] = getattr(order, "amount", order.quantity)
    values["after"] = order.after
    values["links"] = [asdict(link) for link in order.links]
    values["steps"] = [
        step.model_dump(mode="json", exclude_defaults=True) for step in getattr(order, "steps", None) or ()
    ]
    for name in ("due", "earliest_start"):
        if (instant := getattr(order, name)) is not None:
            values[name] = to_text(instant)
    return {name: value for name, value in values.items() if value not in (None, "", [])}
