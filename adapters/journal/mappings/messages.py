"""Applies the plant file's mappings to a foreign message."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from adapters.journal.mappings.readings import Reading, filled, read, search
from adapters.journal.mappings.signals import Signal, Signals
from adapters.journal.mappings.triggers import why_no_event
from schemas.decoding import decode_payload, encode_json, encoding_of
from schemas.errors import InputError, over_limit, shown
from schemas.limits import LARGEST_PAYLOAD_BYTES, MOST_EVENTS_IN_A_PAYLOAD
from schemas.mappings import MessageMapping
from schemas.plant import Plant


@dataclass(frozen=True)
class Mapped:
    """An event, or with a `fault` what should have been one."""

    cell: str
    type: str
    fields: dict[str, Any] = field(default_factory=dict)
    fault: str | None = None


class Item(NamedTuple):
    # Where it is, in the words of an error.
    place: str
    cell: str
    reading: Reading
    # How many earlier mappings watch the same signal. Each has a memory of its own.
    twins: int


def apply_mappings(
    plant: Plant, topic: str, payload: bytes, signals: Signals, *, received: float
) -> Iterator[Mapped | str]:
    """The events that a message becomes, and for all that it passes over, why."""
    for item in _in_time_order(list(_items(plant, topic, payload))):
        if not isinstance(item, Item):
            yield item
        else:
            yield from results_of(item, topic, signals, received)


def results_of(item: Item, topic: str, signals: Signals, received: float) -> list[Mapped | str]:
    if not item.reading.mapping.remembers:
        return _results(item, Signal(), received)
    with signals.remembered(_signal_key(topic, item)) as signal:
        return _results(item, signal, received)


def twins_of(plant: Plant, number: int) -> int:
    return sum(1 for earlier in plant.mappings[:number] if earlier.watches == plant.mappings[number].watches)


def _items(plant: Plant, topic: str, payload: bytes) -> Iterator[Item | Mapped | str]:
    """Mapping by mapping, what each reads in the message."""
    matches = [
        (n, mapping, found)
        for n, mapping in enumerate(plant.mappings)
        if (found := mapping.captures(topic)) is not None
    ]
    data = _decoded(payload) if matches and len(payload) <= LARGEST_PAYLOAD_BYTES else None
    for number, mapping, captures in matches:
        place = f"mappings[{number}]"
        cell = filled(mapping.cell, captures)
        if cell not in plant.cells:
            yield f"{place}: there is no cell {shown(cell)} here"
            continue
        try:
            if len(payload) > LARGEST_PAYLOAD_BYTES:
                raise InputError(f"payload: {len(payload)} bytes is over the limit of {LARGEST_PAYLOAD_BYTES}")
            items = [data] if mapping.each is None else search(mapping.each, data)
            if not isinstance(items, list):
                raise InputError(f"payload: {mapping.each} must be a list")
            if len(items) > MOST_EVENTS_IN_A_PAYLOAD:
                raise InputError(f"payload: {mapping.each} {over_limit(len(items), 'items', MOST_EVENTS_IN_A_PAYLOAD)}")
        except InputError as error:
            yield fault_of(mapping, cell, f"{place}: {error}")
            continue
        twins = twins_of(plant, number)
        for index, item in enumerate(items):
            where = place if mapping.each is None else f"{place}, item {index + 1}"
            try:
                reading = read(mapping, item, captures, plant.plant.zone)
            except InputError as error:
                yield fault_of(mapping, cell, f"{where}: {error}")
            else:
                yield f"{where}: {reading}" if isinstance(reading, str) else Item(where, cell, reading, twins)


def _in_time_order(items: list[Item | Mapped | str]) -> list[Item | Mapped | str]:
    """The items of arrays that bear a time change places among themselves. All else stays where it is."""
    times = {
        index: item.reading.at
        for index, item in enumerate(items)
        if isinstance(item, Item) and item.reading.mapping.each is not None and item.reading.at is not None
    }
    by_time = iter(sorted(times, key=times.__getitem__))
    return [items[next(by_time)] if index in times else item for index, item in enumerate(items)]


def _signal_key(topic: str, item: Item) -> str:
    """An edge's key is part of the database format."""
    mapping = item.reading.mapping
    fields = item.reading.fields
    key = [topic, mapping.where, mapping.value, mapping.event, item.cell, fields.get("machine"), fields.get("worker")]
    if mapping.counter:
        key.append("counter")
    elif mapping.debounce and not mapping.edge:
        key += ["debounce", fields.get("order"), fields.get("release")]
    elif not mapping.edge:
        key.append("state")
    if item.twins:
        key.append(item.twins)
    return encode_json(key)


def _results(item: Item, signal: Signal, received: float) -> list[Mapped | str]:
    reading = item.reading
    try:
        reason = why_no_event(signal, reading, received)
    except InputError as error:
        return [fault_of(reading.mapping, item.cell, f"{item.place}: {error}")]
    if reason is not None:
        return [f"{item.place}: {reason}"]
    assert reading.event_type is not None, "a value that stands for no event has a reason"
    return [Mapped(item.cell, reading.event_type, reading.fields)]


def fault_of(mapping: MessageMapping, cell: str, reason: str) -> Mapped:
    return Mapped(cell, mapping.event or "mapped", fault=reason)


def _decoded(payload: bytes) -> object:
    """JSON where it is that, and otherwise text, such as a bare READY."""
    with suppress(InputError):
        return decode_payload(payload)
    return payload.decode(encoding_of(payload), errors="replace").strip("\0 \r\n")
