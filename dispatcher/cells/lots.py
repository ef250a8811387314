"""The lot-streaming cell: orders move through a flexible shop in sub-batches, one operation to a release.

- A sub-batch gets its number and its size with its first release. Pieces not yet released may be split anew.
- An operation goes out only once the step before is reported finished, and only to a ready machine.
- Finished pieces of an assembly's parts are matched into kits first come, first served, across orders.
- A job that overruns is expected to take as long again as it is over, and a machine that is idle but not ready to stay
  so for as long again. After `grace_s`, no other machine waits for either.
"""

from collections import Counter
from dataclasses import dataclass, field
from functools import cached_property

from dispatcher.cells.base import Refused
from dispatcher.cells.dispatching import DispatchingCell
from dispatcher.cells.drafts import MOST_LISTED, Draft, Pick
from dispatcher.cells.shop_picks import Outlook, Picked, pick
from dispatcher.cells.shop_plans import Source, recall, remember, unreleased_sizes
from dispatcher.cells.state import FloorState, Job, Order
from dispatcher.cells.wording import figure, span
from dispatcher.colony.effort import Effort
from dispatcher.colony.kernels import INFINITY
from dispatcher.solvers.lots.scheduling import Schedule, search_shop
from dispatcher.solvers.lots.shop import Batch, Condition, Routes, Shop, new_shop
from schemas.cells import CellSettings
from schemas.errors import unknown
from schemas.limits import MOST_OPERATIONS, MOST_SHOP_PIECES
from schemas.lots import RULES, LotsSettings
from schemas.messages import Kits, PlannedJob, RunnerUp
from schemas.plant import PlantSettings

