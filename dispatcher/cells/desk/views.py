"""Customer orders from end to end, and the desk's plan."""

from dispatcher.cells.desk.orders import CustomerBook, CustomerOrder, Leg
from dispatcher.floor.clock import Clock
from schemas.messages import AtRisk, Blocked, Decision
from schemas.products import CustomerOrderView, CustomerStatus, DeskPlan, LegView

_MOST_LISTED = 200
_MOST_REFUSED = 10


def order_view(order: CustomerOrder, clock: Clock) -> CustomerOrderView:
    way = [_leg_view(order, leg) for leg in order.legs]
    is_finished = way[-1].state == "finished" and not order.cancelled
    why = None if is_finished or order.cancelled else _why_no_forecast(order, way)
    end = None if why or order.cancelled else way[-1].end
    late = 0.0
    if order.due is not None and not order.cancelled:
        late = max(0.0, round((clock.now if end is None else end) - order.due, 6)) / clock.unit_seconds
    return CustomerOrderView(
        order=order.order,
        product=order.product,
        quantity=order.quantity,
        status=_status(order, is_finished=is_finished, is_blocked=why is not None, is_late=late > 0),
        arrived=order.arrived,
        due=order.due,
        end=end,
        late=round(late, 6),
        penalty=round(late * order.penalty, 6),
        rushed=order.rush is not None,
        good=order.finished if is_finished else None,
        why=why,
        refusal=order.refusal,
        info=order.info,
        way=way,
    )


def by_attention(view: CustomerOrderView) -> tuple[bool, float, float]:
    """Those with no forecast, then the costliest, then the next to end."""
    return view.end is not None, -view.penalty, view.end or view.arrived


def plan_of(book: CustomerBook, clock: Clock, decision: Decision, last_event: str | None) -> DeskPlan:
    views = sorted((order_view(order, clock) for order in book.open.values()), key=by_attention)
    at_risk = [
        AtRisk(view.order, view.due, view.end, view.late, view.penalty)
        for view in views
        if view.late and view.due is not None and view.end is not None
    ]
    blocked = [Blocked(order=view.order, reason=view.why) for view in views if view.why]
    refused = [each.order for each in reversed(book.retired.values()) if each.order.is_refused]
    penalty = round(sum(view.penalty for view in views), 6)
    return DeskPlan(
        cell=decision.cell,
        at=decision.at,
        decision=decision.number,
        last_event=last_event,
        method=decision.method,
        objective=penalty,
        objective_name=decision.objective_name,
        expected_penalty=penalty,
        open_orders=len(views),
        orders=views[:_MOST_LISTED],
        refused=[order_view(order, clock) for order in refused[:_MOST_REFUSED]],
        at_risk=at_risk[:_MOST_LISTED],
        at_risk_count=len(at_risk),
        blocked=blocked[:_MOST_LISTED],
        blocked_count=len(blocked),
        wake_at=decision.wake_at,
        totals=book.totals,
    )


def _leg_view(order: CustomerOrder, leg: Leg) -> LegView:
    fields: dict[str, object] = {"state": "open" if leg.taken else "sent", "why": leg.refused}
    if (progress := leg.progress) and progress.state != "unknown":
        fields = {"state": progress.state, "end": progress.ends, "good": progress.good, "short": progress.short}
        fields["why"] = leg.refused or progress.why
    if leg.refused and not leg.taken:
        fields["state"] = "refused"
    elif order.cancelled and not leg.is_finished and leg.answered == order.version:
        fields |= {"state": "cancelled", "end": None, "why": None}
    fields |= {"cell": leg.cell, "taken": leg.taken, "transfer": leg.entry.transfer}
    return LegView.model_validate(fields | {"quantity": order.quantity * leg.entry.pieces})


def _why_no_forecast(order: CustomerOrder, way: list[LegView]) -> str | None:
    """The first cause along the way, since the cells after it only wait."""
    if order.held:
        return "on hold"
    for leg in way:
        if leg.state == "sent":
            return f"{leg.cell} has not taken it yet"
        if leg.state == "cancelled":
            return f"cancelled in {leg.cell}"
        if leg.state == "held":
            return f"on hold in {leg.cell}"
        if leg.end is None and leg.state != "finished":
            return f"{leg.cell}: {leg.why}" if leg.why else f"{leg.cell} has not planned it yet"
    return None


def _status(order: CustomerOrder, *, is_finished: bool, is_blocked: bool, is_late: bool) -> CustomerStatus:
    if order.cancelled:
        return "refused" if order.is_refused else "cancelled"
    if is_finished:
        return "finished-late" if is_late else "finished"
    if is_blocked:
        return "held" if order.held else "blocked"
    if order.due is None:
        return "no-date"
    return "late" if is_late else "on-time"
