"""The comparison with CP-SAT is fair only if both solve the same problem."""

import subprocess
import sys

import numpy as np
import pytest

pytest.importorskip("ortools")

from adapters.files.problems import parse_problem
from adapters.studies.solving import solve_problem
from benchmarks import instances
from benchmarks.cp_sat import improvements
from benchmarks.peers import best_rule
from tests.support.processes import ROOT


def tiny_whole_shop(random):
    """One worker sets up two saws and runs a mill, and the last order waits for the first."""

    def steps():
        cutting = {"on": "saws", "family": str(random.choice(["a", "b"])), "attended": False, "setup": 4}
        milling = {"on": "mill", "setup": 3}
        work = [step | {"time": int(random.integers(2, 9)), "by": "crew"} for step in (cutting, milling)]
        return [work[0], {"wait": 5}, work[1]]

    orders = [{"order": f"o{n}", "quantity": 2, "due": 10, "penalty": n + 1, "steps": steps()} for n in range(4)]
    orders[1]["earliest_start"] = 7
    orders[3]["after"] = ["o0"]
    shop = {
        "machines": ["s1", "s2", "mill"],
        "workers": ["w1"],
        "changeovers": {"s1": {"a": {"b": 9}, "b": {"a": 1}}},
        "groups": {"saws": ["s1", "s2"], "crew": ["w1"]},
    }
    return parse_problem({"kind": "shop", "orders": orders, **shop})


TINY = {
    "cutter": instances._draw_orders(8),
    "line": lambda random: instances._line(random.integers(1, 100, (4, 6))),
    "shop": instances._draw_shop(4, 3, 20),
    "late shop": lambda random: instances._with_due_dates(
        [[{f"M{m}": int(random.integers(5, 50))} for m in random.permutation(3)] for _ in range(4)]
    ),
    "changeovers": lambda random: instances._draw_changeovers(random, count=6),
    "whole shop": tiny_whole_shop,
}


@pytest.mark.slow
@pytest.mark.parametrize("kind", TINY)
@pytest.mark.parametrize("seed", range(3))
def test_cp_sat_and_the_colony_reach_the_same_optimum(kind, seed):
    problem = TINY[kind](np.random.default_rng(seed))
    *_, (_, theirs) = improvements(problem, best_rule(problem), 60)
    assert instances.cost_of(solve_problem(problem, rounds=100)) == pytest.approx(theirs)


def test_a_file_of_changeovers_is_read(tmp_path):
    sections = "Process Times:\n5\n7\nWeights:\n1\n2\nDuedates:\n0\n0\nSetup Times:\n-1 0 1\n-1 1 30\n0 1 2\n1 0 4\n"
    (tmp_path / "wt_sds_1.txt").write_text(f"Problem Size: 2\nBegin Problem Specification\n{sections}")
    _, problems = instances.instances("changeovers", tmp_path, most=1)
    assert solve_problem(problems["wt_sds_1"], rounds=10).objective == 1 * (1 + 5) + 2 * (1 + 5 + 2 + 7)


def test_the_bench_needs_no_data(tmp_path):
    command = [sys.executable, "-m", "benchmarks.peers", "--suite", "wt100", "--most", "1", "--plot"]
    output = subprocess.check_output([*command, tmp_path / "gaps.svg"], cwd=ROOT, text=True)
    assert "| made up, like wt100 | 1 | 0.05 s |" in output
    assert "CP-SAT" in (tmp_path / "gaps.svg").read_text()
