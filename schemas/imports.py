"""What an import and the daemon say to each other: the mark on each event, the inquiry, and the reply."""

from typing import Any, Literal

from pydantic import BaseModel, Field

from schemas.base import Model, Name, Whole

# The field of an event's payload that holds its mark. To the cell it is one of the sender's own.
MARK = "_import"
# The last level of the topic. An inquiry comes among the events, and is neither journalled nor folded.
INQUIRY = "import.inquiry"
SMALLEST_ANSWER_BYTES = 256
LARGEST_ANSWER_BYTES = 64_000

# An order's fields, as in the payload of an event.
Fields = dict[str, Any]


class Mark(Model):
    """Says which export an event came of. It is in the journal, so a replay learns the same sources."""

    source: Name
    # One run of an import, and the event's place in it.
    batch: Name
    number: Whole
    # On a change: what the export now says of these fields. Null is an emptied one.
    listed: Fields = Field(default_factory=dict)
    # On a change: the order is this source's from here on, and `listed` is all that it has said.
    adopts: bool = False
    # On a cancellation: some of the order had been released.
    begun: bool = False
    # On an arrival: the source had cancelled the order, and the cell has forgotten it since.
    again: bool = False


class Inquiry(Model):
    """It is answered once the cell has dealt with every event that came before it."""

    id: Name
    # Asks for every open order, and for these, whatever has become of them.
    open_orders: bool = False
    orders: list[Name] = Field(default_factory=list)
    # Asks what became of a batch's events, which were sent after the journal entry `since`.
    batch: Name | None = None
    since: Whole = 0
    # Of each message of the answer.
    most_bytes: int = Field(default=LARGEST_ANSWER_BYTES, ge=SMALLEST_ANSWER_BYTES, le=LARGEST_ANSWER_BYTES)


class KnownOrder(BaseModel):
    """An order that has arrived in a cell at some time."""

    # "forgotten" is closed too long ago to tell how.
    state: Literal["open", "finished", "cancelled", "forgotten"]
    # What it is now, with any changes by hand.
    values: Fields = {}
    arrived: str | None = None
    # Some of it has been released or, for a forgotten order, may have been.
    begun: bool = False
    # The export that it came from, and what that last said of it.
    source: str | None = None
    listed: Fields = {}
    # The last word of its source was to cancel it.
    dropped: bool = False


class Reply(BaseModel):
    # The last journal entry that the cell had dealt with.
    seq: int
    orders: dict[str, KnownOrder] = {}
    # For each journalled event of the batch, by its number: why it was rejected, or null if it was accepted.
    outcomes: dict[int, str | None] = {}
