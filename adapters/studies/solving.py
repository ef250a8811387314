"""Solving a problem against the clock."""

import time

from adapters.jit.compiling import warm_up
from adapters.jit.cores import usable_cores
from dispatcher.colony.effort import Effort
from dispatcher.registry import KINDS
from schemas.errors import InputError, unknown
from schemas.problems import Problem, Solution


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
