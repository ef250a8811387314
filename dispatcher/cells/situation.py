"""What a planner plans from: the floor at the moment of a decision, and which of its orders can be planned."""

from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import replace
from itertools import islice
from typing import Generic, NamedTuple

import numpy as np

from dispatcher.cells.checkpoints import Checkpoint, carry_on
from dispatcher.cells.components import Urgency, components_first, inherited, stranded
from dispatcher.cells.drafts import Draft
from dispatcher.cells.loads import Load
from dispatcher.cells.other_cells import as_needed
from dispatcher.cells.supply import Supply, shortage, supplies
from dispatcher.colony.kernels import INFINITY, Floats
from dispatcher.floor.clock import SAME_INSTANT_SECONDS
from dispatcher.floor.floor import Floor
from dispatcher.floor.forecast import Forecast
from dispatcher.floor.jobs import Job
from dispatcher.floor.orders import OrderT
from dispatcher.floor.precedence import Precedence
from dispatcher.floor.protocols import Bookkeeping
from dispatcher.floor.stock import Claim, Use
from schemas.messages import Memory, PlannedJob

# For each step that an order still needs, the machines that can do it.
StepsLeft = Iterable[Iterable[str]]
# A promised order's lateness weighs this many times as much as the dearest order's: if firm, and if only aimed at.
_PROMISE_FACTOR = 1e6
_AIM_FACTOR = 2.0
_A_MOMENT_SECONDS = 0.001


class Commitments(NamedTuple):
    """What quotes have bound the cell to."""

    # The orders whose dates go before all penalties.
    firm: Collection[str] = ()
    # The dates that are planned for in place of the due dates, for orders that took a promise with its margin.
    aims: Mapping[str, float] = {}


_UNBOUND = Commitments()


