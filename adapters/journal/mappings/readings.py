"""One item of a foreign message, as a mapping reads it. Nothing here depends on earlier messages."""

from contextlib import suppress
from dataclasses import dataclass
from datetime import tzinfo
from typing import Any

import jmespath
from jmespath.exceptions import JMESPathError

from schemas.base import to_number
from schemas.errors import InputError, shown
from schemas.mappings import CAPTURE, MessageMapping, Source, table_key
from schemas.times import to_instant

_LOW = ("0", "false", "off", "", "none")


@dataclass(frozen=True, slots=True)
class Reading:
    mapping: MessageMapping
    fields: dict[str, Any]
    # The signal's value, where the mapping has one, and the event type that it stands for.
    value: object
    event_type: str | None
    # The sender's own time.
    at: float | None


def read(mapping: MessageMapping, item: object, captures: dict[str, str], zone: tzinfo) -> Reading | str:
    """The reading, or why the item is passed over."""
    if mapping.where and not search(mapping.where, item):
        return f"{mapping.where} does not hold"
    if mapping.quality and table_key(search(mapping.quality, item)) in _LOW:
        return f"its quality is bad ({mapping.quality} does not hold)"
    fields = {name: filled(value, captures) if isinstance(value, str) else value for name, value in mapping.set.items()}
    fields |= {name: value for name, source in mapping.get.items() if (value := _field(name, source, item)) is not None}
    value = None
    if mapping.value is not None and (value := search(mapping.value, item)) is None:
        return f"it has no {mapping.value}"
    at = None
    # A time that cannot be read is reported when the event is validated.
    with suppress(ValueError):
        at = to_instant(fields.get("at"), zone)
    return Reading(mapping, fields, value=value, event_type=_meaning(mapping, value), at=at)


def search(path: str, data: object) -> Any:
    try:
        return jmespath.search(path, data)
    except (JMESPathError, TypeError, ValueError, OverflowError) as error:
        raise InputError(f"{path}: {str(error)[:200]}") from None


def filled(text: str, captures: dict[str, str]) -> str:
    return CAPTURE.sub(lambda match: captures[match[1]], text)


def _meaning(mapping: MessageMapping, value: object) -> str | None:
    if mapping.value is None or mapping.counter:
        return mapping.event
    key = table_key(value)
    if mapping.events:
        return str(mapping.events[key]) if key in mapping.events else None
    return None if key in _LOW else mapping.event


def _field(name: str, source: Source, item: object) -> Any:
    value = search(source.path, item)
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
