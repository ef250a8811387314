"""The daemon's connection: a persistent session that reconnects by itself.

An exception in a callback would kill paho's network thread, so the callbacks only put events on the daemon's queue.
"""

import sys
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from paho.mqtt.client import Client, ConnectFlags, MQTTMessage
from paho.mqtt.packettypes import PacketTypes
from paho.mqtt.properties import Properties
from paho.mqtt.reasoncodes import ReasonCode

from adapters.mqtt.broker import Broker
from adapters.mqtt.limits import BrokerLimits

_MOST_UNACKNOWLEDGED = 10_000


class Delivery(NamedTuple):
    """paho's own message holds dozens of objects, which a queue of them would make the garbage collector walk."""

    topic: str
    payload: bytes
    received: float
    # The defaults are for a message that came from no broker, and so is never acknowledged.
    packet: int = 0
    qos: int = 0
    duplicate: bool = False
    retained: bool = False
    connection: int = -1


@dataclass(frozen=True)
class Connected:
    session_present: bool
    limits: BrokerLimits


@dataclass(frozen=True)
class Subscribed:
    refused: list[str]


@dataclass(frozen=True)
class Lost:
    """The connection ended, or could not be made."""

    cause: str


@dataclass(frozen=True, slots=True)
class Published:
    mid: int
    refusal: str | None


SessionEvent = Delivery | Connected | Subscribed | Lost | Published


class Session:
    def __init__(
        self, broker: Broker, client_id: str, topics: Sequence[str], notify: Callable[[SessionEvent], None]
    ) -> None:
        self.broker = broker
        self.client_id = client_id
        self._topics = topics
        self._notify = notify
        # Counts the connections, so that a delivery can say on which it came.
        self._connection = 0
        self._refusal: str | None = None
        self._client = broker.client(client_id, persistent=True)
        self._client.reconnect_delay_set(min_delay=1, max_delay=8)
        self._client.on_connect = self._on_connect
        self._client.on_connect_fail = self._on_connect_fail
        self._client.on_disconnect = self._on_disconnect
        self._client.on_subscribe = self._on_subscribe
        self._client.on_message = self._on_message
        self._client.on_publish = self._on_publish

    def start(self, session_expiry_s: int, *, will_topic: str, will: str) -> None:
        options: dict[str, Any] = {}
        if self.broker.version_5:
            properties = Properties(PacketTypes.CONNECT)  # type: ignore[no-untyped-call]
            properties.SessionExpiryInterval = session_expiry_s
            properties.ReceiveMaximum = _MOST_UNACKNOWLEDGED
            options = {"clean_start": False, "properties": properties}
        self._client.will_set(will_topic, will, qos=1, retain=True)
        self._client.connect_async(self.broker.host, self.broker.port, self.broker.keepalive_s, **options)
        self._client.loop_start()

    def stop(self) -> None:
        self._client.disconnect()
        thread = self._client._thread
        if thread is not None:
            # A thread that is waiting to reconnect is not waited for.
            thread.join(1.0)

    @property
    def alive(self) -> bool:
        """paho's `is_connected` stays true after its thread has died, so the thread itself is asked."""
        thread = self._client._thread
        return thread is not None and thread.is_alive()

    def change_topics(self, topics: Sequence[str]) -> None:
        if dropped := [topic for topic in self._topics if topic not in topics]:
            self._client.unsubscribe(dropped)
        if topics != self._topics:
            self._topics = topics
            self.subscribe()

    def subscribe(self) -> None:
        self._client.subscribe([(topic, 1) for topic in self._topics])

    def publish(self, topic: str, payload: str, *, retained: bool) -> int:
        return self._client.publish(topic, payload, qos=1, retain=retained).mid

    @property
    def last_packet(self) -> int:
        """The number of our newest packet. One with a later number goes out behind all that is queued now."""
        return self._client._last_mid

    def acknowledge(self, delivery: Delivery) -> None:
        """A packet number means nothing on a later connection, where the broker sends the message again."""
        if delivery.connection == self._connection:
            self._client.ack(delivery.packet, delivery.qos)

    def _on_message(self, client: Client, data: object, message: MQTTMessage) -> None:
        delivery = Delivery(
            topic=message.topic,
            payload=bytes(message.payload),
            received=time.time(),
            packet=message.mid,
            qos=message.qos,
            duplicate=message.dup,
            retained=message.retain,
            connection=self._connection,
        )
        self._notify(delivery)

    def _on_publish(self, client: Client, data: object, mid: int, code: ReasonCode, properties: object) -> None:
        self._notify(Published(mid, refusal=str(code) if code.is_failure else None))

    def _on_connect_fail(self, client: Client, data: object) -> None:
        self._notify(Lost(str(sys.exception() or "no connection")))

    def _on_connect(
        self, client: Client, data: object, flags: ConnectFlags, code: ReasonCode, properties: object
    ) -> None:
        if code.is_failure:
            self._refusal = f"the broker refused the connection: {code}"
        else:
            limits = BrokerLimits.of(properties)
            limits.impose_on(client)
            self._notify(Connected(flags.session_present, limits))
            self.subscribe()

    def _on_disconnect(self, client: Client, data: object, flags: object, code: ReasonCode, properties: object) -> None:
        self._connection += 1
        cause = "the connection was closed" if str(code) == "Unspecified error" else str(code)
        self._notify(Lost(self._refusal or cause))
        self._refusal = None

    def _on_subscribe(
        self, client: Client, data: object, mid: int, codes: list[ReasonCode], properties: object
    ) -> None:
        answers = zip(self._topics, codes, strict=False)
        self._notify(Subscribed([f"{topic} ({code})" for topic, code in answers if code.is_failure]))
