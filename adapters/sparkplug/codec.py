"""Sparkplug B payloads to and from bytes."""

import zlib
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from adapters.sparkplug import wire
from adapters.sparkplug.datatypes import DataType, Value, from_field, scalar_type, to_field
from schemas.errors import InputError

GOOD = 192
STALE = 500
# A birth lists every metric of a gateway, so it may be far larger than an event.
LARGEST_BYTES = 16 * 2**20
_VALUE_FIELDS = [f"{kind}_value" for kind in ("int", "long", "float", "double", "boolean", "string", "bytes")]
# Eclipse Tahu's convention: the body of a payload with this uuid is another payload, under GZIP or DEFLATE.
_COMPRESSED = b"SPBV1.0_COMPRESSED"
_EITHER_HEADER = zlib.MAX_WBITS | 32


@dataclass(frozen=True, slots=True)
class Metric:
    """As it is sent. After a birth it may have an alias for its name, and no type."""

    name: str | None = None
    alias: int | None = None
    datatype: int | None = None
    # The field that holds the value, and its content. None is null.
    held: tuple[str, Value] | None = None
    timestamp: int | None = None
    is_historical: bool = False
    quality: int = GOOD

    def value(self, datatype: int | None = None) -> Value | None:
        """Read as the type that the birth gave, or else as its own. Raises an InputError if it cannot be."""
        scalar = scalar_type(datatype or self.datatype or 0)
        return None if self.held is None else from_field(scalar, *self.held)


@dataclass(frozen=True, slots=True)
class Payload:
    metrics: Sequence[Metric] = ()
    timestamp: int | None = None
    seq: int | None = None


def metric_of(name: str | None, datatype: int, value: Value | None, **more: Any) -> Metric:
    """A metric to send. Raises an InputError if the type cannot hold the value."""
    held = None if value is None else to_field(scalar_type(datatype), value)
    return Metric(name, datatype=datatype, held=held, **more)


def decode(data: bytes) -> Payload:
    if len(data) > LARGEST_BYTES:
        raise InputError(f"the payload is over the limit of {LARGEST_BYTES} bytes")
    message = wire.parse(data)
    seq = _optional(message, "seq")
    if message.uuid == _COMPRESSED:
        message = wire.parse(_inflated(message.body))
        seq = message.seq if message.HasField("seq") else seq
    return Payload([_metric(each) for each in message.metrics], _optional(message, "timestamp"), seq)


def encode(payload: Payload) -> bytes:
    message = wire.payload_class()(timestamp=payload.timestamp, seq=payload.seq)
    for metric in payload.metrics:
        field, content = metric.held or ("is_null", True)
        added = message.metrics.add(
            name=None if metric.name is None else metric.name.encode(),
            alias=metric.alias,
            timestamp=metric.timestamp,
            datatype=metric.datatype,
            is_historical=metric.is_historical or None,
            **{field: content},
        )
        if metric.quality != GOOD:
            added.properties.keys.append(b"Quality")
            added.properties.values.add(type=DataType.Int32, int_value=metric.quality)
    return bytes(message.SerializeToString())


def _inflated(body: bytes) -> bytes:
    inflater = zlib.decompressobj(_EITHER_HEADER)
    try:
        data = inflater.decompress(body, LARGEST_BYTES)
    except zlib.error:
        raise InputError("the compressed payload is neither GZIP nor DEFLATE") from None
    if not inflater.eof:
        raise InputError(f"the compressed payload is cut off, or over the limit of {LARGEST_BYTES} bytes")
    return data


def _metric(message: Any) -> Metric:
    field = next(filter(message.HasField, _VALUE_FIELDS), None)
    return Metric(
        name=message.name.decode(errors="replace") or None,
        alias=_optional(message, "alias"),
        datatype=message.datatype or None,
        held=None if field is None or message.is_null else (field, getattr(message, field)),
        timestamp=_optional(message, "timestamp"),
        is_historical=message.is_historical,
        quality=_quality(message.properties),
    )


def _quality(properties: Any) -> int:
    """A metric with no such property is good."""
    for key, value in zip(properties.keys, properties.values, strict=False):
        if key == b"Quality":
            return int(value.int_value or value.long_value)
    return GOOD


def _optional(message: Any, field: str) -> int | None:
    return int(getattr(message, field)) if message.HasField(field) else None
