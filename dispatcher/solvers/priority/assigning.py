"""Chooses how to plan orders on a real floor of cutters, and checks the result."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from dispatcher.colony.effort import Effort, SearchError
from dispatcher.colony.kernels import Ints, better
from dispatcher.colony.sequences import checked, completed
from dispatcher.solvers import changeovers
from dispatcher.solvers.hours import NEVER, always
from dispatcher.solvers.priority import one_cutter, parameters
from dispatcher.solvers.priority.backlog import Backlog
from dispatcher.solvers.priority.cutter_colony import found_colony
from dispatcher.solvers.priority.cutters import ANY_MACHINE, UNSERVED, Cutters, Timing, evaluate, new_timing
from dispatcher.solvers.priority.foresight import Past, look_ahead
from dispatcher.solvers.priority.rules import by_rule
from dispatcher.solvers.priority.sequencing import patience_for, sequence_backlog
from schemas.priority import RULES

# The check lets a plan overdraw a stock by this much.
_STOCK_TOLERANCE = 1e-6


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
    atc_k: float = parameters.ATC_K,
    until: float = 1.0,
) -> Ints:
    """`last_plan` begins with the fixed orders. `last_machines` is by order, with `ANY_MACHINE` for none."""
    size = len(cutters.earliest)
    fixed = cutters.fixed
    timing = new_timing(cutters)
    machines = np.array(last_machines or [ANY_MACHINE] * size, np.int32)
    open_choice = np.where(np.arange(size) < fixed, machines, ANY_MACHINE)

    def row_of(rest: Sequence[int] | Ints, choice: Ints = open_choice) -> Ints:
        return np.concatenate([np.arange(fixed), fixed + np.asarray(rest), choice]).astype(np.int32)

    plain = _as_one_machine(cutters)

    def row_by(rule: str) -> Ints:
        rest = by_rule(plain, rule, atc_k)
        return row_of(rest[np.argsort(cutters.earliest[fixed:][rest], kind="stable")])

    if method not in ("abc", "paper") or size == fixed:
        return row_by("fcfs" if size == fixed else method)
    known = [order - fixed for order in last_plan if order >= fixed]
    standing = [row_of(completed(known, size - fixed), choice) for choice in (machines, open_choice)]
    starts = standing[1:]
    if method == "abc":
        is_one_cutter = not effort.brief and one_cutter.has_only_changeovers(cutters)
        share = parameters.ONE_MACHINE_SHARE_FOR_ONE_CUTTER if is_one_cutter else parameters.ONE_MACHINE_SHARE
        as_one = sequence_backlog(plain, "abc", effort, last_plan=known, until=share, patience=patience_for(size))
        starts = [*standing, row_of(as_one.sequence)]
        kept_starts = len(starts)
        starts += [] if effort.brief else map(row_by, RULES)
        starts = sorted(starts, key=lambda row: evaluate(cutters, timing, row))[:kept_starts]
        if is_one_cutter:
            found = row_of(one_cutter.resequenced(cutters, plain, starts[0][fixed:size] - fixed, effort, until))
            starts = sorted([*starts, found], key=lambda row: evaluate(cutters, timing, row))[:kept_starts]
    cutters = cutters._replace(published=method == "paper")
    patience = parameters.CUTTER_PATIENCE_ROUNDS + size * size / parameters.CUTTER_PATIENCE_PAIRS_PER_ROUND
    best = effort.search(lambda seed: found_colony(cutters, starts, seed), until, patience)
    if known:
        kept = min(standing, key=lambda row: evaluate(cutters, timing, row))
        cost, tie = evaluate(cutters, timing, kept)
        if not better(best.cost + least_gain, best.tie, cost, tie):
            return kept
    return best.best


def _as_one_machine(cutters: Cutters) -> Backlog:
    """The orders that are free to move, as if the machines were one with no breaks: due dates become working time."""
    duration, due, penalty = (column[cutters.fixed :] for column in cutters.backlog)
    hours = cutters.hours
    capacity = np.zeros(len(due))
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
    size = len(cutters.earliest)
    timing = new_timing(cutters)
    cost = evaluate(cutters, timing, row)[0]
    machine = timing.machine.tolist()
    begin = timing.begin.tolist()
    end = timing.end.tolist()
    served = [order for order in checked(row[:size], size) if machine[order] != UNSERVED]
    free = cutters.free.tolist()
    earliest = cutters.earliest.tolist()
    for order in served:
        if not max(free[machine[order]], earliest[order]) <= begin[order] <= end[order]:
            raise SearchError("an order starts too early")
        free[machine[order]] = end[order]
    used = np.bincount(cutters.material[served], cutters.need[served], len(cutters.stock))
    if not cutters.eligible[served, timing.machine[served]].all() or (used > cutters.stock + _STOCK_TOLERANCE).any():
        raise SearchError("an order is on the wrong machine, or has no material")
    return Assigned(row, cost, timing, served)


def to_front(row: Ints, order: int, machine: int) -> Ints:
    """The solution with `order` first, on `machine`."""
    size = len(row) // 2
    moved = np.concatenate([[order], row[:size][row[:size] != order], row[size:]]).astype(np.int32)
    moved[size + order] = machine
    return moved


def warm_up_cutters(method: str) -> None:
    """Compiles, or loads from the cache, every kernel that `method` may need on a floor of cutters."""
    ones = np.ones(2)
    zeros = np.zeros(2, np.int64)
    cutters = Cutters(
        backlog=Backlog(duration=ones, due=ones, penalty=ones),
        earliest=ones,
        eligible=np.ones((2, 2), bool),
        material=zeros,
        need=ones,
        stock=9 * ones,
        family=zeros,
        changeover=np.zeros((1, 1)),
        free=ones,
        last_material=zeros,
        preference=np.arange(2),
        hours=always(2),
        restock=1.0,
        fixed=0,
        published=False,
    )
    timed(cutters, assign(cutters, method, Effort(colonies=1, rounds=1)))
    if method == "abc":
        changeovers.warm_up()
    history = np.ones(parameters.LEAST_HISTORY)
    past = Past(arrived=np.arange(-len(history), 0.0) + 1, duration=history, allowance=history, penalty=history)
    look_ahead(cutters.backlog, sequence=[0, 1], if_first=ones, past=past, hours=always(1), seed=0, work=1)
