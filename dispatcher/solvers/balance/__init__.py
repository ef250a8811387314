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
    bars = []
    for each in solution.assignments:
        side = each.side if problem.sides == 2 else ""
        row = f"station {each.station}{side}: {each.worker}"
        bars.append(Bar(row=row, start=each.start, end=each.end, label=each.task, group=""))
    return [Gantt(list(dict.fromkeys(bar.row for bar in bars)), bars)]


def warm_up(method: str) -> None:
    problem = BalanceProblem(stations=1, workers=["w"], tasks={"t": Task(times={"w": 1})})
    for each in (method, "rpw"):
        solve(problem, each, Effort(colonies=1, rounds=1))
