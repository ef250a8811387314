"""Worker assignment and balancing of a one- or two-sided assembly line, for the least cycle time."""

from dispatcher.colony.effort import Effort
from dispatcher.colony.kernels import lower
from dispatcher.solvers.balance.balancing import balance
from schemas.balance import BalanceProblem, BalanceSolution, Task
from schemas.charts import Bar, Chart, Gantt


def solve(problem: BalanceProblem, method: str, effort: Effort) -> BalanceSolution:
    found = balance(problem, problem.workers, method, effort)
    optimal = not lower(found.bound, found.cycle)
    return BalanceSolution(
        objective=found.cycle, method=method, optimal=optimal, bound=found.bound, assignments=found.assignments
    )


def charts(problem: BalanceProblem, solution: BalanceSolution) -> list[Chart]:
    bars = [
        Bar(
            f"station {each.station}{each.side * (problem.sides - 1)}: {each.worker}",
            each.start,
            each.end,
            each.task,
            "",
        )
        for each in solution.assignments
    ]
    return [Gantt(list(dict.fromkeys(bar.row for bar in bars)), bars)]


def warm_up(method: str) -> None:
    problem = BalanceProblem(stations=1, workers=["w"], tasks={"t": Task(times={"w": 1})})
    for each in (method, "rpw"):
        solve(problem, each, Effort(colonies=1, rounds=1))
