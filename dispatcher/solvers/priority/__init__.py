"""Orders at one machine: the sequence with the least weighted tardiness."""

import numpy as np

from dispatcher.colony.effort import Effort
from dispatcher.solvers.priority.backlog import Backlog
from dispatcher.solvers.priority.sequencing import runner_up, sequence_backlog
from schemas.charts import Bar, Chart, Gantt
from schemas.priority import PriorityProblem, PrioritySolution, TimedOrder


def solve(problem: PriorityProblem, method: str, effort: Effort) -> PrioritySolution:
    orders = problem.orders
    backlog = Backlog(
        duration=np.array([order.duration for order in orders], float),
        due=np.array([order.due - problem.start for order in orders], float),
        penalty=np.array([order.penalty for order in orders], float),
    )
    revenue = sum(order.revenue for order in orders)
    plan = sequence_backlog(backlog, method, effort, revenue=revenue)
    clock = problem.start
    jobs = []
    for order in (orders[index] for index in plan.sequence):
        start = clock
        clock += order.duration
        late = max(0.0, clock - order.due)
        jobs.append(TimedOrder(order=order.order, start=start, end=clock, late=late, penalty=order.penalty * late))
    penalty = sum(job.penalty for job in jobs)
    return PrioritySolution(
        objective=round(revenue - penalty, 9),
        method=plan.method,
        optimal=plan.optimal,
        penalty=round(penalty, 9),
        sequence=[job.order for job in jobs],
        jobs=jobs,
    )


def charts(problem: PriorityProblem, solution: PrioritySolution) -> list[Chart]:
    bars = [
        Bar("machine", job.start, job.end, label=job.order, group="", style="late" if job.late else "work")
        for job in solution.jobs
    ]
    return [Gantt(["machine"], bars)]


def warm_up(method: str) -> None:
    """Compiles, or loads from the cache, every kernel that `method` may need."""
    backlog = Backlog(duration=np.ones(3), due=np.zeros(3), penalty=np.ones(3))
    for exact_up_to in (0, 3):
        plan = sequence_backlog(backlog, method, Effort(colonies=1, rounds=1), last_plan=[0], exact_up_to=exact_up_to)
        runner_up(backlog, plan)
