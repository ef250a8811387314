"""Finds the choices that the ready machines have, races them, and changes the plan to begin with the winner."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from dispatcher.colony.effort import Effort
from dispatcher.colony.kernels import EPSILON, INFINITY, Floats, Ints, kernel
from dispatcher.solvers.hours import work_through
from dispatcher.solvers.look_ahead import parameters
from dispatcher.solvers.look_ahead.futures import Future, Scene, date_in_working_time, new_future
from dispatcher.solvers.look_ahead.operations import Records, joined, work_of
from dispatcher.solvers.look_ahead.past import Past
from dispatcher.solvers.look_ahead.playing import NONE, STAY_IDLE, Play, begin, new_play, rank, setup_for
from dispatcher.solvers.look_ahead.race import Choices, Race, open_with
from dispatcher.solvers.shop.adjusting import with_all_first
from dispatcher.solvers.shop.ranks import NO_DUE_DATE, new_urgency
from dispatcher.solvers.shop.schedule import Schedule
from dispatcher.solvers.shop.searching import best_beginning_with
from dispatcher.solvers.shop.shop import Shop, layers, no_machine


class Foreseen(NamedTuple):
    """A plan that was changed for the sake of the orders to come."""

    schedule: Schedule
    # The machines that now begin with something else.
    machines: frozenset[int]
    # What that is expected to save in all, and what it adds to the open orders' penalties if no more come.
    saving: float
    sacrifice: float
    futures: int


class _Stage(NamedTuple):
    scene: Scene
    open_work: Records
    # By open order.
    due: Floats
    penalty: Floats

    def new_floor(self) -> tuple[Future, Play]:
        future = new_future(self.scene, self.open_work, self.due, self.penalty)
        return future, new_play(self.scene, future)


def suits(shop: Shop) -> bool:
    """Futures know no cards and no rushes."""
    return not (shop.has_cards or shop.has_rush) and 0 < len(shop.slot) <= parameters.MOST_OPEN_OPERATIONS


def plan_share(shop: Shop, past: Past) -> float:
    """The colony's share of the effort. It has all of it if no order is expected in time to matter."""
    undisturbed = past.until_next_order / _horizon(shop, past)
    return 1.0 if undisturbed >= 1 else parameters.LEAST_PLAN_SHARE + parameters.FURTHER_PLAN_SHARE * undisturbed


def look_ahead(
    shop: Shop, schedule: Schedule, ready: Sequence[int], past: Past, spread: Floats, effort: Effort
) -> Foreseen | None:
    """None if the plan should stay. `spread` is by machine, as in `Scene`."""
    stage = _stage(shop, schedule, past, spread)
    scene = stage.scene
    future, play = floor = stage.new_floor()
    planned = _planned_firsts(shop, schedule)
    choices, plans_choice = _choices(stage, floor, schedule, ready, planned, past)
    if len(choices.reserved) == 1:
        return None
    floors = [floor]
    races = effort.spend(lambda seed: Race(scene, *(floors.pop() if floors else stage.new_floor()), choices, seed))
    futures = np.sum([race.score.futures for race in races], axis=0)
    mean = np.sum([race.score.total for race in races], axis=0) / futures
    mean_square = np.sum([race.score.squares for race in races], axis=0) / futures
    error = np.sqrt(np.maximum(0.0, mean_square - mean * mean) / futures)
    cautious = mean + parameters.LEAST_ERRORS * error
    best = int(np.argmin(cautious))
    if cautious[plans_choice] <= cautious[best] + EPSILON:
        return None
    open_with(scene, future, play, choices, best)
    firsts = {machine: int(play.opening[machine]) for machine in ready if play.opening[machine] != NONE}
    firsts |= {machine: int(operation) for machine, operation in enumerate(choices.reserved[best]) if operation != NONE}
    changed = frozenset(machine for machine, operation in firsts.items() if planned[machine] != operation)
    if not changed:
        return None
    options = {operation: _option_on(shop, operation, machine) for machine, operation in firsts.items()}
    new = best_beginning_with(shop, with_all_first(shop, schedule, options), given=len(options))
    saving = float(mean[plans_choice] - mean[best])
    return Foreseen(new, changed, saving=saving, sacrifice=new.cost - schedule.cost, futures=int(futures[best]))


def _horizon(shop: Shop, past: Past) -> float:
    length = parameters.HORIZON * past.demand.usual_time
    return work_through(shop.hours, past.demand.busiest_machine, 0.0, length)[1] if shop.hours.limited else length


def _stage(shop: Shop, schedule: Schedule, past: Past, spread: Floats) -> _Stage:
    demand = past.demand
    urgency = new_urgency(shop)
    has_date = shop.due < INFINITY
    work = work_of(
        shop,
        layers(shop, schedule.row).sizes,
        due=urgency.due,
        penalty=np.where(urgency.due < NO_DUE_DATE, urgency.penalty, 0.0),
        product_work=urgency.later_work,
    )
    operations = work.operations
    date_in_working_time(operations, shop.hours, demand.busiest_machine)
    both = joined(work, demand.work)
    under_way = np.zeros(len(shop.due))
    np.maximum.at(under_way, shop.order, shop.under_way)
    is_first = operations["waits_for"] == 0
    queue_length = (is_first & (operations["release"] <= 0)).sum() / no_machine(shop)
    scene = Scene(
        options=both.options,
        followers=both.followers,
        free=shop.free,
        last_family=shop.last_family,
        worker_free=shop.worker_free,
        members=max(shop.members, demand.members, key=lambda members: len(members.first)),
        hours=shop.hours,
        changeovers=shop.changeovers,
        spread=spread,
        has_spread=bool(spread.any()),
        under_way=under_way,
        open_operations=len(operations),
        open_firsts=int(is_first.sum()),
        past=both.operations,
        past_first=demand.first_operation,
        allowance=demand.allowance,
        past_penalty=demand.penalty,
        last_arrival=past.last_arrival,
        gaps=past.gaps,
        openers=past.openers,
        timekeeper=demand.busiest_machine,
        horizon=_horizon(shop, past),
        usual_time=demand.usual_time,
        usual_penalty=demand.usual_penalty,
        congestion=min(1.0, parameters.LEAST_CONGESTION + float(queue_length) / parameters.USUAL_QUEUE_LENGTH),
    )
    return _Stage(scene, operations, shop.due, np.where(has_date, shop.penalty, 0.0))


