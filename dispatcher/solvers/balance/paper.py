"""The three colonies of Janardhanan, Li, Nielsen and Tang (2017).

A food source is a permutation of the tasks and one of the workers. It is decoded by filling stations up to a trial
cycle time, which falls with every cycle, and the last station takes the rest. When a cycle brings no new best, a scout
replaces a duplicate or the worst source: in ABC1 at random, in ABC2 and ABC3 by a neighbour of a random source. ABC3's
onlookers hold a tournament in place of the roulette wheel.

A row is the decoded solution, followed by the two permutations.
"""

from typing import NamedTuple

import numpy as np

from dispatcher.colony.effort import Colony
from dispatcher.colony.hive import BEST, TRIAL, Hive, Rules, charge, new_hive, rate, round_of
from dispatcher.colony.kernels import INFINITY, Floats, Ints, copy, inner, kernel, lower, move, private
from dispatcher.colony.streams import below, shuffle
from dispatcher.solvers.balance.line import BACKWARD, FORWARD, Line, layers, linked, row_width

# The paper does not give the size that it chose.
_SOURCES = 20
_NEVER = 1 << 40
_LIMIT, _LAST_BEST, _VISITS = range(3)


class Decoder(NamedTuple):
    waiting: Ints
    ready: Floats
    clock: Floats


class _Arrays(NamedTuple):
    line: Line
    decoder: Decoder
    state: Floats
    random_scouts: bool


def new_decoder(line: Line) -> Decoder:
    return Decoder(private(len(line.allowed), np.int32), private(len(line.allowed), np.float64), private(2, np.float64))


def found_colony(line: Line, variant: str, seed: int) -> Colony:
    rules = Rules(_SOURCES, _SOURCES, limit=_NEVER, published=True, tournament=variant == "abc3")
    hive = new_hive(rules, row_width(line) + len(line.allowed) + len(line.time), [], seed)
    state = private(3, np.float64)
    state[:] = 2 * line.bound, INFINITY, 0
    return Colony(_advance, _Arrays(line, new_decoder(line), state, variant == "abc1"), hive, line.bound)


@kernel
def decode(line: Line, decoder: Decoder, row: Ints, limit: float) -> tuple[float, int]:
    """Fills in the solution from the permutations behind it. Returns its cycle time and the work done."""
    order, places, workers = layers(line, row)
    tasks, (waiting, ready, clock) = len(order), decoder
    priority = row[2 * tasks + len(workers) : 3 * tasks + len(workers)]
    copy(row[3 * tasks + len(workers) : 3 * tasks + 2 * len(workers)], workers)
    for task in range(tasks):
        waiting[task] = line.first_link[BACKWARD, task + 1] - line.first_link[BACKWARD, task]
    placed, cycle, work = 0, 0.0, 0
    for left in range(0, len(workers), line.sides):
        clock[:], ready[:] = 0.0, 0.0
        most, chosen = INFINITY if left + line.sides == len(workers) else limit, 0
        while chosen >= 0:
            chosen, side, end = -1, int(line.sides == 2 and clock[1] < clock[0]), 0.0
            # The side with more room takes the first task that fits: one that need not wait, if there is one.
            for attempt in range(4 if line.sides == 2 else 1):
                side ^= attempt == 2
                for task in priority:
                    if (
                        waiting[task] == 0
                        and line.allowed[task] >> side & 1
                        and (attempt & 1 or ready[task] <= clock[side])
                    ):
                        end = max(clock[side], ready[task]) + line.time[workers[left + side], task]
                        if end <= most and (end < line.impossible or attempt == 3 or line.sides == 1):
                            chosen = task
                            break
                work += tasks
                if chosen >= 0:
                    break
            if chosen < 0 and placed < tasks and most == INFINITY:
                # Only a task that this side's worker cannot do is left.
                chosen = 0
                while waiting[priority[chosen]] != 0:
                    chosen += 1
                chosen = priority[chosen]
                side = int(line.allowed[chosen] == 2)
                end = max(clock[side], ready[chosen]) + line.time[workers[left + side], chosen]
            if chosen >= 0:
                order[placed], places[chosen], waiting[chosen], clock[side] = chosen, left + side, -1, end
                placed, cycle = placed + 1, max(cycle, end)
                for link in linked(line, FORWARD, chosen):
                    waiting[line.links[FORWARD, link]] -= 1
                    ready[line.links[FORWARD, link]] = max(ready[line.links[FORWARD, link]], end)
    return cycle, work


@inner
def _change(arrays: _Arrays, hive: Hive) -> None:
    """An insertion or a swap, in the tasks or in the workers."""
    row, workers = hive.foods[TRIAL], len(arrays.line.time)
    genes = row[-workers:] if below(hive.stream, 2) else row[-workers - len(arrays.line.allowed) : -workers]
    i, j = below(hive.stream, len(genes)), below(hive.stream, len(genes))
    if below(hive.stream, 2):
        move(genes, i, j)
    else:
        genes[i], genes[j] = genes[j], genes[i]


@inner
def _scout(arrays: _Arrays, hive: Hive) -> None:
    if arrays.state[_VISITS] > 0 and not arrays.random_scouts:
        copy(hive.foods[below(hive.stream, _SOURCES)], hive.foods[TRIAL])
        _change(arrays, hive)
        return
    row, workers = hive.foods[TRIAL], len(arrays.line.time)
    for genes in (row[-workers:], row[-workers - len(arrays.line.allowed) : -workers]):
        for index in range(len(genes)):
            genes[index] = index
        shuffle(hive.stream, genes)


@inner
def _end_cycle(arrays: _Arrays, hive: Hive) -> None:
    line, state, best = arrays.line, arrays.state, hive.costs[BEST, 0]
    if lower(best, state[_LAST_BEST]) and best < line.impossible:
        state[_LAST_BEST], state[_LIMIT] = best, best - line.grain
        for source in range(_SOURCES):
            hive.costs[source, 0], work = decode(line, arrays.decoder, hive.foods[source], state[_LIMIT])
            charge(hive, work)
        return
    # The paper lowers the trial time without end; once no balance could meet it, we begin again from the best.
    state[_LIMIT] -= line.grain
    if state[_LIMIT] < line.bound:
        state[_LIMIT] = min(best - line.grain, 4 * line.bound)
    worst = duplicate = -1
    for source in range(_SOURCES):
        worst = source if worst < 0 or hive.costs[source, 0] > hive.costs[worst, 0] else worst
        for other in range(source):
            same = hive.costs[source, 0] == hive.costs[other, 0]
            for index in range(hive.foods.shape[1] - 1, -1, -1):
                same = same and hive.foods[source, index] == hive.foods[other, index]
                if not same:
                    break
            duplicate = source if same else duplicate
    hive.failures[duplicate if duplicate >= 0 else worst] = _NEVER


@inner
def _neighbour(arrays: _Arrays, hive: Hive) -> None:
    arrays.state[_VISITS] += 1
    if arrays.state[_VISITS] % (2 * _SOURCES) == 0:
        _end_cycle(arrays, hive)
    _change(arrays, hive)


@inner
def _evaluate(arrays: _Arrays, hive: Hive, fresh: bool) -> bool:
    cycle, work = decode(arrays.line, arrays.decoder, hive.foods[TRIAL], arrays.state[_LIMIT])
    rate(hive, cycle, 0.0)
    charge(hive, 100 + work)
    return False


_round = round_of(_scout, _neighbour, _evaluate)


@kernel
def _advance(arrays: _Arrays, hive: Hive) -> None:
    _round(arrays, hive)
