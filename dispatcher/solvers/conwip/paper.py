"""The colony of Ajorlou, Shams and Aryanezhad (2011): 20 bees, limit 7, and a neighbour that keeps each place's run
with probability 0.6."""

from typing import NamedTuple

from dispatcher.colony.effort import Colony
from dispatcher.colony.hive import TRIAL, Hive, Rules, charge, new_hive, round_of
from dispatcher.colony.kernels import Ints, copy, inner, kernel, private
from dispatcher.colony.streams import below, shuffle, uniform
from dispatcher.solvers.conwip.colony import rate_line
from dispatcher.solvers.conwip.line import Line, Trace, new_trace, simulate

_THRESHOLD = 0.6


class _Arrays(NamedTuple):
    line: Line
    trace: Trace
    source: Ints


def found_colony(line: Line, seed: int) -> Colony:
    size = len(line.part)
    hive = new_hive(Rules(sources=10, onlookers=10, limit=7, published=True), size, [], seed)
    return Colony(_advance, _Arrays(line, new_trace(line), private(size, hive.foods.dtype.type)), hive)


@inner
def _scout(arrays: _Arrays, hive: Hive) -> None:
    sequence = hive.foods[TRIAL]
    for position in range(len(sequence)):
        sequence[position] = position
    shuffle(hive.stream, sequence[arrays.line.fixed :])


@inner
def _neighbour(arrays: _Arrays, hive: Hive) -> None:
    # The runs not placed yet are those from `position` on.
    sequence, size = hive.foods[TRIAL], len(arrays.source)
    copy(sequence, arrays.source)
    for position in range(arrays.line.fixed, size):
        found = position if uniform(hive.stream) <= _THRESHOLD else size
        while found < size and sequence[found] != arrays.source[position]:
            found += 1
        charge(hive, 10 + (found - position) // 2)
        if found == size:
            found = position + below(hive.stream, size - position)
        sequence[position], sequence[found] = sequence[found], sequence[position]


@inner
def _evaluate(arrays: _Arrays, hive: Hive, fresh: bool) -> bool:
    lateness, makespan = simulate(arrays.line, arrays.trace, hive.foods[TRIAL], 0)
    rate_line(arrays.line, hive, lateness, makespan)
    charge(hive, 2 * len(arrays.trace.left) * (len(arrays.line.free) + 4))
    return False


_round = round_of(_scout, _neighbour, _evaluate)


@kernel
def _advance(arrays: _Arrays, hive: Hive) -> None:
    _round(arrays, hive)
