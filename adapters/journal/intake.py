"""Messages into the journal: each is validated, and journalled as accepted or rejected, unless it is a repeat."""

import logging
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from typing import Any, NamedTuple
from zlib import crc32

from adapters.journal.mapping import apply_mappings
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

log = logging.getLogger(__name__)

_KEPT_OF_OVERSIZED = 1024
_JOURNAL = (
    "INSERT INTO journal "
    "(seq, cell, origin, received, type, id, topic, payload, event, status, reason, raw_topic, raw_payload)"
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


class _Candidate(NamedTuple):
    """One event of a message, validated but not yet compared with history."""

    message: Incoming
    cell: str
    type: str
    payload: str | bytes
    id: str | None
    event: str | None
    reason: str | None
    # What a repeat of it would be known by: its id, and its order with a digest of the order's values.
    keys: dict[str, int | None]


class Intake:
    """Call its methods inside a transaction of the store."""

    def __init__(self, store: Store, plant: Plant, passed_over: Callable[[str], None] = log.debug) -> None:
        self.passed_over = passed_over
        self._store, self._plant = store, plant
        self._prefix = plant.mqtt.prefix + "/"

    def route(self, topic: str) -> tuple[str, str] | None:
        """The cell and the event type, if this is an event topic of one of our cells."""
        cell, level, event_type = [*topic.removeprefix(self._prefix).split("/", 2), "", ""][:3]
        ours = topic.startswith(self._prefix) and level == "event" and cell in self._plant.cells
        return (cell, event_type) if ours else None

    def admit(self, messages: Iterable[Incoming]) -> Admitted:
        """Every call into SQLite hands the interpreter to another thread, so a batch makes only a few."""
        candidates = [candidate for message in messages for candidate in self._candidates(message)]
        admitted, rows, keys = Admitted(set(), []), [], []
        if not candidates:
            return admitted
        seen = self._seen([(each.cell, key) for each in candidates for key in each.keys])
        seq = self._store.rows("SELECT coalesce(max(seq), 0) FROM sqlite_sequence WHERE name = 'journal'")[0][0]
        for message, cell, event_type, payload, event_id, event, reason, its_keys in candidates:
            if known := next((key for key in its_keys if (cell, key) in seen), None):
                if seen[cell, known] == its_keys[known]:
                    continue
                reason = f"order: {shown(known.removeprefix('order '))} has arrived before, with other values"
            seq += 1
            if reason is None:
                admitted.cells.add(cell)
                admitted.accepted[cell] += 1
                for key, digest in its_keys.items():
                    seen[cell, key] = digest
                    keys.append((cell, key, seq, digest))
            else:
                admitted.rejections.append(Rejected(cell=cell, topic=message.topic, reason=reason, id=event_id))
            raw = (None, None) if self.route(message.topic) else (message.topic, _storable(message.payload))
            topic = self._plant.event_topic(cell, event_type) if raw[0] else message.topic
            head = (seq, cell, "floor", to_text(message.received), event_type, event_id, topic, payload)
            rows.append((*head, event, "rejected" if reason else "accepted", reason, *raw))
        self._store.write_rows(_JOURNAL, rows)
        self._store.write_rows("INSERT INTO seen", keys)
        for rejection in admitted.rejections:
            post(self._store, self._plant, rejection)
        return admitted

    def note(self, cell: str, event: Event, received: float) -> None:
        """Journals one of the daemon's own events."""
        row = (
            None,
            cell,
            "daemon",
            to_text(received),
            event.type,
            None,
            None,
            None,
            event_json(event),
            "accepted",
            None,
        )
        self._store.write_rows(_JOURNAL, [(*row, None, None)])

    def hears(self, topic: str) -> bool:
        return bool(self.route(topic)) or any(each.captures(topic) is not None for each in self._plant.mappings)

    def _candidates(self, message: Incoming) -> list[_Candidate]:
        # An empty payload is how a retained message is cleared.
        if not message.payload:
            return []
        if route := self.route(message.topic):
            try:
                found = [self._validated(message, *route, payload, data) for payload, data in _unpack(message.payload)]
            except InputError as error:
                found = [_Candidate(message, *route, _storable(message.payload), None, None, f"payload: {error}", {})]
            columns, payload = "topic = ? AND payload", found[-1].payload
        else:
            found = list(self._mapped(message))
            columns, payload = "raw_topic = ? AND raw_payload", _storable(message.payload)
        sql = f"SELECT 1 FROM journal WHERE cell = ? AND {columns} = ? ORDER BY seq DESC LIMIT 1"
        return (
            [] if found and message.retained and self._store.row(sql, found[-1].cell, message.topic, payload) else found
        )

    def _mapped(self, message: Incoming) -> Iterator[_Candidate]:
        for result in apply_mappings(self._plant, message.topic, message.payload, self._changed):
            if isinstance(result, str):
                self.passed_over(result)
            elif result.fault:
                yield _Candidate(message, result.cell, result.type, "{}", None, None, result.fault, {})
            else:
                yield self._validated(message, result.cell, result.type, encode_json(result.fields), result.fields)

    def _changed(self, key: str, state: str) -> bool:
        if changed := not self._store.row("SELECT 1 FROM signals WHERE key = ? AND state = ?", key, state):
            self._store.write("INSERT OR REPLACE INTO signals VALUES (?, ?)", key, state)
        return changed

    def _validated(self, message: Incoming, cell: str, event_type: str, payload: str | bytes, data: Any) -> _Candidate:
        try:
            event = parse_event(self._plant, cell, event_type, data)
        except InputError as error:
            return _Candidate(message, cell, event_type, payload, _id_in(data), None, str(error), {})
        keys: dict[str, int | None] = {f"event {event.id}": None} if event.id else {}
        if isinstance(event, OrderArrived):
            keys[f"order {event.order}"] = crc32(
                event.model_dump_json(exclude={"id", "at"}, exclude_defaults=True).encode()
            )
        return _Candidate(message, cell, event_type, payload, event.id, event_json(event), None, keys)

    def _seen(self, keys: list[tuple[str, str]]) -> dict[tuple[str, str], int | None]:
        sql = (
            "SELECT cell, seen.key, digest FROM json_each(?) CROSS JOIN seen"
            " ON cell = json_extract(value, '$[0]') AND seen.key = json_extract(value, '$[1]')"
        )
        return {(cell, key): digest for cell, key, digest in self._store.rows(sql, encode_json(keys))} if keys else {}


def parse_event(plant: Plant, cell: str, event_type: str, data: Any) -> Event:
    models = plant.cells[cell].events
    if event_type not in models:
        raise InputError(f"topic: {unknown('event type', event_type, models)}")
    if not isinstance(data, dict):
        raise InputError(f"payload: must be a JSON object, not {shown(data)}")
    return validated(models[event_type], data, context=plant.plant.context)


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
