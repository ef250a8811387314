"""The CONWIP cell: a piece enters the line when the first machine is ready and a card is free.

- Releases go to the first machine, one piece each. Its next ready means that the piece has moved on.
- `job.finished` returns the card. Naming a machine instead of a release means the oldest piece on the line.
- When the number of cards falls, nothing enters until the line has drained below it.
- An order that `most_overtakes` later orders have started before, and that is overdue or has no due date, gets a
  ticket, and so do the other waiting orders of its part. That is why no order starves.
"""

from dataclasses import dataclass, field, replace
from itertools import count
from operator import attrgetter
from typing import Any

import numpy as np

from dispatcher.cells.base import Refused
from dispatcher.cells.dispatching import DispatchingCell
from dispatcher.cells.drafts import MOST_LISTED, Draft, Pick, Situation, listed_with
from dispatcher.cells.line_plans import LinePlan, plan_line, runner_up
from dispatcher.cells.state import FloorState, Job, Order
from dispatcher.cells.wording import figure, span
from dispatcher.colony.effort import Effort
from dispatcher.solvers.conwip.line import Condition, Demand, new_trace, simulate
from dispatcher.solvers.hours import Hours
from schemas.cells import CellSettings
from schemas.conwip import ConwipSettings
from schemas.events import JobEvent, JobFinished
from schemas.limits import MOST_PIECES
from schemas.messages import PlannedJob, RunnerUp
from schemas.plant import PlantSettings


@dataclass
class LineState(FloorState):
    last_order: str | None = None
    # When each machine was done with the last piece to leave the line, as far as can be told.
    cleared: list[float] = field(default_factory=list)


