"""Orders that wait for orders, at cutters and on lines."""

import itertools
import random

import pytest

from schemas.messages import Alert, Quote, Withdrawn
from tests.support.bench import Bench, at, minutes

ONE = 'kind = "priority"\nmachines = ["m"]\n'
TWO = 'kind = "priority"\nmachines = ["m", "n"]\n'
PARTS = "parts.p = { time = 10 }\nparts.rod = { time = 10, material = 'rod' }\n"
LINE = """kind = "conwip"
machines = ["m", "n"]
cards = 3
parts.p = { times = [4, 6] }
parts.q = { times = [7, 2] }
parts.rod = { times = [4, 6], material = "rod" }
"""
# In each, a piece of part p takes ten minutes.
everywhere = pytest.mark.parametrize("cell", [ONE + PARTS, TWO + PARTS, LINE], ids=["cutter", "cutters", "line"])
READY = ("machine.ready", {"machine": "m"})


def order(name, *after, due=600, **fields):
    return "order.arrived", {"order": name, "part": "p", "quantity": 1, "due": at(due), "after": list(after)} | fields


def names(releases):
    return [release.order for release in releases]


def blocked(bench):
    return {each.order: each.reason for each in bench.plan.blocked}


def finish(bench, name, now):
    return bench.batch([("job.started", {"order": name}), ("job.finished", {"order": name}), READY], now)


@everywhere
@pytest.mark.parametrize("method", ["abc", "edd", "paper"])
def test_a_component_takes_its_urgency_from_what_waits_for_it(cell, method):
    bench = Bench(f'method = "{method}"\nbudget_ms = 5\n{cell}')
    orders = [order("other", due=100), order("cart", "frame", due=15), order("frame", "bar"), order("bar")]
    (release,) = bench.batch([*orders, READY])
    assert release.order == "bar"
    assert "order frame waits for it" in release.reason
    assert not bench.plan.blocked
    ends = {job.order: job.end for job in bench.plan.jobs}
    starts = {job.order: job.start for job in bench.plan.jobs}
    assert ends["bar"] <= starts["frame"] < ends["frame"] <= starts["cart"]
    assert [(risk.order, risk.planned_end) for risk in bench.plan.at_risk] == [("cart", ends["cart"])]
    assert bench.plan.expected_penalty == pytest.approx(minutes(ends["cart"]) - 15)


@everywhere
def test_a_rush_passes_to_the_components(cell):
    bench = Bench(cell)
    bench.batch([order("other", due=5), order("cart", "frame"), order("frame"), ("order.rushed", {"order": "cart"})])
    assert names(bench.batch([READY])) == ["frame"]
    assert names(finish(bench, "frame", 10)) == ["cart"]


@pytest.mark.parametrize(("cell", "machine"), [(TWO + PARTS, "n"), (LINE, "m")], ids=["cutters", "line"])
@pytest.mark.parametrize("now", [4, 90])
def test_a_machine_takes_other_work_while_a_predecessor_runs_and_else_waits(cell, machine, now):
    bench = Bench(cell)
    bench.batch([order("cart", "frame", due=0, penalty=50), order("frame"), READY])
    bench.send("job.started", order="frame")
    assert not bench.send("machine.ready", now, machine=machine)
    assert names(bench.batch([order("other", quantity=9)])) == ["other"]


@everywhere
@pytest.mark.parametrize(
    ("events", "cause"),
    [
        ([], "is unknown"),
        ([order("bar"), ("order.held", {"order": "bar"})], "is on hold"),
        ([order("bar"), ("order.cancelled", {"order": "bar"})], "is cancelled"),
        (
            [order("bar", part="rod"), ("stock.changed", {"material": "rod", "quantity": 0})],
            "is blocked: waits for mat",
        ),
    ],
)
def test_an_order_behind_one_that_cannot_be_planned_is_blocked_and_says_so(cell, events, cause):
    bench = Bench(cell)
    assert not bench.batch([order("cart", "frame"), order("frame", "bar"), *events, READY])
    assert blocked(bench)["frame"].startswith(f"waits for order bar, which {cause}")
    assert blocked(bench)["cart"].startswith(f"waits for order frame, and so for order bar, which {cause}")
    assert names(bench.send("order.changed", order="frame", after=[])) == ["frame"]


@everywhere
def test_scarce_material_goes_to_the_component_first(cell):
    bench = Bench(cell)
    stock = ("stock.changed", {"material": "rod", "quantity": 1})
    orders = [order("cart", "frame", part="rod", due=0, penalty=9), order("frame", part="rod"), order("van", "cart")]
    assert names(bench.batch([stock, *orders, READY])) == ["frame"]
    assert blocked(bench)["van"].startswith("waits for order cart, which is blocked: waits for material rod")


@everywhere
@pytest.mark.parametrize("event_type", ["job.reopened", "order.reworked"])
def test_an_offer_is_withdrawn_when_its_predecessor_is_open_again(cell, event_type):
    bench = Bench(cell)
    bench.batch([order("cart", "frame"), order("frame"), READY])
    assert names(finish(bench, "frame", 10)) == ["cart"]
    assert "cart" not in names(bench.send(event_type, 11, order="frame"))
    assert names(bench.sent(Withdrawn)) == ["cart"]
    assert names(finish(bench, "frame", 30)) == ["cart"]


