"""Applies the plant file's mappings to a foreign message."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

import jmespath
from jmespath.exceptions import JMESPathError

from adapters.journal.signals import Signals
from schemas.base import to_number
from schemas.decoding import decode_payload, encode_json, encoding_of
from schemas.errors import InputError, shown
from schemas.limits import LARGEST_PAYLOAD_BYTES, MOST_EVENTS_IN_A_PAYLOAD
from schemas.mappings import CAPTURE, MessageMapping, Source, table_key
from schemas.plant import Plant

_LOW = ("0", "false", "off", "", "none")


@dataclass(frozen=True)
class Mapped:
    """An event, or with a `fault` what should have been one."""

    cell: str
    type: str
    fields: dict[str, Any] = field(default_factory=dict)
    fault: str | None = None


def apply_mappings(
    plant: Plant, topic: str, payload: bytes, signals: Signals, *, received: float
) -> Iterator[Mapped | str]:
    """The events that a message becomes, and for all that it passes over, why."""
    matches = [
        (n, mapping, found)
        for n, mapping in enumerate(plant.mappings)
        if (found := mapping.captures(topic)) is not None
    ]
    data = _decoded(payload) if matches and len(payload) <= LARGEST_PAYLOAD_BYTES else None
    for number, mapping, captures in matches:
        place = f"mappings[{number}]"
        cell = _filled(mapping.cell, captures)
        if cell not in plant.cells:
            yield f"{place}: there is no cell {shown(cell)} here"
            continue
        try:
            if len(payload) > LARGEST_PAYLOAD_BYTES:
                raise InputError(f"payload: {len(payload)} bytes is over the limit of {LARGEST_PAYLOAD_BYTES}")
            items = [data] if mapping.each is None else _search(mapping.each, data)
            if not isinstance(items, list) or len(items) > MOST_EVENTS_IN_A_PAYLOAD:
                raise InputError(f"payload: {mapping.each} must be a list of at most {MOST_EVENTS_IN_A_PAYLOAD}")
        except InputError as error:
            yield Mapped(cell, mapping.event or "mapped", fault=f"{place}: {error}")
            continue
        for index, item in enumerate(items):
            where = place if mapping.each is None else f"{place}, item {index + 1}"
            try:
                result = _apply(mapping, item, cell=cell, topic=topic, captures=captures, signals=signals)
            except InputError as error:
                result = Mapped(cell, mapping.event or "mapped", fault=f"{where}: {error}")
            yield f"{where}: {result}" if isinstance(result, str) else result


def _apply(
    mapping: MessageMapping, item: object, *, cell: str, topic: str, captures: dict[str, str], signals: Signals
) -> Mapped | str:
    if mapping.where and not _search(mapping.where, item):
        return f"{mapping.where} does not hold"
    if mapping.quality and table_key(_search(mapping.quality, item)) in _LOW:
        return f"its quality is bad ({mapping.quality} does not hold)"
    fields = {
        name: _filled(value, captures) if isinstance(value, str) else value for name, value in mapping.set.items()
    }
    fields |= {name: value for name, source in mapping.get.items() if (value := _field(name, source, item)) is not None}
    event_type: str | None = mapping.event
    if mapping.value is not None:
        if (found := _search(mapping.value, item)) is None:
            return f"it has no {mapping.value}"
        value = table_key(found)
        if mapping.events:
            event_type = str(mapping.events[value]) if value in mapping.events else None
        elif value in _LOW:
            event_type = None
        signal = [topic, mapping.where, mapping.value, mapping.event, cell, fields.get("machine"), fields.get("worker")]
        # The state is what the value means, so that a change from 1 to true, or from one fault to another, is no edge.
        if mapping.edge and not signals.changed(encode_json(signal), str(event_type)):
            return f"{shown(found)} is no change, so it is no edge"
        if event_type is None:
            return f"the value {shown(found)} stands for no event"
    assert event_type is not None, "a mapping without a value names its event"
    return Mapped(cell, event_type, fields)


def _field(name: str, source: Source, item: object) -> Any:
    value = _search(source.path, item)
    if value is not None and source.table is not None:
        if table_key(value) not in source.table and source.default is None:
            raise InputError(f"{name}: {shown(value)} is not in its table")
        value = source.table.get(table_key(value))
    if value is None or value == "":
        return source.default
    try:
        if source.scale is not None:
            value = round(to_number(value) * source.scale, 9)
        return value if source.unit is None else f"{to_number(value):f} {source.unit}"
    except ValueError as error:
        raise InputError(f"{name}: {error}") from None


def _search(path: str, data: object) -> Any:
    try:
        return jmespath.search(path, data)
    except (JMESPathError, TypeError, ValueError, OverflowError) as error:
        raise InputError(f"{path}: {str(error)[:200]}") from None


def _filled(text: str, captures: dict[str, str]) -> str:
    return CAPTURE.sub(lambda match: captures[match[1]], text)


def _decoded(payload: bytes) -> object:
    """JSON where it is that, and otherwise text, such as a bare READY."""
    with suppress(InputError):
        return decode_payload(payload)
    return payload.decode(encoding_of(payload), errors="replace").strip("\0 \r\n")
