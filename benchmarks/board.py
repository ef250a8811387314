"""The board of a made-up job shop with 2,000 open orders and a year of history, through Mosquitto and HTTP.

    python -m benchmarks.board [--loads N] [--releases N]

First it times each page, with the data that its script fetches. Before each load a job finishes and its machine gets
the next one, so nothing is answered from what the load before left. A browser's own drawing is not counted.
Beside the times stands the median processor time of the timetable process, which a busy machine changes less.
Then it times `machine.ready` to the release, in turns with no tablet and with ten.
"""

import argparse
import json
import random
import socket
import threading
import time
from contextlib import ExitStack, contextmanager, suppress
from http.client import HTTPConnection
from pathlib import Path

import numpy as np

from benchmarks.rig import running_site
from benchmarks.year_of_history import write_year
from tests.support.bench import START
from tests.support.order_books import SHOP, order_book
from tests.support.plants import cell_tables
from tests.support.processes import until, unused_port

OPEN_ORDERS = 2000
TARGET_MS = 300
TABLETS = [f"/live?cell=c&machine={machine}" for machine in SHOP["machines"][:10]]
RELEASES_IN_A_TURN = 5
PAGES = {
    "overview": ["/"],
    "cell": ["/cells/c"],
    "tablet of a machine": ["/cells/c/machines/g3-a"],
    "tablet of a worker": ["/cells/c/workers/w0"],
    "orders": ["/cells/c/orders"],
    "orders, searched": ["/cells/c/orders?q=77"],
    "an open order": ["/cells/c/orders/o1000"],
    "a finished order": ["/cells/c/orders/past8000"],
    "an order, as JSON": ["/api/cells/c/orders/o1000"],
    "new order": ["/cells/c/new-order?copy=o1000"],
    "edit order": ["/cells/c/edit-order?order=o1000"],
    "rush": ["/cells/c/rush?order=o1000"],
    "new date": ["/cells/c/new-date?order=o1000"],
    "upload": ["/cells/c/upload"],
    "gantt": ["/cells/c/gantt", "/cells/c/gantt/data"],
    "load": ["/cells/c/load"],
    "print": ["/cells/c/print"],
    "dispatch list": ["/cells/c/print/dispatch-list?machine=g3-a"],
    "traveller": ["/cells/c/print/travellers?order=o1000"],
    "reports": ["/cells/c/reports"],
    "reports of a year": ["/cells/c/reports?weeks=53"],
}


