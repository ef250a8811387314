"""Suites of problems: public instances from a folder, or made-up ones of the same sizes where it has none.

The folder is searched, at any depth, for files under their usual names. An optional `reference.csv`, with the columns
`instance` and `value`, gives the best known values.
"""

import csv
import math
import re
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from adapters.files.problems import parse_problem, read_problem
from tests.support.order_books import GROUPS, SHOP, order_book


def _orders(duration, penalty, due):
    rows = zip(duration.tolist(), penalty.tolist(), due.tolist(), strict=True)
    orders = [{"order": n, "duration": p, "penalty": w, "due": d} for n, (p, w, d) in enumerate(rows)]
    return parse_problem({"kind": "priority", "orders": orders})


def _line(times):
    """`times` is by machine and job."""
    parts = {f"J{job}": {"times": column} for job, column in enumerate(times.T.tolist())}
    line = {"machines": [f"M{m}" for m in range(len(times))], "parts": parts, "demand": dict.fromkeys(parts, 1)}
    return parse_problem({"kind": "conwip", "cards": len(parts), **line})


def _numbers(path):
    return np.array(path.read_text().replace(",", " ").split(), float).astype(int)


def _read_or_library(path):
    return {f"{path.stem}_{n:03}": _orders(*rows) for n, rows in enumerate(_numbers(path).reshape(125, 3, -1), 1)}


def _read_geiger(path):
    return {path.stem: _orders(*_numbers(path)[1:].reshape(3, -1))}


def _read_taillard(path):
    values = _numbers(path)
    return {path.stem: _line(values[5:].reshape(values[1], values[0]))}


def _read_job_shop(path):
    return {path.stem: read_problem(path)}


def _late_shop(routes, due, penalty):
    parts = {f"J{job}": {"route": route} for job, route in enumerate(routes)}
    machines = sorted({machine for route in routes for step in route for machine in step})
    by_part = {"due": dict(zip(parts, due, strict=True)), "penalty": dict(zip(parts, penalty, strict=True))}
    shop = {"machines": machines, "parts": parts, "demand": dict.fromkeys(parts, 1), **by_part}
    return parse_problem({"kind": "lot-streaming", "split": "none", "objective": "tardiness", **shop})