def _planned_firsts(shop: Shop, schedule: Schedule) -> Ints:
    """By machine: its first operation in the plan, or `STAY_IDLE`."""
    machine = schedule.outline.machine
    firsts = np.full(no_machine(shop), STAY_IDLE, np.int32)
    machines, places = np.unique(machine, return_index=True)
    firsts[machines[machines >= 0]] = schedule.operation[places[machines >= 0]]
    return firsts


def _choices(
    stage: _Stage, floor: tuple[Future, Play], schedule: Schedule, ready: Sequence[int], planned: Ints, past: Past
) -> tuple[Choices, int]:
    """The choices, and which of them is the plan's."""
    scene = stage.scene
    future, play = floor
    planned_next = _planned_next(schedule, len(stage.open_work))
    by_rule = np.full(len(planned), NONE, np.int32)
    open_with(scene, future, play, Choices(by_rule[np.newaxis], NONE, planned_next), 0)
    rules_firsts = play.opening[: len(planned)].copy()
    rows = [by_rule]
    for machine, operation in _alternatives(scene, floor, ready, rules_firsts):
        rows.append(by_rule.copy())
        rows[-1][machine] = operation
    differing = [machine for machine in ready if _differs(future, planned[machine], rules_firsts[machine])]
    plans_row = by_rule.copy()
    plans_row[differing] = planned[differing]
    waits_long = any(each == STAY_IDLE or future.waits_for[each] for each in planned[differing])
    plan_holds = past.until_next_order > parameters.PLAN_HOLDS_FROM * scene.usual_time
    if (differing or len(rows) > 1) and (plan_holds or waits_long):
        return Choices(np.array([*rows, planned]), len(rows), planned_next), len(rows)
    same = [place for place, row in enumerate(rows) if (row == plans_row).all()]
    rows += [] if same else [plans_row]
    return Choices(np.array(rows), NONE, planned_next), same[0] if same else len(rows) - 1


def _differs(future: Future, planned: int, by_rule: int) -> bool:
    """A machine that the rule leaves idle, and for which the plan has nothing at hand, does the same under both."""
    if by_rule != NONE:
        return planned != by_rule
    return bool(planned != STAY_IDLE and future.waits_for[planned] == 0 and future.release[planned] <= 0)


def _planned_next(schedule: Schedule, operations: int) -> Ints:
    places = np.argsort(schedule.outline.machine, kind="stable")
    in_turn = schedule.operation[places]
    shares_machine = np.diff(schedule.outline.machine[places]) == 0
    following = np.full(operations, STAY_IDLE, np.int32)
    following[in_turn[:-1][shares_machine]] = in_turn[1:][shares_machine]
    return following


def _alternatives(
    scene: Scene, floor: tuple[Future, Play], ready: Sequence[int], rules_firsts: Ints
) -> list[tuple[int, int]]:
    """Machines with operations that the rule ranks nearly as well as the one that it gives them."""
    future, play = floor
    found = []
    for machine in ready:
        if (taken := int(rules_firsts[machine])) != NONE:
            ranks = np.full(scene.open_operations, INFINITY)
            _rank_choices(scene, future, play, machine, taken, ranks)
            ratios = ranks / max(ranks[taken], EPSILON)
            ratios[taken] = INFINITY
            nearest = np.argsort(ratios, kind="stable")[: parameters.ALTERNATIVES].tolist()
            found += [(ratios[each], machine, each) for each in nearest if ratios[each] < INFINITY]
    return [(machine, operation) for _, machine, operation in sorted(found)[: parameters.ALTERNATIVES]]


@kernel
def _rank_choices(scene: Scene, future: Future, play: Play, machine: int, taken: int, ranks: Floats) -> None:
    """Ranks a machine's queue, and the operations that arrive there soon and would go before `taken` even so."""
    begin(scene, future, play)
    longest_wait = min(
        parameters.LONGEST_WAIT * scene.usual_time, parameters.LONGEST_WAIT_OF_JOB * future.operations[taken]["time"]
    )
    for number in future.firsts[: scene.open_firsts]:
        operation = future.operations[number]
        wait = max(0.0, operation["release"])
        for index in range(operation["first_option"], operation["stop_option"]):
            if scene.options[index]["machine"] == machine and wait <= longest_wait:
                setup = setup_for(scene, future, play, number, index)
                run = wait + scene.options[index]["run"]
                ranks[number] = rank(scene, future, play, number, machine, run, setup, 0.0, 0.0)
    for number in future.firsts[: scene.open_firsts]:
        if future.release[number] > 0 and ranks[number] >= ranks[taken]:
            ranks[number] = INFINITY


def _option_on(shop: Shop, operation: int, machine: int) -> int:
    first, stop = shop.first_option[shop.step[operation] : shop.step[operation] + 2]
    return int(first + shop.machine[first:stop].tolist().index(machine))
