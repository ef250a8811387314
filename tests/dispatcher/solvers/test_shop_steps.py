"""Orders with steps, workers, waits and cards, against a check and a brute force that share no code with the solver."""

import json
import random
from collections import defaultdict
from itertools import pairwise

import pytest

from abc_dispatcher import InputError, solve
from schemas.shop_model import METHODS, RULES

FEATURES = ("branches", "after", "waits", "families", "workers", "cards")
GROUPS = {"both": ["w1", "w2"], "w1": ["w1"], "w2": ["w2"]}


def random_problem(seed, features=FEATURES, orders=6, steps=4, least_time=0, **settings):
    draw = random.Random(seed)

    def step(place):
        made = {"on": {machine: draw.randint(least_time, 4) for machine in draw.sample("abc", draw.randint(1, 2))}}
        made |= {"fixed": draw.choice([0, 3]), "setup": draw.choice([0, 2, 5])}
        if "families" in features and draw.random() < 0.8:
            made["family"] = draw.choice("xyz")
        if "workers" in features and draw.random() < 0.8:
            made |= {"by": draw.choice(list(GROUPS)), "attended": draw.random() < 0.6}
        if "waits" in features and draw.random() < 0.3:
            made = {"wait": draw.randint(least_time, 9), **draw.choice([{}, {"outside": "plater"}])}
        if "branches" in features:
            made["after"] = [f"s{before}" for before in range(place) if draw.random() < 0.5]
        return made | {"name": f"s{place}"}

    def order(number):
        its_steps = [step(place) for place in range(draw.randint(max(1, steps - 2), steps))]
        if "branches" in features:
            draw.shuffle(its_steps)
        return {
            "order": f"o{number}",
            "steps": its_steps,
            "quantity": draw.randint(1, 5),
            "due": draw.randint(0, 30),
            "penalty": draw.randint(1, 3),
            "earliest_start": draw.choice([0, 0, 6]),
            "after": [f"o{other}" for other in range(number) if "after" in features and draw.random() < 0.3],
        }

    return {
        "kind": "shop",
        "machines": list("abc"),
        "workers": GROUPS["both"],
        "groups": {"both": GROUPS["both"]},
        "orders": [order(number) for number in reversed(range(orders))],
        "changeovers": {"a": {"x": {"y": 7, "z": 0}, "y": {"x": 1}}} if "families" in features else {},
        "set_up_for": {"a": "x", "b": "y"},
        "cards": draw.randint(1, 2) if "cards" in features else None,
        **settings,
    }


def steps_before(order, place):
    names = [step["name"] for step in order["steps"]]
    return [names.index(name) for name in order["steps"][place].get("after", names[:place][-1:])]


def setup_and_family(problem, machine, last_family, order, step):
    family = step.get("family", (order["order"], step["name"]))
    listed = problem["changeovers"].get(machine, {}).get(last_family, {})
    return 0 if family == last_family else listed.get(family, step["setup"]), family


def cost_of(problem, ends):
    if problem.get("objective") == "makespan":
        return max(ends.values())
    return sum(order["penalty"] * max(0, ends[order["order"]] - order["due"]) for order in problem["orders"])


def check(problem, solution):
    orders = {order["order"]: order for order in problem["orders"]}
    placed = {(op["order"], op["lot"], op["step"] - 1): op for op in solution["operations"]}
    ends = {name: max(op["end"] for op in placed.values() if op["order"] == name) for name in orders}
    for name, order in orders.items():
        sizes = {op["lot"]: op["quantity"] for op in placed.values() if op["order"] == name}
        assert sum(sizes.values()) == order["quantity"]
        assert sum(op["order"] == name for op in solution["operations"]) == len(sizes) * len(order["steps"])
    last_family = dict(problem["set_up_for"])
    busy = defaultdict(list)
    begins = {}
    for op in solution["operations"]:
        order = orders[op["order"]]
        step = order["steps"][op["step"] - 1]
        machine = op["machine"]
        begin = op["start"]
        assert op["worker"] in GROUPS.get(step.get("by"), [None])
        if "wait" in step:
            assert (machine, op["end"] - begin) == (None, step["wait"])
        else:
            setup, last_family[machine] = setup_and_family(problem, machine, last_family.get(machine), order, step)
            begin -= setup
            assert op["end"] - op["start"] == step["fixed"] + step["on"][machine] * op["quantity"]
            busy[machine].append((begin, op["end"]))
            leaves = op["end"] if step.get("attended") else op["start"]
            if op["worker"] and leaves > begin:
                busy[op["worker"]].append((begin, leaves))
        awaited = [placed[op["order"], op["lot"], place]["end"] for place in steps_before(order, op["step"] - 1)]
        assert begin >= max([order["earliest_start"], *awaited, *(ends[other] for other in order["after"])])
        if machine or "outside" in step:
            begins.setdefault(op["order"], begin)
    assert all(one[1] <= other[0] for spans in busy.values() for one, other in pairwise(spans))
    for clock in begins.values():
        assert sum(begins[name] <= clock < ends[name] for name in begins) <= (problem["cards"] or len(orders))
    assert solution["objective"] == cost_of(problem, ends)


