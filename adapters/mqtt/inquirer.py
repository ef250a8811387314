"""Asks a cell's daemon through the broker, and tells a daemon that is away from one that is slow."""

import secrets
import time
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, suppress
from typing import Any, Self

from paho.mqtt.client import MQTTMessage
from pydantic import ValidationError

from adapters.mqtt.broker import Broker
from adapters.mqtt.command_client import CommandClient
from adapters.mqtt.embedded import BrokerError
from schemas.decoding import encode_json
from schemas.errors import ServiceError
from schemas.imports import INQUIRY, LARGEST_ANSWER_BYTES, SMALLEST_ANSWER_BYTES, Inquiry, KnownOrder, Reply
from schemas.messages import Answer, Caution, Rejected, Status
from schemas.plant import STATUS_LEVEL, Plant

# A broker sends its retained messages right behind its answer to the subscription.
_STATUS_SECONDS = 1.0
# What an inquiry takes beside its orders.
_ENVELOPE_BYTES = 128


class NoAnswer(ServiceError):
    """Says why a cell has not answered."""


class NoDaemon(NoAnswer):
    """The status topics show none that runs the cell."""


class Inquirer:
    """It has a connection of its own, so a broker that forbids inquiries still takes the orders."""

    def __init__(self, broker: Broker, plant: Plant, cells: Iterable[str], wait_s: float) -> None:
        self._plant = plant
        self._wait_s = wait_s
        prefix = plant.mqtt.prefix
        self._status_branch = f"{prefix}/{STATUS_LEVEL}/"
        topics = [f"{prefix}/{cell}/{kind.channel}" for cell in cells for kind in (Answer, Rejected, Caution)]
        self._client = CommandClient(broker, [f"{self._status_branch}+", *topics])
        self._connection = ExitStack()
        self._fault: str | None = None
        self._statuses_due = 0.0
        # By topic.
        self._statuses: dict[str, Status] = {}
        # The reasons of the warnings heard, by the id of their event.
        self.warnings: dict[str, list[str]] = {}

    def __enter__(self) -> Self:
        try:
            self._connection.enter_context(self._client)
        except BrokerError as error:
            self._fault = str(error)
        self._statuses_due = time.monotonic() + _STATUS_SECONDS
        return self

    def __exit__(self, *_: object) -> None:
        self._connection.close()

    def standing(self, cell: str, names: Iterable[str]) -> Reply:
        """The cell's open orders, and any of `names` that it has closed."""
        reply = self.ask(cell, open_orders=True)
        reply.orders |= self.look_up(cell, [name for name in names if name not in reply.orders])
        return reply

    def look_up(self, cell: str, names: Iterable[str]) -> dict[str, KnownOrder]:
        known: dict[str, KnownOrder] = {}
        for some in _in_handfuls(names, self._most_bytes(cell) - _ENVELOPE_BYTES):
            known |= self.ask(cell, orders=some).orders
        return known

    def ask(self, cell: str, **question: Any) -> Reply:
        """Takes the fields of an `Inquiry`. Raises NoAnswer, at once if no daemon is online."""
        self._find_daemon(cell)
        deadline = time.monotonic() + self._wait_s
        inquiry = self._send(cell, question)
        parts: dict[int, str] = {}
        while time.monotonic() < deadline and (message := self._client.receive(deadline - time.monotonic())):
            heard = self._hear(message)
            if isinstance(heard, Status) and cell in heard.cells:
                # The daemon or this connection may have started anew, and the inquiry or its answer been lost.
                self._require_daemon(cell)
                inquiry = self._send(cell, question)
                parts = {}
            elif isinstance(heard, Rejected) and heard.id == inquiry:
                raise NoAnswer(f"the daemon takes no inquiries, so it may be of an earlier release ({heard.reason})")
            elif isinstance(heard, Answer) and heard.inquiry == inquiry:
                parts[heard.part] = heard.text
                if len(parts) == heard.parts:
                    return Reply.model_validate_json("".join(parts[number] for number in sorted(parts)))
        status = self._require_daemon(cell)
        troubles = f" ({'; '.join(status.troubles)})" if status.troubles else ""
        raise NoAnswer(
            f"the daemon is {status.state}{troubles}, but has not answered within {self._wait_s:g} s;"
            " --wait gives it longer"
        )

    def _find_daemon(self, cell: str) -> None:
        if self._fault:
            raise NoAnswer(f"the daemon cannot be asked: {self._fault}")
        while message := self._client.receive(0 if self._daemon_of(cell) else self._statuses_due - time.monotonic()):
            self._hear(message)
        self._require_daemon(cell)

    def _daemon_of(self, cell: str) -> Status | None:
        return next((each for each in self._statuses.values() if cell in each.cells and each.state != "offline"), None)

    def _require_daemon(self, cell: str) -> Status:
        if status := self._daemon_of(cell):
            return status
        if any(cell in each.cells for each in self._statuses.values()):
            raise NoDaemon("no daemon answered: it is offline")
        raise NoDaemon("no daemon answered: none has shown its status at this broker")

    def _most_bytes(self, cell: str) -> int:
        room = self._client.limits.room_for_payload(self._plant.event_topic(cell, INQUIRY))
        return max(SMALLEST_ANSWER_BYTES, min(LARGEST_ANSWER_BYTES, room))

    def _send(self, cell: str, question: dict[str, Any]) -> str:
        inquiry = Inquiry(id=secrets.token_hex(8), most_bytes=self._most_bytes(cell), **question)
        try:
            self._client.send(self._plant.event_topic(cell, INQUIRY), inquiry.model_dump_json(exclude_defaults=True))
            self._client.flush()
        except BrokerError as error:
            raise NoAnswer(f"the daemon cannot be asked on {self._plant.event_topic(cell, INQUIRY)}: {error}") from None
        return inquiry.id

    def _hear(self, message: MQTTMessage) -> Status | Answer | Rejected | None:
        """Anyone may publish on these topics, so what is not ours is passed over."""
        with suppress(ValidationError):
            if message.topic.startswith(self._status_branch):
                self._statuses[message.topic] = Status.model_validate_json(message.payload)
                return self._statuses[message.topic]
            if message.topic.endswith(Answer.channel):
                return Answer.model_validate_json(message.payload)
            if message.topic.endswith(Rejected.channel):
                return Rejected.model_validate_json(message.payload)
            warning = Caution.model_validate_json(message.payload)
            if warning.id:
                self.warnings.setdefault(warning.id, []).append(warning.reason)
        return None


def _in_handfuls(names: Iterable[str], most_bytes: int) -> Iterator[list[str]]:
    handful: list[str] = []
    size = 0
    for name in names:
        needed = len(encode_json(name).encode()) + 1
        if handful and size + needed > most_bytes:
            yield handful
            handful = []
            size = 0
        handful.append(name)
        size += needed
    if handful:
        yield handful
