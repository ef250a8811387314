"""From `machine.ready` on the wire to the release on the wire, through Mosquitto, with 200 orders waiting.

    python -m benchmarks.latency [SAMPLES] [KIND...]

"Unchanged" leaves the daemon alone while the machine runs. "Changed" sends a new order up to 70 ms before the ready,
so that the ready often finds the daemon in the middle of a search. For a line balance, the time is from a worker's
absence or return to the new plan. The plants are made up, and have the default budget.

"Stolen" is the share of the wanted processor time that a hypervisor gave to others. The higher it is, the more
a row measures the host and not the daemon.
"""

import random
import subprocess
import sys
import time
from itertools import count

import numpy as np

from benchmarks.rig import processor_ticks, running_site
from tests.support.plants import CELLS, new_order
from tests.support.processes import until

ORDERS, RUNNING_SECONDS = 200, 0.25


def idle_until(condition, seconds=0.3):
    deadline = time.monotonic() + seconds
    while not (result := condition()) and time.monotonic() < deadline:
        time.sleep(0.02)
    return result


def echo_waits(site, samples):
    site.processes.append(
        subprocess.Popen([sys.executable, "-m", "benchmarks.echo", str(site.broker.port), site.folder / "echo.db"])
    )
    until(site.floor.states)
    for number in range(1, samples + 1):
        asked = time.monotonic()
        site.floor.send("machine.ready", machine="m", wait=False)
        time.sleep(0.03)
        yield site.floor.arrivals[site.floor.release(number)["release"]] - asked


def balance_waits(site, samples):
    for number in range(samples):
        time.sleep(RUNNING_SECONDS)
        asked, name = time.monotonic(), f"e{number}"
        event = "worker.present" if number % 2 else "worker.absent"
        site.floor.send(event, "c", worker=f"w{number // 2 % 8}", id=name, wait=False)
        idle_until(lambda name=name: name in site.floor.plan_arrivals, 5)
        yield site.floor.plan_arrivals[name] - asked


class Works:
    """Ends the oldest job, reports its machine ready, and starts whatever is released."""

    def __init__(self, site, kind):
        self.floor, self.kind, self.draw, self.numbers = site.floor, kind, random.Random(1), count()
        self.running, self.started = [], 0
        for _ in range(ORDERS):
            self.add_order()
        self.floor.plan(lambda plan: plan["open_orders"] == ORDERS)
        for machine in CELLS[kind]["machines"]:
            self.send("machine.ready", machine=machine)
        self.floor.release(1)

    def send(self, event, **fields):
        self.floor.send(event, "c", wait=False, **fields)

    def add_order(self):
        self.send("order.arrived", **new_order(self.kind, next(self.numbers), self.draw, time.time()))

    def start_all(self):
        for release in self.floor.releases()[self.started :]:
            self.send("job.started", release=release["release"])
            self.running.append(release)
            self.started += 1

    def waits(self, samples, changed):
        while samples:
            time.sleep(0.03)
            self.start_all()
            short = self.floor.on("plan")[-1]["open_orders"] <= ORDERS
            if short and not changed:
                self.add_order()
            time.sleep(RUNNING_SECONDS)
            if changed:
                self.add_order()
                time.sleep(self.draw.uniform(0, 0.07))
                if not short:
                    self.send("order.cancelled", order=next(self.numbers) - 20)
            self.start_all()
            done = self.running.pop(0)
            self.send("job.finished", release=done["release"])
            asked = time.monotonic()
            self.send("machine.ready", machine=done["machine"])
            # A machine in a shop may be left to wait for a better job. That is no sample.
            for release in idle_until(lambda: self.floor.releases()[self.started :]):
                if release["machine"] == done["machine"]:
                    samples -= 1
                    yield self.floor.arrivals[release["release"]] - asked


def row(name, waits):
    before = processor_ticks()
    median, p99, worst = np.percentile(1000 * np.array(list(waits)), [50, 99, 100])
    used, stolen = processor_ticks() - before
    print(f"| {name} | {median:.1f} | {p99:.1f} | {worst:.1f} | {stolen / (used + stolen):.0%} |", flush=True)


if __name__ == "__main__":
    samples = int(sys.argv[1]) if sys.argv[1:] else 200
    print("| milliseconds | median | p99 | worst | stolen |\n| --- | --- | --- | --- | --- |")
    with running_site() as site:
        row("bare echo with a commit", echo_waits(site, samples))
    for kind in sys.argv[2:] or CELLS:
        with running_site(CELLS[kind]) as site:
            site.start()
            if kind == "line-balance":
                row(kind, balance_waits(site, samples))
                continue
            works = Works(site, kind)
            row(f"{kind}, unchanged", works.waits(samples, changed=False))
            row(f"{kind}, changed", works.waits(samples, changed=True))
