"""A floor as arrays, and how a solution becomes positions.

A solution is a permutation of the machines and of row breaks (numbers from the count of machines up), followed by one
flag: whether rows are centred or start at the left wall. Rows are stacked as tightly as the aisles allow. A fixed
machine pins its place and its row, and what comes before it is drawn up to it.
"""

from typing import NamedTuple

import numpy as np

from dispatcher.colony.kernels import Floats, Ints, inlined, inner, kernel, private
from schemas.layout import LayoutProblem

ROUNDING = 1e-9
# The place of the flag in a solution.
CENTRED = -1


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
    misfit_penalty: float


class Positions(NamedTuple):
    x: Floats
    y: Floats
    row: Ints
    # By row: where it begins in the permutation, the length that it takes, and whether it holds a fixed machine.
    first: Ints
    taken: Floats
    pinned: Ints


def new_floor(problem: LayoutProblem) -> Floor:
    index = {name: number for number, name in enumerate(problem.machines)}
    machines = problem.machines.values()
    trips = np.zeros((len(index), len(index)))
    for (a, b), count in problem.trips().items():
        trips[index[a], index[b]] = trips[index[b], index[a]] = count
    width = np.array([each.width for each in machines])
    # The most rows fit if the narrowest machines have one each.
    tops = np.cumsum(np.sort(width) + problem.aisle) - problem.aisle
    rows = int(np.count_nonzero(tops <= problem.floor.width + ROUNDING))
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
        misfit_penalty=float((1 + trips.sum()) * (problem.floor.length + problem.floor.width)),
    )


def row_width(floor: Floor) -> int:
    return len(floor.length) + floor.rows


def new_positions(floor: Floor) -> Positions:
    machines = len(floor.length)
    return Positions(
        x=private(machines, np.float64),
        y=private(machines, np.float64),
        row=private(machines, np.int32),
        first=private(floor.rows + 1, np.int32),
        taken=private(floor.rows + 1, np.float64),
        pinned=private(floor.rows + 1, np.int32),
    )


@inlined
def is_fixed(floor: Floor, machine: int) -> bool:
    return bool(floor.fixed_x[machine] >= 0)


@inner
def _place_row(
    floor: Floor, positions: Positions, members: Ints, row: int, centred: bool
) -> tuple[float, float, float]:
    """Sets x and the row. Returns the row's depth, its pinned y or -1, and by how much it fails to fit."""
    edge = -floor.gap
    depth = 0.0
    pinned_y = -1.0
    misfit = 0.0
    # The machines before the first fixed one, or else all, are shifted to the right in the end.
    shifted = len(members)
    shift = 0.0
    for index, machine in enumerate(members):
        x = edge + floor.gap + floor.length[machine] / 2
        if is_fixed(floor, machine):
            overlap = max(0.0, x - floor.fixed_x[machine])
            if pinned_y >= 0:
                overlap += abs(pinned_y - floor.fixed_y[machine])
            else:
                shifted = index
                shift = max(0.0, floor.fixed_x[machine] - x)
            misfit += overlap
            x = floor.fixed_x[machine]
            pinned_y = floor.fixed_y[machine]
        positions.x[machine] = x
        positions.row[machine] = row
        edge = max(edge, x + floor.length[machine] / 2)
        depth = max(depth, floor.width[machine])
    if pinned_y < 0 and centred:
        shift = max(0.0, min(floor.middle - edge / 2, floor.floor_length - edge))
    for machine in members[:shifted]:
        positions.x[machine] += shift
    positions.taken[row] = edge
    positions.pinned[row] = pinned_y >= 0
    return depth, pinned_y, misfit + max(0.0, edge - floor.floor_length)


@kernel
def place(floor: Floor, positions: Positions, solution: Ints) -> float:
    """Fills in the positions, and returns by how much the layout fails to fit: zero if it does."""
    machines = len(floor.length)
    tokens = solution[:CENTRED]
    centred = solution[CENTRED] == 1
    row = 0
    first = 0
    top = -floor.aisle
    misfit = 0.0
    any_pinned = False
    for stop in range(len(tokens) + 1):
        if stop < len(tokens) and tokens[stop] < machines:
            continue
        members = tokens[first:stop]
        positions.first[row] = first
        depth, pinned_y, row_misfit = _place_row(floor, positions, members, row=row, centred=centred)
        if stop > first:
            y = top + floor.aisle + depth / 2
            if pinned_y >= 0:
                if not any_pinned:
                    for machine in tokens[:first]:
                        if machine < machines:
                            positions.y[machine] += max(0.0, pinned_y - y)
                any_pinned = True
                misfit += max(0.0, y - pinned_y)
                y = pinned_y
            for machine in members:
                positions.y[machine] = y
            top = max(top, y + depth / 2)
            misfit += row_misfit
        row += 1
        first = stop + 1
    positions.first[row] = first
    misfit += max(0.0, top - floor.floor_width)
    return misfit if misfit > ROUNDING * (floor.floor_length + floor.floor_width) else 0.0


@inlined
def distance(positions: Positions, a: int, b: int) -> float:
    return float(abs(positions.x[a] - positions.x[b]) + abs(positions.y[a] - positions.y[b]))


@inner
def travel(floor: Floor, positions: Positions) -> float:
    total = 0.0
    for a in range(len(positions.x)):
        for b in range(a):
            total += floor.trips[a, b] * distance(positions, a, b)
    return total


@inner
def cost_of_misfit(floor: Floor, misfit: float) -> float:
    return floor.misfit_penalty * (1.0 + misfit / (floor.floor_length + floor.floor_width))
