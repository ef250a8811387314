"""The floor of a linked plant in a storm. It checks each release as it comes, against what it has itself reported."""

import json
import time
from dataclasses import dataclass

from tests.support.processes import Floor

MACHINE_OF = {"cutting": "jet", "bending": "press"}
STOREHOUSE = "stores"
_TRANSFER_SECONDS = 0.3
# The daemons write times to the millisecond.
_ROUNDING_SECONDS = 0.002
_MOST_UNFINISHED = 9


@dataclass
class _Order:
    after: tuple[str, str] | None = None
    sheet: str | None = None
    released: bool = False
    finished_at: float | None = None


class LinkedFloor:
    def __init__(self, port, draw):
        self._port = port
        self._draw = draw
        # By cell and name.
        self.orders = {}
        self.releases = {}
        # By sheet: the order that took it.
        self.takers = {}
        self.sent = []
        # It sends nothing from the loss of a broker until `send_again`.
        self._halted = False
        self._jobs = {}
        self._heard = []
        self.connect()

    def connect(self):
        self._floor = Floor(self._port)
        self._floor.client.on_message = lambda _c, _d, message: self._hear(message)

    def disconnect(self):
        self._halted = True
        self._floor.close()

    def call(self, cell, name):
        """An event that changes nothing, to see whether the cell hears."""
        self._floor.send("clock.tick", cell, id=name)

    def send_again(self, first):
        """As senders with ids do, when the broker may have lost what it had."""
        if self._halted:
            self._halted = False
            for cell, event_type, fields in self.sent[first:]:
                self._floor.send(event_type, cell, wait=False, **fields)

    def open(self):
        for cell, machine in MACHINE_OF.items():
            self._send(cell, "machine.ready", machine=machine)

    def order_chain(self, cells):
        """Each order waits for the one before it. They arrive in any order."""
        places = [(cell, f"o{len(self.orders) + step}") for step, cell in enumerate(cells)]
        links = list(zip(places, [None, *places], strict=False))
        for place, before in self._draw.sample(links, len(links)):
            after = [{"cell": before[0], "order": before[1], "transfer": _TRANSFER_SECONDS}] if before else []
            self._order(place, _Order(after=before), after=after)

    def offer_last_sheet(self, sheet):
        """There is one, and an order in each cell wants it."""
        self._send(STOREHOUSE, "stock.changed", material=sheet, quantity=1)
        for cell in self._draw.sample(list(MACHINE_OF), len(MACHINE_OF)):
            self._order((cell, f"of-{sheet}"), _Order(sheet=sheet), material=sheet, material_quantity=1)

    def work(self, seconds, *, new_orders=True):
        deadline = time.monotonic() + seconds
        while time.monotonic() < deadline:
            self.listen()
            if not self._halted:
                if new_orders and len(self.unfinished()) < _MOST_UNFINISHED:
                    first, second = self._draw.sample(list(MACHINE_OF), 2)
                    self.order_chain([first, second, first][: self._draw.randint(1, 3)])
                if self._jobs:
                    self._finish(self._draw.choice(sorted(self._jobs)))
            time.sleep(self._draw.uniform(0, 0.03))

    def unfinished(self):
        """The orders that should yet be made. One that lost its sheet to another stays open, and is not among them."""
        return [
            place
            for place, order in self.orders.items()
            if order.finished_at is None and self.takers.get(order.sheet, place) == place
        ]

    def listen(self):
        while self._heard:
            topic, message, heard_at = self._heard.pop(0)
            assert not topic.endswith("/rejected"), f"rejected: {message}"
            self._take(message, heard_at)

    def _hear(self, message):
        if "/release/" in message.topic or message.topic.endswith("/rejected"):
            self._heard.append((message.topic, json.loads(message.payload), time.time()))

    def _take(self, release, heard_at):
        name = release["release"]
        if name in self.releases:
            assert release == self.releases[name], f"{name} came again with other contents"
            return
        cell = release["cell"]
        place = (cell, release["order"])
        order = self.orders[place]
        assert not order.released, f"doubled: {place} was released twice"
        assert cell not in self._jobs, f"doubled: {cell} got {name} without asking"
        if order.after:
            finished_at = self.orders[order.after].finished_at
            assert finished_at is not None, f"too early: {place} went before {order.after} was finished"
            early = finished_at + _TRANSFER_SECONDS - heard_at
            assert early <= _ROUNDING_SECONDS, f"too early: {place} went {early:.3f} s before its transfer was over"
        if order.sheet:
            assert self.takers.setdefault(order.sheet, place) == place, f"used twice: {order.sheet}"
        order.released = True
        self.releases[name] = release
        self._jobs[cell] = release

    def _finish(self, cell):
        release = self._jobs.pop(cell)
        self._send(cell, "job.started", release=release["release"])
        self.orders[cell, release["order"]].finished_at = time.time()
        self._send(cell, "job.finished", release=release["release"])
        self._send(cell, "machine.ready", machine=MACHINE_OF[cell])

    def _order(self, place, order, **fields):
        self.orders[place] = order
        cell, name = place
        due = time.time() + self._draw.uniform(0, 30)
        self._send(cell, "order.arrived", order=name, duration=self._draw.randint(1, 9), due=due, **fields)

    def _send(self, cell, event_type, **fields):
        fields["id"] = f"e{len(self.sent)}"
        self.sent.append((cell, event_type, fields))
        self._floor.send(event_type, cell, wait=False, **fields)
