"""What a broker says of itself in its CONNACK. Under MQTT 3.1.1 it says nothing, and the defaults stand."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

from paho.mqtt.client import Client
from paho.mqtt.enums import MessageState

# A release waits behind whatever is unconfirmed, so the window is kept short even where the broker allows more.
_MOST_IN_FLIGHT = 20
_LARGEST_PACKET = 268_435_455
_LONGEST_TOPIC = 65_535
# A release with ordinary names, or a plan with its lists cut away, takes about half of this.
_SMALLEST_USABLE_PACKET = 1_024


@dataclass(frozen=True)
class BrokerLimits:
    packet_bytes: int = _LARGEST_PACKET
    in_flight: int = _MOST_IN_FLIGHT
    qos: int = 2
    retain: bool = True
    wildcards: bool = True
    # These two are given only by a broker that overrules what the client asked for.
    keepalive_s: int | None = None
    session_expiry_s: int | None = None

    @classmethod
    def of(cls, connack_properties: object) -> Self:
        said = vars(connack_properties) if connack_properties else {}
        return cls(
            packet_bytes=said.get("MaximumPacketSize", _LARGEST_PACKET),
            in_flight=min(said.get("ReceiveMaximum", _MOST_IN_FLIGHT), _MOST_IN_FLIGHT),
            qos=said.get("MaximumQoS", 2),
            retain=bool(said.get("RetainAvailable", True)),
            wildcards=bool(said.get("WildcardSubscriptionAvailable", True)),
            keepalive_s=said.get("ServerKeepAlive"),
            session_expiry_s=said.get("SessionExpiryInterval"),
        )

    def impose_on(self, client: Client) -> None:
        """Call it from `on_connect`, after which paho sends again all that is unconfirmed and not marked as queued.

        paho ignores Receive Maximum, and its own setter refuses an open connection.
        """
        with client._out_message_mutex:
            client._max_inflight_messages = self.in_flight
            if self.keepalive_s is not None:
                client._keepalive = self.keepalive_s
            for message in list(client._out_messages.values())[self.in_flight :]:
                if message.state == MessageState.MQTT_MS_PUBLISH:
                    message.state = MessageState.MQTT_MS_QUEUED

    def room_for_payload(self, topic: str) -> int:
        """In bytes. A PUBLISH also has a header of up to 5, the topic's length, a packet number and no properties."""
        return self.packet_bytes - (5 + 2 + len(topic.encode()) + 2 + 1)

    def objection(self, topic: str, payload: bytes, *, retained: bool = False) -> str | None:
        """Why a message must not be sent at QoS 1. The broker would answer it by hanging up."""
        if self.qos < 1:
            return "the broker does not offer QoS 1"
        if retained and not self.retain:
            return "the broker does not offer retained messages"
        if not 0 < len(topic.encode()) <= _LONGEST_TOPIC or "+" in topic or "#" in topic:
            return "MQTT does not allow this topic"
        if len(payload) > self.room_for_payload(topic):
            return (
                f"{len(payload):,} bytes and the topic do not fit the broker's packets of {self.packet_bytes:,} bytes"
            )
        return None

    def allows_filters(self, subscriptions: Sequence[str]) -> bool:
        return self.wildcards or not any("+" in topic or "#" in topic for topic in subscriptions)

    def lacks(self, subscriptions: Sequence[str]) -> list[str]:
        """What the daemon needs, and this broker does not offer."""
        offered = {
            "QoS 1": self.qos >= 1,
            "retained messages": self.retain,
            "wildcard subscriptions": self.allows_filters(subscriptions),
            "sessions that outlast a connection": self.session_expiry_s != 0,
            f"packets of {_SMALLEST_USABLE_PACKET:,} bytes": self.packet_bytes >= _SMALLEST_USABLE_PACKET,
        }
        return [need for need, is_offered in offered.items() if not is_offered]

    def caution(self, session_expiry_s: int) -> str | None:
        """Says so if the broker keeps a session for less time than was asked."""
        if self.session_expiry_s is not None and self.session_expiry_s < session_expiry_s:
            return (
                f"the broker keeps our session for {self.session_expiry_s:,} s, not {session_expiry_s:,} s:"
                " events are lost if the daemon is away for longer"
            )
        return None
