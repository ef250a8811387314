"""What the colony adds to its own local search, and what a second thread adds.

    python -m benchmarks.colony [DATA_FOLDER]

"Restarts" runs the same local search again and again from new starting points. "One source" keeps the bees' moves,
but has a single source that is never abandoned, which makes it an iterated local search.
"""

import sys
from contextlib import nullcontext
from dataclasses import replace
from pathlib import Path
from unittest.mock import patch

from adapters.studies.solving import solve_problem
from benchmarks.instances import SUITES, cost_of, instances, mean_gap, references
from dispatcher.colony.hive import TRIAL, new_hive, round_of
from dispatcher.colony.kernels import inner, kernel
from dispatcher.colony.sequences import random_sequence
from dispatcher.solvers.conwip import colony as lines
from dispatcher.solvers.priority import colony as cutters
from dispatcher.solvers.shop import colony as shops

MOST = {"wt100": 125, "wt1000": 5, "taillard": 15, "brandimarte": 15, "dauzere": 6}


@inner
def insert_all(arrays, hive):
    """NEH, from a random order."""
    random_sequence(arrays, hive)
    arrays.state[lines.RUNS_OUT] = len(hive.foods[TRIAL])


RESTARTS = {
    "priority": (cutters, random_sequence, cutters.improve),
    "conwip": (lines, insert_all, lines.improve),
    "lot-streaming": (shops, shops.scout, shops.improve),
}


def restarting(module, start, improve):
    run_round = round_of(start, start, improve)

    def advance(arrays, hive):
        run_round(arrays, hive)

    with patch("numba.config.CACHE_LOCATOR_CLASSES", ""):
        return patch.object(module, "advance", kernel(advance))


def lone_hive(rules, *rest):
    return new_hive(replace(rules, sources=1, onlookers=0, limit=1 << 60), *rest)


def rounds_in(problem, threads):
    return sum(map(sum, solve_problem(problem, time_limit=1, threads=threads, colonies=threads).rounds))


if __name__ == "__main__":
    data, restarts = Path(sys.argv[1]) if sys.argv[1:] else None, {k: restarting(*v) for k, v in RESTARTS.items()}
    print("| suite | instances | abc | one source | restarts | work on two threads |\n" + "| --- " * 6 + "|")
    for name, most in MOST.items():
        suite = SUITES[name]
        title, problems = instances(name, data, most)
        first, costs = next(iter(problems.values())), []
        for change in (
            nullcontext(),
            patch.object(RESTARTS[first.kind][0], "new_hive", lone_hive),
            restarts[first.kind],
        ):
            with change:
                solve_problem(first, rounds=1)
                costs.append(
                    {n: cost_of(solve_problem(each, time_limit=suite.seconds)) for n, each in problems.items()}
                )
        known = references(data)
        best = {n: known.get(n, min(each[n] for each in costs)) for n in problems}
        hard = problems[max(problems, key=lambda n: costs[-1][n] - best[n])]
        ratio = sorted(rounds_in(hard, 2) / rounds_in(hard, 1) for _ in range(3))[1]
        gaps = " | ".join(f"{mean_gap(each, best):.3f}%" for each in costs)
        print(f"| {title} | {len(problems)} | {gaps} | {ratio:.2f} times one |", flush=True)
