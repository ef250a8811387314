import itertools
import json
import random

import numpy as np
import pytest

from abc_dispatcher import solve
from dispatcher.colony.effort import Effort
from dispatcher.solvers.priority.backlog import Backlog, total_penalty
from dispatcher.solvers.priority.sequencing import runner_up, sequence_backlog
from schemas.priority import RULES
from tests.support.processes import ROOT


def random_backlog(seed, size):
    draw = random.Random(seed)
    number = draw.uniform if seed % 2 else draw.randint
    columns = [(0, 14), (-5, 6 * size), (0, 9)]
    return Backlog(*(np.array([number(*span) for _ in range(size)], float) for span in columns))


def costs_of_all_sequences(backlog):
    sequences = np.array(list(itertools.permutations(range(len(backlog.due)))))
    late = np.maximum(0, backlog.duration[sequences].cumsum(axis=1) - backlog.due[sequences])
    return sequences, (late * backlog.penalty[sequences]).sum(axis=1)


def cost(backlog, plan):
    return total_penalty(backlog, np.array(plan.sequence, np.int32))


@pytest.mark.slow
@pytest.mark.parametrize("size", range(1, 10))
def test_equals_brute_force_with_and_without_the_exact_shortcut(size):
    for seed in range(12):
        backlog = random_backlog(seed, size)
        least = costs_of_all_sequences(backlog)[1].min()
        for exact_up_to, method in ((9, "exact"), (0, "abc")):
            plan = sequence_backlog(backlog, "abc", Effort(seed, rounds=2), exact_up_to=exact_up_to)
            assert (plan.method, cost(backlog, plan)) == (method, pytest.approx(least))


def test_the_published_colony_finds_the_optimum_of_seven_orders():
    for seed in range(6):
        backlog = random_backlog(seed, 7)
        plan = sequence_backlog(backlog, "paper", Effort(seed, rounds=30))
        assert cost(backlog, plan) == pytest.approx(costs_of_all_sequences(backlog)[1].min())


def test_the_runner_up_of_a_small_backlog_is_exact():
    for seed in range(10):
        backlog = random_backlog(seed, 7)
        sequences, costs = costs_of_all_sequences(backlog)
        plan = sequence_backlog(backlog, "abc", Effort())
        order, extra = runner_up(backlog, plan)
        assert extra == pytest.approx(costs[sequences[:, 0] != plan.sequence[0]].min() - costs.min(), abs=1e-7)
        assert extra == pytest.approx(costs[sequences[:, 0] == order].min() - costs.min(), abs=1e-7)


def test_the_runner_up_of_a_large_backlog_costs_what_moving_it_to_the_front_does():
    backlog = random_backlog(1, 80)
    plan = sequence_backlog(backlog, "abc", Effort(rounds=10))
    order, extra = runner_up(backlog, plan)
    moved = np.array([order] + [other for other in plan.sequence if other != order], np.int32)
    assert extra == pytest.approx(total_penalty(backlog, moved) - cost(backlog, plan))


@pytest.mark.slow
@pytest.mark.parametrize("size", [30, 130])
def test_no_single_swap_or_insertion_improves_the_result(size):
    backlog = random_backlog(3, size)
    plan = sequence_backlog(backlog, "abc", Effort(rounds=60))
    for i, j in itertools.permutations(range(size), 2):
        swapped, moved = list(plan.sequence), list(plan.sequence)
        swapped[i], swapped[j] = swapped[j], swapped[i]
        moved.insert(j, moved.pop(i))
        for other in (swapped, moved):
            assert total_penalty(backlog, np.array(other, np.int32)) >= cost(backlog, plan) - 1e-6


def test_a_warm_start_is_never_made_worse():
    backlog = random_backlog(5, 400)
    good = sequence_backlog(backlog, "abc", Effort(rounds=100))
    cold, warm = (sequence_backlog(backlog, "abc", Effort(9, rounds=1), last) for last in ([], good.sequence))
    assert cost(backlog, warm) <= cost(backlog, good) + 1e-6 < cost(backlog, cold)


@pytest.mark.parametrize(
    ("rule", "expected"),
    [
        ("fcfs", "abcd"),
        ("lcfs", "dcba"),
        ("edd", "bdca"),
        ("spt", "acbd"),
        ("lpt", "dbca"),
        ("wspt", "acdb"),
        ("atc", "cdba"),
    ],
)
def test_rules(rule, expected):
    rows = [("a", 1, 100, 5), ("b", 6, 4, 1), ("c", 2, 9, 4), ("d", 8, 4, 4)]
    orders = [dict(zip(("order", "duration", "due", "penalty"), row, strict=True)) for row in rows]
    assert "".join(solve({"kind": "priority", "orders": orders}, method=rule)["sequence"]) == expected


def test_the_papers_optima():
    problem = json.loads((ROOT / "examples/paper-orders.json").read_text())
    assert solve({**problem, "orders": problem["orders"][:15]}, rounds=5)["objective"] == pytest.approx(752.5)
    assert solve(problem, rounds=5)["objective"] == pytest.approx(876.7)


@pytest.mark.parametrize("method", ["abc", "paper", "atc"])
def test_no_orders_and_a_late_start(method):
    assert solve({"kind": "priority", "orders": []}, method=method, rounds=1)["sequence"] == []
    order = {"order": 7, "duration": 2.5, "due": 11, "penalty": 2, "revenue": 10}
    assert solve({"kind": "priority", "orders": [order], "start": 10}, method=method, rounds=1)["objective"] == 7


@pytest.mark.parametrize(("size", "is_warm"), [(400, False), (400, True), (1600, False), (4000, True)])
def test_one_round_is_no_worse_than_any_rule(size, is_warm):
    for seed in range(3):
        backlog = random_backlog(seed, size)
        last_plan = range(size) if is_warm else ()
        plan = sequence_backlog(backlog, "abc", Effort(seed, rounds=1), last_plan=last_plan, atc_k=7.0)
        by_rules = [sequence_backlog(backlog, rule, Effort(), atc_k=7.0) for rule in RULES]
        assert cost(backlog, plan) <= min(cost(backlog, each) for each in by_rules) + 1e-6
