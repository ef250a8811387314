"""Our colony for a floor: a bee shakes its source, then descends by swaps and insertions of machines and row breaks."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from dispatcher.colony.effort import Colony
from dispatcher.colony.hive import TRIAL, Hive, Rules, charge, new_hive, rate, round_of
from dispatcher.colony.kernels import Ints, Longs, inner, kernel, move, private
from dispatcher.colony.streams import below, shuffle
from dispatcher.solvers.layout.descent import COST, MISFIT, Scratch, insert_in_row, new_scratch, settle, try_pair
from dispatcher.solvers.layout.floor import Floor, place, row_width, slide, travel
from dispatcher.solvers.layout.wrapping import wrap

_POSITION, _PARTNER, _CALM = range(3)
_STEP_WORK = 50_000


class _Arrays(NamedTuple):
    floor: Floor
    scratch: Scratch
    order: Ints
    turn: Longs


def found_colony(floor: Floor, starts: Sequence[Ints], seed: int) -> Colony:
    order = np.arange(len(floor.length), dtype=np.int32)
    hive = new_hive(Rules(sources=3, onlookers=3, limit=60), row_width(floor), starts, seed)
    return Colony(_advance, _Arrays(floor, new_scratch(floor), order, private(3, np.int64)), hive, bound=0.0)


@inner
def _scout(arrays: _Arrays, hive: Hive) -> None:
    shuffle(hive.stream, arrays.order)
    wrap(arrays.floor, arrays.order, hive.foods[TRIAL])
    hive.foods[TRIAL, -1] = below(hive.stream, 2)


@inner
def _neighbour(arrays: _Arrays, hive: Hive) -> None:
    floor, solution = arrays.floor, hive.foods[TRIAL]
    tokens, machines = solution[:-1], len(floor.length)
    solution[-1] ^= below(hive.stream, 8) == 0
    for _ in range(2 + below(hive.stream, 1 + machines // 4)):
        i, j, draw = below(hive.stream, len(tokens)), below(hive.stream, len(tokens)), below(hive.stream, 12)
        i, j = min(i, j), max(i, j)
        fitted = place(floor, arrays.scratch.other, solution) == 0
        # A move is undone if it makes a layout that fitted stop fitting.
        for undoing in range(2):
            if draw == 0:
                for step in range((j - i + 1) // 2):
                    tokens[i + step], tokens[j - step] = tokens[j - step], tokens[i + step]
            elif draw < 4:
                move(tokens, j if undoing != draw & 1 else i, i if undoing != draw & 1 else j)
            else:
                tokens[i], tokens[j] = tokens[j], tokens[i]
            if not fitted or place(floor, arrays.scratch.other, solution) == 0:
                break
        charge(hive, 20 * machines)


@inner
def _descend(arrays: _Arrays, hive: Hive, fresh: bool) -> bool:
    floor, scratch, _, turn = arrays
    solution, spots = hive.foods[TRIAL], scratch.spots
    tokens, work = len(solution) - 1, 0
    if fresh:
        work += settle(floor, scratch, solution)
        turn[_POSITION], turn[_PARTNER], turn[_CALM] = below(hive.stream, tokens), 0, 0
    while turn[_CALM] < tokens and work < _STEP_WORK:
        position, token = turn[_POSITION], solution[turn[_POSITION]]
        gained, effort = False, 0
        if turn[_PARTNER] > 0:
            gained, effort = try_pair(floor, scratch, solution, position, (position + turn[_PARTNER]) % tokens)
        elif token < len(floor.length) and not scratch.figures[MISFIT] and not spots.pinned[spots.row[token]]:
            gained, effort = insert_in_row(floor, scratch, solution, position)
        work += effort + (settle(floor, scratch, solution) if gained else 0)
        turn[_PARTNER] += 1
        if gained or turn[_PARTNER] == tokens or (floor.rows == 1 and not spots.pinned[0]):
            turn[_POSITION], turn[_PARTNER], turn[_CALM] = (position + 1) % tokens, 0, 0 if gained else turn[_CALM] + 1
    rate(hive, scratch.figures[COST], 0.0)
    if turn[_CALM] == tokens and not scratch.figures[MISFIT]:
        work += slide(floor, spots, solution)
        rate(hive, travel(floor, spots), 0.0)
    charge(hive, 2 * work)
    return bool(turn[_CALM] < tokens)


_round = round_of(_scout, _neighbour, _descend)


@kernel
def _advance(arrays: _Arrays, hive: Hive) -> None:
    _round(arrays, hive)
