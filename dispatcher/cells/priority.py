"""The priority cell: whole orders at one or more cutters, planned for the least penalty from the true time.

Rushed orders go first, then the frozen start of the last plan. Scrap means that the order's one job has failed.
"""

import math
from collections import Counter
from dataclasses import dataclass, field
from functools import partial
from operator import attrgetter
from typing import Any

import numpy as np

from dispatcher.cells.cutter_plans import COLONY_SHARE, Foresee, Queue, general_queue, new_cutters, plain_queue
from dispatcher.cells.dispatching import DispatchingCell
from dispatcher.cells.drafts import Draft, Pick, Situation, listed_with
from dispatcher.cells.state import FloorState, Job, Order
from dispatcher.cells.storehouse import shortage
from dispatcher.cells.wording import clock_time, figure, lateness
from dispatcher.colony.effort import Effort
from dispatcher.colony.hive import ROUND_WORK
from dispatcher.colony.kernels import Floats
from dispatcher.solvers.priority import foresight
from dispatcher.solvers.priority.assigning import assign, warm_up_cutters
from dispatcher.solvers.priority.backlog import Backlog
from schemas.events import OrderEvent
from schemas.messages import PlannedJob, RunnerUp
from schemas.priority import PrioritySettings

# More futures than these rounds allow were measured to choose no better.
_MOST_FORESIGHT_ROUNDS = 3
_RULE_WORDS = {
    "fcfs": "it arrived first",
    "lcfs": "it arrived last",
    "edd": "it is due first",
    "spt": "it is the shortest",
    "lpt": "it is the longest",
    "wspt": "it has the highest penalty for its length",
    "atc": "it is the most urgent for its length",
}


@dataclass
class CutterState(FloorState):
    # The latest arrivals: when, the duration, the seconds until due, and the penalty.
    arrivals: list[tuple[float, float, float, float]] = field(default_factory=list)


def _column(orders: list[Order], name: str) -> Floats:
    return np.fromiter(map(attrgetter(name), orders), float, len(orders))


