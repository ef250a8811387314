"""A made-up job shop on two shifts: how the work grows, what background searches gain, and how long a machine waits.

    python -m benchmarks.large_shop [SAMPLES]

First, in one process and by processor time, it sets the work for 2,000 orders beside that for 200.
The rest goes through Mosquitto.
With 300 orders it sets the plan's penalties beside EDD's: at first, after 20 quiet seconds, and after one rush.
With 2,000 orders of five steps it times `machine.ready` to the release, with a new order before every other one.
"""

import json
import random
import sys
import time
import timeit

import numpy as np

from benchmarks.rig import resident_megabytes, running_site
from dispatcher.cells.situation import Situation
from dispatcher.cells.timetables import timetable_of
from dispatcher.colony.effort import Effort
from dispatcher.payloads import read_event
from tests.support.bench import START, Bench
from tests.support.order_books import SHOP, TWO_SHIFTS, order_book
from tests.support.plants import cell_tables

QUIET_SECONDS = 20


def work_times(count):
    """Milliseconds of processor time for each task, the least of five tries."""
    *orders, asked = order_book(count + 1, START, open_share=2 / 3)
    bench = Bench(cell_tables({"c": {**SHOP, **TWO_SHIFTS}}).partition("\n")[2])
    bench.batch([("order.arrived", order) for order in orders])
    cell = bench.cell
    question = read_event(cell.settings, "order.quote", asked, cell.plant.context)
    tasks = {
        "one schedule, by ATC": lambda: cell.kind.planner.draft(
            Situation(cell.floor, cell.kind.bookkeeping, None), "atc", Effort()
        ),
        "a full decision of one round": lambda: cell.decide(Effort(colonies=1, rounds=1)),
        "a brief decision": lambda: cell.decide(Effort(colonies=1, rounds=1, brief=True)),
        "a quote": lambda: cell.answer(question, START),
        "the whole timetable": lambda: timetable_of(cell),
    }
    return {name: 1000 * min(timeit.repeat(task, timer=time.process_time, number=1)) for name, task in tasks.items()}


def growth():
    small, large = work_times(200), work_times(2000)
    for name in small:
        ratio = large[name] / small[name]
        print(f"{name}: {small[name]:.1f} ms for 200 orders, {large[name]:.1f} for 2,000, {ratio:.1f} times")


def start(site, count, **settings):
    """Returns the first plan that has all the orders."""
    site.configure(cell_tables({"c": {**SHOP, **TWO_SHIFTS, **settings}}), plant='clock = "events"')
    site.start()
    orders = [order | {"at": START} for order in order_book(count, START, open_share=2 / 3)]
    site.floor.send("order.arrived", "c", raw=json.dumps(orders))
    site.floor.plan(lambda plan: plan["open_orders"] == count)
    return next(plan for plan in site.floor.on("plan") if plan["open_orders"] == count)


def thinking():
    with running_site() as site:
        edd = start(site, 300, method="edd")["expected_penalty"]
    with running_site() as site:
        first = start(site, 300)
        time.sleep(QUIET_SECONDS)
        quiet = site.floor.on("plan")[-1]
        site.floor.send("order.rushed", "c", order=quiet["sequence"][-1], id="rush")
        rushed = site.floor.plan(lambda plan: plan.get("last_event") == "rush")
        shares = [f"{plan['expected_penalty'] / edd:.2f}" for plan in (first, quiet, rushed)]
        print(f"300 orders, penalties over EDD's ({edd:,.0f}): first, quiet, rushed: {', '.join(shares)}")


def waits(site, samples):
    floor = site.floor
    draw = random.Random(1)
    for machine in SHOP["machines"]:
        floor.send("machine.ready", "c", machine=machine)
    floor.release(1)
    finished = 0
    extra = iter(order_book(2000 + 10 * samples, START, seed=2)[2000:])
    while samples:
        time.sleep(draw.uniform(0.5, 1.0))
        if finished % 2:
            floor.send("order.arrived", "c", **next(extra))
            time.sleep(draw.uniform(0, 0.3))
        known = len(floor.releases())
        done = floor.releases()[finished]
        finished += 1
        floor.send("job.finished", "c", release=done["release"], wait=False)
        asked = time.monotonic()
        floor.send("machine.ready", "c", machine=done["machine"], wait=False)
        time.sleep(0.6)
        # A machine may be left to wait for a better job. That is no sample.
        for release in floor.releases()[known:]:
            if release["machine"] == done["machine"]:
                samples -= 1
                yield 1000 * (floor.arrivals[release["release"]] - asked)


def latency(samples):
    with running_site() as site:
        start(site, 2000)
        median, p99, worst = np.percentile(list(waits(site, samples)), [50, 99, 100])
        memory = resident_megabytes(site.daemon)
        print(
            f"2,000 orders, ms to the release: median {median:.0f}, p99 {p99:.0f}, worst {worst:.0f}; {memory:.0f} MB"
        )


if __name__ == "__main__":
    growth()
    thinking()
    latency(int(sys.argv[1]) if sys.argv[1:] else 100)
