"""The colony of Ajorlou, Shams and Aryanezhad (2011): 20 bees, limit 7, and a neighbour that keeps each place's run
with probability 0.6."""

from typing import NamedTuple

import numpy as np

from dispatcher.colony.effort import Colony
from dispatcher.colony.hive import TRIAL, Hive, charge, new_hive, round_of
from dispatcher.colony.kernels import Ints, copy, inner, kernel, private
from dispatcher.colony.streams import below, shuffle, uniform
from dispatcher.solvers.conwip import parameters
from dispatcher.solvers.conwip.colony import rate_trial
from dispatcher.solvers.conwip.line import Line, Trace, new_trace


class _Workspace(NamedTuple):
    line: Line
    trace: Trace
    source: Ints


def found_colony(line: Line, seed: int) -> Colony:
    size = len(line.part)
    hive = new_hive(parameters.PAPER_COLONY, size, [], seed)
    return Colony(_advance, _Workspace(line, new_trace(line), source=private(size, np.int32)), hive)


@inner
def _scout(workspace: _Workspace, hive: Hive) -> None:
    sequence = hive.foods[TRIAL]
    for position in range(len(sequence)):
        sequence[position] = position
    shuffle(hive.stream, sequence[workspace.line.fixed :])


@inner
def _neighbour(workspace: _Workspace, hive: Hive) -> None:
    # The runs not placed yet are those from `position` on.
    sequence = hive.foods[TRIAL]
    size = len(workspace.source)
    copy(sequence, workspace.source)
    for position in range(workspace.line.fixed, size):
        found = position if uniform(hive.stream) <= parameters.PAPER_KEEP_PROBABILITY else size
        while found < size and sequence[found] != workspace.source[position]:
            found += 1
        charge(hive, parameters.PAPER_PLACE_WORK + (found - position) // parameters.PAPER_RUNS_PER_WORK)
        if found == size:
            found = position + below(hive.stream, size - position)
        sequence[position], sequence[found] = sequence[found], sequence[position]


@inner
def _evaluate(workspace: _Workspace, hive: Hive, fresh: bool) -> bool:
    rate_trial(workspace.line, workspace.trace, hive)
    return False


_round = round_of(_scout, _neighbour, _evaluate)


@kernel
def _advance(workspace: _Workspace, hive: Hive) -> None:
    _round(workspace, hive)