class ConwipCell(DispatchingCell[ConwipSettings, LineState]):
    state_type = LineState
    fallback_method = "edd"

    def waiting(self) -> bool:
        cards = self._cards()
        return super().waiting() and (cards is None or len(self.state.jobs) < cards)

    def circumstances(self) -> object:
        return None if self._cards() is None else super().circumstances()

    def more_may_follow(self, event_type: str) -> bool:
        wants_card = event_type == "job.finished" and self.state.machines[self.settings.machines[0]].ready
        return not wants_card and super().more_may_follow(event_type)

    def orphaned_by(self, plant: PlantSettings, settings: CellSettings | None) -> str | None:
        if (
            self.state.jobs
            and isinstance(settings, ConwipSettings)
            and settings.machines[0] != self.settings.machines[0]
        ):
            return "the first machine cannot change while pieces are on the line"
        return super().orphaned_by(plant, settings)

    def _is_fed(self, machine: str) -> bool:
        return machine == self.settings.machines[0]

    def _current_job(self, event: JobEvent) -> Job | None:
        self._machine(event.machine or "")
        if isinstance(event, JobFinished) and self.state.jobs:
            return next(iter(self.state.jobs.values()))
        return super()._current_job(event) if self._is_fed(event.machine or "") else None

    def _piece(self, order: Order) -> dict[str, Any]:
        """What a release of the order's next piece says."""
        taken = {job.release.card for job in self.state.jobs.values()}
        setup = self.settings.setup(self.state.machines[self.settings.machines[0]].setup_for, order.part)
        card = next(card for card in count(1) if card not in taken)
        return {
            "card": card,
            "setup": setup,
            "duration": setup + self.settings.parts[order.part].times[0],
            "quantity": 1,
        }

    def _followed(self, order: Order, machine: str, quantity: int | None) -> dict[str, Any] | None:
        return {"part": order.part, **self._piece(order)} if order.released < order.quantity else None

    def _admit(self, order: Order) -> None:
        orders = self.state.orders
        replaced = orders[order.order].quantity if order.order in orders else 0
        if sum(map(attrgetter("quantity"), orders.values())) - replaced + order.quantity > MOST_PIECES:
            raise Refused(f"quantity: the line would hold more than its limit of {MOST_PIECES} open pieces")

    def _book(self, job: Job) -> None:
        state, order = self.state, self.state.orders[job.release.order]
        super()._book(job)
        state.last_order = order.order
        if order.released > 1:
            return
        waiting = [each for each in state.orders.values() if each.released < each.quantity and each.ticket is None]
        for other in waiting:
            other.overtaken += other.wave < order.wave
            pressing = other.due is None or other.due < state.now
            if (
                other.ticket is None
                and pressing
                and not other.held
                and 0 < self.settings.most_overtakes <= other.overtaken
            ):
                # The order that has just started is not interrupted.
                for each in [order, *(each for each in waiting if each.part == other.part)]:
                    if each.ticket is None:
                        each.ticket = state.tickets = state.tickets + 1

    def _vacate(self, job: Job, at: float) -> None:
        job.moved_on = at
        if self.settings.handshake == "ready-only":
            self._finish(job, at)
        self.state.machines[job.release.machine].job = None

    def _credit(self, job: Job, at: float, scrap: int) -> None:
        cleared = self._through(self.hours(), job, self._cleared())
        if self.settings.handshake == "explicit":
            cleared = [*(min(time, at) for time in cleared[:-1]), at]
        self.state.cleared = cleared
        order = self.state.orders[job.release.order]
        self._scrap(job, scrap)
        order.finished += 1 - scrap
        self._settle(order, at)

    def _cards(self) -> int | None:
        """With `auto`, the number is chosen again when the demand changes, and not at every piece."""
        if self.settings.cards != "auto":
            return self.settings.cards
        memory = self.state.memory or {}
        return memory["cards"] if memory.get("revision") == self.state.revision else None

    def _cleared(self) -> list[float]:
        machines = len(self.settings.machines)
        return self.state.cleared if len(self.state.cleared) == machines else [0.0] * machines

    def _through(self, hours: Hours, job: Job, free: list[float], soonest: float = 0.0) -> list[float]:
        """When each machine will be done with a released piece, given when it is done with the one before."""
        machines, times = self.settings.machines, self.settings.parts[job.release.part or ""].times
        ends = [
            job.moved_on or max(soonest, self.after_work(hours, machines[0], self.start_of(job), self.length_of(job)))
        ]
        for machine, time, previous in zip(machines[1:], times[1:], free[1:], strict=True):
            ends.append(self.after_work(hours, machine, max(ends[-1], previous), time))
        ends[-1] = max(ends[-1], soonest)
        return ends

    def _reports_due(self, situation: Situation) -> list[tuple[Job, float]]:
        """Only the oldest piece is watched: the others are behind it."""
        jobs = list(self.state.jobs.values())[: not situation.hindrances]
        begun = [replace(job, started=job.release.at) if job.started is None else job for job in jobs]
        return [
            (job, self._through(situation.hours, each, self._cleared())[-1])
            for job, each in zip(jobs, begun, strict=True)
        ]

    def _draft(self, method: str, effort: Effort, situation: Situation) -> Draft:
        state, draft = self.state, Draft(method, "makespan", listed_with(effort))
        free, exits = self._cleared(), []
        for job in state.jobs.values():
            free = self._through(situation.hours, job, free, state.now)
            exits.append(self.offset(free[-1]))
            draft.jobs.append(self._in_progress(job, free[-1]))
            draft.ends[job.release.order] = free[-1]
        draft.objective = max(exits, default=0.0)
        cards, last_names = self._cards(), (state.memory or {}).get("sequence", [])
        orders, fixed, pieces = self._waiting_orders(draft, situation, method, last_names)
        if orders:
            set_up_for = state.machines[self.settings.machines[0]].setup_for
            condition = Condition([max(0.0, self.offset(time)) for time in free], exits, set_up_for, situation.hours)
            demands = [
                Demand(each.part, pieces[each.order], due, each.penalty, self._earliest(each))
                for each, due in zip(orders, self._dues(orders).tolist(), strict=True)
            ]
            index = {order.order: number for number, order in enumerate(orders)}
            last_plan = [index[name] for name in last_names if name in index]
            planned = plan_line(self.settings, demands, fixed, condition, cards, last_plan, method, effort)
            self._lay_out(draft, situation, orders, planned)
            # A number of cards that was chosen in passing, with no machine waiting, is chosen again.
            settled = cards is not None or self.waiting()
            cards = planned.line.cards
            draft.memory = {"sequence": draft.sequence, "cards": cards, "revision": state.revision if settled else None}
        draft.extras = {"cards": cards or len(exits), "cards_in_use": len(exits) + len(draft.picks)}
        return draft

    def _waiting_orders(
        self, draft: Draft, situation: Situation, method: str, last_plan: list[str]
    ) -> tuple[list[Order], int, dict[str, int]]:
        """The orders with pieces that can be released, how many at the front keep their places, and those pieces."""
        parts, steps = self.settings.parts, [[machine] for machine in self.settings.machines]
        waiting = (order for order in self.state.orders.values() if order.released < order.quantity)
        orders = self._plannable(draft, situation, waiting, lambda order: steps)
        pieces = self._pieces_in_stock(
            draft, orders, lambda each: max(parts[each.part].times) * each.quantity, lambda _: 1
        )
        orders, fixed = self._front_first([order for order in orders if pieces[order.order]], last_plan)
        if not fixed and method not in ("abc", "paper"):
            # A rule finishes the order that it has begun.
            orders.sort(key=lambda order: order.order != self.state.last_order)
            fixed = sum(order.order == self.state.last_order and not self._earliest(order) for order in orders[:1])
        return orders, fixed, pieces

    def _lay_out(self, draft: Draft, situation: Situation, orders: list[Order], planned: LinePlan) -> None:
        state, line, sequence = self.state, planned.line, planned.plan.sequence
        trace, machine = new_trace(line), self.settings.machines[0]
        simulate(line, trace, np.array(sequence, np.int32), 0)
        draft.method, draft.objective = planned.plan.method, planned.plan.cost[1]
        draft.sequence = [orders[number].order for number in sequence]
        ends = map(self.instant, trace.free[1 : len(sequence) + 1, -1].tolist())
        draft.ends.update(zip(draft.sequence, ends, strict=True))
        pieces, left, free, size, earliest = (
            column.tolist() for column in (trace.pieces, trace.left, trace.free[:, 0], line.size, line.earliest)
        )
        for place, number in enumerate(sequence[:MOST_LISTED]):
            order, piece, quantity = orders[number], pieces[place], size[number]
            material = self.settings.parts[order.part].material
            if place >= draft.listed and not material:
                continue
            card_free = left[piece - line.cards] if piece >= line.cards else 0.0
            start = self.instant(max(free[place], card_free, earliest[number]))
            start = self.after_work(situation.hours, machine, start, 0.0) if line.hours.limited else start
            if material:
                draft.starts[order.order] = (start, quantity)
            if place == 0 and machine in situation.ready and len(state.jobs) < line.cards and not line.earliest[number]:
                end = self.instant(left[piece])
                draft.jobs.append(PlannedJob(order.order, machine, start, end, part=order.part, **self._piece(order)))
                draft.picks = [self._explained(draft, order, orders, planned)]
                quantity -= 1
            if quantity:
                end = draft.ends[order.order]
                draft.jobs.append(PlannedJob(order.order, machine, start, end, part=order.part, quantity=quantity))

    def _explained(self, draft: Draft, order: Order, orders: list[Order], planned: LinePlan) -> Pick:
        why, second = "no other part is waiting", None
        if rival := runner_up(planned):
            other, (_, lateness, makespan) = orders[rival[0]], rival
            measure, extra = ("penalty", lateness) if lateness else ("makespan", makespan)
            second = RunnerUp(order=other.order, extra_cost=extra, measure=measure, exact=False)
            if order.rush is not None:
                why = "it was rushed"
            elif order.ticket is not None and order.overtaken:
                why = f"it has waited while {order.overtaken} later orders went first"
            elif draft.method not in ("abc", "exact", "paper"):
                why = f"the {draft.method.upper()} rule puts it first"
            elif lateness > 0:
                why = f"running {other.part} first would add {figure(lateness)} in penalties"
            elif order.part == self.state.machines[self.settings.machines[0]].setup_for:
                why = f"the run of {order.part} goes on, with no setup"
            elif lateness == 0 and makespan > 0:
                why = f"running {other.part} first would end {span(makespan * self.plant.unit_seconds)} later"
            else:
                why = f"running {other.part} first would be no better" if extra == 0 else "it leads the plan"
        cards = f"{len(self.state.jobs) + 1} of {planned.line.cards} cards in use"
        what = f"{order.part} for order {order.order}, piece {order.released + 1} of {order.quantity}"
        return Pick(draft.jobs[-1], f"{what}: {why}; {cards}.", second)


CELL = ConwipCell
