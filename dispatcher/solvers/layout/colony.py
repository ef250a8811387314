"""Our colony for a floor: a bee shakes its source, then descends by swaps and insertions of machines and row breaks."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from dispatcher.colony.effort import Colony
from dispatcher.colony.hive import TRIAL, Hive, charge, new_hive, rate, round_of
from dispatcher.colony.kernels import Ints, Longs, inner, kernel, move, private
from dispatcher.colony.streams import below, shuffle
from dispatcher.solvers.layout import parameters
from dispatcher.solvers.layout.descent import COST, MISFIT, Descent, insert_in_row, new_descent, refresh, try_pair
from dispatcher.solvers.layout.floor import CENTRED, Floor, place, row_width, travel
from dispatcher.solvers.layout.sliding import slide
from dispatcher.solvers.layout.wrapping import wrap

# The descent is at one position of the permutation, which it pairs with the one that is an offset further on.
_POSITION, _OFFSET, _POSITIONS_WITHOUT_GAIN = range(3)

# A move is made if the draw is below its end, and below no earlier one.
_REVERSE_END = parameters.REVERSE_WEIGHT
_INSERT_END = _REVERSE_END + parameters.INSERT_WEIGHT
_SWAP_END = _INSERT_END + parameters.SWAP_WEIGHT


class _Workspace(NamedTuple):
    floor: Floor
    descent: Descent
    order: Ints
    cursor: Longs


def found_colony(floor: Floor, starts: Sequence[Ints], seed: int) -> Colony:
    workspace = _Workspace(
        floor=floor,
        descent=new_descent(floor),
        order=np.arange(len(floor.length), dtype=np.int32),
        cursor=private(3, np.int64),
    )
    return Colony(_advance, workspace, new_hive(parameters.COLONY, row_width(floor), starts, seed), bound=0.0)


@inner
def _scout(workspace: _Workspace, hive: Hive) -> None:
    shuffle(hive.stream, workspace.order)
    wrap(workspace.floor, workspace.order, hive.foods[TRIAL])
    hive.foods[TRIAL, CENTRED] = below(hive.stream, 2)


@inner
def _shake(tokens: Ints, draw: int, low: int, high: int, undo: bool) -> None:
    """Makes the move that `draw` stands for between two positions, or takes it back."""
    if draw < _REVERSE_END:
        for step in range((high - low + 1) // 2):
            tokens[low + step], tokens[high - step] = tokens[high - step], tokens[low + step]
    elif draw < _INSERT_END:
        backward = draw % 2 == 1
        if backward != undo:
            move(tokens, high, low)
        else:
            move(tokens, low, high)
    else:
        tokens[low], tokens[high] = tokens[high], tokens[low]


@inner
def _neighbour(workspace: _Workspace, hive: Hive) -> None:
    floor = workspace.floor
    positions = workspace.descent.candidate_positions
    machines = len(floor.length)
    solution = hive.foods[TRIAL]
    tokens = solution[:CENTRED]
    if below(hive.stream, parameters.FLIP_ALIGNMENT_ONE_IN) == 0:
        solution[CENTRED] = 1 - solution[CENTRED]
    extra_shakes = below(hive.stream, 1 + machines // parameters.MACHINES_PER_EXTRA_SHAKE)
    for _ in range(parameters.LEAST_SHAKES + extra_shakes):
        one = below(hive.stream, len(tokens))
        other = below(hive.stream, len(tokens))
        low, high = min(one, other), max(one, other)
        draw = below(hive.stream, _SWAP_END)
        fitted = place(floor, positions, solution) == 0
        _shake(tokens, draw, low=low, high=high, undo=False)
        if fitted and place(floor, positions, solution) != 0:
            _shake(tokens, draw, low=low, high=high, undo=True)
        charge(hive, parameters.WORK_PER_SHAKEN_MACHINE * machines)


@inner
def _descend(workspace: _Workspace, hive: Hive, fresh: bool) -> bool:
    floor, descent, _, cursor = workspace
    positions = descent.positions
    solution = hive.foods[TRIAL]
    tokens = len(solution) - 1
    work = 0
    if fresh:
        work += refresh(floor, descent, solution)
        cursor[_POSITION] = below(hive.stream, tokens)
        cursor[_OFFSET] = 0
        cursor[_POSITIONS_WITHOUT_GAIN] = 0
    while cursor[_POSITIONS_WITHOUT_GAIN] < tokens and work < parameters.WORK_AT_A_TIME:
        position = cursor[_POSITION]
        token = solution[position]
        gained = False
        move_work = 0
        if cursor[_OFFSET] > 0:
            at = (position + cursor[_OFFSET]) % tokens
            gained, move_work = try_pair(floor, descent, solution, position=position, at=at)
        elif token < len(floor.length) and not descent.rating[MISFIT] and not positions.pinned[positions.row[token]]:
            gained, move_work = insert_in_row(floor, descent, solution, position)
        work += move_work
        if gained:
            work += refresh(floor, descent, solution)
        cursor[_OFFSET] += 1
        if gained or cursor[_OFFSET] == tokens or (floor.rows == 1 and not positions.pinned[0]):
            cursor[_POSITION] = (position + 1) % tokens
            cursor[_OFFSET] = 0
            cursor[_POSITIONS_WITHOUT_GAIN] = 0 if gained else cursor[_POSITIONS_WITHOUT_GAIN] + 1
    rate(hive, descent.rating[COST], 0.0)
    if cursor[_POSITIONS_WITHOUT_GAIN] == tokens and not descent.rating[MISFIT]:
        work += slide(floor, positions, solution)
        rate(hive, travel(floor, positions), 0.0)
    charge(hive, work)
    return bool(cursor[_POSITIONS_WITHOUT_GAIN] < tokens)


_round = round_of(_scout, _neighbour, _descend)


@kernel
def _advance(workspace: _Workspace, hive: Hive) -> None:
    _round(workspace, hive)
