"""The flexible assembly shop: how to split each order, which machine does each step, and in what order."""

from collections import defaultdict

import numpy as np

from dispatcher.colony.effort import Effort
from dispatcher.colony.kernels import INFINITY
from dispatcher.solvers.shop.schedule import timed
from dispatcher.solvers.shop.searching import search_shop
from dispatcher.solvers.shop.shop import Batch, Condition, Routes, new_shop
from schemas.charts import Bar, Chart, Gantt
from schemas.lots import LotsProblem, LotsSolution, Operation
from schemas.shop_model import ShopPart


def solve(problem: LotsProblem, method: str, effort: Effort) -> LotsSolution:
    parts = [part for part, quantity in problem.demand.items() if quantity]
    shop = new_shop(
        Routes(problem),
        batches=[
            Batch(order=number, part=part, quantity=problem.demand[part], most_lots=problem.most_lots)
            for number, part in enumerate(parts)
        ],
        condition=Condition(free=[0.0] * len(problem.machines), last_part=[None] * len(problem.machines)),
        due=[problem.due.get(part, INFINITY) for part in parts],
        penalty=[problem.penalty.get(part, 1.0) for part in parts],
    )
    schedule = timed(shop, search_shop(shop, method, effort))
    lots: dict[str, list[int]] = defaultdict(list)
    numbers = {}
    operations = []
    for place in np.argsort(schedule.begin, kind="stable"):
        slot = schedule.slot[place]
        begin = float(schedule.begin[place])
        end = float(schedule.end[place])
        part = parts[shop.batch[slot]]
        size = int(schedule.sizes[slot])
        if slot not in numbers:
            lots[part].append(size)
            numbers[slot] = len(lots[part])
        start = max(begin, end - shop.time[schedule.option[place]] * size)
        operations.append(
            Operation(
                part=part,
                lot=numbers[slot],
                quantity=size,
                step=1 + int(schedule.operation[place] - shop.first_operation[slot]),
                machine=problem.machines[schedule.machine[place]],
                setup=round(start - begin, 9),
                start=round(start, 9),
                end=round(end, 9),
            )
        )
    return LotsSolution(
        objective=round(schedule.cost, 9),
        objective_name=problem.objective,
        method=method,
        makespan=max(operation.end for operation in operations),
        lots={part: lots[part] for part in parts},
        operations=operations,
    )


def charts(problem: LotsProblem, solution: LotsSolution) -> list[Chart]:
    bars = []
    for each in solution.operations:
        if each.setup:
            bars.append(
                Bar(each.machine, each.start - each.setup, each.start, label="", group=each.part, style="setup")
            )
        label = f"{each.part}/{each.lot}" if len(solution.lots[each.part]) > 1 else each.part
        bars.append(Bar(each.machine, each.start, each.end, label=label, group=each.part))
    return [Gantt(problem.machines, bars)]


def warm_up(method: str) -> None:
    problem = LotsProblem(machines=["m"], parts={"p": ShopPart(route=[{"m": 1}])}, demand={"p": 2})
    solve(problem, method, Effort(colonies=1, rounds=1))
