"""A priority cell's last plan, timed as it stands, or with one more order."""

from typing import cast

import numpy as np

from dispatcher.cells.places import best_place
from dispatcher.cells.priority.problem import CutterMemory, CutterSituation, Waiting, new_cutters
from dispatcher.cells.priority.queues import Queue
from dispatcher.cells.priority.timetable import Timetable, with_ranking
from dispatcher.colony.kernels import Ints
from dispatcher.solvers.priority.cutters import ANY_MACHINE, Cutters
from schemas.priority import PrioritySettings

_PLACES_AT_ONCE = 24


def standing_queue(settings: PrioritySettings, situation: CutterSituation, waiting: Waiting) -> Queue:
    cutters = _cutters(settings, situation, waiting)
    plan = Timetable(cutters, waiting.turns).timed(with_ranking(_ranking(waiting), _machines(cutters, waiting)))
    timing = plan.timing
    orders = sorted(plan.served, key=lambda order: timing.begin[order])
    return Queue(
        method=settings.method,
        orders=orders,
        machine=timing.machine[orders].tolist(),
        begin=timing.begin[orders].tolist(),
        setup=timing.setup[orders].tolist(),
        end=timing.end[orders].tolist(),
        picks={},
    )


def with_order(settings: PrioritySettings, situation: CutterSituation, waiting: Waiting, order: int) -> CutterMemory:
    cutters = _cutters(settings, situation, waiting)
    timetable = Timetable(cutters, waiting.turns)
    others = [each for each in _ranking(waiting) if each != order]
    machines = _machines(cutters, waiting)

    def row_at(place: int) -> Ints:
        return with_ranking([*others[:place], order, *others[place:]], machines)

    first = min(waiting.fixed, len(others))
    place = best_place(first, len(others), lambda place: timetable.cost(row_at(place))[:1], _PLACES_AT_ONCE)
    plan = timetable.timed(row_at(place))
    memory = cast(CutterMemory, {**(situation.memory or {})})
    memory["sequence"] = [waiting.orders[each].order for each in plan.served]
    memory["machines"] = plan.timing.machine[plan.served].tolist()
    return memory


def _cutters(settings: PrioritySettings, situation: CutterSituation, waiting: Waiting) -> Cutters:
    """Silent machines are left alone for as long as the plan had it."""
    memory = cast(CutterMemory, situation.memory or {})
    free = np.maximum(waiting.free, memory.get("silences", 0.0))
    return new_cutters(settings, situation, waiting)._replace(free=free)


def _ranking(waiting: Waiting) -> list[int]:
    return list(dict.fromkeys([*waiting.last_plan, *range(len(waiting.orders))]))


def _machines(cutters: Cutters, waiting: Waiting) -> list[int]:
    machines = [ANY_MACHINE] * len(waiting.orders)
    for order, machine in waiting.last_machines.items():
        if cutters.eligible[order, machine]:
            machines[order] = machine
    return machines
