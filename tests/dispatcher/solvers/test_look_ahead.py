"""The futures' simulation against the solver's own timing, the rules for streams, and what a changed plan keeps."""

import numpy as np
import pytest

from abc_dispatcher import solve
from dispatcher.colony.effort import Effort
from dispatcher.colony.streams import new_stream
from dispatcher.solvers.look_ahead import choosing, futures, playing
from dispatcher.solvers.look_ahead.past import demand_of, past_of
from dispatcher.solvers.shop.building import new_shop
from dispatcher.solvers.shop.costs import evaluate
from dispatcher.solvers.shop.routes import Routes
from dispatcher.solvers.shop.searching import _Builder, search_shop
from dispatcher.solvers.shop.shop import ANYONE, TARDINESS, layers
from dispatcher.solvers.shop.timing import new_times
from dispatcher.solvers.shop.work import Batch, Condition, OpenOrder
from schemas.routes import RouteStep
from schemas.shop_model import RULES, ShopModel
from tests.dispatcher.solvers.test_shop_live import live_shop

ROUTES = Routes(ShopModel(machines=["a", "b", "c"], objective="tardiness", split="none"))


def shop_of(jobs):
    """Each job is its time on machine a, its due date and its penalty."""
    batches = [Batch(order, (RouteStep({"a": job[0]}),), 1) for order, job in enumerate(jobs)]
    orders = [OpenOrder(due, penalty) for _, due, penalty in jobs]
    return new_shop(ROUTES, batches, orders, Condition([0, 0, 0], [], [None] * 3))


def stream_of(job, gap, since=0.0):
    return past_of(demand_of(shop_of([job] * 30)), gap * np.arange(-29.0, 1) - since)


def suitable(seed):
    shop = live_shop(seed)
    return shop._replace(objective=TARDINESS, has_cards=False, has_rush=False, rushed=np.zeros_like(shop.rushed))


SHOPS = [shop for shop in map(suitable, range(60)) if len(shop.slot)]


@pytest.mark.slow
@pytest.mark.parametrize("shop", SHOPS)
def test_a_future_with_no_orders_that_follows_the_plan_has_its_times(shop):
    """Run as plain Python, so that every index is checked. Workers are chosen anew, so they only set a bound."""
    schedule = search_shop(shop, "atc", Effort())
    stage = choosing._stage(shop, schedule, stream_of((5, 9, 1), gap=5), np.zeros(3))
    future, play = stage.new_floor()
    playing.begin(stage.scene, future, play)
    for machine, operation in enumerate(choosing._planned_firsts(shop, schedule)):
        playing.reserve(play, machine, operation)
    playing.play_until(stage.scene, future, play, 1e7, choosing._planned_next(schedule, len(shop.slot)))
    ends = play.end[: len(shop.due)]
    assert not play.queued.any()
    assert not play.waits_for[schedule.operation].any()
    if shop.has_workers:
        unmanned = new_times(shop)
        evaluate(shop._replace(has_workers=False, crew=np.zeros_like(shop.crew)), unmanned, schedule.row)
        assert (ends >= unmanned.complete - 1e-6).all()
    else:
        assert ends == pytest.approx(schedule.order_end)


def test_a_worker_is_in_one_place_at_a_time():
    routes = Routes(ShopModel(machines=["a", "b", "c"], workers=["w"], objective="tardiness", split="none"))
    steps = [RouteStep({"a": 10}, workers=("w",)), RouteStep({"b": 20}, {"b": 2}, workers=("w",), attended=False)]
    batches = [Batch(order, (step,), 1) for order, step in enumerate([*steps, RouteStep({"c": 50}, workers=("w",))])]
    shop = new_shop(routes, batches, [OpenOrder(due=0.0)] * 3, Condition([0, 0, 0], [0], [None] * 3))
    stage = choosing._stage(shop, search_shop(shop, "spt", Effort()), stream_of((5, 9, 1), gap=5), np.zeros(3))
    future, play = stage.new_floor()
    playing.begin(stage.scene, future, play)
    playing.play_until(stage.scene, future, play, 1e7, np.zeros(0, np.int32))
    assert play.end[:3].tolist() == [10, 32, 62]