_ROUNDING_SECONDS = 1e-4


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

    def _admit(self, order: Order) -> None:
        parts = self.settings.parts
        if order.part not in parts:
            raise Refused(f"part: {unknown('part', order.part, parts)}")
        if order.quantity > MOST_SHOP_PIECES:
            raise Refused(f"quantity: must be at most {MOST_SHOP_PIECES}")
        if (len(self.state.orders) + 1) * len(parts[order.part].route) > MOST_OPERATIONS:
            raise Refused(f"order: the shop would hold more than its limit of {MOST_OPERATIONS} open operations")

    def _book(self, job: Job) -> None:
        release, order = job.release, self.state.orders[job.release.order]
        key = _key(release.order, release.lot)
        if key not in self.state.lots:
            begun = release.planned_start + (release.setup or 0) * self.plant.unit_seconds
            self.state.lots[key] = Lot(release.order, release.lot or 0, release.quantity or 0, begun)
            order.released += release.quantity or 0
            order.lots += 1
        self.state.lots[key].steps_released += 1
        self.state.lots[key].job = release.release
        self.state.machines[release.machine].setup_for = order.part

    def _credit(self, job: Job, at: float) -> None:
        state, order = self.state, self.state.orders[job.release.order]
        lot = state.lots[_key(order.order, job.release.lot)]
        lot.job = None
        if lot.steps_released < len(self.settings.parts[order.part].route):
            return
        del state.lots[_key(order.order, lot.number)]
        for parts in self.settings.assemblies:
            if order.part in parts:
                state.loose[order.part] = state.loose.get(order.part, 0) + lot.quantity
                kits = min(state.loose.get(part, 0) for part in parts)
                state.loose.update({part: state.loose.get(part, 0) - kits for part in parts})
                state.kits["+".join(parts)] = state.kits.get("+".join(parts), 0) + kits
        order.finished += lot.quantity
        if order.finished >= order.quantity:
            self._complete(order, at)

    def _due_back(self, job: Job) -> float:
        begun = job.release.at if job.started is None else job.started
        return begun + job.release.planned_end - job.release.planned_start

    def _expected_end(self, job: Job) -> float:
        end = self.start_of(job) + job.release.planned_end - job.release.planned_start
        return max(end, 2 * self.state.now - self._due_back(job))

    def _counted_on_until(self, name: str) -> float:
        machine = self.state.machines[name]
        if machine.ready:
            return INFINITY
        since = self._due_back(self.state.jobs[machine.job]) if machine.job else machine.idle_since
        return -INFINITY if not since else since + self.settings.grace_s

    def _condition(self) -> Condition:
        state, free = self.state, []
        first_arrival = next(iter(state.orders.values())).arrived
        for machine in state.machines.values():
            if machine.job:
                free.append(self.offset(self._expected_end(state.jobs[machine.job])))
            else:
                since = max(first_arrival, machine.idle_since or 0.0)
                free.append(0.0 if machine.ready else max(0.0, -self.offset(since)))
        return Condition(free, [machine.setup_for for machine in state.machines.values()])

    def _sources(self) -> list[Source]:
        state, settings, sources = self.state, self.settings, []
        index = {name: number for number, name in enumerate(state.orders)}
        for lot in state.lots.values():
            ready = self.offset(self._expected_end(state.jobs[lot.job])) if lot.job else 0.0
            part = state.orders[lot.order].part
            batch = Batch(index[lot.order], part, lot.quantity, 1, lot.steps_released, ready, self.offset(lot.begun))
            sources.append(Source(lot.order, lot.number, batch))
        planned = unreleased_sizes(state.memory) if settings.split == "equal" else {}
        for name, order in state.orders.items():
            pieces = order.quantity - order.released
            if order.lots and sum(planned.get(name, [])) == pieces:
                # An equal split is settled by its first release.
                sources += [Source(name, 0, Batch(index[name], order.part, size)) for size in planned.get(name, [])]
            elif pieces > 0:
                batch = Batch(index[name], order.part, pieces, max(1, settings.most_lots - order.lots))
                sources.append(Source(name, 0, batch))
        for part, pieces in state.loose.items():
            if pieces and part in settings.parts:
                done = Batch(len(index), part, pieces, step=len(settings.parts[part].route), begun=0.0)
                sources.append(Source("", 0, done))
        return sources

    def _draft(self, method: str, effort: Effort) -> Draft:
        state, settings = self.state, self.settings
        draft = Draft(method, 0.0, settings.objective, extras={"kits": self._kits()})
        if not state.orders:
            return draft
        sources, orders = self._sources(), list(state.orders.values())
        due = [*(INFINITY if order.due is None else self.offset(order.due) for order in orders), INFINITY]
        penalty = [*(order.penalty for order in orders), 0.0]
        shop = new_shop(self._routes, [source.batch for source in sources], self._condition(), due, penalty)
        last_plan = recall(self._routes, shop, sources, state.memory)
        row = search_shop(shop, method, effort, last_plan, patience=1 + len(shop.slot))
        until = [self._counted_on_until(name) for name in state.machines]
        schedule, picks = pick(self._routes, shop, row, self._outlook(sources, until))
        self._lay_out(draft, shop, sources, schedule, picks)
        draft.objective = schedule.cost
        if settings.objective == "flow-time":
            ages = [
                -self.offset(state.orders[each.order].arrived) * each.batch.quantity for each in sources if each.order
            ]
            draft.objective += sum(ages) / int(shop.quantity.sum())
        if sum(machine.ready for machine in state.machines.values()) > len(picks) and len(schedule.steps) > len(picks):
            ends = [*until, *(each.job.end + settings.grace_s for each in draft.picks)]
            draft.wake_at = min((end for end in ends if state.now + _ROUNDING_SECONDS < end < INFINITY), default=None)
        return draft

    def _outlook(self, sources: list[Source], until: list[float]) -> Outlook:
        state, machine = self.state, self._routes.machine
        reliable = {number for number, time in enumerate(until) if time > state.now + _ROUNDING_SECONDS}
        jobs = [state.lots[_key(each.order, each.lot)].job if each.lot else None for each in sources]
        return Outlook(
            ready=[machine[name] for name, each in state.machines.items() if each.ready],
            reliable=reliable,
            arrived={number for number, job in enumerate(jobs) if job is None},
            overdue={
                number
                for number, job in enumerate(jobs)
                if job and machine[state.jobs[job].release.machine] not in reliable
            },
        )

    def _lay_out(
        self, draft: Draft, shop: Shop, sources: list[Source], schedule: Schedule, picks: list[Picked]
    ) -> None:
        state, batch, first_operation = self.state, shop.batch.tolist(), shop.first_operation.tolist()
        for job in state.jobs.values():
            draft.jobs.append(self._in_progress(job, self.start_of(job), self._expected_end(job)))
            draft.ends[job.release.order] = max(self._expected_end(job), draft.ends.get(job.release.order, 0.0))
        picked = {each.step.operation: each for each in picks}
        steps = sorted(schedule.steps, key=lambda step: (step.begin, step.operation not in picked))
        numbers: dict[int, int] = {}
        new_lots: Counter[str] = Counter()
        last: dict[str, float] = {}
        for count, step in enumerate(steps):
            source = sources[batch[step.slot]]
            last[source.order] = max(step.end, last.get(source.order, 0.0))
            if count >= max(MOST_LISTED, len(picks)):
                continue
            if step.slot not in numbers:
                new_lots[source.order] += not source.lot
                numbers[step.slot] = source.lot or state.orders[source.order].lots + new_lots[source.order]
            size = schedule.sizes[step.slot]
            line = PlannedJob(
                order=source.order,
                machine=self.settings.machines[step.machine],
                start=self.instant(step.begin),
                end=self.instant(step.end),
                part=source.batch.part,
                lot=numbers[step.slot],
                step=1 + source.batch.step + step.operation - first_operation[step.slot],
                quantity=size,
                setup=max(0.0, round(step.end - step.begin - shop.time[step.option] * size, 6)),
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
        if instead:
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
