"""A short-lived connection, for commands that check the broker, send events or listen."""

import secrets
from collections.abc import Sequence
from queue import Empty, SimpleQueue
from typing import Self

from paho.mqtt.client import Client, MQTTMessage, MQTTMessageInfo
from paho.mqtt.reasoncodes import ReasonCode

from adapters.mqtt.broker import Broker
from adapters.mqtt.embedded import BrokerError

_ANSWER_SECONDS = 10


class CommandClient:
    """Connects and subscribes on entry, or raises a BrokerError that says why it could not."""

    def __init__(self, broker: Broker, topics: Sequence[str] = ()) -> None:
        self._broker = broker
        self._topics = topics
        self._messages: SimpleQueue[MQTTMessage] = SimpleQueue()
        self._answers: SimpleQueue[list[ReasonCode]] = SimpleQueue()
        self._refusals: list[ReasonCode] = []
        self._last: MQTTMessageInfo | None = None
        self._client = broker.client(f"dispatcher-visitor-{secrets.token_hex(4)}")
        self._client.reconnect_delay_set(min_delay=1, max_delay=4)
        self._client.on_message = lambda _client, _data, message: self._messages.put(message)
        self._client.on_connect = self._on_connect
        self._client.on_subscribe = lambda _client, _data, _mid, codes, _properties: self._answers.put(codes)
        self._client.on_disconnect = lambda *_: self._answers.put([])
        self._client.on_publish = self._on_publish

    def __enter__(self) -> Self:
        try:
            self._client.connect(self._broker.host, self._broker.port, self._broker.keepalive_s)
        except (OSError, UnicodeError) as error:
            raise BrokerError(f"cannot reach the broker at {self._broker}: {error}") from None
        self._client.loop_start()
        try:
            self._expect("the connection")
            if self._topics:
                self._expect(f"the subscription to {', '.join(self._topics)}")
        except BrokerError:
            self.__exit__()
            raise
        return self

    def __exit__(self, *_: object) -> None:
        self._client.disconnect()
        self._client.loop_stop()

    def send(self, topic: str, payload: str | bytes) -> None:
        self._last = self._client.publish(topic, payload, qos=1)

    def flush(self) -> None:
        """Waits until the broker has taken all that was sent."""
        try:
            if self._last is not None:
                self._last.wait_for_publish(_ANSWER_SECONDS)
            taken = self._last is None or self._last.is_published()
        except RuntimeError:
            taken = False
        if self._refusals or not taken:
            cause = f"refused a message: {self._refusals[0]}" if self._refusals else "did not confirm what was sent"
            raise BrokerError(f"the broker at {self._broker} {cause}")

    def receive(self, seconds: float) -> MQTTMessage | None:
        try:
            return self._messages.get(timeout=max(0.0, seconds))
        except Empty:
            return None

    def _on_connect(self, client: Client, data: object, flags: object, code: ReasonCode, properties: object) -> None:
        self._answers.put([code])
        if self._topics and not code.is_failure:
            client.subscribe([(topic, 1) for topic in self._topics])

    def _on_publish(self, client: Client, data: object, mid: int, code: ReasonCode, properties: object) -> None:
        if code.is_failure:
            self._refusals.append(code)

    def _expect(self, what: str) -> None:
        try:
            codes = self._answers.get(timeout=_ANSWER_SECONDS)
        except Empty:
            raise BrokerError(f"the broker at {self._broker} did not answer {what}") from None
        if not codes:
            raise BrokerError(f"the broker at {self._broker} hung up on {what}; check TLS and the protocol version")
        for code in codes:
            if code.is_failure:
                raise BrokerError(f"the broker at {self._broker} refused {what}: {code}")