def test_a_future_keeps_the_rhythm_and_the_terms_of_the_past():
    shop = shop_of([(10, 50, 1)])
    past = stream_of((4, 9, 3), gap=10, since=3)
    stage = choosing._stage(shop, search_shop(shop, "edd", Effort()), past, np.array([0.3, 0, 0]))
    future, _ = stage.new_floor()
    with np.errstate(over="ignore"):
        futures.draw(stage.scene, future, new_stream(1))
    count = future.counts[futures.OPERATIONS]
    assert future.release[1:count].tolist() == [7, 17, 27, 37, 47]
    assert future.due[1:count].tolist() == [16, 26, 36, 46, 56]
    assert set(future.penalty[1:count]) == {3}
    assert future.luck[:count].std() > 0.3


def test_one_batch_or_a_stream_that_has_stopped_has_no_future():
    assert stream_of((5, 9, 1), gap=0.01) is None
    assert stream_of((5, 9, 1), gap=10, since=11) is None
    assert choosing.plan_share(shop_of([(5, 9, 1)]), stream_of((5, 9, 1), gap=1440)) == 1


def test_a_long_job_stands_back_for_the_urgent_ones_that_are_about_to_come():
    shop = shop_of([(40, 40, 1), (5, 100, 1)])
    plan = search_shop(shop, "abc", Effort(rounds=5))
    assert (plan.operation.tolist(), plan.cost) == ([0, 1], 0)
    urgent = stream_of((4, 4, 10), gap=5)
    foreseen = choosing.look_ahead(shop, plan, [0], urgent, np.zeros(3), Effort(rounds=3))
    assert (foreseen.schedule.operation.tolist(), foreseen.machines, foreseen.sacrifice) == ([1, 0], {0}, 5)
    assert foreseen.saving > foreseen.sacrifice


@pytest.mark.slow
def test_a_changed_plan_is_repeatable_and_as_good_as_any_rule_from_its_first_job_on():
    changes = 0
    for seed, shop in enumerate(SHOPS):
        plan = search_shop(shop, "mwr", Effort())
        arguments = (shop, plan, [0], stream_of((5, 6, 2), gap=4), np.array([0.2, 0, 0]))
        effort = Effort(seed=seed, rounds=2, threads=2)
        foreseen = choosing.look_ahead(*arguments, effort)
        repeated = choosing.look_ahead(*arguments, Effort(seed=seed, recorded=effort.spent))
        assert (foreseen and foreseen[1:]) == (repeated and repeated[1:])
        if foreseen:
            changes += 1
            new = foreseen.schedule
            assert choosing._planned_firsts(shop, new)[0] == new.operation[0] != choosing._planned_firsts(shop, plan)[0]
            begun = new.row.copy()
            begun[0] = 1
            layers(shop, begun).workers[:] = ANYONE
            builder = _Builder(shop)
            costs = [evaluate(shop, builder.times, builder.by_rule(rule, begun=begun))[0] for rule in RULES]
            assert new.cost <= min(costs) + 1e-6
    assert changes >= 5


def first_on_a(method, orders):
    problem = {"kind": "shop", "machines": ["a", "b", "c"], "orders": orders}
    operations = solve(problem, method=method)["operations"]
    return next(each["order"] for each in operations if each["machine"] == "a")


def order(name, due, penalty, **times):
    return {"order": name, "due": due, "penalty": penalty, "steps": [{"on": {m: time}} for m, time in times.items()]}


@pytest.mark.parametrize(("method", "first"), [("wspt", "at ease"), ("job-atc", "dear"), ("composite", "dear")])
def test_the_rules_weigh_time_penalty_and_slack(method, first):
    orders = [order("short", 0, 1, a=5), order("dear", 0, 4, a=10), order("at ease", 500, 4, a=6)]
    assert first_on_a(method, orders) == first


@pytest.mark.parametrize(("method", "first"), [("job-atc", "to b"), ("composite", "to c")])
def test_the_composite_rule_feeds_the_machine_that_has_no_queue(method, first):
    queue = [order(f"at b {number}", 0, 1, b=10) for number in range(6)]
    assert first_on_a(method, [order("to b", 0, 1, a=9, b=10), order("to c", 0, 1, a=10, c=10), *queue]) == first