class PriorityCell(DispatchingCell[PrioritySettings, CutterState]):
    state_type = CutterState
    fallback_method = "atc"

    @classmethod
    def warm_up(cls, method: str) -> None:
        warm_up_cutters(method)

    def length_of(self, job: Job) -> float:
        return (job.release.setup or 0.0) + self.state.orders[job.release.order].duration

    def on_order_arrived(self, event: OrderEvent) -> bool:
        if (arrived := super().on_order_arrived(event)) and (order := self.state.orders.get(event.order)):
            now, arrivals = self.state.now, self.state.arrivals
            arrivals.append((now, order.duration, (order.due or 0.0) - now, order.penalty))
            del arrivals[: -foresight.MOST_HISTORY]
        return arrived

    def _followed(self, order: Order, machine: str, quantity: int | None) -> dict[str, Any] | None:
        last = self.state.machines[machine].setup_for
        setup = self.settings.changeover_between(last, order.material) * (last != order.material)
        return None if order.released else {"duration": setup + order.duration, "setup": setup}

    def _setup_for(self, order: Order) -> str | None:
        return order.material

    def _credit(self, job: Job, at: float, scrap: int) -> None:
        order = self.state.orders[job.release.order]
        self._scrap(job, min(1, scrap))
        order.finished += not scrap
        self._settle(order, at)

    def _draft(self, method: str, effort: Effort, situation: Situation) -> Draft:
        state, unit, draft = self.state, self.plant.unit_seconds, Draft(method, "profit", listed_with(effort))
        for job in state.jobs.values():
            draft.ends[job.release.order] = self.expected_end(situation.hours, job)
            draft.jobs.append(self._in_progress(job, draft.ends[job.release.order]))
        orders, fixed = self._waiting_orders(draft, situation)
        if orders:
            queue = self._queue(orders, fixed, method, effort, situation)
            self._lay_out(draft, orders, fixed, queue)
        planned = list(map(state.orders.__getitem__, draft.ends))
        revenue, penalty, due = (_column(planned, name) for name in ("revenue", "penalty", "due"))
        late = np.maximum(0.0, np.fromiter(draft.ends.values(), float) - due) / unit
        draft.objective = math.fsum((revenue - penalty * late).tolist())
        return draft

    def _waiting_orders(self, draft: Draft, situation: Situation) -> tuple[list[Order], int]:
        """The orders that could be cut, and how many at the front keep their places."""
        state, everywhere, orders = self.state, self.settings.machines, []
        waiting = (order for order in state.orders.values() if not order.released)
        for order in self._plannable(
            draft, situation, waiting, lambda order: [self._machines_for(order) or everywhere]
        ):
            if order.material in state.stock and state.stock[order.material].level + 1e-9 < order.material_quantity:
                draft.blocked[order.order] = shortage(state, order.material, order.material_quantity)
            else:
                orders.append(order)
        return self._front_first(orders, (state.memory or {}).get("sequence", []))

    def _machines_for(self, order: Order) -> list[str]:
        return [name for name in order.machines or () if name in self.number_of]

    def _queue(self, orders: list[Order], fixed: int, method: str, effort: Effort, situation: Situation) -> Queue:
        state, settings, hours, unit = self.state, self.settings, situation.hours, self.plant.unit_seconds
        backlog = Backlog(_column(orders, "duration"), self._dues(orders), _column(orders, "penalty"))
        memory, index = state.memory or {}, {order.order: number for number, order in enumerate(orders)}
        last_plan = [index[name] for name in memory.get("sequence", []) if name in index]
        free = np.array([self.free_in(hours, name) for name in settings.machines])
        foresee = self._foresight(orders, fixed, method, effort, situation)
        if self._is_plain(orders, situation):
            revenue, ready = sum(order.revenue for order in orders), bool(situation.ready)
            return plain_queue(settings, backlog, free[0], fixed, last_plan, revenue, ready, method, effort, foresee)
        for number, (name, machine) in enumerate(state.machines.items()):
            if situation.reliable and name not in situation.reliable and not machine.job:
                # The most urgent order should not be left to a machine that may never report.
                free[number] = max(free[number], backlog.duration.mean())
        earliest = np.array([self._earliest(order) for order in orders])
        cutters = new_cutters(settings, state, orders, backlog, earliest, free, hours, settings.restock_s / unit, fixed)
        last_machines = [-1] * len(orders)
        for name, machine_number in zip(memory.get("sequence", []), memory.get("machines", []), strict=False):
            if name in index and orders[index[name]].rush is None and cutters.eligible[index[name], machine_number]:
                last_machines[index[name]] = machine_number
        row = assign(
            cutters,
            method,
            effort,
            last_plan,
            last_machines,
            settings.least_gain,
            settings.atc_k,
            COLONY_SHARE if foresee else 1.0,
        )
        ready_numbers, reliable = (
            [self.number_of[name] for name in names] for names in (situation.ready, situation.reliable)
        )
        rushed = sum(order.rush is not None for order in orders[:fixed])
        return general_queue(cutters, row, method, ready_numbers, set(reliable), rushed, foresee)

    def _foresight(
        self, orders: list[Order], fixed: int, method: str, effort: Effort, situation: Situation
    ) -> Foresee | None:
        """Look-ahead serves a single cutter that is about to be given one of a few orders, all free to go."""
        settings, state, unit = self.settings, self.state, self.plant.unit_seconds
        wanted = settings.look_ahead and method == "abc" and situation.ready and not fixed and not settings.least_gain
        simple = len(settings.machines) == 1 and not (settings.changeover or settings.changeover_to)
        known = len(state.arrivals) >= foresight.LEAST_HISTORY and len(orders) <= foresight.MOST_ORDERS
        if not (wanted and simple and known) or any(map(self._earliest, orders)):
            return None
        arrived, duration, allowance, penalty = np.array(state.arrivals).T.copy()
        past = foresight.Past(np.round(arrived - state.now, 6) / unit, duration, allowance / unit, penalty)
        work = int(min(_MOST_FORESIGHT_ROUNDS, (1 - COLONY_SHARE) * settings.budget_ms) * ROUND_WORK)
        return partial(foresight.look_ahead, past=past, hours=situation.hours, seed=effort.seed, work=work)

    def _is_plain(self, orders: list[Order], situation: Situation) -> bool:
        settings, stock, now = self.settings, self.state.stock, self.state.now
        if len(settings.machines) > 1 or situation.hours.limited or settings.changeover or settings.changeover_to:
            return False
        wanted: Counter[str] = Counter()
        for order in orders:
            if order.earliest_start is not None and order.earliest_start > now:
                return False
            if order.material in stock:
                wanted[order.material] += order.material_quantity  # type: ignore[assignment]
        return all(amount <= stock[material].level + 1e-9 for material, amount in wanted.items())

    def _lay_out(self, draft: Draft, orders: list[Order], fixed: int, queue: Queue) -> None:
        state, unit, now = self.state, self.plant.unit_seconds, self.state.now
        planned = [orders[number] for number in queue.orders]
        draft.method, draft.sequence = queue.method, [order.order for order in planned]
        draft.memory = {"sequence": draft.sequence}
        if len(state.machines) > 1:
            draft.memory["machines"] = queue.machine
        draft.ends.update(zip(draft.sequence, (now + unit * np.array(queue.end)).tolist(), strict=True))
        for order, begin in zip(planned, queue.begin, strict=False):
            if order.material:
                draft.starts[order.order] = (now + begin * unit, 1)
        for order in orders if len(planned) < len(orders) else ():
            if order.order not in draft.ends and order.material:
                draft.blocked[order.order] = shortage(state, order.material, order.material_quantity)
        for place, order in enumerate(planned[: draft.listed + len(queue.picks)]):
            job = PlannedJob(
                order=order.order,
                machine=self.settings.machines[queue.machine[place]],
                start=self.instant(queue.begin[place]),
                end=draft.ends[order.order],
                duration=queue.setup[place] + order.duration,
                setup=queue.setup[place] or None,
            )
            draft.jobs.append(job)
            if place in queue.picks:
                second = None
                if rival := queue.picks[place]:
                    name, extra = orders[rival.order].order, round(rival.extra_cost, 6)
                    second = RunnerUp(
                        order=name,
                        extra_cost=extra,
                        measure="expected penalty" if rival.foreseen else "penalty",
                        exact=rival.exact,
                    )
                why = self._why(order, queue.orders[place] < fixed, queue.method, second)
                if rival and rival.foreseen:
                    why = f"with the orders still to come, it should cost {figure(extra)} less than order {name} would"
                due = order.due or 0.0
                outlook = (
                    f"It is due {clock_time(due, now, self.plant.zone)} and should finish {lateness(job.end, due)}."
                )
                draft.picks.append(Pick(job, f"Order {order.order} goes next: {why}. {outlook}", second))

    def _why(self, order: Order, fixed: bool, method: str, rival: RunnerUp | None) -> str:
        if fixed:
            return "it was rushed" if order.rush is not None else "it was announced, and the next jobs are frozen"
        if rival is None:
            return (
                "it is the only one waiting"
                if len(self.state.machines) == 1
                else "no other is waiting for this machine"
            )
        if method in _RULE_WORDS:
            return f"{_RULE_WORDS[method]} ({method.upper()} rule)"
        if rival.extra_cost > 0:
            return f"the next best choice, order {rival.order}, would add {figure(rival.extra_cost)} in penalties"
        if rival.extra_cost == 0:
            return f"no other choice costs less, and order {rival.order} would cost the same"
        if -rival.extra_cost <= self.settings.least_gain:
            return f"order {rival.order} would save {figure(-rival.extra_cost)}, too little to change the plan for"
        return "it leads the best plan found in the time allowed"


CELL = PriorityCell
