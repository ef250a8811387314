"""Solving a problem against the clock, and compiling the solver first so that the clock is not spent on that."""

import logging
import threading
import time
from functools import cache

from adapters.cores import usable_cores
from dispatcher.colony.effort import Effort
from dispatcher.registry import KINDS
from schemas.errors import InputError, unknown
from schemas.plant import Plant
from schemas.problems import Problem, Solution

log = logging.getLogger(__name__)

_SLOWER_THAN_THE_CACHE_SECONDS = 1.5


@cache
def warm_up(kind: str, method: str, live: bool = False) -> None:
    notice = threading.Timer(
        _SLOWER_THAN_THE_CACHE_SECONDS, log.info, ["compiling the %s solver; this happens once, please wait", kind]
    )
    notice.daemon = True
    solver = KINDS[kind].solver()
    notice.start()
    try:
        solver.warm_up(method)
        if live:
            KINDS[kind].cell().warm_up(method)
    finally:
        notice.cancel()


def warm_up_cells(plant: Plant) -> None:
    for settings in plant.cells.values():
        warm_up(settings.kind, settings.method, live=True)


def method_for(problem: Problem, method: str) -> str:
    if method.lower() not in problem.methods:
        raise InputError(unknown(f"{problem.kind} method", method, problem.methods))
    return method.lower()


def solve_problem(
    problem: Problem,
    method: str = "abc",
    time_limit: float = 1.0,
    seed: int = 0,
    threads: int | None = None,
    colonies: int | None = None,
    rounds: int | list[list[int]] | None = None,
) -> Solution:
    """`rounds` takes the clock's place: a count for every colony, or the `rounds` of a solution to find again."""
    method = method_for(problem, method)
    if not time_limit >= 0:
        raise InputError(f"the time limit must be zero or more seconds, not {time_limit}")
    warm_up(problem.kind, method)
    threads = threads or usable_cores()
    effort = Effort(seed=seed, colonies=colonies or max(2, threads), threads=threads)
    if isinstance(rounds, list):
        effort.recorded = rounds
    elif rounds is not None:
        effort.rounds = rounds
    else:
        started = time.monotonic()
        effort.progress = lambda: (time.monotonic() - started) / max(time_limit, 1e-9)
    solution: Solution = KINDS[problem.kind].solver().solve(problem, method, effort)
    return solution.model_copy(update={"seed": seed, "rounds": effort.spent})
