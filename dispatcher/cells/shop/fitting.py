"""Fits one more order into a shop's plan, in which the other operations keep their machines and their sequence.

The order is tried from several starting times, in two ways: its steps either take only gaps that are long enough, or
push in as soon as their machines have ended the job in hand. Each try is then timed exactly.
"""

from collections import defaultdict
from functools import cache, cached_property, partial
from typing import NamedTuple

import numpy as np

from dispatcher.cells.places import best_place
from dispatcher.cells.shop.problem import OpenWork
from dispatcher.cells.shop.standing_plan import followed
from dispatcher.solvers.hours import NEVER, work_through
from dispatcher.solvers.shop.schedule import Schedule
from dispatcher.solvers.shop.shop import Shop
from dispatcher.solvers.shop.work import NOBODY

_PLACES_AT_ONCE = 4
# Times that differ by less than this many time units are the same.
_SAME = 1e-7


class _Slot(NamedTuple):
    end: float
    begin: float
    machine: int


class Fitter:
    """`standing` has the order's operations last. The first `freeze` operations of a machine stay ahead of them."""

    def __init__(
        self, shop: Shop, work: OpenWork, standing: Schedule, order: int, machines: list[str], freeze: int
    ) -> None:
        self._shop = shop
        self._work = work
        self._standing = standing
        self._order = order
        self._machine_number = {name: number for number, name in enumerate(machines)}
        outline = standing.outline
        is_own = np.array([batch.order == order for batch in work.batches])[outline.batch[outline.lot]]
        self._own: list[int] = np.flatnonzero(is_own).tolist()
        self._starts: list[float] = np.unique([0.0, *standing.begin[~is_own], *standing.end[~is_own]]).tolist()
        # By machine: when it is free for the order at the soonest, and the jobs that it has after that.
        self._free: list[float] = shop.free.tolist()
        self._busy: dict[int, list[tuple[float, float]]] = defaultdict(list)
        for machine in range(len(machines)):
            queue = np.flatnonzero((outline.machine == machine) & ~is_own)
            self._free[machine] = max([self._free[machine], *standing.end[queue[:freeze]].tolist()])
            self._busy[machine] = list(zip(standing.begin[queue].tolist(), standing.end[queue].tolist(), strict=True))

    def best(self) -> Schedule:
        pushed_in = cache(partial(self._from, only_gaps=False))
        place = best_place(0, len(self._starts) - 1, lambda place: self._rank(pushed_in(place)), _PLACES_AT_ONCE)
        return min([self._from(0, only_gaps=True), pushed_in(place), self._standing], key=self._rank)

    def _rank(self, schedule: Schedule) -> tuple[float, ...]:
        rushed = [number for number, order in enumerate(self._work.orders) if order.rush is not None]
        figures = schedule.order_end[rushed].sum(), schedule.cost, schedule.order_end[self._order]
        return tuple(round(float(each), 6) for each in figures)

    def _from(self, start: int, only_gaps: bool) -> Schedule:
        outline = self._standing.outline
        begin = self._standing.begin.copy()
        machine = outline.machine.copy()
        worker = outline.worker.copy()
        busy = {each: list(jobs) for each, jobs in self._busy.items()}
        ends: dict[tuple[int, int], float] = {}
        for place in self._own:
            lot = outline.lot.item(place)
            number = outline.step.item(place)
            batch = self._work.batches[outline.batch.item(lot)]
            step = batch.route[number]
            before = [ends.get((lot, each), batch.ends.get(each, 0.0)) for each in step.after]
            ready = max([self._starts[start], batch.ready, self._components_end, *before])
            slots = [] if step.times else [_Slot(ready + step.wait, ready, NOBODY)]
            for name in step.times:
                its = self._machine_number[name]
                length = step.setups[name] + step.run_time(name, outline.size.item(lot))
                if self._free[its] < NEVER:
                    slots.append(self._slot(its, busy[its], ready=ready, length=length, only_gaps=only_gaps))
            slot = min(slots)
            if slot.machine != NOBODY:
                busy[slot.machine] = sorted([*busy[slot.machine], (slot.begin, slot.end)])
            ends[lot, number] = slot.end
            # It goes ahead of an operation that was to begin at the same time.
            begin[place] = slot.begin - _SAME
            machine[place] = slot.machine
            worker[place] = NOBODY
        by_start = np.argsort(begin, kind="stable")
        moved = outline._replace(
            lot=outline.lot[by_start], step=outline.step[by_start], machine=machine[by_start], worker=worker[by_start]
        )
        return followed(self._shop, moved)

    @cached_property
    def _components_end(self) -> float:
        awaits = self._work.orders[self._order].awaits
        components = [number for number, order in enumerate(self._work.orders) if order.order in awaits]
        return float(self._standing.order_end[components].max(initial=0.0))

    def _slot(
        self, machine: int, jobs: list[tuple[float, float]], ready: float, length: float, only_gaps: bool
    ) -> _Slot:
        start = max(ready, self._free[machine])
        for begins, ends in jobs:
            if ends <= start + _SAME:
                continue
            slot = self._worked(machine, start, length)
            if (slot.end if only_gaps else slot.begin) <= begins + _SAME:
                return slot
            start = ends
        return self._worked(machine, start, length)

    def _worked(self, machine: int, start: float, length: float) -> _Slot:
        hours = self._shop.hours
        begin, end = work_through(hours, machine, start, length) if hours.limited else (start, start + length)
        return _Slot(end, begin, machine)
