"""The search for tardiness: against the rules, against every sequence, and as a repair."""

import random
from itertools import permutations

import numpy as np
import pytest

from abc_dispatcher import solve
from dispatcher.colony.effort import Effort
from dispatcher.solvers.shop.building import new_shop
from dispatcher.solvers.shop.costs import evaluate
from dispatcher.solvers.shop.repairing import repaired
from dispatcher.solvers.shop.routes import Routes
from dispatcher.solvers.shop.schedule import timed
from dispatcher.solvers.shop.searching import by_rule, search_shop
from dispatcher.solvers.shop.shop import TARDINESS
from dispatcher.solvers.shop.timing import new_times
from dispatcher.solvers.shop.work import Batch, Condition, OpenOrder
from schemas.routes import RouteStep
from schemas.shop_model import RULES, ShopModel
from tests.dispatcher.solvers.test_shop_live import live_shop
from tests.dispatcher.solvers.test_shop_steps import FEATURES, random_problem


@pytest.mark.parametrize("seed", range(40))
def test_never_above_the_best_rule_with_shifts_workers_and_work_under_way(seed):
    shop = live_shop(seed)._replace(objective=TARDINESS)
    times = new_times(shop)
    best_rule = min(evaluate(shop, times, by_rule(shop, rule))[0] for rule in RULES)
    last_plan = search_shop(shop, "spt", Effort()).outline
    for rounds, plan in [(1, None), (6, None), (1, last_plan)]:
        schedule = search_shop(shop, "abc", Effort(seed=seed, rounds=rounds), last_plan=plan)
        assert evaluate(shop, times, schedule.row)[0] <= best_rule + 1e-6


@pytest.mark.slow
@pytest.mark.parametrize("orders", [1, 2, 12, 80])
@pytest.mark.parametrize("features", [(), ("families",), FEATURES[:-1], FEATURES])
def test_never_above_the_best_rule_at_any_size(orders, features):
    problem = random_problem(orders, features, orders=orders, objective="tardiness", split="none")
    best_rule = min(solve(problem, method=rule)["objective"] for rule in RULES)
    for rounds in (1, 8):
        assert solve(problem, rounds=rounds)["objective"] <= best_rule


@pytest.mark.parametrize("seed", range(3))
def test_one_machine_with_changeovers_is_solved_exactly(seed):
    draw = random.Random(seed)
    names = "abcdefg"
    table = {before: {after: draw.randint(0, 20) for after in names if after != before} for before in "-" + names}
    times = {name: draw.randint(5, 15) for name in names}
    due = {name: draw.randint(10, 70) for name in names}

    def cost(sequence):
        clock = total = 0
        for before, name in zip(("-", *sequence), sequence, strict=False):
            clock += table[before][name] + times[name]
            total += max(0, clock - due[name])
        return total

    orders = [
        {"order": name, "due": due[name], "steps": [{"on": {"M": times[name]}, "family": name}]} for name in names
    ]
    problem = {"kind": "shop", "machines": ["M"], "orders": orders, "changeovers": {"M": table}}
    assert solve(problem | {"set_up_for": {"M": "-"}}, rounds=20)["objective"] == min(map(cost, permutations(names)))


@pytest.mark.parametrize(("last", "its_end"), [(OpenOrder(due=50), 50), (OpenOrder(rushed=True), 10)])
def test_a_new_order_is_fitted_in_and_the_others_keep_their_order(last, its_end):
    model = ShopModel(machines=["a"], objective="tardiness", split="none")
    orders = [*(OpenOrder(due=10 * number + (10 if number < 4 else 20)) for number in range(9)), last]
    batches = [Batch(number, (RouteStep({"a": 10}, family="a"),), 1) for number in range(10)]
    shop = new_shop(Routes(model), batches, orders, Condition(free=[0], worker_free=[], set_up_for=[None]))
    appended = by_rule(shop._replace(rushed=np.zeros(10, bool)), "fcfs")
    ends = timed(shop, repaired(shop, new_times(shop), appended, known=9)).order_end
    assert ends[-1] <= its_end
    assert (np.diff(ends[:-1]) > 0).all()
