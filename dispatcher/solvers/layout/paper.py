"""The colony of Soimart and Pongcharoen: 25 bees and a limit of 50. A source is an order of machines, wrapped into
rows, and a neighbour makes a random share of the swaps that would turn it into another source."""

from typing import NamedTuple

import numpy as np

from dispatcher.colony.effort import Colony
from dispatcher.colony.hive import TRIAL, Hive, charge, new_hive, partner, rate, round_of
from dispatcher.colony.kernels import Ints, inner, kernel, private
from dispatcher.colony.sequences import random_sequence
from dispatcher.colony.streams import uniform
from dispatcher.solvers.layout import parameters
from dispatcher.solvers.layout.floor import Floor, Positions, cost_of_misfit, new_positions, place, row_width, travel
from dispatcher.solvers.layout.wrapping import wrap


class _Workspace(NamedTuple):
    floor: Floor
    positions: Positions
    solution: Ints


def found_colony(floor: Floor, seed: int) -> Colony:
    hive = new_hive(parameters.PAPER_COLONY, len(floor.length), [], seed)
    workspace = _Workspace(floor, new_positions(floor), solution=private(row_width(floor), np.int32))
    return Colony(_advance, workspace, hive, bound=0.0)


@inner
def _neighbour(workspace: _Workspace, hive: Hive) -> None:
    order = hive.foods[TRIAL]
    other = hive.foods[partner(hive)]
    share = uniform(hive.stream)
    for position in range(len(order)):
        if order[position] != other[position] and uniform(hive.stream) < share:
            found = 0
            while order[found] != other[position]:
                found += 1
            order[position], order[found] = order[found], order[position]


@inner
def _evaluate(workspace: _Workspace, hive: Hive, fresh: bool) -> bool:
    floor, positions, solution = workspace
    wrap(floor, hive.foods[TRIAL], solution)
    misfit = place(floor, positions, solution)
    rate(hive, cost_of_misfit(floor, misfit) if misfit else travel(floor, positions), 0.0)
    machines = len(floor.length)
    charge(hive, parameters.WORK_PER_PAPER_EVALUATION + parameters.WORK_PER_PAPER_MACHINE * machines + machines**2)
    return False


_round = round_of(random_sequence, _neighbour, _evaluate)


@kernel
def _advance(workspace: _Workspace, hive: Hive) -> None:
    _round(workspace, hive)