class Situation(Generic[OrderT]):
    def __init__(
        self,
        floor: Floor[OrderT],
        bookkeeping: Bookkeeping[OrderT],
        memory: Memory | None,
        commitments: Commitments = _UNBOUND,
        checkpoint: Checkpoint = carry_on,
    ) -> None:
        self.floor = floor
        self.clock = floor.clock
        self.memory = memory
        self.checkpoint = checkpoint
        self.firm = set(commitments.firm)
        self.aims = commitments.aims
        # The orders that the search counts otherwise than by their own penalties.
        self.promised = self.firm.union(self.aims)
        dearest = max(order.penalty for order in floor.book.open.values()) if self.promised else 0.0
        self.promise_weight = _PROMISE_FACTOR * max(1.0, dearest)
        self._aim_weight = _AIM_FACTOR * (dearest or 1.0)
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
        # The orders that wait for other orders.
        self.followers = [order for order in floor.book.open.values() if order.awaits and not order.cancelled]
        # For each order that is waited for, once `inherit_urgency` has been called.
        self._inherited: dict[str, Urgency] = {}
        # The orders that wait for other cells.
        self.linked = {order.order for order in self.followers if order.awaits_another_cell}
        # For each order that other cells need, likewise once `inherit_urgency` has been called.
        self.needed: dict[str, Urgency] = {}
        # For the storehouse: the orders that `plannable` has left out, and how `share_material` has weighed the others.
        self.unplannable: set[str] = set()
        self.claim_of: Callable[[OrderT], Claim | None] = lambda order: None

    def plannable(self, draft: Draft, orders: Iterable[OrderT], steps: Callable[[OrderT], StepsLeft]) -> list[OrderT]:
        """The orders that can be planned. The draft is told why the others, and those that are delayed, are blocked."""
        plannable = []
        left_out = {}
        for order in orders:
            if order.cancelled:
                continue
            if order.held:
                draft.blocked[order.order] = "on hold"
                left_out[order.order] = "is on hold"
            elif not self.hindrances or self._gets_past_hindrances(draft, order, steps(order)):
                plannable.append(order)
            else:
                left_out[order.order] = f"is blocked: {draft.blocked[order.order]}"
        self.unplannable.update(left_out)
        if not self.followers:
            return plannable
        in_reach = self._not_behind(draft, plannable, self._out_of_reach() | left_out)
        self.unplannable |= {order.order for order in plannable} - {order.order for order in in_reach}
        return in_reach

    def without_stranded(self, draft: Draft, orders: list[OrderT], left_out: Iterable[str] = ()) -> list[OrderT]:
        """Drops and blocks those that wait for a blocked order which is `left_out`, or is only in part in the plan."""
        if not self.followers:
            return orders
        names = sorted({*draft.incomplete, *left_out})
        return self._not_behind(draft, orders, {name: f"is blocked: {draft.blocked[name]}" for name in names})

    def inherit_urgency(self, orders: Sequence[OrderT], work: Callable[[OrderT], float]) -> None:
        """Orders take urgency from other cells that need them, and from those of `orders` that wait for them.

        `work` is in time units. From here on `urgency`, `claim`, `front_first`, `dues` and `weight` go by that.
        """
        unit = self.clock.unit_seconds
        if self.floor.links.audiences:
            all_done = self.clock.instant(sum(map(work, orders)))
            self.needed = as_needed(self.floor, self.as_promised, until=all_done)
            for name in self.firm.intersection(self.needed):
                self.needed[name] = self.needed[name]._replace(due=self.floor.book.open[name].due)
        if self.followers:
            self._inherited = inherited(orders, lambda order: work(order) * unit, self.own_urgency)

    def note_loads(self, draft: Draft, load_of: Callable[[OrderT], Load]) -> None:
        orders = self.floor.book.open
        draft.load_of = lambda name: load_of(orders[name])

    def as_promised(self, order: OrderT) -> Urgency:
        """Its own date and penalty, or those of a promise. For other cells, a firm one weighs as an aim does."""
        if order.order in self.promised:
            return Urgency(self.aims.get(order.order, order.due), self._aim_weight, order.rush)
        return Urgency.of(order)

    def own_urgency(self, order: OrderT) -> Urgency:
        """With what other cells need of the order, and without what it inherits in this one."""
        return self.needed.get(order.order) or Urgency.of(order)

    def urgency(self, order: OrderT) -> Urgency:
        """Its `words` are for a reason, where the urgency is inherited."""
        return self._inherited.get(order.order) or self.own_urgency(order)

    def is_awaited(self, name: str) -> bool:
        return name in self._inherited or bool(self.floor.links.needs_of(name))

    def as_urgent(self, order: OrderT) -> OrderT:
        """For a solver that knows no precedence: a copy of a component, with the urgency that it inherits."""
        urgency = self._inherited.get(order.order) or self.needed.get(order.order)
        return replace(order, due=urgency.due, penalty=urgency.penalty, rush=urgency.rush) if urgency else order

    def claim(self, order: OrderT, per_piece: Use, work: float, multiple: int = 1) -> Claim:
        """`work` is the time units that the order takes."""
        order = self.as_urgent(order)
        slack = INFINITY if order.due is None else max(0.0, self.clock.offset(order.due) - work)
        return Claim(order, per_piece.material, per_piece.amount, slack=slack, multiple=multiple, work=work)

    def share_material(
        self, draft: Draft, orders: Sequence[OrderT], claim_of: Callable[[OrderT], Claim | None]
    ) -> dict[str, Supply]:
        """How many of each order's unreleased pieces have material, now or from a delivery."""
        self.claim_of = claim_of
        shares = {order.order: Supply(order.unreleased) for order in orders}
        if not self.floor.stock.levels:
            return shares
        claims = {order.order: claim for order in orders if order.unsupplied and (claim := claim_of(order))}
        for name, supply in self._supplies(claims).items():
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
        in_turn = components_first(orders) if self.followers else orders
        rushes = {order.order: rush for order in in_turn if (rush := self.urgency(order).rush) is not None}
        rushed = [free[name] for name in sorted(rushes, key=rushes.__getitem__) if name in free]
        frozen = islice((free[name] for name in last_plan if name in free), freeze)
        front: dict[str, OrderT] = {}
        for order in (*rushed, *overdue, *frozen):
            if order.order in free and all(name in front for name in order.awaits):
                front[order.order] = order
        return [*front.values(), *(order for order in orders if order.order not in front)], len(front)

    def dues(self, orders: Sequence[OrderT], inherit: bool = False) -> Floats:
        """In time units from now, and infinite where there is none. An aim stands for its order's due date."""
        terms = [self._terms(order, inherit) for order in orders] if inherit or self.needed else orders
        instants = np.array([INFINITY if each.due is None else each.due for each in terms], float)
        if self.aims:
            instants = np.minimum(instants, [self.aims.get(order.order, INFINITY) for order in orders])
        return np.asarray(np.round(instants - self.clock.now, 6) / self.clock.unit_seconds)

    def weight(self, order: OrderT, inherit: bool = False) -> float:
        """What the search counts for each time unit that the order is late."""
        if order.order in self.firm:
            return self.promise_weight
        if order.order in self.aims and order.order not in self.needed:
            return self._aim_weight
        return self._terms(order, inherit).penalty if inherit or self.needed else order.penalty

    def earliest(self, order: OrderT) -> float:
        """Time units until the order may start."""
        start = self.awaited.get(order.order, order.earliest_start)
        if order.order in self.linked:
            # Even if the forecast has passed, it cannot go now.
            arrival = self.floor.links.ready_at(order, self.clock.unit_seconds)
            start = max(arrival or 0.0, start or 0.0, self.clock.now + _A_MOMENT_SECONDS)
        return 0.0 if start is None else max(0.0, self.clock.offset(max(start, order.earliest_start or 0.0)))

    def earliest_awaited(self, order: OrderT, supply: Supply) -> float:
        """Time units until the order's awaited pieces may start."""
        return max(self.earliest(order), self.clock.offset(supply.arrives))

    def note_running_jobs(self, draft: Draft) -> dict[str, float]:
        """Returns the expected end of each."""
        ends = {}
        for job in self.floor.jobs.open.values():
            end = ends[job.id] = self.forecast.expected_end(job)
            draft.jobs.append(self.in_progress(job, end))
            draft.ends[job.release.order] = max(end, draft.ends.get(job.release.order, end))
        return ends

    def note_hindered_jobs(self, draft: Draft) -> None:
        for job in self.floor.jobs.open.values():
            if hindrance := self.hindrances.get(job.release.machine):
                draft.blocked.setdefault(job.release.order, hindrance.reason)

    def in_progress(self, job: Job, end: float) -> PlannedJob:
        """A released job as a line of the plan."""
        fields = {name: value for name, value in job.release if name in PlannedJob.__slots__}
        return PlannedJob(start=self.forecast.start_of(job), end=end, **fields)

    def _terms(self, order: OrderT, inherit: bool) -> Urgency:
        return self.urgency(order) if inherit else self.own_urgency(order)

    def _out_of_reach(self) -> dict[str, str]:
        """The awaited orders that will not be finished as things stand, whatever is planned, and what they are."""
        book = self.floor.book
        awaited = dict.fromkeys(name for order in self.followers for name in order.awaits if name in order.after)
        obstacles = Precedence(self.floor).obstacles_elsewhere(self.followers)
        for name in awaited:
            if not book.knows(name):
                obstacles[name] = "is unknown"
            elif name not in book.open or book.open[name].cancelled:
                obstacles[name] = "is cancelled"
        for job in self.floor.jobs.open.values():
            hindrance = self.hindrances.get(job.release.machine)
            if job.release.order in awaited and hindrance and hindrance.open_ended:
                obstacles.setdefault(job.release.order, f"is blocked: {hindrance.reason}")
        return obstacles

    def _not_behind(self, draft: Draft, orders: list[OrderT], obstacles: dict[str, str]) -> list[OrderT]:
        reasons = stranded([order for order in orders if order.awaits], obstacles)
        draft.blocked |= reasons
        draft.incomplete.update(reasons)
        return [order for order in orders if order.order not in reasons]

    def _supplies(self, claims: dict[str, Claim]) -> dict[str, Supply]:
        """An order gets no material while one that it waits for would go short."""
        found = supplies(self.floor, claims.values())
        short = [name for name, supply in found.items() if supply.on_hand + supply.awaited < claims[name].pieces]
        behind = stranded(self.followers, dict.fromkeys(short, "lacks material"))
        lacking = {claims[name].material for name in short}
        standing_back = [name for name in behind if name in claims and claims[name].material in lacking]
        if not standing_back:
            return found
        nothing = {name: Supply(on_hand=0) for name in standing_back}
        return supplies(self.floor, (claim for name, claim in claims.items() if name not in nothing)) | nothing

    def _gets_past_hindrances(self, draft: Draft, order: OrderT, steps: StepsLeft) -> bool:
        for machines in map(list, steps):
            if all(machine in self.hindrances for machine in machines):
                hindrances = [self.hindrances[machine] for machine in machines]
                draft.blocked[order.order] = " and ".join(hindrance.reason for hindrance in hindrances)
                if all(hindrance.open_ended for hindrance in hindrances):
                    return False
        return True
