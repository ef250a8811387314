"""The comparison with CP-SAT is fair only if both solve the same problem."""

import subprocess
import sys

import numpy as np
import pytest

from adapters.studies.solving import solve_problem
from benchmarks import instances
from benchmarks.cp_sat import improvements
from benchmarks.peers import best_rule
from tests.support.processes import ROOT

TINY = {
    "cutter": instances._draw_orders(8),
    "line": lambda random: instances._line(random.integers(1, 100, (4, 6))),
    "shop": instances._draw_shop(4, 3, 20),
    "late shop": lambda random: instances._with_due_dates(
        [[{f"M{m}": int(random.integers(5, 50))} for m in random.permutation(3)] for _ in range(4)]
    ),
}


@pytest.mark.parametrize("kind", TINY)
@pytest.mark.parametrize("seed", range(3))
def test_cp_sat_and_the_colony_reach_the_same_optimum(kind, seed):
    problem = TINY[kind](np.random.default_rng(seed))
    *_, (_, theirs) = improvements(problem, best_rule(problem), 60)
    assert instances.cost_of(solve_problem(problem, rounds=100)) == pytest.approx(theirs)


def test_the_bench_needs_no_data(tmp_path):
    command = [sys.executable, "-m", "benchmarks.peers", "--suite", "wt100", "--most", "1", "--plot"]
    output = subprocess.check_output([*command, tmp_path / "gaps.svg"], cwd=ROOT, text=True)
    assert "| made up, like wt100 | 1 | 0.05 s |" in output
    assert "CP-SAT" in (tmp_path / "gaps.svg").read_text()