class Shop:
    """A running daemon, whose machines finish their jobs in turn."""

    def __init__(self, site):
        self.site = site
        self.floor = site.floor
        self.port = unused_port()
        self._finished = 0

    def start(self):
        rows = write_year(self.site.database, "c", START)
        print(f"history: {rows['order_records']:,} orders, {rows['job_records']:,} jobs, {rows['journal']:,} events")
        cell = {**SHOP, "workers": ["w0"], "calendar": {"shifts": ["06:00-22:00"]}}
        self.site.configure(cell_tables({"c": cell}), 'clock = "events"', http=f'listen = "127.0.0.1:{self.port}"')
        self.site.start()
        orders = [order | {"at": START} for order in order_book(OPEN_ORDERS, START, open_share=2 / 3)]
        self.floor.send("order.arrived", "c", raw=json.dumps(orders))
        self.floor.plan(lambda plan: plan["open_orders"] == OPEN_ORDERS)
        for machine in SHOP["machines"]:
            self.floor.send("machine.ready", "c", machine=machine)
        self.floor.release(1)

    def next_job(self):
        """The milliseconds from a ready to its release. None if the machine is left to wait for a better job."""
        done = self.floor.release(self._finished + 1)
        self._finished += 1
        known = len(self.floor.releases())
        ready = f"ready-{self._finished}"
        self.floor.send("job.finished", "c", release=done["release"], at=START + 60 * self._finished, wait=False)
        asked = time.monotonic()
        self.floor.send("machine.ready", "c", machine=done["machine"], id=ready, wait=False)

        def own_release():
            return next((each for each in self.floor.releases()[known:] if each["machine"] == done["machine"]), None)

        until(lambda: own_release() or ready in self.floor.plan_arrivals)
        release = own_release()
        return release and 1000 * (self.floor.arrivals[release["release"]] - asked)

    def open(self, path, form=None):
        connection = HTTPConnection("127.0.0.1", self.port)
        headers = {"Accept-Encoding": "gzip", "Content-Type": "application/json"}
        connection.request("POST" if form else "GET", path, form and json.dumps(form), headers)
        answer = connection.getresponse()
        if answer.status != 200:
            connection.close()
            raise LookupError(f"{path} answers {answer.status}")
        return connection, answer

    def load(self, paths, form=None):
        """The milliseconds until all of it has come."""
        started = time.monotonic()
        for path in paths:
            connection, answer = self.open(path, form)
            answer.read()
            connection.close()
        return 1000 * (time.monotonic() - started)

    @contextmanager
    def tablet(self, path, drawings):
        connection, answer = self.open(path)
        drawings.append(answer.readline())

        def listen():
            with suppress(Exception):
                drawings.extend(line for line in answer if line.startswith(b'data: "'))

        listener = threading.Thread(target=listen)
        listener.start()
        try:
            yield
        finally:
            connection.sock.shutdown(socket.SHUT_RDWR)
            listener.join()
            connection.close()

    def children(self):
        lists = Path(f"/proc/{self.site.daemon.pid}/task").glob("*/children")
        return [child for each in lists for child in each.read_text().split()]

    def timetable_processor_ms(self):
        return sum(int(Path(f"/proc/{pid}/schedstat").read_text().split()[0]) for pid in self.children()) / 1e6

    def megabytes(self):
        """Resident in the daemon, and in each of its children."""
        pids = [self.site.daemon.pid, *self.children()]
        return [int(Path(f"/proc/{pid}/status").read_text().split("VmRSS:")[1].split()[0]) // 1024 for pid in pids]


def time_pages(shop, loads):
    print(f"the first timetable after a start: {shop.load(PAGES['an order, as JSON']):.0f} ms")
    print(f"the first tablet after a start: {shop.load(PAGES['tablet of a machine']):.0f} ms")
    print(f"{'ms':22}{'median':>7}{'worst':>7}{'processor':>11}")
    for name, paths in PAGES.items():
        times = []
        processor_times = []
        try:
            for _ in range(loads):
                shop.next_job()
                before = shop.timetable_processor_ms()
                times.append(shop.load(paths))
                processor_times.append(shop.timetable_processor_ms() - before)
        except LookupError as error:
            print(f"{name:22}FAILED: {error}")
            continue
        verdict = "" if max(times) < TARGET_MS else f"   over {TARGET_MS} ms"
        print(f"{name:22}{np.median(times):7.0f}{max(times):7.0f}{np.median(processor_times):11.0f}{verdict}")
    preview = shop.load(["/cells/c/rush"], {"values": {}, "opened": {"order": "o1000"}})
    print(f"what a rush would do to the others, which plans the cell twice: {preview:.0f} ms")


def time_releases(shop, count):
    draw = random.Random(1)
    waits = {0: [], len(TABLETS): []}
    drawings = []
    while min(map(len, waits.values())) < count:
        for tablets, own in waits.items():
            with ExitStack() as stack:
                for path in TABLETS[:tablets]:
                    stack.enter_context(shop.tablet(path, drawings))
                for _ in range(RELEASES_IN_A_TURN):
                    time.sleep(draw.uniform(0.2, 1.0))
                    own += filter(None, [shop.next_job()])
    figures = {tablets: np.percentile(own, [50, 90, 100]) for tablets, own in waits.items()}
    for tablets, (median, p90, worst) in figures.items():
        times = f"median {median:.0f}, p90 {p90:.0f}, worst {worst:.0f}"
        print(f"{tablets:2} tablets, ms to each of {len(waits[tablets])} releases: {times}")
    median, p90, _ = figures[len(TABLETS)] / figures[0]
    print(f"ten over none: median {median:.2f}, p90 {p90:.2f}; the tablets were sent {len(drawings)} drawings")


def main():
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("--loads", type=int, default=5, help="of each page; 0 leaves the pages out")
    parser.add_argument("--releases", type=int, default=35, help="with tablets, and without; 0 leaves them out")
    options = parser.parse_args()
    with running_site() as site:
        shop = Shop(site)
        shop.start()
        if options.loads:
            time_pages(shop, options.loads)
        if options.releases:
            time_releases(shop, options.releases)
        print("MB in the daemon and its timetable process:", *shop.megabytes())


if __name__ == "__main__":
    main()
