"""Chooses how to plan orders on a real floor of cutters, and checks the result."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from dispatcher.colony.effort import Effort, SearchError
from dispatcher.colony.kernels import Ints, better
from dispatcher.colony.sequences import checked, completed
from dispatcher.solvers.hours import NEVER, always
from dispatcher.solvers.priority.backlog import Backlog
from dispatcher.solvers.priority.cutters import UNSERVED, Cutters, Timing, evaluate, found_colony, new_timing
from dispatcher.solvers.priority.foresight import LEAST_HISTORY, Past, look_ahead
from dispatcher.solvers.priority.rules import ATC_K, by_rule
from dispatcher.solvers.priority.sequencing import patience_for, sequence_backlog

_PLAIN_SHARE = 0.4


@dataclass(frozen=True)
class Assigned:
    row: Ints
    cost: float
    timing: Timing
    # The orders that have material, in sequence.
    served: list[int]


def assign(
    cutters: Cutters,
    method: str,
    effort: Effort,
    last_plan: Sequence[int] = (),
    last_machines: Sequence[int] = (),
    least_gain: float = 0.0,
    atc_k: float = ATC_K,
    until: float = 1.0,
) -> Ints:
    """`last_plan` begins with the fixed orders. `last_machines` is by order, with -1 where there was none."""
    size, fixed, timing = len(cutters.earliest), cutters.fixed, new_timing(cutters)
    machines = np.array(last_machines or [-1] * size, np.int32)
    open_choice = np.where(np.arange(size) < fixed, machines, -1)

    def row_of(rest: Sequence[int] | Ints, choice: Ints = open_choice) -> Ints:
        return np.concatenate([np.arange(fixed), fixed + np.asarray(rest), choice]).astype(np.int32)

    plain = _as_one_machine(cutters)
    if method not in ("abc", "paper") or size == fixed:
        rest = by_rule(plain, "fcfs" if size == fixed else method, atc_k)
        return row_of(rest[np.argsort(cutters.earliest[fixed:][rest], kind="stable")])
    known = [order - fixed for order in last_plan if order >= fixed]
    standing = [row_of(completed(known, size - fixed), choice) for choice in (machines, open_choice)]
    starts = standing[1:]
    if method == "abc":
        starts = [
            *standing,
            row_of(
                sequence_backlog(plain, "abc", effort, known, until=_PLAIN_SHARE, patience=patience_for(size)).sequence
            ),
        ]
        starts.sort(key=lambda row: evaluate(cutters, timing, row))
    cutters = cutters._replace(published=method == "paper")
    best = effort.search(lambda seed: found_colony(cutters, starts, seed), until, patience=1 + size * size / 8)
    if known:
        kept = min(standing, key=lambda row: evaluate(cutters, timing, row))
        cost, tie = evaluate(cutters, timing, kept)
        if not better(best.cost + least_gain, best.tie, cost, tie):
            return kept
    return best.best


def _as_one_machine(cutters: Cutters) -> Backlog:
    """The orders that are free to move, as if the machines were one with no breaks: due dates become working time."""
    duration, due, penalty = (column[cutters.fixed :] for column in cutters.backlog)
    hours, capacity = cutters.hours, np.zeros(len(due))
    usable = np.flatnonzero(cutters.free < NEVER)
    for machine in usable:
        windows = slice(hours.first[machine], hours.first[machine + 1])
        edges = np.clip(np.column_stack([hours.opens[windows], hours.closes[windows]]), cutters.free[machine], NEVER)
        worked = np.repeat(np.cumsum([0.0, *np.diff(edges).ravel()]), 2)[1:-1]
        capacity += np.interp(due, edges.ravel(), worked) + np.minimum(0.0, due - cutters.free[machine])
    ahead = cutters.backlog.duration[: cutters.fixed].sum()
    return Backlog(duration.copy(), np.round(capacity - ahead, 6), penalty.copy())


def timed(cutters: Cutters, row: Ints) -> Assigned:
    """The solution with its times, once it has passed the check."""
    size, timing = len(cutters.earliest), new_timing(cutters)
    cost = evaluate(cutters, timing, row)[0]
    machine, begin, end = timing.machine.tolist(), timing.begin.tolist(), timing.end.tolist()
    served = [order for order in checked(row[:size], size) if machine[order] != UNSERVED]
    free, earliest = cutters.free.tolist(), cutters.earliest.tolist()
    for order in served:
        if not max(free[machine[order]], earliest[order]) <= begin[order] <= end[order]:
            raise SearchError("an order starts too early")
        free[machine[order]] = end[order]
    used = np.bincount(cutters.material[served], cutters.need[served], len(cutters.stock))
    if not cutters.eligible[served, timing.machine[served]].all() or (used > cutters.stock + 1e-6).any():
        raise SearchError("an order is on the wrong machine, or has no material")
    return Assigned(row, cost, timing, served)


def to_front(row: Ints, order: int, machine: int) -> Ints:
    size = len(row) // 2
    moved = np.concatenate([[order], row[:size][row[:size] != order], row[size:]]).astype(np.int32)
    moved[size + order] = machine
    return moved


def warm_up_cutters(method: str) -> None:
    ones, zeros = np.ones(2), np.zeros(2, np.int64)
    by_order = (Backlog(ones, ones, ones), ones, np.ones((2, 2), bool), zeros, ones)
    cutters = Cutters(*by_order, 9 * ones, zeros, np.zeros((1, 1)), ones, zeros, np.arange(2), always(2), 1.0, 0, False)
    timed(cutters, assign(cutters, method, Effort(colonies=1, rounds=1)))
    past = Past(np.arange(-LEAST_HISTORY, 0.0) + 1, *np.ones((3, LEAST_HISTORY)))
    look_ahead(cutters.backlog, [0, 1], ones, past, always(1), 0, 1)
