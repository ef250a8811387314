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
from dispatcher.solvers.balance import parameters
from schemas.balance import BalanceModel

FORWARD, BACKWARD = 0, 1
# The sides that a task may be on, with bit 0 for the left and bit 1 for the right.
LEFT_ONLY, RIGHT_ONLY, EITHER_SIDE = 1, 2, 3
_SIDES = {"L": LEFT_ONLY, "R": RIGHT_ONLY, "E": EITHER_SIDE}
_TOLERANCE = 1e-6


class Line(NamedTuple):
    """Tasks are numbered in an order that respects precedence."""

    time: Floats  # by worker and task; `impossible` where the worker cannot do it
    allowed: Ints  # by task: the sides that it may be on
    # By direction: the tasks that directly follow task t are links[first_link[t] : first_link[t + 1]].
    first_link: Ints
    links: Ints
    weight: Floats  # by direction and task: the share of all work that is in it or follows it
    home: Ints  # by worker: the workstation to stay at if that costs nothing, or -1
    sides: int
    workstations: int
    people: int
    impossible: float
    # Two cycle times differ by at least `resolution`, and none is below `bound`.
    resolution: float
    bound: float
    keep_homes: bool  # whether ties go to moving fewer people


class Times(NamedTuple):
    end: Floats  # by task
    clock: Floats  # by workstation


def new_line(model: BalanceModel, tasks: Sequence[str], workers: Sequence[str], homes: Mapping[str, int]) -> Line:
    """Someone in `workers` must be able to do each task."""
    workstations = model.sides * model.stations
    stand_ins = max(0, workstations - len(workers))
    time = np.full((len(workers) + stand_ins, len(tasks)), np.nan)
    time[: len(workers)] = [[model.tasks[task].times.get(worker, np.nan) for task in tasks] for worker in workers]
    least = np.nanmin(time, axis=0)
    impossible = 2 * float(np.nanmax(time, axis=0).sum()) + 1
    allowed = np.array([_SIDES[model.tasks[task].side] if model.sides == 2 else LEFT_ONLY for task in tasks], np.int32)
    resolution = _resolution(time[~np.isnan(time)])
    load = max(
        least.sum() / min(workstations, len(workers)),
        least[allowed == LEFT_ONLY].sum() / model.stations,
        least[allowed == RIGHT_ONLY].sum() / model.stations,
    )
    if resolution:
        load = math.ceil(load / resolution - _TOLERANCE) * resolution
    bound = max(least.max(), load)
    arcs = _arcs(model, tasks)
    by_direction = [arcs, arcs[np.argsort(arcs[:, 1], kind="stable"), ::-1]]
    first_links = [np.searchsorted(each[:, 0], np.arange(len(tasks) + 1)) for each in by_direction]
    return Line(
        time=np.nan_to_num(time, nan=impossible),
        allowed=allowed,
        first_link=np.array(first_links, np.int32),
        links=np.array([each[:, 1] for each in by_direction], np.int32),
        weight=_positional_weights(arcs, least),
        home=np.array([homes.get(worker, -1) for worker in workers] + [-1] * stand_ins, np.int32),
        sides=model.sides,
        workstations=workstations,
        people=len(workers),
        impossible=impossible,
        resolution=float(resolution or parameters.FINEST_RESOLUTION * bound),
        bound=float(bound),
        keep_homes=False,
    )


def _arcs(model: BalanceModel, tasks: Sequence[str]) -> Ints:
    """Rows of a task and one that directly follows it, in order."""
    index = {name: number for number, name in enumerate(tasks)}
    arcs = {(index[before], index[task]) for task in tasks for before in model.tasks[task].after}
    return np.array(sorted(arcs), np.int32).reshape(-1, 2)


def _positional_weights(arcs: Ints, least_time: Floats) -> Floats:
    reaches = np.eye(len(least_time), dtype=bool)
    for before, after in arcs[::-1]:
        reaches[before] |= reaches[after]
    weights: Floats = np.array([(reaches * least_time).sum(axis=1), (reaches.T * least_time).sum(axis=1)])
    return weights / float(least_time.sum() or 1)


def _resolution(times: Floats) -> float | None:
    for step in parameters.RESOLUTIONS:
        if np.allclose(times / step, np.round(times / step), rtol=0, atol=_TOLERANCE):
            return step
    return None


def row_width(line: Line) -> int:
    return 2 * len(line.allowed) + line.workstations


def new_times(line: Line) -> Times:
    return Times(end=private(len(line.allowed), np.float64), clock=private(line.workstations, np.float64))


@inlined
def layers(line: Line, row: Ints) -> tuple[Ints, Ints, Ints]:
    tasks = len(line.allowed)
    return row[:tasks], row[tasks : 2 * tasks], row[2 * tasks : 2 * tasks + line.workstations]


@inlined
def linked(line: Line, direction: int, task: int) -> range:
    return range(line.first_link[direction, task], line.first_link[direction, task + 1])


@inlined
def may_be_on(line: Line, task: int, side: int) -> bool:
    return bool((line.allowed[task] >> side) & 1)


@inlined
def people_moved(line: Line, workers: Ints) -> int:
    moved = 0
    for worker in range(line.people):
        if line.home[worker] >= 0 and workers[line.home[worker]] not in (worker, -1):
            moved += 1
    return moved


@kernel
def evaluate(line: Line, times: Times, row: Ints) -> tuple[float, float]:
    """The cycle time. Ties go to fewer people moved, or else to fewer workstations at that time and less work."""
    order, places, workers = layers(line, row)
    cycle = 0.0
    times.clock[:] = 0.0
    for task in order:
        place = places[task]
        start = times.clock[place]
        if line.sides == 2:
            # A predecessor on the other side of the station may have to be waited for.
            for link in linked(line, BACKWARD, task):
                before = line.links[BACKWARD, link]
                if places[before] // 2 == place // 2:
                    start = max(start, times.end[before])
        times.end[task] = times.clock[place] = start + line.time[workers[place], task]
        cycle = max(cycle, times.end[task])
    if line.keep_homes:
        return cycle, float(people_moved(line, workers))
    tie = 0.0
    for clock in times.clock:
        share = clock / (1.0 + cycle * line.workstations)
        tie += share if lower(clock, cycle) else 1.0 + share
    return cycle, tie
