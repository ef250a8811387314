"""The moves of the descent, each judged by the change in travel and not by adding it all up again."""

from typing import NamedTuple

import numpy as np

from dispatcher.colony.kernels import Floats, Ints, copy, inner, lower, move, private
from dispatcher.solvers.layout.floor import Floor, Spots, cost_of_misfit, new_spots, place, row_width, travel


class Scratch(NamedTuple):
    spots: Spots  # of the solution
    other: Spots  # of a candidate
    candidate: Ints
    pull: Floats  # by machine: its trips to the left in its row, less those to the right
    figures: Floats  # the solution's cost and misfit


COST, MISFIT = range(2)


def new_scratch(floor: Floor) -> Scratch:
    arrays = (private(row_width(floor), np.int32), private(len(floor.length), np.float64), private(2, np.float64))
    return Scratch(new_spots(floor), new_spots(floor), *arrays)


@inner
def settle(floor: Floor, scratch: Scratch, solution: Ints) -> int:
    """Brings the scratch space up to date with the solution. Returns the work done."""
    spots, figures = scratch.spots, scratch.figures
    figures[MISFIT] = place(floor, spots, solution)
    figures[COST] = cost_of_misfit(floor, figures[MISFIT]) if figures[MISFIT] else travel(floor, spots)
    for row in range(floor.rows):
        members = solution[spots.first[row] : spots.first[row + 1] - 1]
        for index, a in enumerate(members):
            scratch.pull[a] = 0.0
            for b in members[:index]:
                scratch.pull[a] += floor.trips[a, b]
                scratch.pull[b] -= floor.trips[a, b]
    return 2 * len(spots.x) ** 2


@inner
def _across_rows(floor: Floor, spots: Spots, a: int, old_x: float, new_x: float) -> float:
    change = 0.0
    for b in range(len(spots.x)):
        if spots.row[b] != spots.row[a]:
            change += floor.trips[a, b] * (abs(new_x - spots.x[b]) - abs(old_x - spots.x[b]))
    return change


@inner
def insert_in_row(floor: Floor, scratch: Scratch, solution: Ints, position: int) -> tuple[bool, int]:
    """Moves a machine to its best place in its row, found as a chain of swaps with its neighbour."""
    spots, a = scratch.spots, solution[position]
    first, stop = spots.first[spots.row[a]], spots.first[spots.row[a] + 1] - 1
    alone, own_step = stop - first == len(spots.x), floor.length[a] + floor.gap
    best, target = 0.0, position
    for direction in (-1, 1):
        change, pull, x = 0.0, scratch.pull[a] * direction, spots.x[a]
        for at in range(position + direction, first - 1 if direction < 0 else stop, direction):
            b = solution[at]
            step, between = floor.length[b] + floor.gap, floor.trips[a, b]
            change += step * (pull + between) - own_step * (scratch.pull[b] * direction - between)
            pull += 2 * between
            if not alone:
                change += _across_rows(floor, spots, a, x, x + direction * step)
                change += _across_rows(floor, spots, b, spots.x[b], spots.x[b] - direction * own_step)
                x += direction * step
            if change < best:
                best, target = change, at
    gained = lower(scratch.figures[COST] + best, scratch.figures[COST])
    if gained:
        move(solution, position, target)
    return gained, (stop - first) * (6 if alone else 3 * len(spots.x))


@inner
def _swap_of_twins(floor: Floor, spots: Spots, a: int, b: int) -> float:
    """The change if two movable machines of one size trade places, which moves no other."""
    change = 0.0
    for other in range(len(spots.x)):
        if other != a and other != b:
            from_a = abs(spots.x[a] - spots.x[other]) + abs(spots.y[a] - spots.y[other])
            from_b = abs(spots.x[b] - spots.x[other]) + abs(spots.y[b] - spots.y[other])
            change += (floor.trips[a, other] - floor.trips[b, other]) * (from_b - from_a)
    return change


@inner
def try_candidate(floor: Floor, scratch: Scratch, solution: Ints) -> tuple[bool, int]:
    """Takes the candidate if it is better. Only pairs with a machine that has moved are looked at."""
    old, new, figures = scratch.spots, scratch.other, scratch.figures
    misfit, work = place(floor, new, scratch.candidate), 60 + 8 * len(old.x)
    cost = cost_of_misfit(floor, misfit) if misfit else 0.0 if figures[MISFIT] else figures[COST]
    for a in range(0 if misfit or figures[MISFIT] else len(old.x)):
        if old.x[a] != new.x[a] or old.y[a] != new.y[a]:
            work += 2 * len(old.x)
            for b in range(len(old.x)):
                if floor.trips[a, b] > 0 and (b < a or (old.x[b] == new.x[b] and old.y[b] == new.y[b])):
                    cost += floor.trips[a, b] * (abs(new.x[a] - new.x[b]) + abs(new.y[a] - new.y[b]))
                    cost -= floor.trips[a, b] * (abs(old.x[a] - old.x[b]) + abs(old.y[a] - old.y[b]))
    gained = lower(cost, figures[COST])
    if gained:
        copy(scratch.candidate, solution)
    return gained, work


@inner
def try_pair(floor: Floor, scratch: Scratch, solution: Ints, position: int, at: int) -> tuple[bool, int]:
    """Tries to swap what is at `position` with what is `at`, and then to insert it there. Either may be a row break."""
    spots, machines, a, b, work = scratch.spots, len(floor.length), solution[position], solution[at], 10
    twins = full = False
    if a < machines and b < machines and not scratch.figures[MISFIT]:
        if spots.row[a] == spots.row[b] and floor.rows == 1 and not spots.pinned[0]:
            return False, work
        twins = floor.length[a] == floor.length[b] and floor.width[a] == floor.width[b]
        twins = twins and floor.fixed_x[a] < 0 and floor.fixed_x[b] < 0
        full = spots.taken[spots.row[b]] + floor.gap + floor.length[a] > floor.floor_length + 1e-9
        full = not spots.pinned[spots.row[b]] and (full or spots.row[a] == spots.row[b])
    if twins:
        work += 2 * machines
        if lower(scratch.figures[COST] + _swap_of_twins(floor, spots, a, b), scratch.figures[COST]):
            solution[position], solution[at] = b, a
            return True, work
    for inserting in range(twins, 2 - full):
        copy(solution, scratch.candidate)
        if inserting:
            move(scratch.candidate, position, at)
        else:
            scratch.candidate[position], scratch.candidate[at] = b, a
        gained, effort = try_candidate(floor, scratch, solution)
        work += effort
        if gained:
            return True, work
    return False, work
