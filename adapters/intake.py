"""Messages into the journal: each is validated, and journalled as accepted or rejected, unless it is a repeat."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any
from zlib import crc32

from adapters.store.database import Store
from adapters.store.history import post
from dispatcher.engine import event_json
from schemas.base import to_name, validated
from schemas.decoding import decode_payload, encode_json
from schemas.errors import InputError, shown, unknown
from schemas.events import Event, OrderArrived
from schemas.limits import LARGEST_PAYLOAD_BYTES, MOST_EVENTS_IN_A_PAYLOAD
from schemas.messages import Rejected
from schemas.plant import Plant
from schemas.times import to_text

_KEPT_OF_OVERSIZED = 1024
_JOURNAL = (
    "INSERT INTO journal (cell, origin, received, type, id, topic, payload, event, status, reason)"
    " VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?)"
)


@dataclass(frozen=True, slots=True)
class Incoming:
    topic: str
    payload: bytes
    received: float
    # The broker sent it because we subscribed, not because it was published just now.
    retained: bool = False


@dataclass
class Admitted:
    """The cells that have new entries, and the answers to what was rejected."""

    cells: set[str]
    rejections: list[Rejected]
    accepted: Counter[str] = field(default_factory=Counter)


class Intake:
    """Call its methods inside a transaction of the store."""

    def __init__(self, store: Store, plant: Plant) -> None:
        self._store, self._plant, self._context = store, plant, plant.plant.context
        self._prefix = plant.mqtt.prefix + "/"

    def route(self, topic: str) -> tuple[str, str] | None:
        """The cell and the event type, if this is an event topic of one of our cells."""
        cell, level, event_type = [*topic.removeprefix(self._prefix).split("/", 2), "", ""][:3]
        ours = topic.startswith(self._prefix) and level == "event" and cell in self._plant.cells
        return (cell, event_type) if ours else None

    def admit(self, messages: Iterable[Incoming]) -> Admitted:
        admitted = Admitted(set(), [])
        for message in messages:
            route = self.route(message.topic)
            # An empty payload is how a retained message is cleared.
            if route and message.payload and not (message.retained and self._journalled(route[0], message)):
                self._admit(message, *route, admitted)
        for rejection in admitted.rejections:
            post(self._store, self._plant.mqtt.prefix, rejection)
        return admitted

    def note(self, cell: str, event: Event, received: float) -> None:
        """Journals one of the daemon's own events."""
        row = (cell, "daemon", to_text(received), event.type, None, None, None, event_json(event), "accepted", None)
        self._store.write(_JOURNAL, *row)

    def _journalled(self, cell: str, message: Incoming) -> bool:
        try:
            last = _unpack(message.payload)[-1][0]
        except InputError:
            last = _storable(message.payload)
        sql = "SELECT 1 FROM journal WHERE cell = ? AND topic = ? AND payload = ? ORDER BY seq DESC LIMIT 1"
        return self._store.row(sql, cell, message.topic, last) is not None

    def _admit(self, message: Incoming, cell: str, event_type: str, admitted: Admitted) -> None:
        def journal(payload: str | bytes, event_id: str | None, event: Event | None, reason: str | None) -> int:
            if reason is None:
                admitted.cells.add(cell)
                admitted.accepted[cell] += 1
            else:
                admitted.rejections.append(Rejected(cell=cell, topic=message.topic, reason=reason, id=event_id))
            verdict = (event and event_json(event), "rejected" if reason else "accepted", reason)
            head = (cell, "floor", to_text(message.received), event_type, event_id, message.topic, payload)
            return self._store.write(_JOURNAL, *head, *verdict)

        try:
            items = _unpack(message.payload)
        except InputError as error:
            journal(_storable(message.payload), None, None, f"payload: {error}")
            return
        for payload, data in items:
            event_id = _id_in(data)
            if event_id is not None and self._seen(cell, f"event {event_id}"):
                continue
            try:
                event = self._validate(cell, event_type, data)
                keys = self._new_keys(cell, event)
            except InputError as error:
                journal(payload, event_id, None, str(error))
                continue
            if keys is not None:
                seq = journal(payload, event_id, event, None)
                for key, digest in keys.items():
                    self._store.write("INSERT INTO seen VALUES (?, ?, ?, ?)", cell, key, seq, digest)

    def _validate(self, cell: str, event_type: str, data: Any) -> Event:
        models = self._plant.cells[cell].events
        if event_type not in models:
            raise InputError(f"topic: {unknown('event type', event_type, models)}")
        if not isinstance(data, dict):
            raise InputError(f"payload: must be a JSON object, not {shown(data)}")
        return validated(models[event_type], data, context=self._context)

    def _new_keys(self, cell: str, event: Event) -> dict[str, int | None] | None:
        """The keys by which a repeat of this event will be known, or None if it repeats an order."""
        keys: dict[str, int | None] = {f"event {event.id}": None} if event.id else {}
        if isinstance(event, OrderArrived):
            key = f"order {event.order}"
            keys[key] = crc32(event.model_dump_json(exclude={"id", "at"}, exclude_defaults=True).encode())
            if earlier := self._seen(cell, key):
                if earlier["digest"] == keys[key]:
                    return None
                raise InputError(f"order: {shown(event.order)} has arrived before, with other values")
        return keys

    def _seen(self, cell: str, key: str) -> Any:
        return self._store.row("SELECT digest FROM seen WHERE cell = ? AND key = ?", cell, key)


def _unpack(payload: bytes) -> list[tuple[str | bytes, Any]]:
    """The events in a payload, each with the text to journal for it."""
    if len(payload) > LARGEST_PAYLOAD_BYTES:
        raise InputError(f"{len(payload)} bytes is over the limit of {LARGEST_PAYLOAD_BYTES}")
    data = decode_payload(payload)
    if isinstance(data, list) and len(data) > MOST_EVENTS_IN_A_PAYLOAD:
        raise InputError(f"{len(data)} events is over the limit of {MOST_EVENTS_IN_A_PAYLOAD}")
    if isinstance(data, list) and data and all(isinstance(item, dict) for item in data):
        return [(encode_json(item), item) for item in data]
    return [(_storable(payload), data)]


def _storable(payload: bytes) -> str | bytes:
    if len(payload) > LARGEST_PAYLOAD_BYTES:
        payload = payload[:_KEPT_OF_OVERSIZED]
    try:
        return payload if b"\0" in payload else payload.decode()
    except UnicodeDecodeError:
        return payload


def _id_in(data: Any) -> str | None:
    try:
        return to_name(data["id"])
    except (TypeError, KeyError, ValueError):
        return None
