"""The CONWIP cell: a piece enters the line when the first machine is ready and a card is free.

- Releases go to the first machine, one piece each. Its next ready means that the piece has moved on.
- `job.finished` returns the card. Naming a machine instead of a release means the oldest piece on the line.
- When the number of cards falls, nothing enters until the line has drained below it.
- An order that `most_overtakes` later orders have started before, and that is overdue or has no due date, gets a
  ticket, and so do the other waiting orders of its part. That is why no order starves.
"""

from dataclasses import dataclass, field
from itertools import count

import numpy as np

from dispatcher.cells.base import Refused
from dispatcher.cells.dispatching import DispatchingCell
from dispatcher.cells.drafts import MOST_LISTED, Draft, Pick
from dispatcher.cells.line_plans import LinePlan, plan_line, runner_up
from dispatcher.cells.state import FloorState, Job, Order
from dispatcher.cells.wording import figure, span
from dispatcher.colony.effort import Effort
from dispatcher.colony.kernels import INFINITY
from dispatcher.solvers.conwip.line import Condition, Demand, new_trace, simulate
from schemas.conwip import ConwipSettings
from schemas.errors import unknown
from schemas.events import JobEvent, JobFinished, MachineReady
from schemas.limits import MOST_PIECES
from schemas.messages import PlannedJob, RunnerUp


@dataclass
class LineState(FloorState):
    last_part: str | None = None
    last_order: str | None = None
    # When each machine was done with the last piece to leave the line, as far as can be told.
    cleared: list[float] = field(default_factory=list)
    tickets: int = 0


