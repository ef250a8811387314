"""Chooses how to schedule a shop: by a rule or by a colony."""

import numpy as np

from dispatcher.colony.effort import Effort
from dispatcher.colony.kernels import INFINITY, Ints, better, copy, kernel
from dispatcher.solvers.shop import colony, paper, parameters, rules
from dispatcher.solvers.shop.moves import hand_over
from dispatcher.solvers.shop.schedule import Schedule, timed
from dispatcher.solvers.shop.shop import MAKESPAN, TARDINESS, Shop, layers, row_width
from dispatcher.solvers.shop.timing import Times, evaluate, new_times
from schemas.limits import MOST_LOTS
from schemas.shop_model import RULES

# The rule that builds the colony's starts, by objective. The flow times take least work remaining.
_STARTING_RULES = {MAKESPAN: "mwr", TARDINESS: "atc"}


def by_rule(shop: Shop, rule: str, lots: int = MOST_LOTS, begun: Ints | None = None) -> Ints:
    """A rule's schedule, or its completion of the solution `begun`."""
    row = np.zeros(row_width(shop), np.int32) if begun is None else begun.copy()
    rules.dispatch(shop, new_times(shop), rules.new_queue(shop), row, rule=RULES.index(rule), lots=lots)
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
    times = new_times(shop)
    rule = _STARTING_RULES.get(shop.objective, "lwr")
    starts = [] if last_plan is None else [by_rule(shop, rule, lots=parameters.WARM_START_LOTS, begun=last_plan)]
    if effort.brief and last_plan is not None and last_plan[0] == starts[0][0]:
        return starts[0]
    if last_plan is not None and freeze and not shop.has_rush:
        shop = _with_frozen(shop, timed(shop, starts[0]), known=int(last_plan[0]), freeze=freeze)
    if last_plan is None or last_plan[0] < parameters.WARM_START_LEAST_SHARE * starts[0][0]:
        starts += [by_rule(shop, rule, lots) for lots in (parameters.WARM_START_LOTS, MOST_LOTS)]
    start = min(starts, key=lambda row: evaluate(shop, times, row)[:2])
    best = effort.search(lambda seed: colony.found_colony(shop, [start], seed), patience=patience).best.copy()
    _merge_needless_lots(shop, times, best, best.copy())
    cost, tie, _ = evaluate(shop, times, best)
    gain = 0.0 if last_plan is None else least_gain
    first_cost, first_tie, _ = evaluate(shop, times, starts[0])
    return best if better(cost + gain, tie, first_cost, first_tie) else starts[0]


def _with_frozen(shop: Shop, schedule: Schedule, known: int, freeze: int) -> Shop:
    machines = schedule.machine[:known]
    places = np.sort(np.concatenate([np.flatnonzero(machines == each)[:freeze] for each in range(len(shop.free))]))
    rows = np.column_stack([schedule.operation, schedule.sizes[schedule.slot], schedule.option])
    return shop._replace(frozen=rows[places], frozen_begin=schedule.begin[places])


@kernel
def _merge_needless_lots(shop: Shop, times: Times, row: Ints, trial: Ints) -> None:
    sizes, _, _ = layers(shop, row)
    work = 0
    cost, tie, _ = evaluate(shop, times, row)
    for giver in range(len(sizes)):
        for taker in range(shop.first_slot[shop.batch[giver]], shop.first_slot[shop.batch[giver] + 1]):
            if giver != taker and sizes[giver] > 0 and sizes[taker] > 0 and work < parameters.MOST_MERGING_WORK:
                copy(row, trial)
                hand_over(shop, trial, giver=giver, taker=taker, pieces=sizes[giver])
                merged_cost, merged_tie, _ = evaluate(shop, times, trial)
                work += len(row)
                if not better(cost, tie, merged_cost, merged_tie):
                    cost, tie = merged_cost, merged_tie
                    copy(trial, row)
