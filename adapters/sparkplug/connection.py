"""The host application's own MQTT connection: a clean session, with STATE as its birth and its will.

The callbacks only put events on the daemon's queue, as those of the main session do.
"""

import json
import sys
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import Any, NamedTuple

from paho.mqtt.client import Client, MQTTMessage, MQTTMessageInfo
from paho.mqtt.enums import MQTTErrorCode
from paho.mqtt.reasoncodes import ReasonCode

from adapters.mqtt.broker import Broker, forget_unconfirmed
from adapters.mqtt.limits import BrokerLimits

_RETRY_SECONDS = (1, 8)
_FAREWELL_SECONDS = 1.0


class Opened(NamedTuple):
    """The broker has accepted the connection."""


class Answered(NamedTuple):
    """The broker's answer to a subscription."""

    mid: int
    refusals: list[str | None]


class Refused(NamedTuple):
    """The broker would not take our STATE."""

    cause: str


class Closed(NamedTuple):
    cause: str


class Heard(NamedTuple):
    topic: str
    payload: bytes
    received: float
    retained: bool


ConnectionEvent = Opened | Answered | Refused | Closed | Heard


class Connection:
    def __init__(
        self, broker: Broker, client_id: str, state_topic: str | None, notify: Callable[[ConnectionEvent], None]
    ) -> None:
        """With no `state_topic` it has no will, and announces nothing."""
        self.broker = broker
        self.limits = BrokerLimits()
        self._state_topic = state_topic
        self._notify = notify
        # Edge nodes match a death to its birth by this, so both bear the time of the CONNECT.
        self._timestamp = 0
        self._refusal: str | None = None
        self._client = broker.client(client_id)
        self._client.reconnect_delay_set(*_RETRY_SECONDS)
        self._client.on_pre_connect = self._on_pre_connect
        self._client.on_connect = self._on_connect
        self._client.on_connect_fail = lambda *_: notify(Closed(str(sys.exception() or "no connection")))
        self._client.on_disconnect = self._on_disconnect
        self._client.on_subscribe = self._on_subscribe
        self._client.on_publish = self._on_publish
        self._client.on_message = self._on_message

    def start(self) -> None:
        options: dict[str, Any] = {"clean_start": True} if self.broker.version_5 else {}
        self._client.connect_async(self.broker.host, self.broker.port, self.broker.keepalive_s, **options)
        self._client.loop_start()

    def stop(self) -> None:
        """A DISCONNECT cancels the will, so the death is published first."""
        if self._client.is_connected() and (death := self.announce(online=False)):
            with suppress(RuntimeError, ValueError):
                death.wait_for_publish(_FAREWELL_SECONDS)
        self._client.disconnect()
        if thread := self._client._thread:
            thread.join(_FAREWELL_SECONDS)

    @property
    def alive(self) -> bool:
        thread = self._client._thread
        return thread is not None and thread.is_alive()

    def subscribe(self, filters: Sequence[str]) -> int | None:
        """At QoS 1, at which deaths and STATE are sent."""
        return self._client.subscribe([(each, 1) for each in filters])[1]

    def unsubscribe(self, filters: Sequence[str]) -> None:
        if filters:
            self._client.unsubscribe(list(filters))

    def announce(self, *, online: bool) -> MQTTMessageInfo | None:
        if self._state_topic is None:
            return None
        return self._client.publish(self._state_topic, self._state(online=online), qos=1, retain=True)

    def command(self, topic: str, payload: bytes) -> bool:
        """At QoS 0 and not retained, as the specification demands. Returns whether it is on its way."""
        return self._client.publish(topic, payload, qos=0).rc == MQTTErrorCode.MQTT_ERR_SUCCESS

    def _state(self, *, online: bool) -> str:
        return json.dumps({"online": online, "timestamp": self._timestamp})

    def _on_pre_connect(self, client: Client, data: object) -> None:
        forget_unconfirmed(client)
        self._timestamp = max(self._timestamp + 1, int(time.time() * 1000))
        if self._state_topic is not None:
            client.will_set(self._state_topic, self._state(online=False), qos=1, retain=True)

    def _on_connect(self, client: Client, data: object, flags: object, code: ReasonCode, properties: object) -> None:
        if code.is_failure:
            self._refusal = f"the broker refused the connection: {code}"
        else:
            self.limits = BrokerLimits.of(properties)
            self._notify(Opened())

    def _on_disconnect(self, client: Client, data: object, flags: object, code: ReasonCode, properties: object) -> None:
        cause = "the connection was closed" if str(code) == "Unspecified error" else str(code)
        self._notify(Closed(self._refusal or cause))
        self._refusal = None

    def _on_subscribe(
        self, client: Client, data: object, mid: int, codes: list[ReasonCode], properties: object
    ) -> None:
        self._notify(Answered(mid, [str(code) if code.is_failure else None for code in codes]))

    def _on_publish(self, client: Client, data: object, mid: int, code: ReasonCode, properties: object) -> None:
        if code.is_failure:
            self._notify(Refused(str(code)))

    def _on_message(self, client: Client, data: object, message: MQTTMessage) -> None:
        self._notify(Heard(message.topic, bytes(message.payload), time.time(), message.retain))


def says_online(state: bytes) -> bool:
    try:
        return json.loads(state)["online"] is True
    except (ValueError, TypeError, KeyError, RecursionError):
        return False
