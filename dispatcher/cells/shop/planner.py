"""Plans a shop cell: it searches over the open work, and lays the schedule out as a draft."""

from dataclasses import dataclass
from functools import cached_property
from typing import cast

import numpy as np

from dispatcher.cells.drafts import Draft, NextPieces, listed_with
from dispatcher.cells.kinds import comes_in_bursts
from dispatcher.cells.shop.bookkeeping import ShopBookkeeping
from dispatcher.cells.shop.lots import lot_key
from dispatcher.cells.shop.orders import ShopFloor
from dispatcher.cells.shop.picks import Outlook, Picked, pick
from dispatcher.cells.shop.problem import OpenWork, ShopSituation, as_shop, open_work
from dispatcher.cells.shop.reasons import explained, runner_up
from dispatcher.cells.shop.standing_plan import NO_ORDER, ShopMemory, Source, recall, remember
from dispatcher.colony.effort import Effort
from dispatcher.colony.kernels import INFINITY, Longs
from dispatcher.solvers.shop.schedule import Schedule
from dispatcher.solvers.shop.searching import search_shop
from dispatcher.solvers.shop.shop import Routes, Shop
from schemas.messages import Memory, PlannedJob
from schemas.shop import LotsSettings


class ShopPacing:
    def has_room(self, floor: ShopFloor, memory: Memory | None) -> bool:
        return True

    def can_confirm(self, floor: ShopFloor, memory: Memory | None) -> bool:
        return True

    def more_may_follow(self, floor: ShopFloor, event_type: str) -> bool:
        if event_type != "machine.ready":
            return comes_in_bursts(event_type)
        # At the start of a shift the machines report one after another.
        return not floor.jobs.open and sum(not machine.ready for machine in floor.machines.by_name.values()) > 1


@dataclass(frozen=True)
class _Solved:
    shop: Shop
    work: OpenWork
    schedule: Schedule
    picks: list[Picked]

    def source_at(self, place: int) -> Source:
        source: Source = self.work.sources[self.shop.batch[self.schedule.slot[place]]]
        return source


class ShopPlanner:
    fallback_rule = "fcfs"

    def __init__(self, settings: LotsSettings, bookkeeping: ShopBookkeeping) -> None:
        self._settings = settings
        self._bookkeeping = bookkeeping

    @cached_property
    def _routes(self) -> Routes:
        return Routes(self._settings)

    def draft(self, situation: ShopSituation, method: str, effort: Effort) -> Draft:
        settings = self._settings
        draft = Draft(method, settings.objective, listed_with(effort), kits=self._bookkeeping.kits.summary())
        ends = {}
        for job in situation.floor.jobs.open.values():
            ends[job.id] = situation.forecast.expected_end(job)
            draft.jobs.append(situation.in_progress(job, ends[job.id]))
            draft.ends[job.release.order] = max(ends[job.id], draft.ends.get(job.release.order, 0.0))
        memory = cast(ShopMemory | None, situation.memory)
        work = open_work(situation, self._bookkeeping, draft, ends, memory)
        if not work.sources:
            return draft
        shop = as_shop(situation, self._routes, work)
        row = search_shop(
            shop,
            method,
            effort,
            last_plan=recall(self._routes, shop, work.as_remembered(), memory) if memory else None,
            patience=1 + len(shop.slot),
            freeze=settings.freeze,
            least_gain=settings.least_gain,
        )
        schedule, picks = pick(self._routes, shop, row, self._outlook(situation, work))
        self._lay_out(situation.floor, draft, _Solved(shop, work, schedule, picks))
        draft.objective = schedule.cost
        if settings.objective == "flow-time":
            draft.objective += _time_waited(situation, work) / int(shop.quantity.sum())
        return draft

    def _outlook(self, situation: ShopSituation, work: OpenWork) -> Outlook:
        sources = work.sources
        floor = situation.floor
        lots = self._bookkeeping.sub_batches.lots
        jobs = [
            next(iter(lots[lot_key(each.order, each.lot)].jobs.values()), None) if each.lot else None
            for each in sources
        ]
        running = {number: floor.jobs.open[job].release.machine for number, job in enumerate(jobs) if job}
        overrunning = (number for number, machine in running.items() if machine not in situation.reliable)
        return Outlook(
            ready=[floor.machine_number[name] for name in situation.ready],
            reliable={floor.machine_number[name] for name in situation.reliable},
            arrived=np.array([not (job or each.batch.ready) for each, job in zip(sources, jobs, strict=True)]),
            set_aside={
                floor.machine_number[name]: [number for number, each in enumerate(sources) if each.order == order]
                for name in situation.ready
                if (order := floor.set_aside_on(name))
            },
            # No machine stands idle for a delivery, which may be late.
            overdue={*overrunning, *work.awaited},
        )

    def _lay_out(self, floor: ShopFloor, draft: Draft, solved: _Solved) -> None:
        schedule = solved.schedule
        waits = np.ones(len(schedule.slot), bool)
        waits[[each.place for each in solved.picks]] = False
        places = np.lexsort((waits, schedule.begin))
        listed = places[: max([draft.listed, *(1 + np.flatnonzero(~waits[places]))])]
        jobs = dict(zip(listed.tolist(), _planned_jobs(floor, solved, listed), strict=True))
        for job in jobs.values():
            lot = self._bookkeeping.sub_batches.get(job.order, job.lot)
            if lot and (share := lot.left.get((job.step or 1) - 1)) is not None:
                saved = ((job.duration or 0.0) - (job.setup or 0.0)) * (1 - share)
                job.duration = round((job.duration or 0.0) - saved, 9)
                job.end -= saved * floor.clock.unit_seconds
        draft.jobs += jobs.values()
        for each in sorted(solved.picks, key=lambda each: (schedule.begin[each.place], each.place)):
            job = jobs[each.place]
            steps = len(self._settings.parts[job.part or ""].route)
            rival = None
            if each.rival:
                rival = runner_up(self._settings, solved.source_at(each.rival.place).order, each.rival.extra_cost)
            draft.picks.append(explained(floor, job, steps, draft.method, instead=each.instead, rival=rival))
        _note_ends(floor, draft, solved, places)
        if any(part.material for part in self._settings.parts.values()):
            _note_starts(floor, draft, solved)
        released = {int(schedule.slot[each.place]): jobs[each.place].lot or 0 for each in solved.picks}
        draft.memory = remember(solved.shop, solved.work.as_remembered(), schedule, released)


