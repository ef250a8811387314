"""Our colony for one machine: every bee shakes a stretch of its source, then descends by dynasearch."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from dispatcher.colony.effort import Colony
from dispatcher.colony.hive import BEST, TRIAL, Hive, Rules, charge, new_hive, rate, round_of
from dispatcher.colony.kernels import Ints, Longs, copy, inner, kernel, lower, private
from dispatcher.colony.streams import below
from dispatcher.solvers.priority import dynasearch
from dispatcher.solvers.priority.backlog import Backlog, total_penalty

_STRETCH = 100  # a bee's descent stays within this many positions, but for an occasional sweep of the whole
_SHORT_REACH = 24  # moves span this many positions at first, and more only once none of those gains
_STEP_WORK = 100_000
_FIRST, _STOP, _REACH, _POSITION = range(4)


class _Arrays(NamedTuple):
    backlog: Backlog
    sweep: dynasearch.Sweep
    descent: Longs


def found_colony(backlog: Backlog, starts: Sequence[Ints], seed: int) -> Colony:
    size = len(backlog.due)
    rules = Rules(sources=3, onlookers=3, limit=40) if size <= 2 * _STRETCH else Rules(1, 1, limit=20 * size)
    arrays = _Arrays(backlog, dynasearch.new_sweep(size), private(4, np.int64))
    return Colony(_advance, arrays, new_hive(rules, size, starts, seed), bound=0.0)


@inner
def _shake(hive: Hive, first: int, stop: int, swaps: int) -> None:
    sequence = hive.foods[TRIAL]
    for _ in range(swaps):
        i, j = first + below(hive.stream, stop - first), first + below(hive.stream, stop - first)
        sequence[i], sequence[j] = sequence[j], sequence[i]


@inner
def _scout(arrays: _Arrays, hive: Hive) -> None:
    size = hive.foods.shape[1]
    copy(hive.foods[BEST], hive.foods[TRIAL])
    _shake(hive, 0, size, min(size, _STRETCH) // 3 + 1)


@inner
def _neighbour(arrays: _Arrays, hive: Hive) -> None:
    size = hive.foods.shape[1]
    first, stop = 0, size
    if size > _STRETCH and below(hive.stream, size * size // (_STRETCH * _STRETCH)) > 0:
        first = min(max(0, below(hive.stream, size) - _STRETCH // 2), size - _STRETCH)
        stop = first + _STRETCH
    _shake(hive, first, stop, 3 + below(hive.stream, 6))
    arrays.descent[_FIRST], arrays.descent[_STOP] = first, stop


@inner
def _descend(arrays: _Arrays, hive: Hive, fresh: bool) -> bool:
    backlog, sweep, descent = arrays
    sequence = hive.foods[TRIAL]
    if fresh:
        if descent[_STOP] == 0:
            descent[_FIRST], descent[_STOP] = 0, len(sequence)
        descent[_REACH] = _SHORT_REACH if descent[_STOP] - descent[_FIRST] > _STRETCH else _STRETCH
        descent[_POSITION] = descent[_FIRST]
        rate(hive, total_penalty(backlog, sequence), 0.0)
    first, stop, reach, work = descent[_FIRST], descent[_STOP], descent[_REACH], 0
    if descent[_POSITION] == first:
        dynasearch.begin(backlog, sweep, sequence, first, stop)
        work += 5 * len(sequence)
    while descent[_POSITION] < stop and work < _STEP_WORK:
        work += dynasearch.extend(sweep, max(first, descent[_POSITION] - reach), descent[_POSITION])
        descent[_POSITION] += 1
    charge(hive, work)
    if descent[_POSITION] < stop:
        return True
    descent[_POSITION] = first
    before = hive.costs[TRIAL, 0]
    dynasearch.finish(sweep, sequence, first, stop)
    rate(hive, total_penalty(backlog, sequence), 0.0)
    if lower(hive.costs[TRIAL, 0], before):
        return True
    if reach < stop - first:
        descent[_REACH] *= 8
        return True
    descent[_STOP] = 0
    return False


_round = round_of(_scout, _neighbour, _descend)


@kernel
def _advance(arrays: _Arrays, hive: Hive) -> None:
    _round(arrays, hive)
