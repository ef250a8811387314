"""A priority cell's last plan, timed as it stands."""

from typing import cast

import numpy as np

from dispatcher.cells.priority.problem import CutterMemory, CutterSituation, Waiting, new_cutters
from dispatcher.cells.priority.queues import Queue
from dispatcher.cells.priority.timetable import Timetable, with_ranking
from dispatcher.solvers.priority.cutters import ANY_MACHINE, Cutters
from schemas.priority import PrioritySettings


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
