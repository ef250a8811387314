"""Annealing for cutters that have changeovers, where a descent soon sticks: most single moves break a good pair."""

from typing import NamedTuple

import numpy as np

from dispatcher.colony.acceptance import allowed_rise
from dispatcher.colony.hive import COST, TIE, TRIAL, Hive, rate
from dispatcher.colony.kernels import INFINITY, Floats, Ints, better, copy, inlined, inner, private
from dispatcher.colony.streams import Stream, below, uniform
from dispatcher.solvers.priority import parameters
from dispatcher.solvers.priority.cutters import Cutters

_COST, _TYPICAL_RISE, _FIRST_TEMPERATURE, _STEPS, _STEPS_LEFT, _STEPS_TAKEN = range(6)


class Walk(NamedTuple):
    current: Ints
    state: Floats


def new_walk(width: int) -> Walk:
    return Walk(current=private(width, np.int32), state=private(6, np.float64))


@inlined
def _changeover(cutters: Cutters, row: Ints, before: int, after: int) -> float:
    """Between the orders at two places, if they were neighbours on a machine. There is none beyond either end."""
    if before < 0 or after >= len(cutters.earliest):
        return 0.0
    last = cutters.material[row[before]]
    material = cutters.material[row[after]]
    return float(cutters.changeover[cutters.family[last], cutters.family[material]]) if last != material else 0.0


@inlined
def _added_changeover(cutters: Cutters, row: Ints, first: int, middle: int, stop: int) -> float:
    """If the stretch from `first` to `middle` changed places with that from `middle` to `stop`."""
    made = _changeover(cutters, row, first - 1, middle) + _changeover(cutters, row, stop - 1, first)
    made += _changeover(cutters, row, middle - 1, stop)
    broken = _changeover(cutters, row, first - 1, first) + _changeover(cutters, row, middle - 1, middle)
    broken += _changeover(cutters, row, stop - 1, stop)
    return made - broken


@inner
def shift_block(cutters: Cutters, stream: Stream, row: Ints, source: Ints) -> None:
    """Shifts a stretch of the sequence. `row` is a copy of `source`.

    Of a few shifts it makes the one that adds least changeover, which is far cheaper to know than the lateness.
    """
    free = len(cutters.earliest) - cutters.fixed
    origin = target = length = 0
    least = INFINITY
    for _ in range(1 + below(stream, parameters.MOST_SHIFTS_DRAWN)):
        its_length = 1 + below(stream, 1 + below(stream, min(free, parameters.LONGEST_SHIFTED)))
        start = cutters.fixed + below(stream, free - its_length + 1)
        end = cutters.fixed + below(stream, free - its_length + 1)
        middle = start if end < start else start + its_length
        added = _added_changeover(cutters, source, min(start, end), middle, max(start, end) + its_length)
        if start != end and added < least:
            least = added
            origin = start
            target = end
            length = its_length
    for place in range(target, origin):
        row[place + length] = source[place]
    for place in range(origin, target):
        row[place] = source[place + length]
    for step in range(length):
        row[target + step] = source[origin + step]


@inner
def begin(walk: Walk, hive: Hive, orders: int, cost: float) -> None:
    """Each visit is as long as all before it. Short ones stay cool, so a short budget is spent on descending."""
    state = walk.state
    copy(hive.foods[TRIAL], walk.current)
    state[_COST] = cost
    state[_STEPS] = parameters.FIRST_STEPS_PER_ORDER * orders + state[_STEPS_TAKEN]
    warmth = min(1.0, state[_STEPS] / (parameters.WARM_STEPS_PER_ORDER * orders))
    state[_FIRST_TEMPERATURE] = parameters.MOST_TEMPERATURE * warmth * uniform(hive.stream)
    state[_STEPS_LEFT] = state[_STEPS]


@inner
def judge(walk: Walk, hive: Hive, candidate: Ints, cost: float, tie: float) -> bool:
    """Moves on to the candidate if the temperature allows, and keeps the best as the trial. False ends the visit."""
    state = walk.state
    rise = cost - state[_COST]
    if rise > 0 and state[_TYPICAL_RISE] == 0:
        state[_TYPICAL_RISE] = rise
    elif rise > 0:
        state[_TYPICAL_RISE] *= parameters.RISE_UP if rise > state[_TYPICAL_RISE] else parameters.RISE_DOWN
    temperature = state[_FIRST_TEMPERATURE] * state[_TYPICAL_RISE] * state[_STEPS_LEFT] / state[_STEPS]
    if rise <= allowed_rise(hive.stream, temperature):
        copy(candidate, walk.current)
        state[_COST] = cost
    if better(cost, tie, hive.costs[TRIAL, COST], hive.costs[TRIAL, TIE]):
        copy(candidate, hive.foods[TRIAL])
        rate(hive, cost, tie)
    state[_STEPS_LEFT] -= 1
    state[_STEPS_TAKEN] += 1
    return bool(state[_STEPS_LEFT] > 0)
