"""What an order desk and the cells on a product's way tell each other."""

from pydantic import JsonValue

from schemas.base import Amount, Name
from schemas.links import NoticeEvent
from schemas.times import Instant


class WayOrdered(NoticeEvent):
    """The whole of the receiver's part in a customer order, as it now stands."""

    type = "way.ordered"

    order: Name
    # The fields of an `order.arrived` in the receiving cell.
    terms: dict[str, JsonValue]
    # Stands in where the terms have no `due`, and the cell would need one or make one up.
    customer_due: Instant | None = None
    held: bool = False
    rushed: bool = False
    cancelled: bool = False


class WayAnswered(NoticeEvent):
    """What a cell made of the `way.ordered` of that `version`."""

    type = "way.answered"

    order: Name
    # The cell has the desk's order, though it may have refused a change to it.
    taken: bool = False
    refused: str | None = None


class WayAsked(NoticeEvent):
    """Asks for a quote for the receiver's part. The `version` numbers the desk's questions."""

    type = "way.asked"
    only_asks = True

    order: Name
    # The fields of an `order.quote` in the receiving cell.
    terms: dict[str, JsonValue]


class WayQuoted(NoticeEvent):
    """A cell's quote in answer to the `way.asked` of that `version`, or why it has none."""

    type = "way.quoted"

    planned_end: Instant | None = None
    promise: Instant | None = None
    added_penalty: Amount = 0
    own_penalty: Amount = 0
    blocked: str | None = None


# Those that a cell on a way takes.
WAY_EVENTS = (WayOrdered, WayAsked)
