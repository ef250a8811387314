"""The lot-streaming cell: orders move through a flexible shop in sub-batches, one operation to a release.

- A sub-batch gets its number and its size with its first release. Pieces not yet released may be split anew.
- An operation goes out only once the step before is reported finished, and only to a ready machine.
- Finished pieces of an assembly's parts are matched into kits first come, first served, across orders.
- Scrap shrinks the sub-batch, so later steps and assembly see the good quantity.
"""

from collections import Counter
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from dispatcher.cells.base import Refused
from dispatcher.cells.dispatching import DispatchingCell
from dispatcher.cells.drafts import MOST_LISTED, Draft, Pick, Situation
from dispatcher.cells.shop_picks import Outlook, Picked, pick
from dispatcher.cells.shop_plans import NO_ORDER, Source, recall, remember, unreleased_sizes
from dispatcher.cells.state import FloorState, Job, Order
from dispatcher.cells.wording import figure, span
from dispatcher.colony.effort import Effort
from dispatcher.colony.kernels import INFINITY
from dispatcher.solvers.lots.scheduling import Schedule, search_shop
from dispatcher.solvers.lots.shop import Batch, Condition, Routes, Shop, new_shop
from schemas.cells import CellSettings
from schemas.limits import MOST_OPERATIONS, MOST_SHOP_PIECES
from schemas.lots import RULES, LotsSettings
from schemas.messages import Kits, PlannedJob, RunnerUp
from schemas.plant import PlantSettings
from schemas.views import LotView


@dataclass(slots=True)
class Lot:
    """A sub-batch that is under way."""

    order: str
    number: int
    quantity: int
    begun: float
    steps_released: int = 0
    job: str | None = None


@dataclass
class ShopState(FloorState):
    lots: dict[str, Lot] = field(default_factory=dict)
    # Finished pieces that wait for their partners, by part, and complete kits, by assembly.
    loose: dict[str, int] = field(default_factory=dict)
    kits: dict[str, int] = field(default_factory=dict)


def _key(order: str, lot: int | None) -> str:
    return f"{lot}/{order}"


