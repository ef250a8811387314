"""The moves of the descent, each judged by the change in travel and not by adding it all up again."""

from typing import NamedTuple

import numpy as np

from dispatcher.colony.kernels import Floats, Ints, copy, inner, lower, move, private
from dispatcher.solvers.layout import parameters
from dispatcher.solvers.layout.floor import (
    ROUNDING,
    Floor,
    Positions,
    cost_of_misfit,
    distance,
    is_fixed,
    new_positions,
    place,
    row_width,
    travel,
)

COST, MISFIT = range(2)


class Descent(NamedTuple):
    positions: Positions  # of the solution
    rating: Floats  # its cost and misfit
    pull: Floats  # by machine: its trips to the left in its row, less those to the right
    candidate: Ints
    candidate_positions: Positions


def new_descent(floor: Floor) -> Descent:
    return Descent(
        positions=new_positions(floor),
        rating=private(2, np.float64),
        pull=private(len(floor.length), np.float64),
        candidate=private(row_width(floor), np.int32),
        candidate_positions=new_positions(floor),
    )


@inner
def refresh(floor: Floor, descent: Descent, solution: Ints) -> int:
    """Brings the descent up to date with the solution. Returns the work done."""
    positions = descent.positions
    misfit = place(floor, positions, solution)
    descent.rating[MISFIT] = misfit
    descent.rating[COST] = cost_of_misfit(floor, misfit) if misfit else travel(floor, positions)
    for row in range(floor.rows):
        members = solution[positions.first[row] : positions.first[row + 1] - 1]
        for index, machine in enumerate(members):
            descent.pull[machine] = 0.0
            for earlier in members[:index]:
                descent.pull[machine] += floor.trips[machine, earlier]
                descent.pull[earlier] -= floor.trips[machine, earlier]
    return parameters.WORK_PER_DISTANCE * len(positions.x) ** 2


@inner
def _across_rows(floor: Floor, positions: Positions, machine: int, x: float, shift: float) -> float:
    """The change in travel to other rows if a machine that stands at `x` shifts along its own."""
    new_x = x + shift
    change = 0.0
    for other in range(len(positions.x)):
        if positions.row[other] != positions.row[machine]:
            change += floor.trips[machine, other] * (abs(new_x - positions.x[other]) - abs(x - positions.x[other]))
    return change


@inner
def insert_in_row(floor: Floor, descent: Descent, solution: Ints, position: int) -> tuple[bool, int]:
    """Moves a machine to its best place in its row, found as a chain of swaps with its neighbour."""
    positions = descent.positions
    machine = solution[position]
    first = positions.first[positions.row[machine]]
    stop = positions.first[positions.row[machine] + 1] - 1
    only_row = stop - first == len(positions.x)
    own_step = floor.length[machine] + floor.gap
    best_change = 0.0
    target = position
    for direction in (-1, 1):
        change = 0.0
        pull = descent.pull[machine] * direction
        x = positions.x[machine]
        for at in range(position + direction, first - 1 if direction < 0 else stop, direction):
            other = solution[at]
            step = floor.length[other] + floor.gap
            between = floor.trips[machine, other]
            change += step * (pull + between) - own_step * (descent.pull[other] * direction - between)
            pull += 2 * between
            if not only_row:
                change += _across_rows(floor, positions, machine, x=x, shift=direction * step)
                change += _across_rows(floor, positions, other, x=positions.x[other], shift=-direction * own_step)
                x += direction * step
            if change < best_change:
                best_change = change
                target = at
    gained = lower(descent.rating[COST] + best_change, descent.rating[COST])
    if gained:
        move(solution, position, target)
    if only_row:
        return gained, (stop - first) * parameters.WORK_PER_PLACE_IN_ONLY_ROW
    return gained, (stop - first) * parameters.WORK_PER_DISTANCE_ACROSS_ROWS * len(positions.x)


@inner
def _change_by_trading(floor: Floor, positions: Positions, a: int, b: int) -> float:
    """The change if two movable machines of one size trade places, which moves no other."""
    change = 0.0
    for other in range(len(positions.x)):
        if other != a and other != b:
            further = distance(positions, b, other) - distance(positions, a, other)
            change += (floor.trips[a, other] - floor.trips[b, other]) * further
    return change


@inner
def _try_candidate(floor: Floor, descent: Descent, solution: Ints) -> tuple[bool, int]:
    """Takes the candidate if it is better. Only pairs with a machine that has moved are looked at."""
    old = descent.positions
    new = descent.candidate_positions
    machines = len(old.x)
    misfit = place(floor, new, descent.candidate)
    work = parameters.WORK_PER_CANDIDATE + parameters.WORK_PER_PLACED_MACHINE * machines
    if misfit:
        cost = cost_of_misfit(floor, misfit)
    elif descent.rating[MISFIT]:
        # To fit at all is a gain, whatever the travel.
        cost = 0.0
    else:
        cost = descent.rating[COST]
        for a in range(machines):
            if old.x[a] != new.x[a] or old.y[a] != new.y[a]:
                work += parameters.WORK_PER_DISTANCE * machines
                for b in range(machines):
                    if floor.trips[a, b] > 0 and (b < a or (old.x[b] == new.x[b] and old.y[b] == new.y[b])):
                        cost += floor.trips[a, b] * distance(new, a, b)
                        cost -= floor.trips[a, b] * distance(old, a, b)
    gained = lower(cost, descent.rating[COST])
    if gained:
        copy(descent.candidate, solution)
    return gained, work


@inner
def try_pair(floor: Floor, descent: Descent, solution: Ints, position: int, at: int) -> tuple[bool, int]:
    """Tries to swap what is at `position` with what is `at`, and then to insert it there. Either may be a row break."""
    positions = descent.positions
    machines = len(floor.length)
    a, b = solution[position], solution[at]
    work = parameters.WORK_PER_MOVE
    interchangeable = False
    worth_inserting = True
    if a < machines and b < machines and not descent.rating[MISFIT]:
        same_row = positions.row[a] == positions.row[b]
        if same_row and floor.rows == 1 and not positions.pinned[0]:
            return False, work
        same_size = floor.length[a] == floor.length[b] and floor.width[a] == floor.width[b]
        interchangeable = same_size and not is_fixed(floor, a) and not is_fixed(floor, b)
        if not positions.pinned[positions.row[b]]:
            full = positions.taken[positions.row[b]] + floor.gap + floor.length[a] > floor.floor_length + ROUNDING
            worth_inserting = not (full or same_row)
    if interchangeable:
        work += parameters.WORK_PER_DISTANCE * machines
        gained = lower(descent.rating[COST] + _change_by_trading(floor, positions, a, b), descent.rating[COST])
        if gained:
            solution[position], solution[at] = b, a
    else:
        copy(solution, descent.candidate)
        descent.candidate[position], descent.candidate[at] = b, a
        gained, swap_work = _try_candidate(floor, descent, solution)
        work += swap_work
    if worth_inserting and not gained:
        copy(solution, descent.candidate)
        move(descent.candidate, position, at)
        gained, insert_work = _try_candidate(floor, descent, solution)
        work += insert_work
    return gained, work
