import itertools
import json
import math
import random

import pytest

from abc_dispatcher import InputError, solve
from tests.support.processes import ROOT, dispatcher

EXAMPLE = json.loads((ROOT / "examples/floor.json").read_text())


def random_floor(seed, count=5):
    draw = random.Random(seed)
    machines = {f"m{n}": {"length": draw.randint(1, 4), "width": draw.randint(1, 2)} for n in range(count)}
    pairs = itertools.permutations(machines, 2)
    return {
        "kind": "layout",
        "floor": {"length": draw.choice([6, 9, 30]), "width": draw.choice([2, 6, 9])},
        "gap": draw.choice([0, 0.5]),
        "aisle": draw.choice([0, 1]),
        "machines": machines,
        "flows": [{"from": a, "to": b, "trips": draw.randint(1, 9)} for a, b in pairs if draw.random() < 0.4],
    }


def travel(problem, at):
    return sum(
        f["trips"] * sum(abs(a - b) for a, b in zip(at[f["from"]], at[f["to"]], strict=True)) for f in problem["flows"]
    )


def brute_force(problem):
    """Every order, every choice of row breaks, and rows either centred or against the wall."""
    sizes, floor, best = problem["machines"], problem["floor"], math.inf
    for order, breaks in itertools.product(
        itertools.permutations(sizes), itertools.product([0, 1], repeat=len(sizes) - 1)
    ):
        rows = [
            list(row)
            for _, row in itertools.groupby(
                order, dict(zip(order, itertools.accumulate([0, *breaks]), strict=True)).get
            )
        ]
        lengths = [sum(sizes[name]["length"] + problem["gap"] for name in row) - problem["gap"] for row in rows]
        depths = [max(sizes[name]["width"] for name in row) + problem["aisle"] for row in rows]
        if max(lengths) <= floor["length"] and sum(depths) - problem["aisle"] <= floor["width"]:
            for centred in (0, 0.5):
                at = {}
                for number, row in enumerate(rows):
                    x = -centred * lengths[number]
                    for name in row:
                        at[name] = (x + sizes[name]["length"] / 2, sum(depths[:number]) + depths[number] / 2)
                        x += sizes[name]["length"] + problem["gap"]
                best = min(best, travel(problem, at))
    return best


@pytest.mark.parametrize("seed", range(24))
def test_equals_brute_force_and_beats_it_only_by_sliding_machines_along_their_rows(seed):
    problem = random_floor(seed)
    if (least := brute_force(problem)) == math.inf:
        with pytest.raises(InputError, match="floor: too small"):
            solve(problem, rounds=5)
        return
    solution = solve(problem, rounds=8)
    placements = solution["placements"]
    assert solution["objective"] == pytest.approx(travel(problem, {p["machine"]: (p["x"], p["y"]) for p in placements}))
    assert solution["objective"] <= least + 1e-9
    assert solution["objective"] == pytest.approx(least) or placements[-1]["row"] > 1


@pytest.mark.slow
def test_equal_machines_on_a_full_grid_equal_brute_force():
    problem = random_floor(3, 6) | {"floor": {"length": 3, "width": 2}, "gap": 0, "aisle": 0}
    problem["machines"] = {name: {"length": 1, "width": 1} for name in problem["machines"]}
    least = brute_force(problem)
    assert [solve(problem, method=method, rounds=8)["objective"] for method in ("abc", "paper")] == [least, least]


@pytest.mark.slow
@pytest.mark.parametrize("method", ["abc", "paper"])
def test_a_fixed_machine_stays_and_routes_count_as_flows(method):
    solution = solve(EXAMPLE, method=method, rounds=20)
    at = {each["machine"]: (each["x"], each["y"]) for each in solution["placements"]}
    legs = [(leg, route["volume"]) for route in EXAMPLE["routes"] for leg in itertools.pairwise(route["machines"])]
    assert at["press"] == (1.5, 1.5)
    assert solution["objective"] == travel({"flows": [{"from": a, "to": b, "trips": n} for (a, b), n in legs]}, at)


def test_machines_gather_round_one_that_is_fixed_in_the_middle():
    machines = {name: {"length": 1, "width": 1} for name in "abc"}
    machines["hub"] = {"length": 1, "width": 1, "x": 20.25, "y": 7.75, "fixed": True}
    problem = {"kind": "layout", "floor": {"length": 30, "width": 30}, "machines": machines}
    assert solve({**problem, "routes": [{"machines": [name, "hub"]} for name in "abc"]}, rounds=20)["objective"] == 3


@pytest.mark.parametrize(
    ("floor", "message"),
    [
        ({"length": 4, "width": 99}, "too small for machine 'paint', which is 5 by 3"),
        ({"length": 9, "width": 9}, "the machines need 1[0-9][0-9]% of its area"),
        ({"length": 18, "width": 5.5}, "too small around the fixed machines; the tightest layout found is over by"),
    ],
)
def test_a_floor_that_is_too_small_gets_a_clear_answer(floor, message):
    with pytest.raises(InputError, match=message):
        solve({**EXAMPLE, "floor": floor}, rounds=5)


def test_the_layout_command_takes_its_flows_from_the_recorded_moves(tmp_path):
    def line(cell, event_type, **payload):
        return json.dumps({"topic": f"plant/{cell}/event/{event_type}", "payload": {**payload, "at": next(clock)}})

    clock, database, floor = itertools.count(0, 600), tmp_path / "moves.db", tmp_path / "floor.json"
    log = [
        line("line-a", "order.arrived", order="f", part="frame", quantity=2),
        line("line-a", "machine.ready", machine="press"),
    ]
    log += [line("line-a", name, machine="press") for name in ("job.started", "machine.ready")]
    log += [
        line("shells", "order.arrived", order="d", part="door", quantity=20),
        line("shells", "machine.ready", machine="punch"),
    ]
    log += [line("shells", "job.finished", machine="punch"), line("shells", "machine.ready", machine="bend-2")]
    dispatcher("replay", "-", "--config", ROOT / "examples/separate-cells.toml", "--db", database, input="\n".join(log))
    floor.write_text(json.dumps({**EXAMPLE, "routes": []}))
    result = json.loads(
        dispatcher("layout", database, "--floor", floor, "--json", "--plot", tmp_path / "floor.svg").stdout
    )
    flows = {(flow["from"], flow["to"]): flow["trips"] for flow in result["flows"]}
    assert flows == {("press", "weld"): 2, ("weld", "paint"): 2, ("punch", "bend-2"): 1}
    assert result["proposed"] < result["today"] == 2 * 8 + 2 * 11 + 10.5
    assert "press (fixed)" in (tmp_path / "floor.svg").read_text()
    assert "holds no moves" in dispatcher("layout", database, "--floor", floor, "--cell", "cutting", code=2).stderr
