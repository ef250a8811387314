"""What `after` means for a plan: which orders are stranded behind others, and how urgent a component is."""

from collections import defaultdict, deque
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import NamedTuple

from dispatcher.colony.kernels import INFINITY
from dispatcher.floor.orders import Order, OrderT


class Urgency(NamedTuple):
    """An order's own, or what it takes from an order that waits for it."""

    due: float | None
    penalty: float
    rush: int | None
    # The waiting order that it takes its rush from, or else its due date.
    source: str | None = None
    # Or else the other cell that it takes them from, and when that needs it, in words.
    need: str | None = None

    @classmethod
    def of(cls, order: Order) -> "Urgency":
        return cls(order.due, order.penalty, order.rush)

    @property
    def words(self) -> str | None:
        """For a release's reason."""
        return self.need if self.source is None else f"order {self.source} waits for it"


def components_first(orders: Sequence[OrderT]) -> list[OrderT]:
    """The orders, each behind those of them that it awaits."""
    names = {order.order for order in orders}
    unmet = {order.order: len(names.intersection(order.awaits)) for order in orders}
    followers = _followers(orders)
    ordered = [order for order in orders if not unmet[order.order]]
    for order in ordered:
        for follower in followers.get(order.order, ()):
            unmet[follower.order] -= 1
            if not unmet[follower.order]:
                ordered.append(follower)
    return ordered


def inherited(
    orders: Sequence[OrderT],
    seconds_for: Callable[[OrderT], float],
    urgency_of: Callable[[OrderT], Urgency] = Urgency.of,
) -> dict[str, Urgency]:
    """The urgency of each order that another of them awaits. It is due in time for the work of those behind it."""
    by_name = {order.order: order for order in orders}
    urgencies: dict[str, Urgency] = {}
    for follower in reversed(components_first(orders)):
        if not follower.awaits:
            continue
        own = urgencies.get(follower.order, urgency_of(follower))
        due = None if own.due is None else own.due - seconds_for(follower)
        passed_on = Urgency(due, own.penalty, own.rush, source=follower.order)
        for name in follower.awaits:
            if name in by_name:
                urgencies[name] = _joined(urgencies.get(name, urgency_of(by_name[name])), passed_on)
    return urgencies


def stranded(orders: Iterable[OrderT], obstacles: Mapping[str, str]) -> dict[str, str]:
    """Why each order waits that is behind an obstacle. That is an order's name, and words such as "is on hold"."""
    followers = _followers(orders)
    reasons: dict[str, str] = {}
    to_visit = deque((name, name) for name in obstacles)
    while to_visit:
        name, obstacle = to_visit.popleft()
        way = name if name == obstacle else f"{name}, and so for order {obstacle}"
        for follower in followers.get(name, ()):
            if follower.order not in reasons:
                reasons[follower.order] = f"waits for order {way}, which {obstacles[obstacle]}"
                to_visit.append((follower.order, obstacle))
    return reasons


def _followers(orders: Iterable[OrderT]) -> dict[str, list[OrderT]]:
    followers = defaultdict(list)
    for order in orders:
        for name in order.awaits:
            followers[name].append(order)
    return followers


def _joined(own: Urgency, passed_on: Urgency) -> Urgency:
    """The sooner date at which lateness costs something, the higher penalty, and the earlier rush."""
    joined = own
    if _costs_from(passed_on) < _costs_from(own):
        source = own.source if own.rush is not None else passed_on.source
        joined = Urgency(passed_on.due, passed_on.penalty, own.rush, source)
    penalties = [each.penalty for each in (own, passed_on) if each.due is not None]
    joined = joined._replace(penalty=max(penalties, default=own.penalty))
    if passed_on.rush is not None and (own.rush is None or passed_on.rush < own.rush):
        joined = joined._replace(rush=passed_on.rush, source=passed_on.source)
    return joined


def _costs_from(urgency: Urgency) -> float:
    return urgency.due if urgency.due is not None and urgency.penalty else INFINITY
