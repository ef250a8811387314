"""The flexible assembly shop: how to split each order, which machine and worker do each step, and in what order."""

from dispatcher.colony.effort import Effort
from dispatcher.solvers.changeovers import warm_up as warm_up_changeovers
from dispatcher.solvers.shop import problem_files
from schemas.charts import Chart
from schemas.lots import LotsProblem, LotsSolution
from schemas.shop_model import ShopPart
from schemas.shop_problem import ShopProblem, ShopSolution


def solve(problem: LotsProblem | ShopProblem, method: str, effort: Effort) -> LotsSolution | ShopSolution:
    if isinstance(problem, ShopProblem):
        return problem_files.solve_orders(problem, method, effort)
    return problem_files.solve_demand(problem, method, effort)


def charts(problem: LotsProblem | ShopProblem, solution: LotsSolution | ShopSolution) -> list[Chart]:
    return [problem_files.gantt(problem, solution)]


def warm_up(method: str) -> None:
    problem = LotsProblem(machines=["m"], parts={"p": ShopPart(route=[{"m": 1}])}, demand={"p": 2})
    problem_files.rehearse(problem, method)
    if method == "abc":
        warm_up_changeovers()
