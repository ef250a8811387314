"""A message's bytes as the events in it, and as what the journal keeps of them."""

from schemas.decoding import decode_payload, encode_json
from schemas.errors import InputError
from schemas.limits import LARGEST_PAYLOAD_BYTES, MOST_EVENTS_IN_A_PAYLOAD

_KEPT_OF_OVERSIZED = 1024


def unpack(payload: bytes) -> list[tuple[str | bytes, object]]:
    """The events in a payload, each with the text to journal for it."""
    if len(payload) > LARGEST_PAYLOAD_BYTES:
        raise InputError(f"{len(payload)} bytes is over the limit of {LARGEST_PAYLOAD_BYTES}")
    data = decode_payload(payload)
    if isinstance(data, list) and len(data) > MOST_EVENTS_IN_A_PAYLOAD:
        raise InputError(f"{len(data)} events is over the limit of {MOST_EVENTS_IN_A_PAYLOAD}")
    if isinstance(data, list) and data and all(isinstance(item, dict) for item in data):
        return [(encode_json(item), item) for item in data]
    return [(storable(payload), data)]


def storable(payload: bytes) -> str | bytes:
    if len(payload) > LARGEST_PAYLOAD_BYTES:
        payload = payload[:_KEPT_OF_OVERSIZED]
    try:
        return payload if b"\0" in payload else payload.decode()
    except UnicodeDecodeError:
        return payload
