"""Chooses how to schedule a shop, and checks the result in plain Python."""

from collections import Counter
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from dispatcher.colony.effort import Effort, SearchError
from dispatcher.colony.kernels import INFINITY, Ints, better, copy, kernel
from dispatcher.solvers.lots import colony, paper, rules
from dispatcher.solvers.lots.moves import hand_over
from dispatcher.solvers.lots.shop import MAKESPAN, TARDINESS, Shop, layers, row_width
from dispatcher.solvers.lots.timing import Times, evaluate, new_times
from schemas.limits import MOST_LOTS
from schemas.lots import RULES

_MOST_TIDYING_WORK = 300_000


class Step(NamedTuple):
    """An operation in time. `begin` is the start of its setup."""

    operation: int
    slot: int
    option: int
    machine: int
    begin: float
    end: float
    changes_part: bool


@dataclass(frozen=True)
class Schedule:
    row: Ints
    cost: float
    sizes: list[int]
    steps: list[Step]


def by_rule(shop: Shop, rule: str, lots: int = MOST_LOTS, begun: Ints | None = None) -> Ints:
    """A rule's schedule, or its completion of the solution `begun`."""
    row = np.zeros(row_width(shop), np.int32) if begun is None else begun.copy()
    rules.dispatch(shop, new_times(shop), rules.new_queue(shop), row, RULES.index(rule), lots)
    return row


def search_shop(
    shop: Shop,
    method: str,
    effort: Effort,
    last_plan: Ints | None = None,
    patience: float = INFINITY,
    freeze: int = 0,
    least_gain: float = 0.0,
) -> Ints:
    """`last_plan` may lack some batches. It is kept unless more than `least_gain` is gained.

    Each machine's first `freeze` operations in it are not delayed, resized or moved.
    """
    if method not in ("abc", "paper") or not len(shop.slot):
        return by_rule(shop, method if method in RULES else "fcfs")
    if method == "paper":
        return effort.search(lambda seed: paper.found_colony(shop, seed)).best
    times, rule = new_times(shop), {MAKESPAN: "mwr", TARDINESS: "atc"}.get(shop.objective, "lwr")
    starts = [] if last_plan is None else [by_rule(shop, rule, 2, last_plan)]
    if last_plan is not None and freeze and not shop.has_rush:
        shop = _with_frozen(shop, timed(shop, starts[0]), int(last_plan[0]), freeze)
    if last_plan is None or last_plan[0] < 0.9 * starts[0][0]:
        starts += [by_rule(shop, rule, lots) for lots in (2, MOST_LOTS)]
    start = min(starts, key=lambda row: evaluate(shop, times, row)[:2])
    best = effort.search(lambda seed: colony.found_colony(shop, [start], seed), patience=patience).best.copy()
    _merge_needless_lots(shop, times, best, best.copy())
    cost, tie, _ = evaluate(shop, times, best)
    gain = 0.0 if last_plan is None else least_gain
    return best if better(cost + gain, tie, *evaluate(shop, times, starts[0])[:2]) else starts[0]


def _with_frozen(shop: Shop, schedule: Schedule, known: int, freeze: int) -> Shop:
    places: Counter[int] = Counter()
    steps = []
    for step in schedule.steps[:known]:
        places[step.machine] += 1
        steps += [step] if places[step.machine] <= freeze else []
    rows = [(step.operation, schedule.sizes[step.slot], step.option) for step in steps]
    begins = np.array([step.begin for step in steps], float)
    return shop._replace(frozen=np.array(rows, np.int32).reshape(-1, 3), frozen_begin=begins)


@kernel
def _merge_needless_lots(shop: Shop, times: Times, row: Ints, trial: Ints) -> None:
    sizes, work = layers(shop, row)[0], 0
    cost, tie, _ = evaluate(shop, times, row)
    for giver in range(len(sizes)):
        for taker in range(shop.first_slot[shop.batch[giver]], shop.first_slot[shop.batch[giver] + 1]):
            if giver != taker and sizes[giver] > 0 and sizes[taker] > 0 and work < _MOST_TIDYING_WORK:
                copy(row, trial)
                hand_over(shop, trial, giver, taker, sizes[giver])
                merged_cost, merged_tie, _ = evaluate(shop, times, trial)
                work += len(row)
                if not better(cost, tie, merged_cost, merged_tie):
                    cost, tie = merged_cost, merged_tie
                    copy(trial, row)


def timed(shop: Shop, row: Ints) -> Schedule:
    """The solution with its times, once it has passed the check."""
    sizes, options, room = layers(shop, row)
    sequence, times = room[: row[0]], new_times(shop)
    cost = evaluate(shop._replace(has_rush=False), times, row)[0]
    slots, chosen = shop.slot[sequence], options[sequence]
    machines = shop.machine[chosen]
    changes = _part_changes(shop, machines, shop.part[slots])
    columns = (sequence, slots, chosen, machines, times.begin[sequence], times.end[sequence], changes)
    schedule = Schedule(row, cost, sizes.tolist(), list(map(Step, *(column.tolist() for column in columns))))
    _check_sizes(shop, schedule.sizes)
    _check_steps(shop, schedule)
    return schedule


def _part_changes(shop: Shop, machines: Ints, parts: Ints) -> NDArray[np.bool_]:
    by_machine = np.argsort(machines, kind="stable")
    queued, first = parts[by_machine], np.diff(machines[by_machine], prepend=-1) != 0
    changes = np.empty(len(parts), bool)
    changes[by_machine] = queued != np.where(first, shop.last_part[machines[by_machine]], np.roll(queued, 1))
    return changes


def _check_sizes(shop: Shop, sizes: list[int]) -> None:
    bounds, unit = shop.first_slot.tolist(), shop.transfer_lot
    for quantity, first, stop in zip(shop.quantity.tolist(), bounds, bounds[1:], strict=False):
        lots = [size for size in sizes[first:stop] if size]
        if sum(lots) != quantity or min(lots) < 0 or sum(size % unit > 0 for size in lots) > (quantity % unit > 0):
            raise SearchError(f"{quantity} pieces are split into {lots}")
        if shop.equal and max(lots) - min(lots) > unit:
            raise SearchError(f"the sub-batches {lots} are not equal")


def _check_steps(shop: Shop, schedule: Schedule) -> None:
    first_operation, first_option, route_step = (
        a.tolist() for a in (shop.first_operation, shop.first_option, shop.step)
    )
    expected, arrived, free, time = first_operation[:-1], shop.ready.tolist(), shop.free.tolist(), shop.time.tolist()
    for operation, slot, option, machine, begin, end, _ in schedule.steps:
        step = route_step[operation]
        if operation != expected[slot] or not first_option[step] <= option < first_option[step + 1]:
            raise SearchError("an operation is out of its route")
        if (
            begin < arrived[slot]
            or begin < free[machine]
            or end + 1e-6 * (1 + end) < begin + time[option] * schedule.sizes[slot]
        ):
            raise SearchError("two operations overlap")
        expected[slot] += 1
        arrived[slot] = free[machine] = end
    if any(expected[slot] != first_operation[slot + bool(size)] for slot, size in enumerate(schedule.sizes)):
        raise SearchError("a sub-batch misses a step")
