"""Before a search: which machines can be counted on, which orders can be planned, and which keep their places."""

from collections.abc import Callable, Iterable, Sequence
from itertools import islice
from operator import attrgetter

import numpy as np

from dispatcher.cells import storehouse
from dispatcher.cells.drafts import Draft, Situation
from dispatcher.cells.forecasts import SAME_INSTANT_SECONDS, Settings, State
from dispatcher.cells.shadow import ShadowingCell
from dispatcher.cells.state import Order
from dispatcher.colony.kernels import INFINITY, Floats


class PreparingCell(ShadowingCell[Settings, State]):
    def _situation(self) -> Situation:
        hours, now, machines = self.hours(), self.state.now + SAME_INSTANT_SECONDS, self.state.machines
        counted_on = {name: self.counted_on_until(hours, name) for name in machines}
        return Situation(
            hours=hours,
            hindrances={name: hindrance for name in machines if (hindrance := self.hindrance(hours, name))},
            ready=[
                name for name, machine in machines.items() if self.is_ready(machine) and self.opens(hours, name) <= now
            ],
            counted_on=counted_on,
            reliable={name for name, until in counted_on.items() if until > now},
        )

    def _plannable(
        self,
        draft: Draft,
        situation: Situation,
        orders: Iterable[Order],
        steps: Callable[[Order], Iterable[Iterable[str]]],
    ) -> list[Order]:
        """The orders that can be planned. `steps` gives the machines for each step that an order still needs."""
        plannable, hindrances = [], situation.hindrances
        for order in orders:
            left_out = order.held or order.cancelled
            if not (left_out or hindrances):
                plannable.append(order)
                continue
            if order.held and not order.cancelled:
                draft.blocked[order.order] = "on hold"
            for machines in map(list, steps(order) if hindrances and not left_out else ()):
                if all(machine in hindrances for machine in machines):
                    draft.blocked[order.order] = " and ".join(hindrances[machine][0] for machine in machines)
                    if left_out := all(hindrances[machine][1] for machine in machines):
                        break
            if not left_out:
                plannable.append(order)
        return plannable

    def _pieces_in_stock(
        self, draft: Draft, orders: Sequence[Order], work: Callable[[Order], float], step: Callable[[Order], int]
    ) -> dict[str, int]:
        """How many of each order's unreleased pieces have material. `work` is the time units that the order takes."""
        pieces, claims = {order.order: order.quantity - order.released for order in orders}, {}
        for order in orders if self.state.stock else ():
            if pieces[order.order] > 0 and (need := self.material_of(order)):
                slack = INFINITY if order.due is None else max(0.0, self.offset(order.due) - work(order))
                saving = order.penalty * max(0.0, self.settings.restock_s / self.plant.unit_seconds - slack)
                claims[order.order] = storehouse.Claim(order, *need, saving, step(order))
        for name, allowed in storehouse.share_out(self.state, claims.values()).items():
            draft.blocked[name] = storehouse.shortage(
                self.state, claims[name].material, claims[name].per_piece * pieces[name]
            )
            pieces[name] = allowed
            draft.incomplete.add(name)
        return pieces

    def _front_first(self, orders: list[Order], last_plan: Sequence[str]) -> tuple[list[Order], int]:
        """The orders, and how many at the front keep their places: the rushed, the ticketed and the frozen."""
        now, front = self.state.now, {}
        if not self.state.tickets and not self.settings.freeze:
            return orders, 0
        free = {order.order: order for order in orders if order.earliest_start is None or order.earliest_start <= now}
        for rank in ("rush", "ticket"):
            ranked = [order for order in free.values() if getattr(order, rank) is not None]
            front.update({order.order: order for order in sorted(ranked, key=attrgetter(rank))})
        frozen = islice((name for name in last_plan if name in free), self.settings.freeze)
        front.update({name: free[name] for name in frozen})
        return [*front.values(), *(order for order in orders if order.order not in front)], len(front)

    def _dues(self, orders: Sequence[Order]) -> Floats:
        """In time units from now, and infinite where there is none."""
        instants = np.array([INFINITY if order.due is None else order.due for order in orders], float)
        return np.asarray(np.round(instants - self.state.now, 6) / self.plant.unit_seconds)

    def _earliest(self, order: Order) -> float:
        return 0.0 if order.earliest_start is None else max(0.0, self.offset(order.earliest_start))
