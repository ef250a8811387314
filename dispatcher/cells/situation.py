"""What a planner plans from: the floor at the moment of a decision, and which of its orders can be planned."""

from collections.abc import Callable, Iterable, Sequence
from itertools import islice
from typing import Generic

import numpy as np

from dispatcher.cells.drafts import Draft
from dispatcher.cells.supply import Supply, shortage, supplies
from dispatcher.colony.kernels import INFINITY, Floats
from dispatcher.floor.clock import SAME_INSTANT_SECONDS
from dispatcher.floor.floor import Floor
from dispatcher.floor.forecast import Forecast
from dispatcher.floor.jobs import Job
from dispatcher.floor.orders import OrderT
from dispatcher.floor.protocols import Bookkeeping
from dispatcher.floor.stock import Claim, Use
from schemas.messages import Memory, PlannedJob

# For each step that an order still needs, the machines that can do it.
StepsLeft = Iterable[Iterable[str]]


class Situation(Generic[OrderT]):
    def __init__(self, floor: Floor[OrderT], bookkeeping: Bookkeeping[OrderT], memory: Memory | None) -> None:
        self.floor = floor
        self.clock = floor.clock
        self.memory = memory
        self.forecast = forecast = Forecast(floor, bookkeeping)
        machines = floor.machines.by_name
        now = floor.clock.now + SAME_INSTANT_SECONDS
        self.hindrances = {name: hindrance for name in machines if (hindrance := forecast.hindrance(name))}
        # The machines that may get a release now: ready, and within a shift.
        self.ready = [name for name, each in machines.items() if floor.is_ready(each) and forecast.opens(name) <= now]
        # Until when others may wait for each machine, and those for which that is still so.
        self.counted_on = {name: forecast.counted_on_until(name) for name in machines}
        self.reliable = {name for name, until in self.counted_on.items() if until > now}
        # When the material comes, for each order none of whose unreleased pieces can start before that.
        self.awaited: dict[str, float] = {}

    def plannable(self, draft: Draft, orders: Iterable[OrderT], steps: Callable[[OrderT], StepsLeft]) -> list[OrderT]:
        """The orders that can be planned. The draft is told why the others, and those that are delayed, are blocked."""
        plannable = []
        for order in orders:
            if order.cancelled:
                continue
            if order.held:
                draft.blocked[order.order] = "on hold"
            elif not self.hindrances or self._gets_past_hindrances(draft, order, steps(order)):
                plannable.append(order)
        return plannable

    def claim(self, order: OrderT, per_piece: Use, work: float, multiple: int = 1) -> Claim:
        """`work` is the time units that the order takes."""
        slack = INFINITY if order.due is None else max(0.0, self.clock.offset(order.due) - work)
        return Claim(order, per_piece.material, per_piece.amount, slack=slack, multiple=multiple)

    def share_material(
        self, draft: Draft, orders: Sequence[OrderT], claim_of: Callable[[OrderT], Claim | None]
    ) -> dict[str, Supply]:
        """How many of each order's unreleased pieces have material, now or from a delivery."""
        shares = {order.order: Supply(on_hand=order.unreleased) for order in orders}
        if not self.floor.stock.levels:
            return shares
        claims = {order.order: claim for order in orders if order.unsupplied and (claim := claim_of(order))}
        for name, supply in supplies(self.floor, claims.values()).items():
            claim = claims[name]
            complete = supply.on_hand + supply.awaited == claim.pieces
            supply.on_hand += claim.order.supplied
            shares[name] = supply
            draft.blocked[name] = shortage(self.floor, Use(claim.material, claim.amount), supply, complete)
            if not complete:
                draft.incomplete.add(name)
            if supply.awaited and not supply.on_hand:
                self.awaited[name] = supply.arrives
        return shares

    def front_first(
        self, orders: list[OrderT], last_plan: Sequence[str], overdue: Iterable[OrderT] = ()
    ) -> tuple[list[OrderT], int]:
        """The orders, and how many at the front keep their places: the rushed, the `overdue` and the frozen."""
        freeze = self.floor.settings.freeze
        if not self.floor.book.tickets and not freeze:
            return orders, 0
        free = {order.order: order for order in orders if not self.earliest(order)}
        rushed = sorted((order for order in free.values() if order.rush is not None), key=lambda order: order.rush or 0)
        frozen = islice((free[name] for name in last_plan if name in free), freeze)
        front = {order.order: order for order in (*rushed, *overdue, *frozen) if order.order in free}
        return [*front.values(), *(order for order in orders if order.order not in front)], len(front)

    def dues(self, orders: Sequence[OrderT]) -> Floats:
        """In time units from now, and infinite where there is none."""
        instants = np.array([INFINITY if order.due is None else order.due for order in orders], float)
        return np.asarray(np.round(instants - self.clock.now, 6) / self.clock.unit_seconds)

    def earliest(self, order: OrderT) -> float:
        """Time units until the order may start."""
        start = self.awaited.get(order.order, order.earliest_start)
        return 0.0 if start is None else max(0.0, self.clock.offset(max(start, order.earliest_start or 0.0)))

    def earliest_awaited(self, order: OrderT, supply: Supply) -> float:
        """Time units until the order's awaited pieces may start."""
        return max(self.earliest(order), self.clock.offset(supply.arrives))

    def in_progress(self, job: Job, end: float) -> PlannedJob:
        """A released job as a line of the plan."""
        fields = {name: value for name, value in job.release if name in PlannedJob.__slots__}
        return PlannedJob(start=self.forecast.start_of(job), end=end, **fields)

    def _gets_past_hindrances(self, draft: Draft, order: OrderT, steps: StepsLeft) -> bool:
        for machines in map(list, steps):
            if all(machine in self.hindrances for machine in machines):
                hindrances = [self.hindrances[machine] for machine in machines]
                draft.blocked[order.order] = " and ".join(hindrance.reason for hindrance in hindrances)
                if all(hindrance.open_ended for hindrance in hindrances):
                    return False
        return True
