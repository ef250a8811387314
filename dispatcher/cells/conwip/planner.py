"""Plans a CONWIP cell: from the floor to a line problem, and from its sequence to a draft."""

from dataclasses import replace
from typing import cast

import numpy as np

from dispatcher.cells.conwip.bookkeeping import LineBookkeeping
from dispatcher.cells.conwip.cards import LineMemory, cards_in_force
from dispatcher.cells.conwip.orders import LineOrder
from dispatcher.cells.conwip.reasons import explained
from dispatcher.cells.conwip.sequencing import LinePlan, LineProblem, plan_line, plan_line_in_turn, with_another_first
from dispatcher.cells.conwip.standing_plan import cards_for, standing_plan, with_order
from dispatcher.cells.conwip.starvation import ticket_holders
from dispatcher.cells.conwip.waiting import LineSituation, Waiting, places_of, with_demands, with_inherited_urgency
from dispatcher.cells.drafts import ALL_LISTED, MOST_LISTED, Draft, NextPieces, listed_with
from dispatcher.cells.loads import Load
from dispatcher.cells.part_orders import material_for
from dispatcher.cells.turns import turns_of
from dispatcher.colony.effort import Effort
from dispatcher.floor.alerts import ReportDue
from dispatcher.floor.stock import Claim
from dispatcher.solvers.conwip.line import Condition, new_trace, simulate
from schemas.conwip import ConwipSettings
from schemas.messages import Memory, PlannedJob