@everywhere
def test_a_start_against_precedence_is_booked_with_an_alert(cell):
    bench = Bench(cell)
    bench.batch([order("cart", "frame", info={"a": 1}), order("frame")])
    bench.send("job.started", order="cart", machine="m")
    assert [(alert.kind, alert.order) for alert in bench.sent(Alert)] == [("precedence", "cart")]
    assert [job.release.info for job in bench.cell.floor.jobs.open.values()] == [{"a": 1}]


@everywhere
def test_a_quote_waits_for_its_predecessors(cell):
    bench = Bench(cell)
    bench.batch([order("frame", earliest_start=at(100))])
    for after in ("frame", "nothing"):
        bench.batch([("order.quote", order("cart", after)[1])])
    assert [(quote.planned_end, quote.blocked) for quote in bench.sent(Quote)] == [
        (at(120), None),
        (None, "waits for order nothing, which is unknown"),
    ]


@everywhere
def test_info_travels_with_each_release(cell):
    info = {"customer": "<b>made-up</b>", "due": "2026-03-02", "sizes": [1, 2.5, None], "blank": ""}
    bench = Bench(cell)
    (release,) = bench.batch([order("A", info=info), order("B", "A", info={"n": 1}), READY])
    assert release.model_validate_json(release.to_json()).info == info
    bench.batch([("order.changed", {"order": name, "info": {"n": 2}}) for name in "AB"])
    assert not bench.sent(Withdrawn)
    assert [release.info for release in finish(bench, "A", 10)] == [{"n": 2}]


def random_orders(seed, count):
    chance = random.Random(seed)
    orders = [
        {
            "order": f"o{number}",
            "after": [f"o{other}" for other in range(number) if chance.random() < 0.3],
            "due": chance.randint(0, 35),
            "penalty": chance.randint(1, 5),
            "duration": chance.randint(1, 15),
            "part": chance.choice("pq"),
            "quantity": chance.randint(1, 2),
        }
        for number in range(count)
    ]
    return chance.sample(orders, count)


def least_penalty(orders, machines):
    """Over every ranking. A machine's times are those of its pieces, and none idles while an order could go."""
    least = float("inf")
    for ranking in itertools.permutations(orders):
        left, ends, floor = list(ranking), {}, machines()
        while left:
            able = [each for each in left if all(name in ends for name in each["after"])]
            starts = [max([floor.opens(), *(ends[name] for name in each["after"])]) for each in able]
            chosen = able[starts.index(min(starts))]
            ends[chosen["order"]] = floor.run(chosen, min(starts))
            left.remove(chosen)
        least = min(least, sum(each["penalty"] * max(0, ends[each["order"]] - each["due"]) for each in orders))
    return least


class Cutters:
    def __init__(self, count):
        self.free = [0] * count

    def opens(self):
        return min(self.free)

    def run(self, order, start):
        self.free[self.free.index(min(self.free))] = start + order["duration"]
        return start + order["duration"]


class Line:
    def __init__(self):
        self.first, self.exits = 0, [0, 0, 0]

    def opens(self):
        return max(self.first, self.exits[-3])

    def run(self, order, start):
        times = {"p": (4, 6), "q": (7, 2)}[order["part"]]
        for _ in range(order["quantity"]):
            self.first = max(start, self.opens()) + times[0]
            self.exits.append(max(self.first, self.exits[-1]) + times[1])
        return self.exits[-1]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("cell", "machines"),
    [(ONE, lambda: Cutters(1)), (TWO, lambda: Cutters(2)), (LINE, Line)],
    ids=["cutter", "cutters", "line"],
)
def test_small_plans_are_as_good_as_brute_force(cell, machines):
    for seed in range(25):
        orders = random_orders(seed, 5)
        if any(each["after"] for each in orders):
            bench = Bench(cell)
            bench.batch([("order.arrived", each | {"due": at(each["due"])}) for each in orders])
            assert bench.plan.expected_penalty == pytest.approx(least_penalty(orders, machines)), seed


@pytest.mark.slow
@everywhere
@pytest.mark.parametrize("extra", ["", "freeze = 2", 'method = "atc"\nleast_gain = 5'])
def test_a_web_of_orders_is_made_in_turn_and_the_floor_never_stands_still(cell, extra):
    for seed in range(3):
        chance = random.Random(seed)
        orders = random_orders(seed, 7)
        after = {each["order"]: each["after"] for each in orders}
        bench = Bench(f"budget_ms = 2\n{extra}\n{cell}")
        floor = bench.cell.floor
        events = [order(each["order"], *each["after"], due=each["due"]) for each in orders]
        events.append(("order.rushed", {"order": chance.choice(list(after))}))
        events += [("machine.ready", {"machine": machine}) for machine in floor.fed_machines]
        finished = set()
        while len(finished) < len(orders):
            for release in bench.batch(events, bench.now + chance.randint(0, 20)):
                assert finished.issuperset(after[release.order])
                bench.send("job.started", release=release.release)
            running = {job.release.order: job.release for job in floor.jobs.open.values()}
            able = [name for name in after.keys() - finished - running.keys() if finished.issuperset(after[name])]
            assert not able or not any(machine.ready for machine in floor.machines.by_name.values()), seed
            done = running[chance.choice(sorted(running))]
            finished.add(done.order)
            events = [("job.finished", {"release": done.release}), ("machine.ready", {"machine": done.machine})]
