"""An assembly line as arrays, and the timing of a solution.

Workstations are numbered along the line, left before right. A solution is one row of whole numbers:

    the tasks, each behind its predecessors | each task's workstation | each workstation's worker

Every workstation has a worker: where people are short, the rest are stand-ins who can do nothing.
"""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from dispatcher.colony.kernels import Floats, Ints, inlined, kernel, lower, private
from schemas.balance import BalanceModel

FORWARD, BACKWARD = 0, 1


class Line(NamedTuple):
    """Tasks are numbered in an order that respects precedence."""

    time: Floats  # by worker and task; `impossible` where the worker cannot do it
    allowed: Ints  # by task: bit 0 for the left side, bit 1 for the right
    # By direction: the tasks that directly follow task t are links[first_link[t] : first_link[t + 1]].
    first_link: Ints
    links: Ints
    weight: Floats  # by direction and task: the share of all work that is in it or follows it
    home: Ints  # by worker: the workstation to stay at if that costs nothing, or -1
    sides: int
    workstations: int
    people: int
    impossible: float
    # Two cycle times differ by at least `grain`, and none is below `bound`.
    grain: float
    bound: float
    calm: bool  # whether ties go to moving fewer people


class Times(NamedTuple):
    end: Floats  # by task
    clock: Floats  # by workstation


def new_line(model: BalanceModel, tasks: Sequence[str], workers: Sequence[str], homes: Mapping[str, int]) -> Line:
    """Someone in `workers` must be able to do each task."""
    index, places = {name: number for number, name in enumerate(tasks)}, model.sides * model.stations
    time = np.full((max(len(workers), places), len(tasks)), np.nan)
    time[: len(workers)] = [[model.tasks[task].times.get(worker, np.nan) for task in tasks] for worker in workers]
    least, impossible = np.nanmin(time, axis=0), 2 * float(np.nanmax(time, axis=0).sum()) + 1
    arcs = np.array(sorted({(index[a], index[b]) for b in tasks for a in model.tasks[b].after}), np.int32).reshape(
        -1, 2
    )
    reaches = np.eye(len(tasks), dtype=bool)
    for before, after in arcs[::-1]:
        reaches[before] |= reaches[after]
    by_direction = [arcs, arcs[np.argsort(arcs[:, 1], kind="stable"), ::-1]]
    allowed = np.array([{"L": 1, "R": 2, "E": 3}[model.tasks[task].side] if model.sides == 2 else 1 for task in tasks])
    known = time[~np.isnan(time)]
    grain = next(
        (step for step in (1, 0.1, 0.01, 0.001) if np.allclose(known / step, np.round(known / step), 0, 1e-6)), 0
    )
    shares = [
        least.sum() / min(places, len(workers)),
        *(least[allowed == side].sum() / model.stations for side in (1, 2)),
    ]
    bound = max(least.max(), math.ceil(max(shares) / grain - 1e-6) * grain if grain else max(shares))
    return Line(
        time=np.nan_to_num(time, nan=impossible),
        allowed=allowed.astype(np.int32),
        first_link=np.array(
            [np.searchsorted(each[:, 0], np.arange(len(tasks) + 1)) for each in by_direction], np.int32
        ),
        links=np.array([each[:, 1] for each in by_direction], np.int32),
        weight=np.array([(reaches * least).sum(axis=1), (reaches.T * least).sum(axis=1)]) / (least.sum() or 1),
        home=np.array([*(homes.get(worker, -1) for worker in workers), *[-1] * (len(time) - len(workers))], np.int32),
        sides=model.sides,
        workstations=places,
        people=len(workers),
        impossible=impossible,
        grain=float(grain or 1e-6 * bound),
        bound=float(bound),
        calm=False,
    )


def row_width(line: Line) -> int:
    return 2 * len(line.allowed) + line.workstations


def new_times(line: Line) -> Times:
    return Times(private(len(line.allowed), np.float64), private(line.workstations, np.float64))


@inlined
def layers(line: Line, row: Ints) -> tuple[Ints, Ints, Ints]:
    tasks = len(line.allowed)
    return row[:tasks], row[tasks : 2 * tasks], row[2 * tasks : 2 * tasks + line.workstations]


@inlined
def linked(line: Line, direction: int, task: int) -> range:
    return range(line.first_link[direction, task], line.first_link[direction, task + 1])


@inlined
def people_moved(line: Line, workers: Ints) -> int:
    moved = 0
    for worker in range(line.people):
        moved += line.home[worker] >= 0 and workers[line.home[worker]] not in (worker, -1)
    return moved


@kernel
def evaluate(line: Line, times: Times, row: Ints) -> tuple[float, float]:
    """The cycle time. Ties go to fewer people moved, or else to fewer workstations at that time and less work."""
    order, places, workers = layers(line, row)
    shift, cycle = line.sides - 1, 0.0
    times.clock[:] = 0.0
    for task in order:
        place = places[task]
        start = times.clock[place]
        for link in linked(line, BACKWARD, task) if shift else range(0):
            before = line.links[BACKWARD, link]
            if places[before] >> shift == place >> shift:
                start = max(start, times.end[before])
        times.end[task] = times.clock[place] = start + line.time[workers[place], task]
        cycle = max(cycle, times.end[task])
    if line.calm:
        return cycle, float(people_moved(line, workers))
    tie = 0.0
    for clock in times.clock:
        tie += (not lower(clock, cycle)) + clock / (1.0 + cycle * line.workstations)
    return cycle, tie
