"""Gives a cutter solver's solution its times and its true cost, also where orders wait for orders."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from dispatcher.cells.turns import Cost, Turns
from dispatcher.colony.effort import SearchError
from dispatcher.colony.kernels import INFINITY, Ints
from dispatcher.floor.stock import ROUNDING
from dispatcher.solvers.hours import work_through
from dispatcher.solvers.priority.assigning import Assigned, timed
from dispatcher.solvers.priority.cutters import ANY_MACHINE, NO_MATERIAL, Cutters, evaluate, new_timing


class Timetable:
    def __init__(self, cutters: Cutters, turns: Turns | None) -> None:
        self.cutters = cutters
        self.turns = turns
        self._scratch = new_timing(cutters)
        self._lists = _Lists.of(cutters) if turns else None

    def can_start(self, order: int, machine: int) -> bool:
        """Whether it could go now."""
        awaits = self.turns and self.turns.cleared[order]
        return bool(self.cutters.eligible[order, machine] and not self.cutters.earliest[order] and not awaits)

    def cost(self, row: Ints) -> Cost:
        cutters, row = self._in_turn(row)
        return evaluate(cutters, self._scratch, row)

    def timed(self, row: Ints) -> Assigned:
        plan = timed(*self._in_turn(row))
        if self.turns:
            _check(plan, self.turns)
        return plan

    def _in_turn(self, row: Ints) -> tuple[Cutters, Ints]:
        """The same without precedence: each order has its machine, and its predecessors' end as an earliest start."""
        if self.turns is None or self._lists is None:
            return self.cutters, row
        size = len(row) // 2
        ranking = row[:size].tolist()
        placer = _CutterPlacer(self.cutters, self._lists, machines=row[size:].tolist())
        sequence, cleared = self.turns.take(ranking, placer)
        cutters = self.cutters._replace(earliest=np.maximum(self.cutters.earliest, cleared))
        if len(sequence) < size:
            stranded = sorted(set(ranking).difference(sequence), key=ranking.index)
            sequence += stranded
            cutters = cutters._replace(eligible=cutters.eligible.copy())
            cutters.eligible[stranded] = False
        return cutters, np.array([*sequence, *placer.machines], np.int32)


@dataclass(frozen=True)
class _Lists:
    """What is read for each order that is placed. Lists are quicker to read from Python than arrays."""

    duration: list[float]
    earliest: list[float]
    material: list[int]
    need: list[float]
    family: list[int]
    changeover: list[list[float]]
    # By order, in order of preference.
    machines: list[list[int]]

    @classmethod
    def of(cls, cutters: Cutters) -> "_Lists":
        preference = cutters.preference.tolist()
        return cls(
            duration=cutters.backlog.duration.tolist(),
            earliest=cutters.earliest.tolist(),
            material=cutters.material.tolist(),
            need=cutters.need.tolist(),
            family=cutters.family.tolist(),
            changeover=cutters.changeover.tolist(),
            machines=[[each for each in preference if eligible[each]] for eligible in cutters.eligible.tolist()],
        )


class _Slot(NamedTuple):
    machine: int
    begin: float
    end: float


class _CutterPlacer:
    """Places orders as the solver's `evaluate` does, one at a time. It notes each order's machine in `machines`."""

    def __init__(self, cutters: Cutters, lists: _Lists, machines: list[int]) -> None:
        self.machines = machines
        self._lists = lists
        self._hours = cutters.hours
        self._free: list[float] = cutters.free.tolist()
        self._last_material: list[int] = cutters.last_material.tolist()
        self._stock: list[float] = cutters.stock.tolist()

    def begin(self, order: int, cleared: float) -> float:
        slot = self._slot(order, cleared)
        return slot.begin if slot else 0.0

    def place(self, order: int, cleared: float) -> float | None:
        if (slot := self._slot(order, cleared)) is None:
            return None
        material = self._lists.material[order]
        self.machines[order] = slot.machine
        self._free[slot.machine] = slot.end
        self._stock[material] -= self._lists.need[order]
        if material != NO_MATERIAL:
            self._last_material[slot.machine] = material
        return slot.end

    def _slot(self, order: int, cleared: float) -> _Slot | None:
        """On the machine that would finish it first."""
        lists = self._lists
        material = lists.material[order]
        if lists.need[order] > self._stock[material] + ROUNDING:
            return None
        earliest = max(cleared, lists.earliest[order])
        slot = None
        soonest = INFINITY
        for machine in lists.machines[order]:
            if self.machines[order] not in (ANY_MACHINE, machine):
                continue
            last = self._last_material[machine]
            setup = 0.0 if last == material else lists.changeover[lists.family[last]][lists.family[material]]
            begin = max(self._free[machine], earliest)
            end = begin + setup + lists.duration[order]
            if self._hours.limited:
                begin, end = work_through(self._hours, machine, begin, setup + lists.duration[order])
            if end < soonest:
                slot = _Slot(machine, begin, end)
                soonest = end
        return slot


def with_ranking(ranking: Sequence[int], machines: Sequence[int]) -> Ints:
    return np.array([*ranking, *machines], np.int32)


def _check(plan: Assigned, turns: Turns) -> None:
    served = set(plan.served)
    for order in plan.served:
        if not all(
            each in served and plan.timing.end[each] <= plan.timing.begin[order] for each in turns.before[order]
        ):
            raise SearchError("an order starts before one that it waits for has ended")
