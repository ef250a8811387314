"""A floor as arrays, and how a solution becomes positions.

A solution is a permutation of the machines and of row breaks (numbers from the count of machines up), followed by one
flag: whether rows are centred or start at the left wall. Rows are stacked as tightly as the aisles allow. A fixed
machine pins its place and its row, and what comes before it is drawn up to it.
"""

from typing import NamedTuple

import numpy as np

from dispatcher.colony.kernels import Floats, Ints, inner, kernel, private
from schemas.layout import LayoutProblem

_ROUNDING = 1e-9
_MOST_SLIDING_WORK = 400_000


class Floor(NamedTuple):
    length: Floats
    width: Floats
    fixed_x: Floats  # below zero for a machine that may move
    fixed_y: Floats
    trips: Floats  # by pair, both ways together
    floor_length: float
    floor_width: float
    middle: float  # where centred rows have their centre: among the fixed machines, if there are any
    gap: float
    aisle: float
    rows: int
    # More than any layout's travel: what a layout costs on top if it does not fit.
    forfeit: float


class Spots(NamedTuple):
    x: Floats
    y: Floats
    row: Ints
    # By row: where it begins in the permutation, the length that it takes, and whether it holds a fixed machine.
    first: Ints
    taken: Floats
    pinned: Ints


def new_floor(problem: LayoutProblem) -> Floor:
    index, machines = {name: number for number, name in enumerate(problem.machines)}, problem.machines.values()
    trips = np.zeros((len(index), len(index)))
    for (a, b), count in problem.trips().items():
        trips[index[a], index[b]] = trips[index[b], index[a]] = count
    width = np.array([each.width for each in machines])
    rows = int((np.cumsum(np.sort(width) + problem.aisle) - problem.aisle <= problem.floor.width + _ROUNDING).sum())
    return Floor(
        length=np.array([each.length for each in machines]),
        width=width,
        fixed_x=np.array([each.x if each.fixed else -1.0 for each in machines], float),
        fixed_y=np.array([each.y if each.fixed else -1.0 for each in machines], float),
        trips=trips,
        floor_length=problem.floor.length,
        floor_width=problem.floor.width,
        middle=float(np.mean([each.x or 0.0 for each in machines if each.fixed] or problem.floor.length / 2)),
        gap=float(problem.gap),
        aisle=float(problem.aisle),
        rows=max(1, rows),
        forfeit=float((1 + trips.sum()) * (problem.floor.length + problem.floor.width)),
    )


def row_width(floor: Floor) -> int:
    return len(floor.length) + floor.rows


def new_spots(floor: Floor) -> Spots:
    kinds = (np.float64, np.float64, np.int32)
    by_row = [private(floor.rows + 1, kind) for kind in (np.int32, np.float64, np.int32)]
    return Spots._make([*(private(len(floor.length), kind) for kind in kinds), *by_row])


@inner
def _place_row(floor: Floor, spots: Spots, members: Ints, row: int, centred: bool) -> tuple[float, float, float]:
    """Sets x and the row. Returns the row's depth, its pinned y or -1, and by how much it fails to fit."""
    edge, depth, pinned_y, misfit, before_pin, pull = -floor.gap, 0.0, -1.0, 0.0, len(members), 0.0
    for index, machine in enumerate(members):
        x = edge + floor.gap + floor.length[machine] / 2
        if floor.fixed_x[machine] >= 0:
            misfit += max(0.0, x - floor.fixed_x[machine]) + (pinned_y >= 0) * abs(pinned_y - floor.fixed_y[machine])
            if pinned_y < 0:
                before_pin, pull = index, max(0.0, floor.fixed_x[machine] - x)
            x, pinned_y = floor.fixed_x[machine], floor.fixed_y[machine]
        spots.x[machine], spots.row[machine] = x, row
        edge, depth = max(edge, x + floor.length[machine] / 2), max(depth, floor.width[machine])
    if pinned_y < 0 and centred:
        pull = max(0.0, min(floor.middle - edge / 2, floor.floor_length - edge))
    for machine in members[:before_pin]:
        spots.x[machine] += pull
    spots.taken[row], spots.pinned[row] = edge, pinned_y >= 0
    return depth, pinned_y, misfit + max(0.0, edge - floor.floor_length)


