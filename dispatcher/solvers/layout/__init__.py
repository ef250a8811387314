"""Machines in rows on a bounded floor, for the least travel between them."""

from collections.abc import Mapping
from itertools import combinations

import numpy as np
from numpy.typing import NDArray

from dispatcher.colony.effort import Effort, SearchError
from dispatcher.colony.kernels import Ints
from dispatcher.solvers.layout import colony, paper
from dispatcher.solvers.layout.floor import ROUNDING, Floor, new_floor, new_positions, place, row_width
from dispatcher.solvers.layout.sliding import slide
from dispatcher.solvers.layout.wrapping import wrap
from schemas.charts import Box, Chart, FloorMap
from schemas.errors import InputError, shown
from schemas.layout import Footprint, LayoutProblem, LayoutSolution, Placement, Rectangle

Centres = Mapping[str, tuple[float, float]]
_TOLERANCE = 1e-6


def solve(problem: LayoutProblem, method: str, effort: Effort) -> LayoutSolution:
    _require_room(problem)
    floor = new_floor(problem)
    if method == "paper":
        solution = _wrapped(floor, effort.search(lambda seed: paper.found_colony(floor, seed)).best)
    else:
        # Machines of like width share rows best, so this start fits if almost anything does.
        starts = [*_as_today(problem, floor), _wrapped(floor, np.lexsort((-floor.length, -floor.width)))]
        solution = effort.search(lambda seed: colony.found_colony(floor, starts, seed)).best
    positions = new_positions(floor)
    if misfit := place(floor, positions, solution):
        around = " around the fixed machines" if (floor.fixed_x >= 0).any() else ""
        raise InputError(f"floor: too small{around}; the tightest layout found is over by {misfit:.4g} in all")
    if method != "paper":
        slide(floor, positions, solution)
    rows = np.unique(positions.row, return_inverse=True)[1] + 1
    placements = [
        Placement(machine=name, row=rows[number], x=round(positions.x[number], 9), y=round(positions.y[number], 9))
        for number, name in enumerate(problem.machines)
    ]
    placements.sort(key=lambda each: (each.row, each.x))
    _check(problem, placements)
    centres = {each.machine: (each.x, each.y) for each in placements}
    return LayoutSolution(objective=travel_at(problem, centres), method=method, placements=placements)


def travel_at(problem: LayoutProblem, at: Centres) -> float:
    total = sum(
        trips * (abs(at[a][0] - at[b][0]) + abs(at[a][1] - at[b][1])) for (a, b), trips in problem.trips().items()
    )
    return round(total, 9)


def centres_today(problem: LayoutProblem) -> Centres | None:
    """None unless the file gives the place of every machine."""
    known = {
        name: (each.x, each.y) for name, each in problem.machines.items() if each.x is not None and each.y is not None
    }
    return known if len(known) == len(problem.machines) else None


def centres_as_listed(problem: LayoutProblem) -> Centres:
    """The machines in the order of the file, wrapped into rows."""
    floor = new_floor(problem)
    positions = new_positions(floor)
    place(floor, positions, _wrapped(floor, np.arange(len(problem.machines))))
    return dict(zip(problem.machines, zip(positions.x.tolist(), positions.y.tolist(), strict=True), strict=True))


def floor_map(problem: LayoutProblem, at: Centres, title: str = "") -> FloorMap:
    boxes = {
        name: Box(*at[name], length=each.length, width=each.width, fixed=each.fixed)
        for name, each in problem.machines.items()
    }
    return FloorMap(
        title, length=problem.floor.length, width=problem.floor.width, machines=boxes, trips=problem.trips()
    )


def charts(problem: LayoutProblem, solution: LayoutSolution) -> list[Chart]:
    return [floor_map(problem, {each.machine: (each.x, each.y) for each in solution.placements})]


def warm_up(method: str) -> None:
    problem = LayoutProblem(floor=Rectangle(length=1, width=1), machines={"m": Footprint(length=1, width=1)})
    solve(problem, method, Effort(colonies=1, rounds=1))


def _wrapped(floor: Floor, order: NDArray[np.integer]) -> Ints:
    solution = np.zeros(row_width(floor), np.int32)
    wrap(floor, order.astype(np.int32), solution)
    return solution


def _as_today(problem: LayoutProblem, floor: Floor) -> list[Ints]:
    """Today's layout as a start, if it is known and stands in rows."""
    centres = list((centres_today(problem) or {}).values())
    levels = sorted({y for _, y in centres})
    if not 0 < len(levels) <= floor.rows:
        return []
    breaks = [(np.inf, y) for y in [*levels, *[np.inf] * floor.rows][: floor.rows - 1]]
    return [np.array([*np.lexsort(np.array([*centres, *breaks]).T), 0], np.int32)]


def _require_room(problem: LayoutProblem) -> None:
    floor = problem.floor
    machines = problem.machines
    for name, each in machines.items():
        if each.length > floor.length or each.width > floor.width:
            raise InputError(f"floor: too small for machine {shown(name)}, which is {each.length:g} by {each.width:g}")
        if each.fixed and not _is_inside(floor, each, each.x or 0, each.y or 0):
            raise InputError(f"machines.{name}: is fixed at a place where it reaches outside the floor")
    needed = sum((each.length + problem.gap) * (each.width + problem.aisle) for each in machines.values())
    room = (floor.length + problem.gap) * (floor.width + problem.aisle)
    if needed > room * (1 + ROUNDING):
        raise InputError(f"floor: too small; with gaps and aisles the machines need {needed / room:.0%} of its area")


def _is_inside(floor: Rectangle, machine: Rectangle, x: float, y: float) -> bool:
    axes = ((x, machine.length, floor.length), (y, machine.width, floor.width))
    return all(abs(centre - room / 2) <= (room - size) / 2 + _TOLERANCE for centre, size, room in axes)


def _check(problem: LayoutProblem, placements: list[Placement]) -> None:
    sizes = problem.machines
    for each in placements:
        size = sizes[each.machine]
        moved = size.fixed and abs(each.x - (size.x or 0)) + abs(each.y - (size.y or 0)) > _TOLERANCE
        if moved or not _is_inside(problem.floor, size, each.x, each.y):
            raise SearchError(f"machine {each.machine} is out of place")
    for a, b in combinations(placements, 2):
        along = abs(a.x - b.x) - (sizes[a.machine].length + sizes[b.machine].length) / 2 - problem.gap
        across = abs(a.y - b.y) - (sizes[a.machine].width + sizes[b.machine].width) / 2 - problem.aisle
        if (along if a.row == b.row else across) < -_TOLERANCE:
            raise SearchError(f"machines {a.machine} and {b.machine} are too close")
