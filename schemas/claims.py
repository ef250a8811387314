"""What a cell and the storehouse tell each other about one of the plant's materials.

Both count in running totals: a cell may take until its `taken` reaches its `limit`. So a notice that is late or
repeated can never add to what a cell may use.
"""

from typing import Annotated

from pydantic import Field

from schemas.base import Count, Model, Name, Whole
from schemas.links import NoticeEvent
from schemas.times import Instant

# A running total, or a product of two amounts, may pass the limit on a single number.
Total = Annotated[float, Field(ge=0, le=1e30)]


class OrderClaim(Model):
    order: Name
    pieces: Count
    per_piece: Annotated[Total, Field(gt=0)]
    # It can use its pieces only in multiples of this, or all of them.
    multiple: Count = 1
    # The latest start that keeps its due date, and the cost of each time unit after that.
    needed_by: Instant | None = None
    penalty: Total = 0
    rushed: bool = False
    # When the plan starts it, unless it waits for material.
    starts: Instant | None = None
    # It waits for another order, and another order waits for it.
    follows: bool = False
    leads: bool = False


class Movement(Model):
    """Material has left the stock, or with a positive `change` has entered it."""

    number: Count
    at: Instant
    change: Annotated[float, Field(ge=-1e30, le=1e30)]
    # The job that took it, or that gives it back. Finished parts have none.
    job: str | None = None


class Arrival(Model):
    quantity: Total
    arrives: Instant
    # The order that is making it.
    order: Name | None = None


class StockClaimed(NoticeEvent):
    """What the sender needs of a material, has used of it, and is making of it."""

    type = "stock.claimed"

    material: Name
    claims: list[OrderClaim] = []
    # What the least urgent orders need, where there are too many to list.
    further: Total = 0
    making: list[Arrival] = []
    taken: Total = 0
    # Those that the storehouse has not yet confirmed.
    movements: list[Movement] = []
    # The version of the grant that the sender goes by, and its limit.
    seen: Whole = 0
    limit: Total = 0


class StockGranted(NoticeEvent):
    """What the receiver may use of a material, and may plan on."""

    type = "stock.granted"

    material: Name
    limit: Total
    deliveries: list[Arrival] = []
    # Roughly what is in stock beyond this grant and all claims. Only quotes count on it.
    spare: Total = 0
    # Why it gets less than it claims.
    why: str | None = None
    # The limit was lowered, and the storehouse waits to hear that the cell goes by it.
    confirm: bool = False
    # What the storehouse has heard: the version of the last claim, its `taken`, and its last movement.
    seen: Whole = 0
    taken: Total = 0
    booked: Whole = 0
