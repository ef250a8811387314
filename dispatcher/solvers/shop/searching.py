"""Chooses how to schedule a shop: by a rule or by a colony."""

from collections.abc import Callable

import numpy as np

from dispatcher.colony.effort import Effort
from dispatcher.colony.kernels import INFINITY, Ints, better, copy, kernel
from dispatcher.solvers.shop import colony, paper, parameters, rules
from dispatcher.solvers.shop.classic import colony as classic
from dispatcher.solvers.shop.classic.jobs import is_classic
from dispatcher.solvers.shop.costs import evaluate
from dispatcher.solvers.shop.lateness import colony as lateness
from dispatcher.solvers.shop.lateness import one_machine
from dispatcher.solvers.shop.lateness.loads import new_loads
from dispatcher.solvers.shop.moves import hand_over
from dispatcher.solvers.shop.recalling import recall
from dispatcher.solvers.shop.repairing import repaired
from dispatcher.solvers.shop.schedule import Schedule, timed
from dispatcher.solvers.shop.shop import ANYONE, MAKESPAN, TARDINESS, Shop, can_split, layers, new_row, no_machine
from dispatcher.solvers.shop.timing import Times, new_times
from dispatcher.solvers.shop.work import Outline
from schemas.limits import MOST_LOTS
from schemas.shop_model import RULES

# The rule that completes the last plan, by objective. The flow times take least work remaining.
_COMPLETING_RULES = {MAKESPAN: "mwr", TARDINESS: "atc"}


class _Builder:
    """Builds and prices solutions, with scratch space that is made once."""

    def __init__(self, shop: Shop, checkpoint: Callable[[], None] = lambda: None) -> None:
        self._shop = shop
        self._checkpoint = checkpoint
        self._queue = rules.new_queue(shop)
        self.urgency = self._queue.urgency
        self.times = new_times(shop)

    def by_rule(self, rule: str, lots: int = MOST_LOTS, begun: Ints | None = None) -> Ints:
        row = new_row(self._shop) if begun is None else begun.copy()
        rules.dispatch(self._shop, self.times, self._queue, row, rule=RULES.index(rule), lots=lots)
        self._checkpoint()
        return row

    def by_every_rule(self) -> list[Ints]:
        rows = [self.by_rule(rule) for rule in RULES]
        if can_split(self._shop):
            rows.append(self.by_rule(_completing_rule(self._shop), lots=parameters.WARM_START_LOTS))
        return rows


def by_rule(shop: Shop, rule: str) -> Ints:
    return _Builder(shop).by_rule(rule)


def best_beginning_with(shop: Shop, row: Ints, given: int) -> Schedule:
    """The best of a solution and of what each rule makes of its first `given` operations."""
    builder = _Builder(shop)
    begun = row.copy()
    begun[0] = given
    _, _, sequence, workers = layers(shop, begun)
    if shop.has_workers:
        workers[sequence[given : row[0]]] = ANYONE
    rows = [row, *(builder.by_rule(rule, begun=begun) for rule in RULES)]
    return timed(shop, min(rows, key=lambda each: evaluate(shop, builder.times, each)[:2]))


def search_shop(
    shop: Shop,
    method: str,
    effort: Effort,
    last_plan: Outline | None = None,
    patience: float = INFINITY,
    freeze: int = 0,
    least_gain: float = 0.0,
    checkpoint: Callable[[], None] = lambda: None,
) -> Schedule:
    """What still fits of `last_plan` is completed by a rule, and kept unless more than `least_gain` is gained.

    Each machine's first `freeze` operations in it are not delayed, resized or moved. But for those two, and for a brief
    effort that only follows the last plan, `abc` never ends above the best of the rules.

    `checkpoint` is called between the stages that `effort` cannot cut short. It ends the work by raising.
    """
    if method not in ("abc", "paper") or not len(shop.slot):
        return timed(shop, by_rule(shop, method if method in RULES else "fcfs"))
    if method == "paper":
        return timed(shop, effort.search(lambda seed: paper.found_colony(shop, seed)).best)
    builder = _Builder(shop, checkpoint)
    if last_plan is None:
        return timed(shop, _improved(shop, builder, effort, standing=None, patience=patience))
    recalled = recall(shop, last_plan, lots=parameters.WARM_START_LOTS)
    standing = builder.by_rule(_completing_rule(shop), begun=recalled)
    if effort.brief and recalled[0] == standing[0]:
        return timed(shop, standing)
    if freeze and not shop.has_rush:
        shop = _with_frozen(shop, timed(shop, standing), known=int(recalled[0]), freeze=freeze)
    if shop.objective == TARDINESS:
        standing = repaired(shop, builder.times, standing, known=int(recalled[0]))
        checkpoint()
    if least_gain == INFINITY:
        return timed(shop, standing)
    best = _improved(shop, builder, effort, standing=standing, patience=patience)
    checkpoint()
    cost, tie, _ = evaluate(shop, builder.times, best)
    standing_cost, standing_tie, _ = evaluate(shop, builder.times, standing)
    return timed(shop, best if better(cost + least_gain, tie, standing_cost, standing_tie) else standing)


def _completing_rule(shop: Shop) -> str:
    return _COMPLETING_RULES.get(shop.objective, "lwr")


def _improved(shop: Shop, builder: _Builder, effort: Effort, standing: Ints | None, patience: float) -> Ints:
    """The colony starts from the best of the rules and the standing plan, and has that plan as a source anyway."""
    kept = [] if standing is None else [standing]
    start = min([*kept, *builder.by_every_rule()], key=lambda row: evaluate(shop, builder.times, row)[:2])
    starts = kept if start is standing else [start, *kept]
    if is_classic(shop):
        return classic.search(shop, start, effort, patience)
    if shop.objective == TARDINESS:
        loads = new_loads(shop, builder.urgency)
        start = one_machine.resequenced(shop, loads, start, effort, patience)
        is_enough = lateness.can_polish(shop) and not can_split(shop)
        until = 1.0 if is_enough else parameters.LATENESS_SHARE
        found = effort.search(lambda seed: lateness.found_colony(shop, loads, start, seed), until, patience)
        if is_enough:
            return found.best.copy()
        starts = [found.best, *kept]
    best = effort.search(lambda seed: colony.found_colony(shop, starts, seed), patience=patience).best.copy()
    _merge_needless_lots(shop, builder.times, best, best.copy())
    return best


def _with_frozen(shop: Shop, schedule: Schedule, known: int, freeze: int) -> Shop:
    outline = schedule.outline
    queues = [np.flatnonzero(outline.machine[:known] == machine)[:freeze] for machine in range(no_machine(shop))]
    places = np.sort(np.concatenate(queues))
    options = layers(shop, schedule.row).options
    rows = np.column_stack([schedule.operation, outline.size[outline.lot], options[schedule.operation], outline.worker])
    return shop._replace(frozen=rows[places], frozen_begin=schedule.begin[places])


@kernel
def _merge_needless_lots(shop: Shop, times: Times, row: Ints, trial: Ints) -> None:
    sizes = layers(shop, row).sizes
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