class LinePlanner:
    fallback_rule = "edd"

    def __init__(self, settings: ConwipSettings, bookkeeping: LineBookkeeping) -> None:
        self._settings = settings
        self._bookkeeping = bookkeeping
        self._first_machine = settings.machines[0]

    def draft(self, situation: LineSituation, method: str, effort: Effort) -> Draft:
        floor = situation.floor
        draft = Draft(method, "makespan", listed_with(effort))
        condition = self._pieces_on_the_line(situation, draft)
        cards = cards_in_force(self._settings, floor, situation.memory)
        last_plan = cast(LineMemory, situation.memory)["sequence"] if situation.memory else []
        waiting = self._waiting_orders(situation, draft, method, last_plan)
        if waiting.orders:
            problem = LineProblem(
                settings=self._settings,
                demands=waiting.demands,
                fixed=waiting.fixed,
                condition=condition,
                cards=cards,
                last_plan=places_of(waiting.orders, last_plan),
            )
            if turns := turns_of(situation, draft, waiting.orders, waiting.fixed):
                planned = plan_line_in_turn(problem, turns, with_inherited_urgency(situation, waiting), method, effort)
            else:
                planned = plan_line(problem, method, effort)
            first = planned.plan.sequence[0]
            # The line does not stand idle for a delivery or another order, which may be late.
            is_delayed = first in waiting.awaited or waiting.orders[first].awaits
            would_idle = is_delayed and self._may_release(situation, planned)
            if would_idle:
                planned = with_another_first(planned, first)
                first = planned.plan.sequence[0]
            if waiting.orders[first].order == floor.set_aside_on(self._first_machine):
                planned = with_another_first(planned, first)
            self._lay_out(situation, draft, waiting, planned, may_release=self._may_release(situation, planned))
            # A number of cards that was chosen in passing, with no machine waiting, is chosen again.
            settled = cards is not None or any(map(floor.is_ready, floor.machines.by_name.values()))
            cards = planned.line.cards
            revision = floor.book.revision if settled else None
            draft.memory = LineMemory(sequence=draft.sequence, cards=cards, revision=revision)
        draft.cards = cards or len(floor.jobs.open)
        draft.cards_in_use = len(floor.jobs.open) + len(draft.picks)
        return draft

    def follow(self, situation: LineSituation, listed: int = ALL_LISTED) -> Draft:
        draft = Draft(self._settings.method, "makespan", listed)
        if standing := self._standing(situation, draft):
            self._lay_out(situation, draft, *standing, may_release=False)
        return draft

    def fit_in(self, situation: LineSituation, order: str) -> Memory | None:
        standing = self._standing(situation, Draft(self._settings.method, "makespan", listed=0))
        if standing is None:
            return situation.memory
        waiting, planned = standing
        names = [each.order for each in waiting.orders]
        if order in names:
            planned = with_order(planned, names.index(order), waiting.fixed)
        return LineMemory(
            sequence=list(dict.fromkeys(names[each] for each in planned.plan.sequence)),
            cards=cards_for(self._settings, planned, at_least=planned.line.cards if situation.memory else 1),
            revision=situation.floor.book.revision,
        )

    def _standing(self, situation: LineSituation, draft: Draft) -> tuple[Waiting, LinePlan] | None:
        condition = self._pieces_on_the_line(situation, draft)
        memory = cast(LineMemory | None, situation.memory)
        last_plan = memory["sequence"] if memory else []
        waiting = self._waiting_orders(situation, draft, draft.method, last_plan)
        if not waiting.orders:
            return None
        problem = LineProblem(
            settings=self._settings,
            demands=waiting.demands,
            fixed=waiting.fixed,
            condition=condition,
            cards=memory["cards"] if memory else cards_in_force(self._settings, situation.floor, None),
            last_plan=places_of(waiting.orders, last_plan),
        )
        return waiting, standing_plan(problem, turns_of(situation, draft, waiting.orders, waiting.fixed))

    def oldest_piece_reports(self, situation: LineSituation) -> list[ReportDue]:
        """Only the oldest piece is watched for silence: the others are behind it."""
        oldest = next(iter(situation.floor.jobs.open.values()), None)
        if oldest is None or situation.hindrances:
            return []
        begun = replace(oldest, started=oldest.release.at) if oldest.started is None else oldest
        ends = self._bookkeeping.way_through(situation.forecast, begun, self._bookkeeping.last_cleared())
        return [ReportDue(oldest, ends[-1])]

    def _pieces_on_the_line(self, situation: LineSituation, draft: Draft) -> Condition:
        clock = situation.clock
        free = self._bookkeeping.last_cleared()
        exits = []
        for job in situation.floor.jobs.open.values():
            free = self._bookkeeping.way_through(situation.forecast, job, free, soonest=clock.now)
            exits.append(clock.offset(free[-1]))
            draft.jobs.append(situation.in_progress(job, free[-1]))
            draft.ends[job.release.order] = free[-1]
        draft.objective = max(exits, default=0.0)
        return Condition(
            free=[max(0.0, clock.offset(time)) for time in free],
            exits=exits,
            last_part=situation.floor.machines[self._first_machine].setup_for,
            hours=situation.forecast.hours,
        )

    def _waiting_orders(self, situation: LineSituation, draft: Draft, method: str, last_plan: list[str]) -> Waiting:
        parts = self._settings.parts

        def claim_of(order: LineOrder) -> Claim | None:
            per_piece = material_for(parts, order)
            if per_piece is None:
                return None
            return situation.claim(order, per_piece, work=max(parts[order.part].times) * order.quantity)

        def time_on_the_line(order: LineOrder) -> float:
            times = parts[order.part].times
            return sum(times) + max(times) * (order.unreleased - 1)

        steps = [[machine] for machine in self._settings.machines]
        unreleased = (order for order in situation.floor.book.open.values() if order.unreleased > 0)
        orders = situation.plannable(draft, unreleased, lambda order: steps)
        situation.inherit_urgency(orders, work=time_on_the_line)
        situation.note_loads(draft, self._load)
        shares = situation.share_material(draft, orders, claim_of)
        orders = situation.without_stranded(draft, orders)
        orders = [order for order in orders if shares[order.order].on_hand or shares[order.order].awaited]
        orders, fixed = situation.front_first(orders, last_plan, overdue=ticket_holders(orders))
        if orders and not fixed and method not in ("abc", "paper"):
            # A rule finishes the order that it has begun.
            begun = self._bookkeeping.last_order
            orders.sort(key=lambda order: order.order != begun)
            if orders[0].order == begun and not situation.earliest(orders[0]) and not orders[0].awaits:
                fixed = 1
        return with_demands(situation, orders, fixed, shares)

    def _load(self, order: LineOrder) -> Load:
        load = Load()
        if order.unreleased > 0:
            times = self._settings.parts[order.part].times
            for place, machine in enumerate(self._settings.machines):
                load.add({machine: times[place] * order.unreleased}, head=sum(times[:place]))
            load.flow = sum(times) + max(times) * (order.unreleased - 1)
        return load

    def _may_release(self, situation: LineSituation, planned: LinePlan) -> bool:
        return self._first_machine in situation.ready and len(situation.floor.jobs.open) < planned.line.cards

    def _lay_out(
        self, situation: LineSituation, draft: Draft, waiting: Waiting, planned: LinePlan, may_release: bool
    ) -> None:
        orders = waiting.orders
        floor = situation.floor
        line = planned.line
        sequence = planned.plan.sequence
        trace = new_trace(line)
        simulate(line, trace, np.array(sequence, np.int32), 0)
        draft.method = planned.plan.method
        draft.objective = planned.plan.cost[1]
        names = [orders[number].order for number in sequence]
        draft.sequence = list(dict.fromkeys(names))
        ends = map(floor.clock.instant, trace.free[1 : len(sequence) + 1, -1].tolist())
        draft.ends.update(zip(names, ends, strict=True))
        machine = self._first_machine
        looked_at = sequence[: max(MOST_LISTED, draft.listed)]
        draft.unlisted = len(sequence) - len(looked_at)
        for place, number in enumerate(looked_at):
            order = orders[number]
            material = self._settings.parts[order.part].material
            if place >= draft.listed and not material:
                continue
            piece = trace.pieces.item(place)
            quantity = line.size.item(number)
            earliest = line.earliest.item(number)
            card_free = trace.left.item(piece - line.cards) if piece >= line.cards else 0.0
            start = floor.clock.instant(max(trace.free.item(place, 0), card_free, earliest))
            if line.hours.limited:
                start = situation.forecast.after_work(machine, start, 0.0)
            if material and number not in waiting.awaited:
                draft.starts[order.order] = NextPieces(start, quantity)
            if place == 0 and may_release and not earliest:
                work = self._bookkeeping.next_piece(floor, order)
                job = PlannedJob(
                    order.order, machine, start, floor.clock.instant(trace.left.item(piece)), **work._asdict()
                )
                draft.jobs.append(job)
                draft.picks = [explained(floor, job, orders, planned, situation.urgency(order).words)]
                quantity -= 1
            if quantity:
                end = floor.clock.instant(trace.free.item(place + 1, -1))
                draft.jobs.append(PlannedJob(order.order, machine, start, end, part=order.part, quantity=quantity))