@kernel
def place(floor: Floor, spots: Spots, solution: Ints) -> float:
    """Fills in the spots, and returns by how much the layout fails to fit: zero if it does."""
    machines, tokens = len(floor.length), solution[:-1]
    row = first = 0
    top, misfit, any_pinned = -floor.aisle, 0.0, False
    for stop in range(len(tokens) + 1):
        if stop < len(tokens) and tokens[stop] < machines:
            continue
        members, spots.first[row] = tokens[first:stop], first
        depth, pinned_y, row_misfit = _place_row(floor, spots, members, row, solution[-1] == 1)
        if stop > first:
            y = top + floor.aisle + depth / 2
            if pinned_y >= 0:
                for machine in tokens[: first * (not any_pinned)]:
                    if machine < machines:
                        spots.y[machine] += max(0.0, pinned_y - y)
                misfit, y, any_pinned = misfit + max(0.0, y - pinned_y), pinned_y, True
            for machine in members:
                spots.y[machine] = y
            top, misfit = max(top, y + depth / 2), misfit + row_misfit
        row, first = row + 1, stop + 1
    spots.first[row] = first
    misfit += max(0.0, top - floor.floor_width)
    return misfit if misfit > _ROUNDING * (floor.floor_length + floor.floor_width) else 0.0


@inner
def travel(floor: Floor, spots: Spots) -> float:
    total = 0.0
    for a in range(len(spots.x)):
        for b in range(a):
            total += floor.trips[a, b] * (abs(spots.x[a] - spots.x[b]) + abs(spots.y[a] - spots.y[b]))
    return total


@inner
def cost_of_misfit(floor: Floor, misfit: float) -> float:
    return floor.forfeit * (1.0 + misfit / (floor.floor_length + floor.floor_width))


@inner
def _slide_block(floor: Floor, spots: Spots, members: Ints, first: int, stop: int) -> bool:
    """Slides neighbours along their row for as long as that shortens travel, but no further than the next kink."""
    x, head, tail = spots.x, members[first], members[stop - 1]
    low = x[members[first - 1]] + floor.length[members[first - 1]] / 2 + floor.gap if first else 0.0
    high = x[members[stop]] - floor.length[members[stop]] / 2 - floor.gap if stop < len(members) else floor.floor_length
    for direction in (-1.0, 1.0):
        step = x[head] - floor.length[head] / 2 - low if direction < 0 else high - x[tail] - floor.length[tail] / 2
        slope = 0.0
        for a in members[first : stop if step > _ROUNDING else first]:
            step *= floor.fixed_x[a] < 0
            for b in range(len(x)):
                if floor.trips[a, b] > 0 and not (spots.row[b] == spots.row[a] and x[head] <= x[b] <= x[tail]):
                    ahead = (x[b] - x[a]) * direction
                    slope += -floor.trips[a, b] if ahead > _ROUNDING else floor.trips[a, b]
                    step = min(step, ahead) if ahead > _ROUNDING else step
        if slope < -_ROUNDING and step > _ROUNDING:
            for a in members[first:stop]:
                x[a] += direction * step
            return True
    return False


@kernel
def slide(floor: Floor, spots: Spots, solution: Ints) -> int:
    """Uses the free length of each row: slides single machines, and all those up to or from one. Returns the work."""
    work, moved = 0, True
    while moved and work < _MOST_SLIDING_WORK:
        moved = False
        for row in range(floor.rows):
            members = solution[spots.first[row] : spots.first[row + 1] - 1]
            roomy = spots.pinned[row] or spots.taken[row] < floor.floor_length - _ROUNDING
            for index in range(len(members) * roomy):
                for first, stop in ((index, index + 1), (0, index + 1), (index, len(members))):
                    moved |= _slide_block(floor, spots, members, first, stop)
                    work += (stop - first) * len(spots.x)
    return work
