"""The classic job shop's colony: its vectors, its exact prices, and its results against every schedule."""

import random
from itertools import permutations, product

import numba
import numpy as np
import pytest

from abc_dispatcher import solve
from dispatcher.colony.effort import Effort
from dispatcher.colony.streams import new_stream
from dispatcher.solvers.shop.building import new_shop
from dispatcher.solvers.shop.classic import lanes
from dispatcher.solvers.shop.classic.jobs import is_classic, new_clocks, new_jobs
from dispatcher.solvers.shop.classic.sweeping import new_sweep, sweep_once
from dispatcher.solvers.shop.costs import evaluate
from dispatcher.solvers.shop.routes import Routes
from dispatcher.solvers.shop.searching import by_rule, search_shop
from dispatcher.solvers.shop.shop import layers
from dispatcher.solvers.shop.timing import new_times
from dispatcher.solvers.shop.work import Batch, Condition, OpenOrder
from schemas.routes import RouteStep
from schemas.shop_model import RULES, ShopModel

MACHINES = ["a", "b", "c", "d"]


def classic_shop(seed, count, family=None, set_up_for=None):
    """Routes may come back to a machine, and there are steps without time and orders without date or penalty."""
    draw = random.Random(seed)

    def route(order):
        machines = ["a", "b", *draw.choices(MACHINES, k=draw.randint(0, 3))]
        draw.shuffle(machines)
        return tuple(
            RouteStep(
                {machine: draw.choice([0, draw.uniform(1, 30), draw.randint(1, 30)])},
                setups={machine: 3},
                family=family or f"{order}.{place}",
                after=(place - 1,) if place else (),
            )
            for place, machine in enumerate(machines)
        )

    batches = [Batch(order, route(order), draw.randint(1, 3), ready=draw.choice([0, 25])) for order in range(count)]
    orders = [
        OpenOrder(due=draw.choice([np.inf, *[draw.uniform(-20, 25 * count)] * 5]), penalty=draw.choice([0, 1, 2, 4.5]))
        for _ in batches
    ]
    condition = Condition(free=[draw.choice([0, 12]) for _ in MACHINES], worker_free=[], set_up_for=[set_up_for] * 4)
    return new_shop(
        Routes(ShopModel(machines=MACHINES, objective="tardiness", split="none")), batches, orders, condition
    )


def test_compiled_lanes_do_what_their_python_bodies_say():
    def exercise(blocks):
        first, second = lanes.load(blocks, 0), lanes.load(blocks, 1)
        mixed = lanes.where_below(first, second, first * second, first - lanes.spread(0.3))
        lanes.store(blocks, 2, lanes.larger(mixed, first + second))
        return lanes.total(lanes.load(blocks, 2))

    plain, compiled = lanes.new_blocks(3), lanes.new_blocks(3)
    plain[:] = compiled[:] = np.random.default_rng(1).normal(size=len(plain))
    assert numba.njit(exercise)(compiled) == exercise(plain)
    assert (compiled == plain).all()


@pytest.mark.parametrize("count", [2, 9, 20])
@pytest.mark.parametrize("seed", range(4))
def test_a_sweep_knows_the_exact_cost_of_its_swaps(seed, count):
    shop = classic_shop(seed, count)
    jobs = new_jobs(shop)
    sweep, clocks, times, row = new_sweep(jobs), new_clocks(jobs), new_times(shop), by_rule(shop, "lor")
    sequence, stream, costs = layers(shop, row).sequence, new_stream(seed), []
    for temperature in (300.0, 30.0, 0.0, 0.0):
        with np.errstate(over="ignore"):
            expected = sweep_once(jobs, sweep, clocks, sequence, stream, temperature)
        costs.append(evaluate(shop, times, row)[0] + sweep.holding * times.complete.sum())
        assert expected == pytest.approx(costs[-1], rel=1e-4)
        assert clocks.end == pytest.approx(times.end)
    assert costs[3] <= costs[2] * (1 + 1e-5) <= costs[1] * (1 + 2e-5)
    assert count == 2 or len(set(costs)) > 1


@pytest.mark.parametrize("count", [2, 7, 17, 40])
@pytest.mark.parametrize("seed", range(3))
def test_never_above_the_best_rule(seed, count):
    shop = classic_shop(seed, count)
    assert is_classic(shop)
    times = new_times(shop)
    best_rule = min(evaluate(shop, times, by_rule(shop, rule))[0] for rule in RULES)
    costs = [search_shop(shop, "abc", Effort(seed=seed, rounds=rounds)).cost for rounds in (1, 20)]
    assert costs[1] <= costs[0] <= best_rule + 1e-6


def test_a_setup_that_can_be_spared_is_not_classic():
    assert not is_classic(classic_shop(0, 5, family="steel"))
    assert not is_classic(classic_shop(0, 5, set_up_for="0.0"))


@pytest.mark.parametrize("seed", range(5))
def test_four_orders_on_three_machines_are_solved_exactly(seed):
    draw = random.Random(seed)
    routes = [[(machine, draw.randint(1, 20)) for machine in draw.sample("abc", 3)] for _ in range(4)]
    due = [draw.randint(20, 50) for _ in routes]
    penalty = [draw.choice([1, 2, 4]) for _ in routes]

    def cost(queues):
        queues = {machine: list(queue) for machine, queue in zip("abc", queues, strict=True)}
        free, ends, done = dict.fromkeys("abc", 0), [0] * 4, [0] * 4
        while startable := [m for m, queue in queues.items() if queue and routes[queue[0]][done[queue[0]]][0] == m]:
            order = queues[machine := startable[0]].pop(0)
            ends[order] = free[machine] = max(ends[order], free[machine]) + routes[order][done[order]][1]
            done[order] += 1
        return sum(penalty[o] * max(0, ends[o] - due[o]) for o in range(4)) if sum(done) == 12 else np.inf

    orders = [
        {"order": f"o{o}", "due": due[o], "penalty": penalty[o], "steps": [{"on": {m: time}} for m, time in routes[o]]}
        for o in range(4)
    ]
    found = solve({"kind": "shop", "machines": list("abc"), "orders": orders}, rounds=20)["objective"]
    assert found == min(map(cost, product(permutations(range(4)), repeat=3)))
