"""What other cells need of an order, as one due date and one penalty, which is all that the solvers take.

An order's true cost is the sum of its own lateness and that of each follower. The date and the penalty are those that
come closest to that sum over the times at which the order could end.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from dispatcher.cells.components import Urgency
from dispatcher.floor.floor import Floor
from dispatcher.floor.orders import OrderT

_SAMPLES = 33


class Deadline(NamedTuple):
    due: float
    penalty: float


def as_needed(floor: Floor[OrderT], own: Callable[[OrderT], Urgency], until: float | None = None) -> dict[str, Urgency]:
    """For each open order that has a date or a rush from another cell. All will end by `until`, if that is known."""
    urgencies = {}
    for name in floor.links.audiences:
        if (order := floor.book.open.get(name)) and (urgency := _as_needed(floor, name, own(order), until)):
            urgencies[name] = urgency
    return urgencies


def as_it_came(floor: Floor[OrderT], order: OrderT) -> OrderT:
    """For the history that look-aheads draw from: with what was needed of it, and when its pieces were here."""
    urgency = _as_needed(floor, order.order, Urgency.of(order), until=None) or Urgency.of(order)
    start = max(order.earliest_start or 0.0, order.cleared_at or 0.0) if order.links else order.earliest_start
    return replace(order, due=urgency.due, penalty=urgency.penalty, earliest_start=start or None)


def blended(deadlines: Sequence[Deadline], now: float, until: float | None) -> Deadline:
    """It costs as much more to end at `until` than now as they all do, and strays least from their sum in between."""
    if len(deadlines) == 1:
        return deadlines[0]
    dues, penalties = np.array(sorted(deadlines)).T
    starts = np.maximum(dues, now)
    if until is None or until <= starts[0]:
        # For a chain, or where none is within reach: as far beyond the last date as that is from the first.
        until = 2 * starts[-1] - starts[0] + 1.0
    late = np.maximum(0.0, np.linspace(now, until, _SAMPLES) - starts[:, None])
    cost = (penalties[:, None] * late).sum(axis=0)
    within = late[late[:, -1] > 0]
    slopes = cost[-1] / within[:, -1]
    best = int(np.abs(slopes[:, None] * within - cost).sum(axis=1).round(3).argmin())
    return Deadline(float(dues[best]), round(float(slopes[best]), 6))


def _as_needed(floor: Floor[OrderT], name: str, own: Urgency, until: float | None) -> Urgency | None:
    needs = floor.links.needs_of(name)
    dated = [(Deadline(need.by, need.penalty), need.cell) for need in needs if need.by is not None and need.penalty]
    urgency = None
    if dated:
        deadlines = [deadline for deadline, _ in dated]
        if own.due is not None and own.penalty:
            deadlines.append(Deadline(own.due, own.penalty))
        first, cell = min(dated)
        words = f"{cell} needs it by {floor.clock.spoken(first.due)}"
        urgency = Urgency(*blended(deadlines, floor.clock.now, until), own.rush, need=words)
    rush = floor.links.rush_of(name)
    if rush is not None and (own.rush is None or rush < own.rush):
        follower = next(need for need in needs if need.rushed)
        words = f"{follower.cell} needs it for order {follower.follower}, which is rushed"
        urgency = (urgency or own)._replace(rush=rush, need=words)
    return urgency
