"""The floor in a storm: three machines that work the handshake, and senders that note what is promised."""

import json
import math
import socket
import time
from dataclasses import dataclass
from queue import SimpleQueue

from paho.mqtt.client import CallbackAPIVersion, Client

from tests.support.processes import until
from tests.support.storm.daemon import LEVEL_TOPIC

CELL_OF = {"jet": "cutting", "laser": "cutting", "saw": "sawing"}
READY_ONLY_MACHINE = "saw"
_BACKLOG = 8


@dataclass
class Sent:
    """A message, and how often it may be in the journal. Its serial number is in its payload."""

    serial: int
    topic: str
    payload: str
    has_id: bool
    retained: bool
    qos: int
    least: int
    most: float = 1


class WorkingFloor:
    def __init__(self, port, draw):
        self._port = port
        self._draw = draw
        self.sent = []
        self.releases = {}
        self.waiting = set()
        self._jobs = {}
        self._heard = SimpleQueue()
        self._unconfirmed = []
        self.connect()

    def connect(self):
        subscribed = []
        self._client = Client(CallbackAPIVersion.VERSION2, "floor", clean_session=False)
        self._client.max_inflight_messages_set(0)
        self._client.on_socket_open = lambda _c, _d, sock: sock.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self._client.on_message = lambda _c, _d, message: self._heard.put(json.loads(message.payload))
        self._client.on_subscribe = lambda *_: subscribed.append(True)
        self._client.connect("127.0.0.1", self._port)
        self._client.subscribe("plant/+/release/#", 1)
        self._client.loop_start()
        until(lambda: subscribed, what="the floor's subscription")

    def disconnect(self):
        self._client.disconnect()
        self._client.loop_stop()
        self._unconfirmed = []

    def await_broker(self):
        """Returns once the broker has accepted all that was sent."""
        while self._unconfirmed:
            until(self._unconfirmed.pop().is_published, what="the broker's acknowledgement")

    def publish(self, sent):
        self._unconfirmed.append(self._client.publish(sent.topic, sent.payload, qos=sent.qos, retain=sent.retained))

    def send(self, cell, event_type, *, has_id=True, retained=False, **fields):
        return self._send(f"plant/{cell}/event/{event_type}", fields, has_id=has_id, retained=retained)

    def send_level(self, *, qos=1, retained=False):
        """A sensor's reading, which a mapping turns into an event without an id."""
        self._send(LEVEL_TOPIC, {"quantity": self._next_serial}, has_id=False, retained=retained, qos=qos)

    def send_stock(self, *, retained=False):
        self.send("cutting", "stock.changed", has_id=False, retained=retained, material="steel", quantity=1)

    def send_idle_readings(self, count):
        """QoS 0 readings that the mapping passes over."""
        for _ in range(count):
            self._client.publish(LEVEL_TOPIC, '{"quantity": 0}')

    def open(self):
        for machine, cell in CELL_OF.items():
            for _ in range(_BACKLOG):
                self._send_order(cell)
            self._ask_for_work(machine)

    def work(self, seconds):
        deadline = time.monotonic() + seconds
        while time.monotonic() < deadline:
            self.listen()
            machine = self._draw.choice(list(CELL_OF))
            if machine in self._jobs:
                self._finish(machine)
            self._draw.choice([self.send_stock, self.send_level, lambda: self.send_level(qos=0)])()
            time.sleep(self._draw.uniform(0, 0.03))

    def listen(self):
        while not self._heard.empty():
            self.take(self._heard.get())

    def take(self, release):
        name = release["release"]
        machine = release["machine"]
        if name in self.releases:
            assert release == self.releases[name], f"{name} came again with other contents"
            return
        assert machine in self.waiting, f"doubled: {machine} got {name} without asking"
        self.releases[name] = release
        self.waiting.remove(machine)
        self._jobs[machine] = name

    def recover_from_lost_broker(self, *, unsaved):
        """A killed broker falls back to what it last saved, so `sent` may be lost from position `unsaved` on.

        Senders with ids send again. Only what has QoS 0 may be doubled, out of the saved queue.
        """
        for sent in self.sent:
            if sent.qos == 0:
                sent.most = math.inf
        for sent in self.sent[unsaved:]:
            if sent.has_id:
                self.publish(sent)
            else:
                sent.least = 0

    @property
    def _next_serial(self):
        return len(self.sent) + 1

    def _send(self, topic, fields, *, has_id, retained, qos=1):
        serial = self._next_serial
        payload = json.dumps({"serial": serial, "id": f"e{serial}" if has_id else None, **fields})
        sent = Sent(serial, topic, payload, has_id=has_id, retained=retained, qos=qos, least=1 if qos else 0)
        self.sent.append(sent)
        self.publish(sent)
        return sent

    def _send_order(self, cell):
        due = time.time() + self._draw.uniform(0, 3000)
        self.send(cell, "order.arrived", order=f"o{self._next_serial}", duration=self._draw.randint(1, 9), due=due)

    def _finish(self, machine):
        release = self._jobs.pop(machine)
        if machine != READY_ONLY_MACHINE:
            self.send(CELL_OF[machine], "job.started", release=release)
            self.send(CELL_OF[machine], "job.finished", release=release)
        self._ask_for_work(machine)

    def _ask_for_work(self, machine):
        self._send_order(CELL_OF[machine])
        self.waiting.add(machine)
        self.send(CELL_OF[machine], "machine.ready", machine=machine, retained=self._draw.random() < 0.2)
