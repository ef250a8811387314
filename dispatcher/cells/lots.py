"""The lot-streaming cell: it plans the open sub-batches and the pieces not yet released, and picks what goes now."""

from functools import cached_property

import numpy as np

from dispatcher.cells.drafts import Draft, Pick, Situation, listed_with
from dispatcher.cells.shop_picks import Outlook, Picked, pick
from dispatcher.cells.shop_plans import NO_ORDER, Source, recall, remember, unreleased_sizes
from dispatcher.cells.state import Order
from dispatcher.cells.sub_batches import SubBatchCell, lot_key
from dispatcher.cells.wording import figure, span
from dispatcher.colony.effort import Effort
from dispatcher.colony.kernels import INFINITY, Longs
from dispatcher.solvers.shop.schedule import Schedule
from dispatcher.solvers.shop.searching import search_shop
from dispatcher.solvers.shop.shop import Batch, Condition, Routes, Shop, new_shop
from schemas.lots import RULES
from schemas.messages import Kits, PlannedJob, RunnerUp


class LotsCell(SubBatchCell):
    fallback_method = "fcfs"

    @cached_property
    def _routes(self) -> Routes:
        return Routes(self.settings)

    def _open_orders(self, draft: Draft, situation: Situation) -> tuple[list[Order], dict[str, int]]:
        """The orders that can go on, and how many of their unreleased pieces have material."""
        state, settings = self.state, self.settings
        next_step = {name: 0 for name, order in state.orders.items() if order.released < order.quantity}
        for lot in state.lots.values():
            next_step[lot.order] = min(lot.steps_released, next_step.get(lot.order, lot.steps_released))

        def steps(order: Order) -> list[dict[str, float]]:
            return settings.parts[order.part].route[next_step[order.order] :]

        def work(order: Order) -> float:
            return order.quantity * sum(min(step.values()) for step in steps(order))

        orders = self._plannable(draft, situation, state.orders.values(), steps)
        whole = settings.split == "none"
        return orders, self._pieces_in_stock(
            draft, orders, work, lambda each: each.quantity if whole else settings.transfer_lot
        )

    def _sources(self, orders: list[Order], pieces: dict[str, int], ends: dict[str, float]) -> list[Source]:
        """`ends` has the expected end of each running job."""
        state, settings, sources = self.state, self.settings, []
        index = {order.order: number for number, order in enumerate(orders)}
        for lot in state.lots.values():
            if lot.order in index:
                order, ready = state.orders[lot.order], self.offset(ends[lot.job]) if lot.job else 0.0
                standing = (lot.steps_released, ready, self.offset(lot.begun), order.rush is not None)
                sources.append(
                    Source(lot.order, lot.number, Batch(index[lot.order], order.part, lot.quantity, 1, *standing))
                )
        planned = unreleased_sizes(state.memory) if settings.split == "equal" else {}
        for number, order in enumerate(orders):
            name, most_lots = order.order, max(1, settings.most_lots - order.lots)
            batch = Batch(
                number, order.part, pieces[name], most_lots, 0, self._earliest(order), INFINITY, order.rush is not None
            )
            if order.lots and sum(planned.get(name, [])) == pieces[name]:
                # An equal split is settled by its first release.
                sources += [
                    Source(name, 0, batch._replace(quantity=size, most_lots=1)) for size in planned.get(name, [])
                ]
            elif pieces[name] > 0:
                sources.append(Source(name, 0, batch))
        for part, loose in state.loose.items() if sources else ():
            if loose and part in settings.parts:
                done = Batch(len(orders), part, loose, step=len(settings.parts[part].route), begun=0.0)
                sources.append(Source(NO_ORDER, 0, done))
        return sources

    def _draft(self, method: str, effort: Effort, situation: Situation) -> Draft:
        state, settings, hours = self.state, self.settings, situation.hours
        draft = Draft(method, settings.objective, listed_with(effort), extras={"kits": self._kits()})
        ends = {name: self.expected_end(hours, job) for name, job in state.jobs.items()}
        for name, job in state.jobs.items():
            draft.jobs.append(self._in_progress(job, ends[name]))
            draft.ends[job.release.order] = max(ends[name], draft.ends.get(job.release.order, 0.0))
        orders, pieces = self._open_orders(draft, situation)
        if not (sources := self._sources(orders, pieces, ends)):
            return draft
        set_up_for = [machine.setup_for for machine in state.machines.values()]
        condition = Condition([self.free_in(hours, name) for name in state.machines], set_up_for, hours)
        due, penalty = [*self._dues(orders).tolist(), INFINITY], [*(order.penalty for order in orders), 0.0]
        shop = new_shop(self._routes, [source.batch for source in sources], condition, due, penalty)
        last_plan = recall(self._routes, shop, sources, state.memory)
        row = search_shop(shop, method, effort, last_plan, 1 + len(shop.slot), settings.freeze, settings.least_gain)
        schedule, picks = pick(self._routes, shop, row, self._outlook(sources, situation))
        self._lay_out(draft, shop, sources, schedule, picks)
        draft.objective = schedule.cost
        if settings.objective == "flow-time":
            batches = [source.batch for source in sources if source.order != NO_ORDER]
            waited = sum(-self.offset(orders[batch.order].arrived) * batch.quantity for batch in batches)
            draft.objective += waited / int(shop.quantity.sum())
        return draft

    def _outlook(self, sources: list[Source], situation: Situation) -> Outlook:
        state = self.state
        jobs = [state.lots[lot_key(each.order, each.lot)].job if each.lot else None for each in sources]
        running = {number: state.jobs[job].release.machine for number, job in enumerate(jobs) if job}
        return Outlook(
            ready=[self.number_of[name] for name in situation.ready],
            reliable={self.number_of[name] for name in situation.reliable},
            arrived=np.array([not (job or each.batch.ready) for each, job in zip(sources, jobs, strict=True)]),
            overdue={number for number, machine in running.items() if machine not in situation.reliable},
        )

    def _lay_out(
        self, draft: Draft, shop: Shop, sources: list[Source], schedule: Schedule, picks: list[Picked]
    ) -> None:
        waits, order = np.ones(len(schedule.slot), bool), shop.order[schedule.slot]
        waits[[each.place for each in picks]] = False
        places = np.lexsort((waits, schedule.begin))
        listed = places[: max([draft.listed, *(1 + np.flatnonzero(~waits[places]))])]
        jobs = dict(zip(listed.tolist(), self._planned_jobs(shop, sources, schedule, listed), strict=True))
        draft.jobs += jobs.values()
        for each in sorted(picks, key=lambda each: (schedule.begin[each.place], each.place)):
            rival = each.rival and (sources[shop.batch[schedule.slot[each.rival[0]]]].order, each.rival[1])
            draft.picks.append(self._explained(jobs[each.place], draft.method, each.instead, rival))
        names, last = {source.batch.order: source.order for source in sources}, np.zeros(len(shop.due))
        np.maximum.at(last, order, schedule.end)
        numbers = list(dict.fromkeys(order[places].tolist()))
        draft.sequence = [names[number] for number in numbers]
        ends = dict(
            zip(draft.sequence, (self.state.now + self.plant.unit_seconds * last[numbers]).tolist(), strict=True)
        )
        draft.ends = ends | {name: max(end, ends.get(name, 0.0)) for name, end in draft.ends.items()}
        if any(part.material for part in self.settings.parts.values()):
            self._note_starts(draft, shop, sources, schedule)
        released = {int(schedule.slot[each.place]): jobs[each.place].lot or 0 for each in picks}
        draft.memory = remember(shop, sources, schedule, released)

    def _planned_jobs(self, shop: Shop, sources: list[Source], schedule: Schedule, places: Longs) -> list[PlannedJob]:
        """`places` are in order of start, which is the order in which new sub-batches are numbered."""
        state, unit, machines = self.state, self.plant.unit_seconds, self.settings.machines
        slots, setups = schedule.slot[places], schedule.setup[places]
        columns = (
            slots,
            shop.batch[slots],
            schedule.machine[places],
            state.now + unit * schedule.begin[places],
            state.now + unit * schedule.end[places],
            np.round(setups + shop.time[schedule.option[places]] * schedule.sizes[slots], 9),
            setups,
            schedule.sizes[slots],
            1 + schedule.operation[places] - shop.first_operation[slots],
        )
        numbers: dict[int, int] = {}
        last_number: dict[str, int] = {}
        jobs = []
        for slot, source, machine, start, end, duration, setup, size, step in zip(
            *(column.tolist() for column in columns), strict=True
        ):
            order, lot, batch = sources[source]
            if not lot and slot not in numbers:
                numbers[slot] = last_number[order] = last_number.get(order, state.orders[order].lots) + 1
            jobs.append(
                PlannedJob(
                    order,
                    machines[machine],
                    start,
                    end,
                    duration,
                    part=batch.part,
                    setup=setup,
                    quantity=size,
                    lot=lot or numbers[slot],
                    step=batch.step + step,
                )
            )
        return jobs

    def _note_starts(self, draft: Draft, shop: Shop, sources: list[Source], schedule: Schedule) -> None:
        begins = np.full(len(sources), INFINITY)
        np.minimum.at(begins, shop.batch[schedule.slot], schedule.begin)
        for (order, lot, batch), begin in zip(sources, begins.tolist(), strict=True):
            if not lot and order != NO_ORDER:
                start, pieces = draft.starts.get(order, (INFINITY, 0))
                draft.starts[order] = (min(start, self.instant(begin)), pieces + batch.quantity)

    def _explained(self, job: PlannedJob, method: str, instead: bool, rival: tuple[str, float] | None) -> Pick:
        measure = {"tardiness": "penalty"}.get(self.settings.objective, self.settings.objective)
        runner_up = RunnerUp(order=rival[0], extra_cost=rival[1], measure=measure, exact=False) if rival else None
        if self.state.orders[job.order].rush is not None:
            why = "it was rushed"
        elif instead:
            why = "the plan was held up by a late job or a machine that is not ready, so this machine takes it now"
        elif rival is None:
            why = "no other order is waiting for this machine"
        elif method in RULES:
            why = f"the {method.upper()} rule puts it first"
        elif rival[1] > 0:
            cost = figure(rival[1]) if measure == "penalty" else span(rival[1] * self.plant.unit_seconds)
            why = f"order {rival[0]} first would add {cost} to the {measure.replace('-time', ' time')}"
        else:
            why = f"order {rival[0]} first would be no better" if rival[1] == 0 else "it leads the best plan found"
        steps = len(self.settings.parts[job.part or ""].route)
        what = f"{job.quantity} of {job.part} for order {job.order}, sub-batch {job.lot}, step {job.step} of {steps}"
        return Pick(job, f"{what}: {why}.", runner_up)

    def _kits(self) -> list[Kits]:
        return [
            Kits(
                parts=parts,
                complete=self.state.kits.get("+".join(parts), 0),
                waiting={part: self.state.loose.get(part, 0) for part in parts},
            )
            for parts in self.settings.assemblies
        ]


CELL = LotsCell
