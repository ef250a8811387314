"""The simulated floor as an MQTT client.

On the wall clock it runs in real time. On the events clock it runs faster, and waits at each instant until the plan
shows that the dispatcher has dealt with it, so that the result does not depend on the speed. Where cells are
linked, it then ticks them until their plans stand still.
"""

import logging
import math
import secrets
import threading
import time
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress

from paho.mqtt.client import MQTTMessage

from adapters.mqtt.broker import Broker
from adapters.mqtt.command_client import CommandClient
from dispatcher.simulation.plant import SimulatedPlant
from dispatcher.simulation.signals import Signal
from dispatcher.simulation.ways import Group, linked_groups
from schemas.decoding import encode_json
from schemas.messages import Message, Plan, Rejected, Release, Withdrawn
from schemas.plant import Plant
from schemas.storehouse import StorehousePlan, StorehouseSettings

log = logging.getLogger(__name__)

_HEARD: dict[str, type[Message]] = {model.channel: model for model in (Release, Withdrawn, Plan, Rejected)}
# After any other event the plan may stay as it is, so a tick is sent to get an answer.
_ANSWERED = ("order.arrived", "machine.ready", "job.started", "job.finished", "clock.tick")
_ANSWER_SECONDS = 10.0
_LOOK_SECONDS = 0.1
# After so many rounds of ticks in one instant, the floor goes on without waiting for linked cells to agree.
_MOST_ROUNDS = 6


class Simulator:
    def __init__(self, plant: Plant, broker: Broker, show: Callable[[Release], None], stop: threading.Event) -> None:
        self._plant = plant
        self._show = show
        self._stop = stop
        prefix = plant.mqtt.prefix
        topics = [f"{prefix}/{cell}/{channel}/#" for cell in plant.cells for channel in _HEARD]
        self._client = CommandClient(broker, topics)
        self._run = secrets.token_hex(4)
        self._sent = 0
        self._awaited: dict[str, str] = {}
        self._linked: dict[str, Group] = {}
        self._shown: set[str] = set()
        self._inbox: list[Message] = []
        self.plans: dict[str, Plan] = {}

    def __enter__(self) -> "Simulator":
        self._client.__enter__()
        return self

    def __exit__(self, *_: object) -> None:
        self._client.__exit__()

    def starting_time(self) -> float:
        """Now, unless an earlier run has already taken the events clock further."""
        while message := self._client.receive(3 * _LOOK_SECONDS):
            self._receive(message)
        if self._plant.plant.clock == "wall":
            return time.time()
        latest = max([time.time(), *(plan.at for plan in self.plans.values())])
        return math.ceil(latest / 60) * 60.0

    def run(
        self,
        shop: SimulatedPlant,
        scripts: Mapping[str, Sequence[Signal]],
        speed: float,
        answered: Callable[[float], None] = lambda instant: None,
    ) -> None:
        """Plays the scripts until the floor falls still or `stop` is set. `speed` is simulated seconds to a second.

        `answered` is called with each instant, once the dispatcher has dealt with it.
        """
        self._inbox.clear()
        shop.start(scripts)
        groups = linked_groups(self._plant.plant, self._plant.cells, scripts)
        self._linked = {cell: group for group in groups for cell in group if len(group) > 1}
        origin = shop.env.now
        began = time.monotonic()
        while not self._stop.is_set() and (upcoming := shop.upcoming()) is not None:
            reached = origin + (time.monotonic() - began) * speed
            if upcoming <= reached:
                self._publish(shop.advance(upcoming))
                answered(upcoming)
            elif message := self._client.receive(min(_LOOK_SECONDS, (upcoming - reached) / speed)):
                self._receive(message)
                if self._inbox and self._plant.plant.clock == "wall":
                    self._publish(shop.advance(min(upcoming, origin + time.monotonic() - began)))
            shop.deliver(self._inbox)
            self._inbox.clear()

    def _publish(self, signals: Mapping[str, Sequence[Signal]]) -> None:
        if not signals:
            return
        now = max(batch[-1].at for batch in signals.values())
        for cell, batch in signals.items():
            closing = [] if batch[-1].type in _ANSWERED else [Signal(cell, "clock.tick", batch[-1].at, {})]
            for signal in [*batch, *closing]:
                self._send(signal)
        answered = self._await_answers()
        if answered and self._plant.plant.clock == "events":
            self._let_settle(list(dict.fromkeys(each for cell in signals for each in self._linked.get(cell, ()))), now)

    def _let_settle(self, cells: Sequence[str], now: float) -> None:
        """A notice is journalled with the plan that caused it, so a tick that is sent after that plan follows it."""
        for _ in range(_MOST_ROUNDS if cells else 0):
            before = self._standing(cells)
            for cell in cells:
                self._send(Signal(cell, "clock.tick", now, {}))
            if not self._await_answers() or self._standing(cells) == before:
                return

    def _standing(self, cells: Sequence[str]) -> object:
        """What the floor acts on. A forecast that moves a little is not waited for."""
        plans = [self.plans[cell] for cell in cells if cell in self.plans]
        return len(self._shown), [(plan.open_orders, plan.blocked_count, plan.job_count) for plan in plans]

    def _send(self, signal: Signal) -> None:
        self._sent += 1
        event_id = f"sim-{self._run}-{self._sent}"
        self._awaited[signal.cell] = event_id
        topic = self._plant.event_topic(signal.cell, signal.type)
        self._client.send(topic, encode_json({"id": event_id, **signal.payload}))

    def _await_answers(self) -> bool:
        deadline = time.monotonic() + _ANSWER_SECONDS
        while self._awaited and not self._stop.is_set():
            if message := self._client.receive(_LOOK_SECONDS):
                self._receive(message)
            elif time.monotonic() > deadline:
                log.warning("no answer for %s; is `dispatcher run` running?", ", ".join(self._awaited))
                self._awaited.clear()
                return False
        return not self._awaited

    def _receive(self, raw: MQTTMessage) -> None:
        cell, channel = raw.topic.removeprefix(f"{self._plant.mqtt.prefix}/").split("/")[:2]
        is_of_stock = channel == Plan.channel and isinstance(self._plant.cells.get(cell), StorehouseSettings)
        with suppress(ValueError):
            message = (StorehousePlan if is_of_stock else _HEARD[channel]).model_validate_json(raw.payload)
            answered = None
            if isinstance(message, Plan):
                self.plans[message.cell] = message
                answered = message.last_event
            elif isinstance(message, Rejected):
                log.info("the dispatcher rejected %s: %s", message.topic, message.reason)
                answered = message.id
            self._inbox.append(message)
            if isinstance(message, Release) and message.release not in self._shown:
                self._shown.add(message.release)
                self._show(message)
            if answered and self._awaited.get(message.cell) == answered:
                del self._awaited[message.cell]
