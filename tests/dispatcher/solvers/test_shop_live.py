"""The solver as a cell uses it: with work under way, shifts, stale plans and changes by hand."""

import random

import numpy as np
import pytest

from dispatcher.colony.effort import Effort
from dispatcher.solvers.hours import NEVER, new_hours, work_together, worked_between
from dispatcher.solvers.shop import adjusting
from dispatcher.solvers.shop.building import new_shop
from dispatcher.solvers.shop.routes import Routes
from dispatcher.solvers.shop.searching import search_shop
from dispatcher.solvers.shop.work import NOBODY, Batch, Condition, OpenOrder, Outline
from schemas.routes import RouteStep
from schemas.shop_model import METHODS, RULES, ShopModel
from schemas.shop_problem import ShopProblem
from tests.dispatcher.solvers.test_shop_steps import FEATURES, random_problem

MODEL = ShopModel(machines=["a", "b"], workers=["w"], objective="makespan", split="none")
ON_A = RouteStep({"a": 2}, {"a": 1}, family="a")
THEN_B = RouteStep({"b": 3}, family="b", after=(0,))


def planned(batches, orders=None, method="fcfs", **condition):
    orders = orders or [OpenOrder()] * len(batches)
    condition = Condition(**{"free": [0, 0], "worker_free": [0], "set_up_for": [None, None]} | condition)
    shop = new_shop(Routes(MODEL), batches, orders, condition)
    return shop, search_shop(shop, method, Effort(rounds=2))


def shifts(opens, hours):
    return np.array([*([day + opens, day + opens + hours] for day in range(0, 480, 24)), [480, np.inf]], float)


def live_shop(seed):
    draw = random.Random(seed)
    features = draw.sample(FEATURES, draw.randint(0, len(FEATURES)))
    objective = draw.choice(["makespan", "tardiness", "flow-time", "sub-batch-flow-time"])
    split = draw.choice(["none", "equal", "unequal"])
    problem = ShopProblem.model_validate(random_problem(seed, features, objective=objective, split=split))
    batches = []
    for number, route in [*enumerate(problem.routes)] * draw.randint(1, 2):
        ends = {place: draw.randint(0, 9) for place in range(len(route)) if draw.random() < 0.2}
        batches.append(
            Batch(number, route, draw.randint(1, 4), most_lots=3, ends=ends, left={0: draw.choice([1, 0.5])})
        )
    names = [order.order for order in problem.orders]
    orders = [
        OpenOrder(order.due, 1.0, tuple(map(names.index, order.after)), draw.random() < 0.3, draw.random() < 0.05)
        for order in problem.orders
    ]
    hours = new_hours([shifts(draw.choice([0, 6]), draw.choice([8, 16])) for _ in range(5)]) if seed % 2 else None
    condition = Condition([0, 3, 0], [0, 5], ["x", None, "z"], hours=hours, cards=problem.cards)
    return new_shop(Routes(problem), batches, orders, condition)


def test_work_goes_on_only_while_both_rows_are_open():
    hours = new_hours([shifts(6, 8), shifts(10, 8), shifts(14, 8)])
    assert work_together(hours, 0, 1, start=0, length=6) == (10, 36)
    assert work_together(hours, 0, 1, start=14, length=0) == (34, 34)
    assert work_together(hours, 0, 2, start=0, length=1) == (480, 481)


@pytest.mark.parametrize(("attended", "end"), [(True, 35), (False, 15)])
def test_a_run_outlasts_its_workers_shift_only_unattended_and_a_wait_runs_through_the_night(attended, end):
    route = (RouteStep({"a": 4}, {"a": 1}, workers=("w",), attended=attended), RouteStep(wait=12, after=(0,)))
    _, schedule = planned([Batch(0, route, 1)], hours=new_hours([shifts(6, 10), shifts(6, 10), shifts(10, 4)]))
    assert (schedule.begin.tolist(), schedule.end.tolist()) == ([10, end], [end, end + 12])
    assert (schedule.outline.machine.tolist(), schedule.outline.worker.tolist()) == ([0, NOBODY], [0, NOBODY])


def test_steps_under_way_and_paused_steps():
    route = (ON_A, THEN_B)
    batches = [
        Batch(0, route, 2, ends={0: 20}),
        Batch(1, route, 2, left={0: 0.5}),
        Batch(2, route, 1, ends={0: 0, 1: 4}),
    ]
    _, schedule = planned(batches)
    assert schedule.duration.tolist() == [3, 6, 6]
    assert schedule.order_end.tolist() == [26, 9, 4]