class LotsCell(DispatchingCell[LotsSettings, ShopState]):
    state_type = ShopState
    fallback_method = "fcfs"

    @cached_property
    def _routes(self) -> Routes:
        return Routes(self.settings)

    def more_may_follow(self, event_type: str) -> bool:
        if event_type == "machine.ready":
            # At the start of a shift the machines report one after another.
            return not self.state.jobs and sum(not machine.ready for machine in self.state.machines.values()) > 1
        return event_type == "job.finished" or super().more_may_follow(event_type)

    def orphaned_by(self, plant: PlantSettings, settings: CellSettings | None) -> str | None:
        if (reason := super().orphaned_by(plant, settings)) or not isinstance(settings, LotsSettings):
            return reason
        for part in {self.state.orders[lot.order].part for lot in self.state.lots.values()}:
            if len(settings.parts[part].route) != len(self.settings.parts[part].route):
                return f"the route of {part!r} cannot gain or lose steps while a sub-batch of it is under way"
        return None

    def lots_under_way(self) -> list[LotView]:
        state = self.state
        return [
            LotView(
                order=lot.order,
                lot=lot.number,
                part=(part := state.orders[lot.order].part),
                quantity=lot.quantity,
                steps_done=lot.steps_released - bool(lot.job),
                steps=len(self.settings.parts[part].route),
                machine=state.jobs[lot.job].release.machine if lot.job else None,
            )
            for lot in state.lots.values()
        ]

    def _admit(self, order: Order) -> None:
        parts = self.settings.parts
        if order.quantity > MOST_SHOP_PIECES:
            raise Refused(f"quantity: must be at most {MOST_SHOP_PIECES}")
        if (len(self.state.orders) + 1) * len(parts[order.part].route) > MOST_OPERATIONS:
            raise Refused(f"order: the shop would hold more than its limit of {MOST_OPERATIONS} open operations")

    def _followed(self, order: Order, machine: str, quantity: int | None) -> dict[str, Any] | None:
        """The oldest sub-batch that is waiting for this machine, or else a new one."""
        part, unreleased = self.settings.parts[order.part], order.quantity - order.released
        waiting = [lot for lot in self.state.lots.values() if lot.order == order.order and lot.job is None]
        fresh = Lot(order.order, order.lots + 1, min(quantity or unreleased, unreleased), 0.0)
        for lot in [*waiting, fresh]:
            if lot.quantity and machine in part.route[step := lot.steps_released]:
                setup = part.setup_at(step, machine) * (self.state.machines[machine].setup_for != order.part)
                times = {"setup": setup, "duration": setup + part.route[step][machine] * lot.quantity}
                return {"part": order.part, "lot": lot.number, "step": step + 1, "quantity": lot.quantity, **times}
        return None

    def _book(self, job: Job) -> None:
        super()._book(job)
        release, key = job.release, _key(job.release.order, job.release.lot)
        if release.step == 1:
            begun = release.planned_start + (release.setup or 0) * self.plant.unit_seconds
            self.state.lots[key] = Lot(release.order, release.lot or 0, release.quantity or 0, begun)
            order = self.state.orders[release.order]
            order.lots = max(order.lots, release.lot or 0)
        self.state.lots[key].steps_released += 1
        self.state.lots[key].job = release.release

    def _unbook(self, job: Job) -> None:
        super()._unbook(job)
        key, order = _key(job.release.order, job.release.lot), self.state.orders[job.release.order]
        lot = self.state.lots[key]
        lot.steps_released, lot.job = lot.steps_released - 1, None
        if not lot.steps_released:
            del self.state.lots[key]
            order.lots -= order.lots == lot.number

    def _credit(self, job: Job, at: float, scrap: int) -> None:
        state, order = self.state, self.state.orders[job.release.order]
        lot = state.lots[_key(order.order, job.release.lot)]
        lot.job, lot.quantity = None, lot.quantity - scrap
        self._scrap(job, scrap)
        if not lot.quantity or lot.steps_released == len(self.settings.parts[order.part].route):
            del state.lots[_key(order.order, lot.number)]
            order.finished += lot.quantity
            for parts in self.settings.assemblies:
                if order.part in parts and not order.cancelled:
                    state.loose[order.part] = state.loose.get(order.part, 0) + lot.quantity
                    kits = min(state.loose.get(part, 0) for part in parts)
                    state.loose.update({part: state.loose.get(part, 0) - kits for part in parts})
                    state.kits["+".join(parts)] = state.kits.get("+".join(parts), 0) + kits
        self._settle(order, at)

    def _close(self, order: Order, how: str) -> None:
        super()._close(order, how)
        self.state.lots = {key: lot for key, lot in self.state.lots.items() if lot.order != order.order}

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
                number, order.part, pieces[name], most_lots, 0, self._earliest(order), rushed=order.rush is not None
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
        draft = Draft(method, settings.objective, extras={"kits": self._kits()})
        ends = {name: self.expected_end(hours, job) for name, job in state.jobs.items()}
        for name, job in state.jobs.items():
            draft.jobs.append(self._in_progress(job, ends[name]))
            draft.ends[job.release.order] = max(ends[name], draft.ends.get(job.release.order, 0.0))
        orders, pieces = self._open_orders(draft, situation)
        if not (sources := self._sources(orders, pieces, ends)):
            return draft
        set_up_for = [machine.setup_for for machine in state.machines.values()]
        condition = Condition([self.free_in(hours, name) for name in state.machines], set_up_for, hours)
        due, penalty = [*map(self._due, orders), INFINITY], [*(order.penalty for order in orders), 0.0]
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
        jobs = [state.lots[_key(each.order, each.lot)].job if each.lot else None for each in sources]
        running = {number: state.jobs[job].release.machine for number, job in enumerate(jobs) if job}
        return Outlook(
            ready=[self.number_of[name] for name in situation.ready],
            reliable={self.number_of[name] for name in situation.reliable},
            arrived={number for number, each in enumerate(sources) if number not in running and not each.batch.ready},
            overdue={number for number, machine in running.items() if machine not in situation.reliable},
        )

    def _lay_out(
        self, draft: Draft, shop: Shop, sources: list[Source], schedule: Schedule, picks: list[Picked]
    ) -> None:
        state, batch, first_operation = self.state, shop.batch.tolist(), shop.first_operation.tolist()
        picked = {each.step.operation: each for each in picks}
        steps = sorted(schedule.steps, key=lambda step: (step.begin, step.operation not in picked))
        numbers: dict[int, int] = {}
        new_lots: Counter[str] = Counter()
        last: dict[str, float] = {}
        for count, step in enumerate(steps):
            source, size = sources[batch[step.slot]], schedule.sizes[step.slot]
            last[source.order] = max(step.end, last.get(source.order, 0.0))
            if step.slot not in numbers:
                new_lots[source.order] += not source.lot
                numbers[step.slot] = source.lot or state.orders[source.order].lots + new_lots[source.order]
                if not source.lot:
                    start, pieces = draft.starts.get(source.order) or (self.instant(step.begin), 0)
                    draft.starts[source.order] = (start, pieces + size)
            if count >= MOST_LISTED:
                continue
            part, machine = source.batch.part, self.settings.machines[step.machine]
            setup = shop.setup[step.option] * step.changes_part
            line = PlannedJob(
                order=source.order,
                machine=machine,
                start=self.instant(step.begin),
                end=self.instant(step.end),
                part=part,
                lot=numbers[step.slot],
                step=1 + source.batch.step + step.operation - first_operation[step.slot],
                quantity=size,
                setup=setup,
                duration=round(setup + shop.time[step.option] * size, 9),
            )
            draft.jobs.append(line)
            if choice := picked.get(step.operation):
                rival = choice.rival and (sources[batch[choice.rival[0].slot]].order, choice.rival[1])
                draft.picks.append(self._explained(line, draft.method, choice.instead, rival))
        draft.sequence = list(last)
        draft.ends.update({name: max(self.instant(end), draft.ends.get(name, 0.0)) for name, end in last.items()})
        draft.memory = remember(shop, sources, schedule, {each.step.slot: numbers[each.step.slot] for each in picks})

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