class ConwipCell(DispatchingCell[ConwipSettings, LineState]):
    state_type = LineState
    fallback_method = "edd"

    def on_machine_ready(self, event: MachineReady) -> bool:
        self._machine(event.machine)
        return event.machine == self.settings.machines[0] and super().on_machine_ready(event)

    def waiting(self) -> bool:
        cards = self._cards()
        return super().waiting() and (cards is None or len(self.state.jobs) < cards)

    def _job(self, event: JobEvent) -> Job | None:
        if event.release is None:
            self._machine(event.machine or "")
            if isinstance(event, JobFinished) and self.state.jobs:
                return next(iter(self.state.jobs.values()))
            if event.machine != self.settings.machines[0]:
                return None
        return super()._job(event)

    def _admit(self, order: Order) -> None:
        if order.part not in self.settings.parts:
            raise Refused(f"part: {unknown('part', order.part, self.settings.parts)}")
        others = sum(each.quantity for each in self.state.orders.values() if each.order != order.order)
        if others + order.quantity > MOST_PIECES:
            raise Refused(f"quantity: the line would hold more than its limit of {MOST_PIECES} open pieces")

    def _book(self, job: Job) -> None:
        state, order = self.state, self.state.orders[job.release.order]
        order.released += 1
        state.last_part, state.last_order = order.part, order.order
        if order.released > 1:
            return
        waiting = [each for each in state.orders.values() if each.released < each.quantity and each.ticket is None]
        for other in waiting:
            other.overtaken += other.wave < order.wave
            pressing = other.due is None or other.due < state.now
            if other.ticket is None and pressing and 0 < self.settings.most_overtakes <= other.overtaken:
                # The order that has just started is not interrupted.
                for each in [order, *(each for each in waiting if each.part == other.part)]:
                    if each.ticket is None:
                        each.ticket = state.tickets = state.tickets + 1

    def _vacate(self, job: Job, at: float) -> None:
        job.moved_on = at
        if self.settings.handshake == "ready-only":
            self._finish(job, at)
        self.state.machines[job.release.machine].job = None

    def _credit(self, job: Job, at: float) -> None:
        cleared = self._through(job, self._cleared())
        if self.settings.handshake == "explicit":
            cleared = [*(min(time, at) for time in cleared[:-1]), at]
        self.state.cleared = cleared
        order = self.state.orders[job.release.order]
        order.finished += 1
        if order.finished >= order.quantity:
            self._complete(order, at)

    def _cards(self) -> int | None:
        """With `auto`, the number is chosen again when the demand changes, and not at every piece."""
        if self.settings.cards != "auto":
            return self.settings.cards
        memory = self.state.memory or {}
        return memory["cards"] if memory.get("revision") == self.state.revision else None

    def _cleared(self) -> list[float]:
        machines = len(self.settings.machines)
        return self.state.cleared if len(self.state.cleared) == machines else [0.0] * machines

    def _through(self, job: Job, free: list[float], soonest: float = 0.0) -> list[float]:
        """When each machine will be done with a released piece, given when it is done with the one before."""
        times, unit = self.settings.parts[job.release.part or ""].times, self.plant.unit_seconds
        ends = [job.moved_on or max(soonest, self.start_of(job) + ((job.release.setup or 0) + times[0]) * unit)]
        for time, previous in zip(times[1:], free[1:], strict=True):
            ends.append(max(ends[-1], previous) + time * unit)
        ends[-1] = max(ends[-1], soonest)
        return ends

    def _draft(self, method: str, effort: Effort) -> Draft:
        state, draft = self.state, Draft(method, 0.0, "makespan")
        free, exits = self._cleared(), []
        for job in state.jobs.values():
            free = self._through(job, free, state.now)
            exits.append(self.offset(free[-1]))
            draft.jobs.append(self._in_progress(job, self.start_of(job), free[-1]))
            draft.ends[job.release.order] = free[-1]
        draft.objective = max(exits, default=0.0)
        cards, memory = self._cards(), state.memory or {}
        orders, fixed = self._waiting_orders(method)
        if orders:
            condition = Condition([max(0.0, self.offset(time)) for time in free], exits, state.last_part)
            demands = [
                Demand(each.part, each.quantity - each.released, self._due(each), each.penalty) for each in orders
            ]
            index = {order.order: number for number, order in enumerate(orders)}
            last_plan = [index[name] for name in memory.get("sequence", []) if name in index]
            planned = plan_line(self.settings, demands, fixed, condition, cards, last_plan, method, effort)
            self._lay_out(draft, orders, planned)
            # A number of cards that was chosen in passing, with no machine waiting, is chosen again.
            settled = cards is not None or self.waiting()
            cards = planned.line.cards
            draft.memory = {"sequence": draft.sequence, "cards": cards, "revision": state.revision if settled else None}
        draft.extras = {"cards": cards or len(exits), "cards_in_use": len(exits) + len(draft.picks)}
        return draft

    def _due(self, order: Order) -> float:
        return INFINITY if order.due is None else self.offset(order.due)

    def _waiting_orders(self, method: str) -> tuple[list[Order], int]:
        """The orders with pieces to release, and how many at the front keep their places."""
        orders = [order for order in self.state.orders.values() if order.released < order.quantity]
        front = sorted((order for order in orders if order.ticket is not None), key=lambda order: order.ticket or 0)
        if not front and method not in ("abc", "paper"):
            front = [order for order in orders if order.order == self.state.last_order]
        in_front = {order.order for order in front}
        return [*front, *(order for order in orders if order.order not in in_front)], len(front)

    def _lay_out(self, draft: Draft, orders: list[Order], planned: LinePlan) -> None:
        state, line, sequence = self.state, planned.line, planned.plan.sequence
        trace, machine = new_trace(line), self.settings.machines[0]
        simulate(line, trace, np.array(sequence, np.int32), 0)
        queue = [orders[number] for number in sequence]
        draft.method, draft.objective = planned.plan.method, planned.plan.cost[1]
        draft.sequence = [order.order for order in queue]
        ends = map(self.instant, trace.free[1 : len(queue) + 1, -1].tolist())
        draft.ends.update(zip(draft.sequence, ends, strict=True))
        for place, order in enumerate(queue[:MOST_LISTED]):
            piece, quantity = int(trace.pieces[place]), order.quantity - order.released
            card_free = trace.left[piece - line.cards] if piece >= line.cards else 0.0
            start = self.instant(max(trace.free[place, 0], card_free))
            job = PlannedJob(
                order=order.order, machine=machine, start=start, end=draft.ends[order.order], part=order.part
            )
            if place == 0 and state.machines[machine].ready and len(state.jobs) < line.cards:
                taken = {each.release.card for each in state.jobs.values()}
                fields = {
                    "end": self.instant(trace.left[piece]),
                    "card": next(card for card in count(1) if card not in taken),
                    "setup": self.settings.setup(state.last_part, order.part),
                }
                draft.jobs.append(PlannedJob(**{**dict(job), **fields, "quantity": 1}))
                draft.picks = [self._explained(draft, order, orders, planned)]
                quantity -= 1
            if quantity:
                draft.jobs.append(job.model_copy(update={"quantity": quantity}))

    def _explained(self, draft: Draft, order: Order, orders: list[Order], planned: LinePlan) -> Pick:
        why, second = "no other part is waiting", None
        if rival := runner_up(planned):
            other, (_, lateness, makespan) = orders[rival[0]], rival
            measure, extra = ("penalty", lateness) if lateness else ("makespan", makespan)
            second = RunnerUp(order=other.order, extra_cost=extra, measure=measure, exact=False)
            if order.ticket is not None and order.overtaken:
                why = f"it has waited while {order.overtaken} later orders went first"
            elif draft.method not in ("abc", "exact", "paper"):
                why = f"the {draft.method.upper()} rule puts it first"
            elif lateness > 0:
                why = f"running {other.part} first would add {figure(lateness)} in penalties"
            elif order.part == self.state.last_part:
                why = f"the run of {order.part} goes on, with no setup"
            elif lateness == 0 and makespan > 0:
                why = f"running {other.part} first would end {span(makespan * self.plant.unit_seconds)} later"
            else:
                why = f"running {other.part} first would be no better" if extra == 0 else "it leads the plan"
        cards = f"{len(self.state.jobs) + 1} of {planned.line.cards} cards in use"
        what = f"{order.part} for order {order.order}, piece {order.released + 1} of {order.quantity}"
        return Pick(draft.jobs[-1], f"{what}: {why}; {cards}.", second)


CELL = ConwipCell
