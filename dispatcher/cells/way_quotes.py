"""A cell's quote for its part of a product's way, as an answer to the order desk."""

from dataclasses import replace

from dispatcher.cells.cell import Progress
from dispatcher.cells.kinds import KindParts
from dispatcher.cells.quotes import quote
from dispatcher.floor.floor import Floor
from dispatcher.floor.orders import OrderT
from dispatcher.floor.refusal import Refused
from dispatcher.floor.way_notices import notice
from dispatcher.floor.way_orders import needs_due, order_event
from schemas.messages import Notice
from schemas.times import to_text
from schemas.ways import WayAsked, WayQuoted

_OF_A_QUOTE = {"planned_end", "promise", "added_penalty", "own_penalty", "blocked"}


def quote_for_way(
    floor: Floor[OrderT], kind: KindParts[OrderT], progress: Progress, asked: WayAsked, received: float
) -> Notice:
    """A refusal is an answer too, since the desk is waiting."""
    clock = replace(floor.clock)
    clock.advance(asked.at, received)
    terms = asked.terms | {"at": None if asked.at is None else to_text(asked.at)}
    if "due" not in terms and needs_due(floor):
        terms |= {"due": to_text(clock.now), "penalty": 0}
    try:
        event = order_event(floor, "order.quote", asked.order, terms)
        answer = quote(floor, kind, progress, event, received).model_dump(include=_OF_A_QUOTE)
    except Refused as refusal:
        answer = {"blocked": str(refusal)}
    return notice(asked.sender, WayQuoted, asked.order, sender=floor.cell, version=asked.version, **answer)
