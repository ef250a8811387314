"""A short-lived connection, for commands that check the broker, send events or listen."""

import secrets
from collections.abc import Sequence
from queue import Empty, SimpleQueue
from typing import Self

from paho.mqtt.client import Client, MQTTMessage
from paho.mqtt.packettypes import PacketTypes
from paho.mqtt.properties import Properties
from paho.mqtt.reasoncodes import ReasonCode

from adapters.mqtt.broker import Broker
from adapters.mqtt.embedded import BrokerError
from adapters.mqtt.limits import BrokerLimits

_ANSWER_SECONDS = 10
# paho queues what the broker has no room for, but only until its packet numbers run out.
_MOST_UNCONFIRMED = 1_000


class CommandClient:
    """Connects and subscribes on entry, or raises a BrokerError that says why it could not."""

    def __init__(self, broker: Broker, topics: Sequence[str] = ()) -> None:
        self._broker = broker
        self._topics = topics
        self._messages: SimpleQueue[MQTTMessage] = SimpleQueue()
        self._answers: SimpleQueue[list[ReasonCode]] = SimpleQueue()
        self._confirmations: SimpleQueue[ReasonCode] = SimpleQueue()
        self._unconfirmed = 0
        self._connections = 0
        self._session_expiry_s = 0
        self.limits = BrokerLimits()
        # The lowest QoS at which the broker granted a subscription.
        self.granted_qos = 1
        self._client = broker.client(f"dispatcher-visitor-{secrets.token_hex(4)}")
        self._client.reconnect_delay_set(min_delay=1, max_delay=4)
        self._client.on_message = lambda _client, _data, message: self._messages.put(message)
        self._client.on_connect = self._on_connect
        self._client.on_subscribe = lambda _client, _data, _mid, codes, _properties: self._answers.put(codes)
        self._client.on_disconnect = lambda *_: self._answers.put([])
        self._client.on_publish = self._on_publish

    def ask_as_daemon(self, session_expiry_s: int, will_topic: str) -> None:
        """Before entry: has the broker show whether it offers what the daemon asks for. Nothing is left behind."""
        if self._broker.version_5:
            self._session_expiry_s = session_expiry_s
        else:
            # MQTT 3.1.1 announces no limits, but a broker turns away a will that it could not publish.
            self._client.will_set(will_topic, b"", qos=1, retain=True)

    def __enter__(self) -> Self:
        properties = self._session_properties(PacketTypes.CONNECT, self._session_expiry_s)
        try:
            self._client.connect(self._broker.host, self._broker.port, self._broker.keepalive_s, properties=properties)
        except (OSError, UnicodeError) as error:
            raise BrokerError(f"cannot reach the broker at {self._broker}: {error}") from None
        self._client.loop_start()
        try:
            self._expect("the connection")
            if self._topics:
                if not self.limits.allows_filters(self._topics):
                    raise BrokerError(f"the broker at {self._broker} does not offer wildcard subscriptions")
                codes = self._expect(f"the subscription to {', '.join(self._topics)}")
                self.granted_qos = min(code.value for code in codes)
        except BrokerError:
            self.__exit__()
            raise
        return self

    def __exit__(self, *_: object) -> None:
        self._client.disconnect(properties=self._session_properties(PacketTypes.DISCONNECT, 0))
        self._client.loop_stop()

    def send(self, topic: str, *payloads: str) -> None:
        """Sends none of them if one is beyond the broker's limits, or if it has refused an earlier message."""
        for number, payload in enumerate(payloads, start=1):
            if objection := self.limits.objection(topic, payload.encode()):
                which = f"message {number} of {len(payloads)}" if len(payloads) > 1 else "a message"
                raise BrokerError(f"cannot send {which} on {topic} to {self._broker}: {objection}")
        for payload in payloads:
            while not self._confirmations.empty() or self._unconfirmed >= _MOST_UNCONFIRMED:
                self._await_confirmation()
            self._client.publish(topic, payload, qos=1)
            self._unconfirmed += 1

    def flush(self) -> None:
        """Waits until the broker has taken all that was sent."""
        while self._unconfirmed:
            self._await_confirmation()

    def receive(self, seconds: float) -> MQTTMessage | None:
        try:
            return self._messages.get(timeout=max(0.0, seconds))
        except Empty:
            return None

    def _on_connect(self, client: Client, data: object, flags: object, code: ReasonCode, properties: object) -> None:
        if not code.is_failure:
            self._connections += 1
            self.limits = BrokerLimits.of(properties)
            self.limits.impose_on(client)
        self._answers.put([code])
        if self._topics and not code.is_failure and self.limits.allows_filters(self._topics):
            client.subscribe([(topic, 1) for topic in self._topics])

    def _on_publish(self, client: Client, data: object, mid: int, code: ReasonCode, properties: object) -> None:
        self._confirmations.put(code)

    def _await_confirmation(self) -> None:
        try:
            code = self._confirmations.get(timeout=_ANSWER_SECONDS)
        except Empty:
            hint = "; it hung up, so a message may be too large or forbidden" if self._connections > 1 else ""
            raise BrokerError(f"the broker at {self._broker} did not confirm what was sent{hint}") from None
        self._unconfirmed -= 1
        if code.is_failure:
            raise BrokerError(f"the broker at {self._broker} refused a message: {code}")

    def _session_properties(self, packet_type: int, expiry_s: int) -> Properties | None:
        if not self._session_expiry_s:
            return None
        properties = Properties(packet_type)  # type: ignore[no-untyped-call]
        properties.SessionExpiryInterval = expiry_s
        return properties

    def _expect(self, what: str) -> list[ReasonCode]:
        try:
            codes = self._answers.get(timeout=_ANSWER_SECONDS)
        except Empty:
            raise BrokerError(f"the broker at {self._broker} did not answer {what}") from None
        if not codes:
            raise BrokerError(f"the broker at {self._broker} hung up on {what}; check TLS and the protocol version")
        for code in codes:
            if code.is_failure:
                raise BrokerError(f"the broker at {self._broker} refused {what}: {code}")
        return codes