@pytest.mark.slow
@pytest.mark.parametrize("features", [FEATURES, ("branches", "waits", "families"), *zip(FEATURES)], ids="-".join)
@pytest.mark.parametrize("objective", ["makespan", "tardiness"])
def test_every_method_gives_a_feasible_plan_and_no_rule_beats_the_colony(features, objective):
    for seed in range(6):
        problem = random_problem(seed, features, objective=objective, split=["none", "equal", "unequal"][seed % 3])
        solutions = {method: solve(problem, method=method, rounds=2, seed=seed) for method in METHODS}
        for solution in solutions.values():
            check(problem, solution)
        assert solutions["abc"]["objective"] <= min(solutions[rule]["objective"] for rule in RULES)


def brute_force(problem):
    """Every order of starting, with every machine and worker."""
    orders = {order["order"]: order for order in problem["orders"]}

    def ways(order, step, ready, free, families):
        if "wait" in step:
            yield ready, ready + step["wait"], free, families
        for machine, time in step.get("on", {}).items():
            setup, family = setup_and_family(problem, machine, families.get(machine), order, step)
            length = setup + step["fixed"] + time * order["quantity"]
            held = length if step.get("attended") else setup
            for worker in GROUPS[step["by"]] if "by" in step and held else [None]:
                begin = max(ready, free.get(machine, 0), free.get(worker, 0))
                taken = {machine: begin + length} | ({worker: begin + held} if worker else {})
                yield begin, begin + length, free | taken, families | {machine: family}

    def least(clock, ends, holders, free, families):
        complete = {
            name: max(ends[name, place] for place in range(len(order["steps"])))
            for name, order in orders.items()
            if all((name, place) in ends for place in range(len(order["steps"])))
        }
        if len(complete) == len(orders):
            return cost_of(problem, complete)
        best = float("inf")
        for name, order in orders.items():
            for place, step in enumerate(order["steps"]):
                awaited = [ends.get((name, before)) for before in steps_before(order, place)]
                awaited += map(complete.get, order["after"])
                if (name, place) in ends or None in awaited:
                    continue
                in_work = holders | {name} if "on" in step or "outside" in step else holders
                if problem["cards"] and in_work != holders and len(holders) >= problem["cards"]:
                    awaited.append(sorted(complete.get(each, float("inf")) for each in holders)[-problem["cards"]])
                ready = max([clock, order["earliest_start"], *awaited])
                for begin, end, *floor in ways(order, step, ready, free, families) if ready < float("inf") else ():
                    best = min(best, least(begin, ends | {(name, place): end}, in_work, *floor))
        return best

    return least(0, {}, frozenset(), {}, problem["set_up_for"])


@pytest.mark.slow
@pytest.mark.parametrize("features", [FEATURES, *zip(FEATURES)], ids="-".join)
def test_equals_brute_force_on_tiny_shops(features):
    for seed in range(8):
        orders, steps = (3, 2) if seed % 4 < 2 else (2, 3)
        objective = ["makespan", "tardiness"][seed % 2]
        problem = random_problem(seed, features, orders=orders, steps=steps, least_time=1, objective=objective)
        assert solve(problem, rounds=20)["objective"] == brute_force(problem), seed


def on_one_machine(*orders, **settings):
    steps = [{"on": "m", "time": 5}]
    return {"kind": "shop", "machines": ["m"], "orders": [{"steps": steps} | each for each in orders], **settings}


@pytest.mark.parametrize("rule", ["edd", "atc", "fcfs"])
def test_a_component_is_as_urgent_as_what_waits_for_it(rule):
    frame = {"order": "frame", "due": 10, "after": ["cut"]}
    solution = solve(on_one_machine(frame, {"order": "other", "due": 99}, {"order": "cut"}), method=rule)
    assert [op["order"] for op in solution["operations"]] == ["cut", "frame", "other"]


def test_an_order_may_name_a_part_and_a_wait_is_written_with_nulls():
    parts = {"p": {"steps": [{"on": "m", "time": 2}, {"wait": 7}]}}
    problem = on_one_machine({"order": "A", "steps": None, "part": "p", "quantity": 3}, parts=parts)
    written = json.loads(json.dumps(solve(problem, rounds=1)))["operations"]
    assert [(op["machine"], op["worker"], op["end"]) for op in written] == [("m", None, 6), (None, None, 13)]


@pytest.mark.parametrize(
    ("order", "message"),
    [
        ({"after": ["B"]}, "the orders wait for each other: '.' after '.' after '.'"),
        ({"after": ["C"]}, "order 'A': after: unknown order 'C'"),
        ({"order": "B"}, "order 'B' is listed 2 times"),
        ({"steps": None}, "order 'A': needs steps or a part"),
        ({"part": "p"}, "order 'A': unknown part 'p'"),
        ({"steps": [{"on": "m"}, {"name": "bend", "on": "z"}]}, r"order 'A': step 2 \(bend\): unknown machine"),
        ({"steps": [{"on": "m", "after": ["2"]}, {"on": "m"}]}, "order 'A': after: the steps wait for each other"),
        ({"steps": [{"on": "m"}, {"time": 3}]}, "order 'A', step 2: .*needs on"),
    ],
)
def test_bad_orders(order, message):
    with pytest.raises(InputError, match=message):
        solve(on_one_machine({"order": "A"} | order, {"order": "B", "after": ["A"]}))
