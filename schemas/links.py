"""What one cell tells another about an order that waits across them. Each says how things stand, not what changed."""

from typing import Literal

from schemas.base import Amount, Name, Whole
from schemas.events import Event
from schemas.times import Instant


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
    withdrawn: bool = False


class LinkProgress(NoticeEvent):
    """How the sender's `order` stands."""

    type = "link.progress"

    order: Name
    state: Literal["unknown", "open", "held", "blocked", "finished", "cancelled"]
    # The forecast, or the real end once it is finished.
    ends: Instant | None = None
    good: Whole | None = None
    # The pieces that will not be made.
    short: Whole = 0
    # Why there is no forecast.
    why: str | None = None
