"""Mends incoming packets before paho parses them.

paho hangs up on, or dies of, texts that MQTT allows, such as one with a byte-order mark. The broker then sends the same
packet on every connection. The daemon reads no text property, so paho is shown none.
"""

import logging
import struct
from collections.abc import Iterator
from contextlib import suppress

from paho.mqtt.client import Client
from paho.mqtt.enums import MessageType, MQTTErrorCode
from paho.mqtt.properties import MalformedPacket, MQTTException, VariableByteIntegers  # type: ignore[attr-defined]
from paho.mqtt.reasoncodes import ReasonCode

log = logging.getLogger(__name__)

_SUBSCRIPTION_IDENTIFIER = 11
_USER_PROPERTY = 38
# MQTT 5, table 2-4: the size of each property that is a number. The others are texts or bytes, led by their length.
_NUMBER_BYTES = {
    **dict.fromkeys((1, 23, 25, 36, 37, 40, 41, 42), 1),
    **dict.fromkeys((19, 33, 34, 35), 2),
    **dict.fromkeys((2, 17, 24, 39), 4),
}
_TEXTS = {3, 8, 9, 18, 21, 22, 26, 28, 31}
_PROPERTIES_START: dict[int, int] = {
    MessageType.CONNACK: 2,
    MessageType.PUBACK: 3,
    MessageType.SUBACK: 2,
    MessageType.UNSUBACK: 2,
    MessageType.DISCONNECT: 1,
}
_UNSPECIFIED_ERROR = 0x80
_UNREADABLE = (MalformedPacket, MQTTException, struct.error, LookupError, ValueError)


class PacketMender:
    def __init__(self, client: Client, *, version_5: bool) -> None:
        self._client = client
        self._version_5 = version_5
        # The subscription identifiers of the message that paho is handling now.
        self.identifiers: tuple[int, ...] = ()
        self._paho_handle = client._packet_handle
        client._packet_handle = self._handle  # type: ignore[method-assign]

    def _handle(self) -> MQTTErrorCode:
        incoming = self._client._in_packet
        try:
            incoming["packet"] = self._mended(incoming["command"], incoming["packet"])
            incoming["remaining_length"] = len(incoming["packet"])
            return self._paho_handle()
        except _UNREADABLE as error:
            log.error("the broker sent a packet that cannot be read (%r); connecting again", error)
            return MQTTErrorCode.MQTT_ERR_PROTOCOL

    def _mended(self, command: int, body: bytearray) -> bytearray:
        kind = command & 0xF0
        if kind == MessageType.PUBLISH:
            return self._mended_message(body, numbered=bool(command & 0x06))
        start = _PROPERTIES_START.get(kind)
        if not self._version_5 or start is None or start > len(body):
            return body
        head = body[:start]
        if kind in (MessageType.PUBACK, MessageType.DISCONNECT):
            head[-1] = _known_code(kind, head[-1])
        properties, codes = _split(body, start)
        numbers = {name: value for name, value in _each_property(properties) if name in _NUMBER_BYTES}
        kept = b"".join(bytes([name]) + value for name, value in numbers.items() if kind == MessageType.CONNACK)
        if kind in (MessageType.SUBACK, MessageType.UNSUBACK):
            codes = bytearray(_known_code(kind, code) for code in codes or [_UNSPECIFIED_ERROR])
        return head + bytes([len(kept)]) + kept + codes

    def _mended_message(self, body: bytearray, *, numbered: bool) -> bytearray:
        topic_end = _after_text(body, 0)
        number_end = topic_end + 2 if numbered else topic_end
        topic = body[2:topic_end].decode(errors="replace").replace("\0", "\ufffd") or "\ufffd"
        # Replacement characters are longer than the bytes that they stand for.
        name = topic.encode()[:0xFFFF].decode(errors="ignore").encode()
        head = bytearray(len(name).to_bytes(2) + name + body[topic_end:number_end])
        if not self._version_5:
            return head + body[number_end:]
        properties, payload = _split(body, number_end)
        self.identifiers = tuple(
            _variable_integer(value, 0)[0]
            for name, value in _each_property(properties)
            if name == _SUBSCRIPTION_IDENTIFIER
        )
        return head + b"\0" + payload


def _split(body: bytearray, start: int) -> tuple[bytearray, bytearray]:
    """The properties at `start`, and what follows them. If their length is impossible, there are none."""
    with suppress(*_UNREADABLE):
        size, first = _variable_integer(body, start)
        if first + size <= len(body):
            return body[first : first + size], body[first + size :]
    return bytearray(), body[start:]


def _each_property(properties: bytearray) -> Iterator[tuple[int, bytearray]]:
    """Up to the first that cannot be read."""
    position = 0
    with suppress(*_UNREADABLE):
        while position < len(properties):
            name = properties[position]
            start = position + 1
            if name == _SUBSCRIPTION_IDENTIFIER:
                position = _variable_integer(properties, start)[1]
            elif name == _USER_PROPERTY:
                position = _after_text(properties, _after_text(properties, start))
            elif name in _TEXTS:
                position = _after_text(properties, start)
            else:
                position = start + _NUMBER_BYTES[name]
            if position <= len(properties):
                yield name, properties[start:position]


def _after_text(data: bytearray, start: int) -> int:
    return start + 2 + int.from_bytes(data[start : start + 2])


def _variable_integer(data: bytearray, start: int) -> tuple[int, int]:
    """Its value, and where it ends."""
    value, size = VariableByteIntegers.decode(data[start : start + 4])  # type: ignore[no-untyped-call]
    return value, start + size


def _known_code(kind: int, code: int) -> int:
    try:
        ReasonCode(kind >> 4, identifier=code)
    except (KeyError, ValueError):
        return _UNSPECIFIED_ERROR if code >= _UNSPECIFIED_ERROR else 0
    return code
