"""The priority cell: whole orders at a cutter, sequenced for the least penalty from the moment that it is free."""

import numpy as np

from dispatcher.cells.dispatching import DispatchingCell
from dispatcher.cells.drafts import MOST_LISTED, Draft, Pick
from dispatcher.cells.state import FloorState, Job, Order
from dispatcher.cells.wording import clock_time, figure, lateness
from dispatcher.colony.effort import Effort
from dispatcher.solvers.priority.backlog import Backlog
from dispatcher.solvers.priority.sequencing import runner_up, sequence_backlog
from schemas.messages import PlannedJob, RunnerUp
from schemas.priority import PrioritySettings

_RULE_WORDS = {
    "fcfs": "it arrived first",
    "lcfs": "it arrived last",
    "edd": "it is due first",
    "spt": "it is the shortest",
    "lpt": "it is the longest",
    "wspt": "it has the highest penalty for its length",
    "atc": "it is the most urgent for its length",
}


class PriorityCell(DispatchingCell[PrioritySettings, FloorState]):
    state_type = FloorState
    fallback_method = "atc"

    def _book(self, job: Job) -> None:
        self.state.orders[job.release.order].released = 1

    def _credit(self, job: Job, at: float) -> None:
        self._complete(self.state.orders[job.release.order], at)

    def _draft(self, method: str, effort: Effort) -> Draft:
        state, unit = self.state, self.plant.unit_seconds
        ((machine_name, machine),) = state.machines.items()
        draft, free = Draft(method, 0.0, "profit"), state.now
        for job in state.jobs.values():
            start = self.start_of(job)
            free = max(free, start + state.orders[job.release.order].duration * unit)
            draft.jobs.append(self._in_progress(job, start, free))
            draft.ends[job.release.order] = free

        orders = [order for order in state.orders.values() if not order.released]
        backlog = Backlog(
            np.array([order.duration for order in orders], float),
            np.round(np.array([order.due for order in orders], float) - free, 6) / unit,
            np.array([order.penalty for order in orders], float),
        )
        index = {order.order: number for number, order in enumerate(orders)}
        last_plan = [index[name] for name in state.memory or [] if name in index]
        revenue = sum(order.revenue for order in orders)
        plan = sequence_backlog(backlog, method, effort, last_plan, revenue, self.settings.atc_k)

        queue = [orders[number] for number in plan.sequence]
        ends = (free + unit * np.cumsum(backlog.duration[plan.sequence])).tolist()
        draft.method = plan.method
        draft.sequence = draft.memory = [order.order for order in queue]
        draft.ends.update(zip(draft.sequence, ends, strict=True))
        draft.jobs += [
            PlannedJob(order=name, machine=machine_name, start=start, end=end)
            for name, start, end in zip(draft.sequence[:MOST_LISTED], [free, *ends], ends, strict=False)
        ]
        draft.objective = sum(
            order.revenue - order.penalty * max(0.0, draft.ends[order.order] - (order.due or 0.0)) / unit
            for order in state.orders.values()
        )
        if machine.ready and queue:
            second = None
            if rival := runner_up(backlog, plan):
                name, extra, exact = orders[rival[0]].order, round(rival[1], 6), plan.if_first is not None
                second = RunnerUp(order=name, extra_cost=extra, measure="penalty", exact=exact)
            draft.picks = [Pick(draft.jobs[0], self._reason(queue[0], draft, second), second)]
        return draft

    def _reason(self, order: Order, draft: Draft, rival: RunnerUp | None) -> str:
        due = order.due or 0.0
        outlook = (
            f"It is due {clock_time(due, self.state.now, self.plant.zone)}"
            f" and should finish {lateness(draft.ends[order.order], due)}."
        )
        if rival is None:
            why = "it is the only one waiting"
        elif draft.method in _RULE_WORDS:
            why = f"{_RULE_WORDS[draft.method]} ({draft.method.upper()} rule)"
        elif rival.extra_cost > 0:
            why = f"the next best choice, order {rival.order}, would add {figure(rival.extra_cost)} in penalties"
        elif rival.extra_cost == 0:
            why = f"no other choice costs less, and order {rival.order} would cost the same"
        else:
            why = "it leads the best plan found in the time allowed"
        return f"Order {order.order} goes next: {why}. {outlook}"


CELL = PriorityCell