def _with_due_dates(routes):
    """As Essafi, Mati and Dauzère-Pérès (2008): due at 1.3 times the work; weights 4, 2, 1 for 20, 60, 20%."""
    count = len(routes)
    due = [13 * sum(min(step.values()) for step in route) // 10 for route in routes]
    return _late_shop(routes, due, [4 if 5 * job < count else 2 if 5 * job < 4 * count else 1 for job in range(count)])


def _read_lawrence(path):
    lines = [line.split() for line in path.read_text().splitlines() if line.strip() and not line.startswith("#")]
    routes = [[{f"M{m}": int(time)} for m, time in zip(row[::2], row[1::2], strict=True)] for row in lines[1:]]
    return {f"{path.stem}_due_1.3": _with_due_dates(routes)}


def _draw_lawrence(random):
    jobs = random.choice([10, 15, 20])
    return _with_due_dates(
        [[{f"M{m}": int(random.integers(5, 100))} for m in random.permutation(10)] for _ in range(jobs)]
    )


def _draw_backlog(random):
    orders = order_book(int(random.choice([60, 150, 300, 600])), now=0, seed=random.random())
    routes = [
        [dict.fromkeys(GROUPS[step["on"]], step["setup"] + step["time"] * order["quantity"]) for step in order["steps"]]
        for order in orders
    ]
    return _late_shop(routes, [order["due"] // 60 for order in orders], [order["penalty"] for order in orders])


def _with_changeovers(duration, penalty, due, setups):
    """One machine. `setups` has rows of a job, the next job and the time between them; job -1 is the idle machine."""
    table = {}
    for before, after, time in setups:
        table.setdefault(f"job {before}", {})[f"job {after}"] = time
    orders = [
        {"order": f"J{job}", "due": d, "penalty": w, "steps": [{"on": "M", "time": p, "family": f"job {job}"}]}
        for job, (p, w, d) in enumerate(zip(duration, penalty, due, strict=True))
    ]
    machine = {"machines": ["M"], "changeovers": {"M": table}, "set_up_for": {"M": "job -1"}}
    return parse_problem({"kind": "shop", "orders": orders, **machine})


def _read_cicirello(path):
    specification = path.read_text().partition("Begin Problem Specification")[2]
    values = np.array(re.findall(r"-?\d+", specification), int)
    # After three numbers for each job come three for each of the count-squared setups.
    count = math.isqrt(len(values) // 3)
    columns, setups = values[: 3 * count].reshape(3, -1), values[3 * count :].reshape(-1, 3)
    return {path.stem: _with_changeovers(*columns.tolist(), setups.tolist())}


def _draw_changeovers(random, count=60):
    mean_setup = random.choice([25, 75])
    duration = random.integers(50, 151, count)
    makespan = duration.sum() + 0.3 * mean_setup * count
    due = makespan * random.uniform(0.2, 0.6) * random.uniform(0.5, 1.5, count)
    setups = [
        (before, after, int(random.integers(2 * mean_setup + 1)))
        for before in range(-1, count)
        for after in range(count)
        if before != after
    ]
    penalty = random.integers(1, 11, count)
    return _with_changeovers(duration.tolist(), penalty.tolist(), due.astype(int).tolist(), setups)


def _draw_whole_shop(random, sizes=(60, 150, 300, 600)):
    """A backlog with 11 workers for 14 machines, changeovers, waits, late material and assemblies."""
    workers, alloys = [f"w{number}" for number in range(11)], ["a", "b", "c", "d", "e"]
    crews = {"early": workers[:6], "late": workers[4:]}
    orders = order_book(int(random.choice(sizes)), now=0, open_share=0.8, seed=random.random())
    for number, order in enumerate(orders):
        order["due"] //= 60
        for step in order["steps"]:
            step["by"] = "early" if step["on"] < "g4" else "late"
            if step["on"] == "g0":
                step.update(family=str(random.choice(alloys)), attended=False)
        if random.random() < 0.2:
            order["steps"].insert(3, {"wait": 480})
            order["due"] += 480
        if random.random() < 0.1:
            order["earliest_start"] = order["due"] // 2
        if number % 12 == 11:
            components = orders[number - 2 : number]
            order["after"] = [each["order"] for each in components]
            order["due"] = max(order["due"], *(each.pop("due") for each in components))
    table = {old: {new: int(random.integers(5, 60)) for new in alloys if new != old} for old in alloys}
    resources = {"workers": workers, "groups": GROUPS | crews, "changeovers": dict.fromkeys(GROUPS["g0"], table)}
    return parse_problem({**SHOP, **resources, "orders": orders})


def _draw_orders(size):
    def draw(random):
        duration, tardy, spread = random.integers(1, 101, size), random.uniform(0.4, 0.8), random.uniform(0.2, 0.8)
        due = duration.sum() * (1 - tardy + spread * random.uniform(-0.5, 0.5, size))
        return _orders(duration, random.integers(1, 11, size), np.maximum(0, due).astype(int))

    return draw


def _draw_line(random):
    return _line(random.integers(1, 100, (random.choice([5, 10, 20]), random.choice([20, 50, 100]))))


def _draw_shop(jobs, steps, longest):
    def draw(random):
        machines = [f"M{m}" for m in range(random.integers(6, 11))]

        def step():
            chosen = random.choice(machines, random.integers(1, 4), replace=False)
            return {str(machine): int(random.integers(1, longest)) for machine in chosen}

        parts = {f"J{job}": {"route": [step() for _ in range(steps)]} for job in range(jobs)}
        shop = {"machines": machines, "parts": parts, "demand": dict.fromkeys(parts, 1)}
        return parse_problem({"kind": "lot-streaming", "split": "none", "objective": "makespan", **shop})

    return draw


@dataclass(frozen=True)
class Suite:
    seconds: float
    # None where there are no public instances.
    pattern: str | None
    read: Callable | None
    draw: Callable


SUITES = {
    "wt100": Suite(0.05, "wt100.txt", _read_or_library, _draw_orders(100)),
    "wt1000": Suite(1, "wt_1000_*.txt", _read_geiger, _draw_orders(1000)),
    "taillard": Suite(1, "ta[0-9][0-9][0-9].txt", _read_taillard, _draw_line),
    "brandimarte": Suite(1, "[mM]k[0-9][0-9].*", _read_job_shop, _draw_shop(20, 10, 20)),
    "dauzere": Suite(5, "[01][0-9]a.*", _read_job_shop, _draw_shop(15, 20, 100)),
    "job-shop-tardiness": Suite(1, "la[0-9][0-9].txt", _read_lawrence, _draw_lawrence),
    "backlog": Suite(1, None, None, _draw_backlog),
    "changeovers": Suite(1, "wt_sds_*", _read_cicirello, _draw_changeovers),
    "whole-shop": Suite(2, None, None, _draw_whole_shop),
}


def instances(name, folder, most):
    """The suite's title, and at most `most` of its problems by name, evenly spread over the suite."""
    suite, found = SUITES[name], {}
    for path in sorted(folder.rglob(suite.pattern)) if folder and suite.pattern else []:
        found |= suite.read(path)
    if not found:
        made_up = {f"made-up-{n}": suite.draw(np.random.default_rng(n)) for n in range(min(most, 20))}
        return f"made up, like {name}", made_up
    names, count = list(found), min(most, len(found))
    chosen = [names[(2 * n + 1) * len(names) // (2 * count)] for n in range(count)]
    return name, {each: found[each] for each in chosen}


def references(folder):
    if not (folder and (folder / "reference.csv").exists()):
        return {}
    with (folder / "reference.csv").open(newline="", encoding="utf-8-sig") as table:
        return {row["instance"]: float(row["value"]) for row in csv.DictReader(table)}


def cost_of(solution):
    return getattr(solution, "penalty", solution.objective)


def mean_gap(costs, best):
    """In percent. Where the best is 0, any more than that counts as 100%."""
    return float(np.mean([100 * (costs[n] / best[n] - 1 if best[n] else costs[n] > 1e-6) for n in best]))
