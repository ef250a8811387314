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

from adapters.mqtt.broker import Broker, forget_unconfirmed
from adapters.mqtt.limits import BrokerLimits
from adapters.mqtt.packets import PacketMender

_MOST_UNACKNOWLEDGED = 10_000
_RETRY_SECONDS = (1, 8)
# Keeps an UNSUBSCRIBE small.
_FILTERS_IN_A_PACKET = 8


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
    # Of the subscriptions for which the broker sent it.
    identifiers: tuple[int, ...] = ()
    # To be acknowledged in its turn, and not read.
    ignored: bool = False


@dataclass(frozen=True)
class Connected:
    session_present: bool
    limits: BrokerLimits
    # Whether the broker offers subscription identifiers.
    identifiers: bool = False


@dataclass(frozen=True)
class Granted:
    """The answer to one subscription."""

    mid: int
    refusal: str | None


@dataclass(frozen=True)
class Subscribed:
    """The answers to all of them."""

    refused: list[str]


@dataclass(frozen=True)
class Lost:
    """The connection ended, or could not be made."""

    cause: str
    intended: bool = False


@dataclass(frozen=True, slots=True)
class Published:
    mid: int
    refusal: str | None


SessionEvent = Delivery | Connected | Granted | Lost | Published


class Session:
    def __init__(self, broker: Broker, client_id: str, notify: Callable[[SessionEvent], None]) -> None:
        self.broker = broker
        self.client_id = client_id
        self._notify = notify
        # Counts the connections, so that a delivery can say on which it came.
        self._connection = 0
        self._refusal: str | None = None
        self._client = broker.client(client_id, persistent=True)
        self._mender = PacketMender(self._client, version_5=broker.version_5)
        self._reconnecting = False
        self._client.reconnect_delay_set(*_RETRY_SECONDS)
        self._client.on_pre_connect = self._on_pre_connect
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

    def reconnect(self) -> None:
        """Leaves without the will, and comes back at once, before a new backlog can form."""
        self._reconnecting = True
        self._client.reconnect_delay_set(0, 0)
        # Unlike `disconnect`, this leaves the network thread running.
        self._client._send_disconnect()

    def subscribe(self, topic: str, identifier: int | None = None) -> int:
        properties = None
        if identifier is not None:
            properties = Properties(PacketTypes.SUBSCRIBE)  # type: ignore[no-untyped-call]
            properties.SubscriptionIdentifier = identifier
        # Without a connection there is no number, and a `Lost` is on its way.
        return self._client.subscribe(topic, qos=1, properties=properties)[1] or 0

    def unsubscribe(self, topics: Sequence[str]) -> None:
        for first in range(0, len(topics), _FILTERS_IN_A_PACKET):
            self._client.unsubscribe(list(topics[first : first + _FILTERS_IN_A_PACKET]))

    def publish_once(self, topic: str, payload: str) -> int:
        """At QoS 0. Its `Published` comes when it is written."""
        return self._client.publish(topic, payload, qos=0).mid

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
            identifiers=self._mender.identifiers,
        )
        self._notify(delivery)

    def _on_publish(self, client: Client, data: object, mid: int, code: ReasonCode, properties: object) -> None:
        self._notify(Published(mid, refusal=str(code) if code.is_failure else None))

    def _on_pre_connect(self, client: Client, data: object) -> None:
        forget_unconfirmed(client)
        if self._reconnecting:
            self._reconnecting = False
            client.reconnect_delay_set(*_RETRY_SECONDS)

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
            identifiers = self.broker.version_5 and bool(vars(properties).get("SubscriptionIdentifierAvailable", True))
            self._notify(Connected(flags.session_present, limits, identifiers))

    def _on_disconnect(self, client: Client, data: object, flags: object, code: ReasonCode, properties: object) -> None:
        self._connection += 1
        cause = "the connection was closed" if str(code) == "Unspecified error" else str(code)
        self._notify(Lost(self._refusal or cause, intended=self._reconnecting))
        self._refusal = None

    def _on_subscribe(
        self, client: Client, data: object, mid: int, codes: list[ReasonCode], properties: object
    ) -> None:
        refusal = None
        for code in codes:
            if code.is_failure:
                refusal = str(code)
            elif code.value == 0:
                refusal = "it grants only QoS 0, at which events can be lost"
        self._notify(Granted(mid, refusal))
