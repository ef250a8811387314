"""What one cell tells another about an order that waits across them. Each says how things stand, not what changed."""

from typing import Annotated, Literal

from pydantic import Field

from schemas.base import Amount, Name, Whole
from schemas.events import Event, OrderInCell
from schemas.limits import LONGEST_LINK_CHAIN
from schemas.times import Instant

LinkState = Literal["unknown", "open", "held", "blocked", "finished", "cancelled"]


class NoticeEvent(Event):
    """An event that another cell sent. Of two about the same thing, the higher `version` holds."""

    sender: Name
    version: Whole
    # How many notices in a row, with no other event between them, have led to this one.
    hops: Whole = 0


class LinkNeeded(NoticeEvent):
    """The sender's order `follower` waits for `order`, and asks to be told of its progress."""

    type = "link.needed"

    order: Name
    follower: Name
    # None where the follower is in no hurry.
    by: Instant | None = None
    # For each time unit after `by`.
    penalty: Amount = 0
    rushed: bool = False
    # The orders that wait for the follower in turn, in any cell. A cycle is known by this.
    chain: Annotated[list[OrderInCell], Field(max_length=LONGEST_LINK_CHAIN)] = []
    # The version at which the sender began to ask after `order`.
    since: Whole = 0
    withdrawn: bool = False
    # What became of the follower, such as "was cancelled", if a supervisor should hear of the withdrawal.
    why: str | None = None


class LinkProgress(NoticeEvent):
    """How the sender's `order` stands."""

    type = "link.progress"

    order: Name
    state: LinkState
    # The forecast, or the real end once it is finished.
    ends: Instant | None = None
    good: Whole | None = None
    # The pieces that will not be made.
    short: Whole = 0
    # Why there is no forecast.
    why: str | None = None
    # The latest `since` that the sender has heard from the receiver.
    answers: Whole | None = None


LINK_EVENTS = (LinkNeeded, LinkProgress)