def _time_waited(situation: ShopSituation, work: OpenWork) -> float:
    """The time units that the open pieces have spent in the shop so far, added up."""
    batches = [source.batch for source in work.sources if source.order != NO_ORDER]
    return sum(-situation.clock.offset(work.orders[batch.order].arrived) * batch.quantity for batch in batches)


def _planned_jobs(floor: ShopFloor, solved: _Solved, places: Longs) -> list[PlannedJob]:
    """`places` are in order of start, which is the order in which new sub-batches are numbered."""
    shop = solved.shop
    schedule = solved.schedule
    slots = schedule.slot[places]
    setups = schedule.setup[places]
    columns = (
        slots,
        shop.batch[slots],
        schedule.machine[places],
        floor.clock.now + floor.clock.unit_seconds * schedule.begin[places],
        floor.clock.now + floor.clock.unit_seconds * schedule.end[places],
        np.round(setups + shop.time[schedule.option[places]] * schedule.sizes[slots], 9),
        setups,
        schedule.sizes[slots],
        1 + schedule.operation[places] - shop.first_operation[slots],
    )
    number_of_slot: dict[int, int] = {}
    last_number: dict[str, int] = {}
    jobs = []
    for slot, source, machine, start, end, duration, setup, size, step in zip(
        *(column.tolist() for column in columns), strict=True
    ):
        order, lot, batch = solved.work.sources[source]
        if not lot and slot not in number_of_slot:
            last_number[order] = last_number.get(order, floor.book.open[order].lots) + 1
            number_of_slot[slot] = last_number[order]
        job = PlannedJob(
            order=order,
            machine=floor.settings.machines[machine],
            start=start,
            end=end,
            duration=duration,
            part=batch.part,
            setup=setup,
            quantity=size,
            lot=lot or number_of_slot[slot],
            step=batch.step + step,
        )
        jobs.append(job)
    return jobs


def _note_ends(floor: ShopFloor, draft: Draft, solved: _Solved, places: Longs) -> None:
    order = solved.shop.order[solved.schedule.slot]
    names = {source.batch.order: source.order for source in solved.work.sources}
    last = np.zeros(len(solved.shop.due))
    np.maximum.at(last, order, solved.schedule.end)
    numbers = list(dict.fromkeys(order[places].tolist()))
    draft.sequence = [names[number] for number in numbers]
    instants = floor.clock.now + floor.clock.unit_seconds * last[numbers]
    ends = dict(zip(draft.sequence, instants.tolist(), strict=True))
    draft.ends = ends | {name: max(end, ends.get(name, 0.0)) for name, end in draft.ends.items()}


def _note_starts(floor: ShopFloor, draft: Draft, solved: _Solved) -> None:
    begins = np.full(len(solved.work.sources), INFINITY)
    np.minimum.at(begins, solved.shop.batch[solved.schedule.slot], solved.schedule.begin)
    for place, ((order, lot, batch), begin) in enumerate(zip(solved.work.sources, begins.tolist(), strict=True)):
        if not lot and order != NO_ORDER and place not in solved.work.awaited:
            start, pieces = draft.starts.get(order, (INFINITY, 0))
            draft.starts[order] = NextPieces(min(start, floor.clock.instant(begin)), pieces + batch.quantity)