@pytest.mark.parametrize("method", ["abc", "paper", "edd"])
def test_nothing_left_to_plan(method):
    assert planned([], method=method)[1].cost == 0
    _, schedule = planned([Batch(0, (ON_A,), 1, ends={0: 4})], method=method)
    assert (len(schedule.begin), schedule.cost) == (0, 4)


def test_orders_in_work_may_outnumber_the_cards():
    batches = [Batch(0, (ON_A,), 1, ends={0: 30}), Batch(1, (ON_A,), 1, ends={0: 20}), Batch(2, (ON_A,), 1)]
    orders = [OpenOrder(has_card=True), OpenOrder(has_card=True), OpenOrder()]
    assert [planned(batches, orders, cards=cards)[1].begin[0] for cards in (1, 2, 3)] == [30, 20, 0]


def test_a_component_is_rushed_with_its_parent():
    orders = [OpenOrder(), OpenOrder(), OpenOrder(after=(1,), rushed=True)]
    outline = planned([Batch(number, (ON_A,), 1) for number in range(3)], orders)[1].outline
    assert outline.batch[outline.lot].tolist() == [1, 2, 0]


@pytest.mark.slow
def test_every_method_passes_the_check_and_works_only_in_shifts():
    for seed in range(40):
        shop = live_shop(seed)
        schedules = {method: search_shop(shop, method, Effort(rounds=1)) for method in METHODS}
        best = schedules["abc"]
        assert shop.has_rush or best.cost <= min(schedules[rule].cost for rule in RULES) + 1e-6
        for machine, begin, end, duration in zip(
            best.outline.machine, best.begin, best.end, best.duration, strict=True
        ):
            assert machine == NOBODY or worked_between(shop.hours, machine, begin, end) >= duration - 1e-6


@pytest.mark.slow
def test_a_plan_comes_back_from_its_outline_and_no_stale_one_does_harm():
    stale = search_shop(live_shop(99), "fcfs", Effort()).outline
    for seed in range(60):
        shop = live_shop(seed)
        noise = np.random.default_rng(seed)
        schedule = search_shop(shop, "abc", Effort(rounds=1), last_plan=stale, freeze=seed % 3)
        again = search_shop(shop, "abc", Effort(brief=True), last_plan=schedule.outline)
        assert sorted(again.end) == sorted(schedule.end)
        stale = schedule.outline
        spoilt = [np.where(noise.random(len(each)) < 0.1, noise.integers(-2, 9, len(each)), each) for each in stale]
        repaired = search_shop(shop, "abc", Effort(rounds=1), last_plan=Outline(*spoilt), least_gain=1e9)
        assert repaired.outline.size.sum() == shop.quantity.sum()


def test_a_machine_that_is_gone_loses_its_planned_work():
    batches = [Batch(0, (RouteStep({"a": 1, "b": 5}),), 1)]
    shop, _ = planned(batches, free=[NEVER, 0])
    assert search_shop(shop, "abc", Effort(rounds=1), planned(batches)[1].outline, least_gain=NEVER).cost == 5


def test_whatever_is_first_in_line_can_be_brought_forward():
    for seed in range(30):
        shop = live_shop(seed)
        schedule = search_shop(shop, "edd", Effort())
        for place in np.flatnonzero(adjusting.is_first_in_line(shop, schedule) & adjusting.can_take(shop, schedule, 1)):
            changed = adjusting.bring_forward(shop, schedule, place, machine=1, worker=0)
            assert changed.cost == adjusting.cost_if_first(shop, schedule, place, machine=1, worker=0)
            assert shop.has_cards or (changed.operation[0], changed.outline.machine[0]) == (
                schedule.operation[place],
                1,
            )


@pytest.mark.parametrize(
    ("workers", "after", "cards", "held"),
    [((), (), None, False), (("w",), (), None, True), ((), (0,), None, True), ((), (), 1, True)],
)
def test_a_hold_up_spreads_by_worker_order_and_card(workers, after, cards, held):
    batches = [Batch(number, (RouteStep({name: 1}, workers=workers),), 1) for number, name in enumerate("ab")]
    shop, schedule = planned(batches, [OpenOrder(), OpenOrder(after=after)], cards=cards)
    first, neither = np.array([True, False]), np.array([False, False])
    assert adjusting.held_up(shop, schedule, machines=first, batches=neither).tolist() == [True, held]
    assert adjusting.held_up(shop, schedule, machines=neither, batches=first).tolist() == [True, held]


def test_routes_that_are_out_of_use_are_forgotten():
    routes = Routes(MODEL)
    for number in range(2_100):
        routes.compiled([(RouteStep({"a": 1}, family=str(number)),)])
    assert routes.family_number("0") == -1 < routes.family_number("2099")
