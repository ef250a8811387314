"""How an order stands against its due date."""

from dispatcher.cells.chances import ON_TIME_SECONDS
from dispatcher.cells.drafts import LIKELY
from schemas.views import OrderStatus, TimedOrder


def ends_late(end: float | None, due: float | None) -> bool:
    return end is not None and due is not None and end > due + ON_TIME_SECONDS


def is_late(order: TimedOrder, now: float) -> bool:
    """It is planned to end after its due date, or that date has passed."""
    return not order.cancelled and (ends_late(order.planned_end, order.due) or ends_late(now, order.due))


def is_at_risk(order: TimedOrder, now: float) -> bool:
    """It is planned on time, and yet likely to be late."""
    return (order.late_chance or 0.0) >= LIKELY and not is_late(order, now)


def is_blocked(order: TimedOrder) -> bool:
    return order.blocked is not None and not order.held and not order.cancelled


def status_of(order: TimedOrder, now: float) -> OrderStatus:
    """The most pressing thing that is true of an open order."""
    if order.cancelled:
        return "cancelled"
    if order.held:
        return "held"
    if is_blocked(order):
        return "blocked"
    if is_late(order, now):
        return "late"
    if is_at_risk(order, now):
        return "at-risk"
    return "no-date" if order.due is None else "on-time"


def closed_status(state: str, closed_at: float | None, due: float | None) -> OrderStatus:
    if state == "cancelled":
        return "cancelled"
    return "finished-late" if ends_late(closed_at, due) else "finished"
