"""Solves the two kinds of problem file: a demand for parts, and orders that bring their own steps."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from dispatcher.colony.effort import Effort
from dispatcher.colony.kernels import INFINITY
from dispatcher.solvers.shop.adjusting import held_up
from dispatcher.solvers.shop.building import new_shop
from dispatcher.solvers.shop.classic import colony as classic
from dispatcher.solvers.shop.lateness.loads import setup_table
from dispatcher.solvers.shop.routes import Routes
from dispatcher.solvers.shop.schedule import Schedule
from dispatcher.solvers.shop.searching import by_rule, search_shop
from dispatcher.solvers.shop.shop import TARDINESS, Shop
from dispatcher.solvers.shop.work import NOBODY, Batch, Condition, OpenOrder
from schemas.charts import Bar, Gantt
from schemas.lots import LotsProblem, LotsSolution, Operation
from schemas.shop_model import ShopModel
from schemas.shop_problem import ShopOperation, ShopProblem, ShopSolution


class _Planned(NamedTuple):
    """The fields that the operations of both kinds share."""

    lot: int
    quantity: int
    step: int
    machine: str | None
    worker: str | None
    setup: float
    start: float
    end: float


def solve_demand(problem: LotsProblem, method: str, effort: Effort) -> LotsSolution:
    parts = _wanted_parts(problem)
    schedule = search_shop(_shop_of_demand(problem), method, effort)
    operations = [Operation(part=parts[batch], **each._asdict()) for batch, each in _planned(problem, schedule)]
    sizes: dict[str, dict[int, int]] = {part: {} for part in parts}
    for each in operations:
        sizes[each.part][each.lot] = each.quantity
    return LotsSolution(
        objective=round(schedule.cost, 9),
        objective_name=problem.objective,
        method=method,
        makespan=max(operation.end for operation in operations),
        lots={part: list(lots.values()) for part, lots in sizes.items()},
        operations=operations,
    )


def solve_orders(problem: ShopProblem, method: str, effort: Effort) -> ShopSolution:
    number = {order.order: place for place, order in enumerate(problem.orders)}
    batches = [
        Batch(
            order=place,
            route=route,
            quantity=order.quantity,
            part=order.part or "",
            most_lots=problem.most_lots,
            ready=max(0.0, order.earliest_start),
        )
        for place, (order, route) in enumerate(zip(problem.orders, problem.routes, strict=True))
    ]
    orders = [
        OpenOrder(
            due=INFINITY if order.due is None else order.due,
            penalty=order.penalty,
            after=tuple(number[name] for name in order.after),
        )
        for order in problem.orders
    ]
    schedule = search_shop(_idle_shop(problem, batches, orders), method, effort)
    operations = [
        ShopOperation(
            order=problem.orders[batch].order, name=problem.routes[batch][each.step - 1].name, **each._asdict()
        )
        for batch, each in _planned(problem, schedule)
    ]
    return ShopSolution(
        objective=round(schedule.cost, 9),
        objective_name=problem.objective,
        method=method,
        makespan=max(operation.end for operation in operations),
        operations=operations,
    )


def rehearse(problem: LotsProblem, method: str) -> None:
    """Calls every kernel that a cell needs with this method."""
    shop = _shop_of_demand(problem)
    schedule = search_shop(shop, method, Effort(colonies=1, rounds=1))
    search_shop(shop._replace(objective=TARDINESS), method, Effort(colonies=1, rounds=1))
    unsplit = _shop_of_demand(problem.model_copy(update={"split": "none"}))
    classic.search(unsplit, by_rule(unsplit, "fcfs"), Effort(colonies=1, rounds=1), patience=INFINITY)
    setup_table(shop, families=shop.family, steps=shop.step)
    search_shop(shop, "abc", Effort(brief=True), last_plan=schedule.outline)
    held_up(shop, schedule, machines=np.zeros(len(problem.machines), bool), batches=np.zeros(len(shop.quantity), bool))


def gantt(problem: ShopModel, solution: LotsSolution | ShopSolution) -> Gantt:
    """Waits and outside steps hold no machine, and are not drawn."""
    named = [(each.part if isinstance(each, Operation) else each.order, each) for each in solution.operations]
    split = {name for name, each in named if each.lot > 1}
    bars = []
    for name, each in named:
        if each.machine is None:
            continue
        if each.setup:
            bars.append(Bar(each.machine, each.start - each.setup, each.start, label="", group=name, style="setup"))
        label = f"{name}/{each.lot}" if name in split else name
        bars.append(Bar(each.machine, each.start, each.end, label=label, group=name))
    return Gantt(problem.machines, bars)


def _wanted_parts(problem: LotsProblem) -> list[str]:
    return [part for part, quantity in problem.demand.items() if quantity]


def _shop_of_demand(problem: LotsProblem) -> Shop:
    parts = _wanted_parts(problem)
    batches = [
        Batch(number, problem.part_routes[part], problem.demand[part], part=part, most_lots=problem.most_lots)
        for number, part in enumerate(parts)
    ]
    orders = [OpenOrder(due=problem.due.get(part, INFINITY), penalty=problem.penalty.get(part, 1.0)) for part in parts]
    return _idle_shop(problem, batches, orders)


def _idle_shop(model: ShopModel, batches: Sequence[Batch], orders: Sequence[OpenOrder]) -> Shop:
    condition = Condition(
        free=[0.0] * len(model.machines),
        worker_free=[0.0] * len(model.workers),
        set_up_for=[model.first_setups.get(machine) for machine in model.machines],
        cards=model.cards,
    )
    return new_shop(Routes(model), batches, orders, condition)


def _planned(model: ShopModel, schedule: Schedule) -> Iterator[tuple[int, _Planned]]:
    """The operations in order of start, each with its batch."""
    outline = schedule.outline
    numbers: dict[int, dict[int, int]] = defaultdict(dict)
    for place in np.argsort(schedule.begin, kind="stable").tolist():
        lot = int(outline.lot[place])
        batch = int(outline.batch[lot])
        machine = outline.machine[place]
        worker = outline.worker[place]
        planned = _Planned(
            lot=numbers[batch].setdefault(lot, len(numbers[batch]) + 1),
            quantity=int(outline.size[lot]),
            step=1 + int(outline.step[place]),
            machine=None if machine == NOBODY else model.machines[machine],
            worker=None if worker == NOBODY else model.workers[worker],
            setup=round(float(schedule.setup[place]), 9),
            start=round(float(schedule.begin[place] + schedule.setup[place]), 9),
            end=round(float(schedule.end[place]), 9),
        )
        yield batch, planned
