"""Lays a shop's schedule out as a draft: its jobs, its picks with their reasons, and each order's start and end."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from dispatcher.cells.components import Urgency
from dispatcher.cells.drafts import ALL_LISTED, MOST_LISTED, Draft, NextPieces
from dispatcher.cells.shop.orders import ShopFloor
from dispatcher.cells.shop.picks import Picked
from dispatcher.cells.shop.problem import OpenWork
from dispatcher.cells.shop.reasons import Choice, explained, runner_up
from dispatcher.cells.shop.standing_plan import NO_ORDER, remember
from dispatcher.colony.kernels import INFINITY, Ints, Longs
from dispatcher.solvers.look_ahead.choosing import Foreseen
from dispatcher.solvers.shop.schedule import Schedule
from dispatcher.solvers.shop.shop import Flags
from dispatcher.solvers.shop.work import NOBODY
from schemas.messages import PlannedJob
from schemas.routes import Route, RouteStep
from schemas.shop import LotsSettings


@dataclass(frozen=True)
class Timetable:
    floor: ShopFloor
    settings: LotsSettings
    work: OpenWork
    schedule: Schedule
    foreseen: Foreseen | None = None
    # The orders that other cells need.
    needed: Mapping[str, Urgency] = field(default_factory=dict)

    def lay_out(self, draft: Draft, picks: list[Picked]) -> None:
        schedule = self.schedule
        stays = np.ones(len(schedule.begin), bool)
        stays[[each.place for each in picks]] = False
        places = np.lexsort((schedule.begin, stays))
        jobs = self._jobs(places, count=max(draft.listed, len(picks)), with_waits=draft.listed == ALL_LISTED)
        if len(jobs) >= MOST_LISTED and draft.listed != ALL_LISTED:
            draft.unlisted = int((~self._is_wait).sum()) - len(jobs)
        for each in picks:
            if (step := self._step_at(each.place)).outside:
                # It goes at once, even where the plan had kept its card for other work.
                jobs[each.place].start = self.floor.clock.now
                jobs[each.place].end = self.floor.clock.instant(step.wait)
        draft.jobs += jobs.values()
        for each in sorted(picks, key=lambda each: (schedule.begin[each.place], each.place)):
            draft.picks.append(explained(self.floor, self._choice(jobs[each.place], each, draft.method)))
        self._note_ends(draft, places)
        if any(part.material for part in self.settings.parts.values()):
            self._note_starts(draft)
        released = {int(schedule.outline.lot[each.place]): jobs[each.place].lot or 0 for each in picks}
        draft.memory = remember(self.work.sources, schedule.outline, released)

    def lay_out_with_waits(self, draft: Draft) -> None:
        """Only a draft that lists all gets the waits that have yet to begin."""
        self.lay_out(draft, picks=[])
        draft.waits = [*self._waits_under_way(), *(job for job in draft.jobs if not job.machine)]
        draft.jobs = [job for job in draft.jobs if job.machine]

    def _waits_under_way(self) -> Iterator[PlannedJob]:
        clock = self.floor.clock
        for number, places in self.work.unfinished.items():
            batch = self.work.batches[number]
            source = self.work.sources[number]
            for place in sorted(places):
                if (step := batch.route[place]).ends_by_itself:
                    yield PlannedJob(
                        order=source.order,
                        machine="",
                        start=clock.instant(batch.ends[place] - step.wait),
                        end=clock.instant(batch.ends[place]),
                        duration=step.wait,
                        part=batch.part or None,
                        quantity=batch.quantity,
                        lot=source.lot or None,
                        step=place + 1,
                        name=step.name,
                    )

    @cached_property
    def _is_wait(self) -> Flags:
        """By operation."""
        outline = self.schedule.outline
        off_machines = outline.machine == NOBODY
        steps = zip(self._batches()[off_machines].tolist(), outline.step[off_machines].tolist(), strict=True)
        is_wait = np.zeros(len(outline.step), bool)
        is_wait[off_machines] = [self.work.batches[batch].route[step].ends_by_itself for batch, step in steps]
        return is_wait

    def _batches(self) -> Ints:
        """By operation."""
        return self.schedule.outline.batch[self.schedule.outline.lot]

    def _route_at(self, place: int) -> Route:
        outline = self.schedule.outline
        route: Route = self.work.batches[outline.batch[outline.lot[place]]].route
        return route

    def _step_at(self, place: int) -> RouteStep:
        return self._route_at(place)[int(self.schedule.outline.step[place])]

    def _jobs(self, places: Longs, count: int, with_waits: bool) -> dict[int, PlannedJob]:
        """The first operations, by place. New sub-batches are numbered in the order of their first jobs' starts."""
        floor = self.floor
        schedule = self.schedule
        outline = schedule.outline
        numbers: dict[int, int] = {}
        last_number: dict[str, int] = {}
        jobs: dict[int, PlannedJob] = {}
        # Waits come last, so that they do not change the numbers.
        is_wait = self._is_wait[places]
        listed = np.concatenate([places[~is_wait], places[is_wait & with_waits]])[:count]
        lots = outline.lot[listed]
        columns = (
            listed,
            lots,
            outline.batch[lots],
            outline.size[lots],
            outline.step[listed],
            outline.machine[listed],
            outline.worker[listed],
            floor.clock.now + schedule.begin[listed] * floor.clock.unit_seconds,
            floor.clock.now + schedule.end[listed] * floor.clock.unit_seconds,
            schedule.duration[listed],
            schedule.setup[listed],
        )
        rows = zip(*(column.tolist() for column in columns), strict=True)
        for place, lot, its_batch, size, its_step, machine, worker, start, end, duration, setup in rows:
            batch = self.work.batches[its_batch]
            order, number, _ = self.work.sources[its_batch]
            step = batch.route[its_step]
            if not number and lot not in numbers:
                last_number[order] = last_number.get(order, floor.book.open[order].lots) + 1
                numbers[lot] = last_number[order]
            jobs[place] = PlannedJob(
                order=order,
                machine=(step.outside or "") if machine == NOBODY else floor.settings.machines[machine],
                start=start,
                end=end,
                duration=round(duration, 9),
                part=batch.part or None,
                setup=setup,
                quantity=size,
                lot=number or numbers[lot],
                step=its_step + 1,
                name=step.name,
                worker=None if worker == NOBODY else self.settings.workers[worker],
            )
        return jobs

    def _choice(self, job: PlannedJob, picked: Picked, method: str) -> Choice:
        rival = None
        rival_setup = 0.0
        if picked.rival:
            other = self.work.sources[self._batches()[picked.rival.place]].order
            rival = runner_up(self.settings, other, picked.rival.extra_cost)
            step = self._step_at(picked.rival.place)
            last = self.floor.machines[job.machine].setup_for
            rival_setup = self.settings.changeover_times.between(
                job.machine, last, step.family, step.setups[job.machine]
            )
        is_foreseen = self.foreseen and int(self.schedule.outline.machine[picked.place]) in self.foreseen.machines
        return Choice(
            job=job,
            step=self._step_at(picked.place),
            steps=len(self._route_at(picked.place)),
            method=method,
            instead=picked.instead,
            rival=rival,
            rival_setup=rival_setup,
            needed_by=next((order.order for order in self.work.orders if job.order in order.awaits), None),
            need=self.needed[job.order].need if job.order in self.needed else None,
            foreseen=self.foreseen if is_foreseen else None,
        )

    def _note_ends(self, draft: Draft, places: Longs) -> None:
        orders = self.work.orders
        order_of_batch = np.array([batch.order for batch in self.work.batches])
        in_turn = dict.fromkeys(order_of_batch[self._batches()[places]].tolist())
        draft.sequence = [orders[number].order for number in in_turn]
        clock = self.floor.clock
        instants = (clock.now + clock.unit_seconds * np.maximum(0.0, self.schedule.order_end)).tolist()
        ends = {
            orders[number].order: instants[number]
            for number in np.flatnonzero(np.bincount(order_of_batch)).tolist()
            if number < len(orders)
        }
        draft.ends = ends | {name: max(end, ends.get(name, 0.0)) for name, end in draft.ends.items()}

    def _note_starts(self, draft: Draft) -> None:
        begins = np.full(len(self.work.batches), INFINITY)
        np.minimum.at(begins, self._batches(), self.schedule.begin)
        for source, batch, begin in zip(self.work.sources, self.work.batches, begins.tolist(), strict=True):
            if not source.lot and source.order != NO_ORDER and not source.awaited and begin < INFINITY:
                start, pieces = draft.starts.get(source.order, (INFINITY, 0))
                draft.starts[source.order] = NextPieces(
                    min(start, self.floor.clock.instant(begin)), pieces + batch.quantity
                )
