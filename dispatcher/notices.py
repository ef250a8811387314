"""What every notice is given as it leaves its cell, and how a chain of them is known to be restless."""

from dispatcher.cells.cell import Cell
from schemas.decoding import decode_json
from schemas.messages import Caution, Notice
from schemas.times import to_text

# A chain of this many notices, each caused by nothing but the one before, is taken not to settle.
MOST_HOPS = 40


def postmarked(notice: Notice, sender: Cell, hops: int) -> Notice:
    """Adds the sender's time. On the events clock, a cell that has not been told the time has none to pass on."""
    clock = sender.clock
    time = clock.latest_at if clock.follows_events else clock.now
    payload = {name: value for name, value in notice.payload.items() if name != "at"}
    payload |= {"sender": sender.name, "hops": hops}
    if time is not None:
        payload["at"] = to_text(time)
    return notice.model_copy(update={"payload": payload})


def is_restless(event_json: str) -> bool:
    """Whether a journalled event is a notice at the end of a chain that does not settle."""
    return '"hops"' in event_json and decode_json(event_json).get("hops", 0) >= MOST_HOPS


def restless_warning(notice: Notice, now: float) -> Caution:
    about = f" about order {notice.payload['order']}" if "order" in notice.payload else ""
    reason = (
        f"{MOST_HOPS} notices in a row have not settled, the last from {notice.cell} to {notice.to}{about};"
        " further ones are slowed down, and the floor's events are dealt with as usual"
    )
    return Caution(cell=notice.cell, at=now, event=notice.type, reason=reason)
