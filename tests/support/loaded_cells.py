"""Made-up cells of each dispatching kind, with more work than their due dates allow."""

import random

from tests.support.bench import Bench, at

_PARTS = "parts.P = {times = [3, 5, 2], setup_to = {Q = 9}}\nparts.Q = {times = [4, 2, 6], setup_to = {P = 7}}"
CELLS = {
    "cutter": 'kind = "priority"\nmachines = ["a"]',
    "cutters": 'kind = "priority"\nmachines = ["a", "b"]\ncalendar = {shifts = ["06:00-14:00"]}',
    "line": f'kind = "conwip"\nmachines = ["a", "b", "c"]\ncards = "auto"\n{_PARTS}',
    "shop": 'kind = "shop"\nmachines = ["a", "b", "c"]\ncalendar = {shifts = ["06:00-14:00"]}',
}


def work(kind, draw):
    if kind == "line":
        return {"part": draw.choice("PQ"), "quantity": draw.randint(2, 6)}
    if kind != "shop":
        return {"duration": draw.randint(5, 40)}
    steps = [{"on": machine, "time": draw.randint(5, 30), "setup": 3} for machine in draw.sample("abc", 3)]
    return {"steps": [*steps[:2], {"wait": 15}, steps[2], {"outside": "plater", "wait": 60}]}


def orders(kind, count, seed):
    draw = random.Random(seed)
    return [
        {"order": f"o{number}", "due": at(draw.randint(30, 18 * count)), "penalty": draw.randint(1, 5)}
        | work(kind, draw)
        for number in range(count)
    ]


def loaded(kind, count, seed):
    """Its first machine has just been given a job."""
    bench = Bench(f"budget_ms = 5\n{CELLS[kind]}")
    bench.batch([("order.arrived", order) for order in orders(kind, count, seed)])
    bench.send("machine.ready", machine="a")
    return bench
