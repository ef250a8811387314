"""Messages into the journal: each is validated, and journalled as accepted or rejected, unless it is a repeat."""

import logging
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import timedelta
from typing import NamedTuple

from adapters.journal.inquiries import Asked, inquiry_in
from adapters.journal.mappings.messages import Mapped, apply_mappings
from adapters.journal.mappings.own_topics import OwnTopics
from adapters.journal.mappings.signals import Signals
from adapters.journal.mappings.sparkplug import map_report
from adapters.journal.order_digest import Digest, order_digest
from adapters.journal.predecessors import predecessors_in, require_cells_that_release, with_arrivals_noted
from adapters.journal.retained import RetainedIndex, Standing
from adapters.journal.unpacking import storable, unpack
from adapters.sparkplug.reports import Report, origin_of
from adapters.store.database import Store
from adapters.store.fingerprints import fingerprint
from adapters.store.history import last_seq, post
from adapters.store.sources import may_arrive_again
from dispatcher.engine import event_json
from dispatcher.payloads import read_event
from schemas.base import to_name
from schemas.decoding import encode_json
from schemas.errors import InputError, shown, unknown
from schemas.events import Event, OrderArrived
from schemas.imports import INQUIRY
from schemas.links import NoticeEvent
from schemas.messages import Notice, Rejected
from schemas.plant import Plant
from schemas.times import to_text

log = logging.getLogger(__name__)


class _JournalRow(NamedTuple):
    """The columns of the `journal` table. With no `seq`, SQLite gives the next."""

    seq: int | None
    cell: str
    origin: str
    received: str
    type: str
    event: str | None
    status: str
    id: str | None = None
    topic: str | None = None
    payload: str | bytes | None = None
    reason: str | None = None
    raw_topic: str | None = None
    raw_payload: str | bytes | None = None


_INSERT_INTO_JOURNAL = f"INSERT INTO journal ({', '.join(_JournalRow._fields)})"


@dataclass(frozen=True, slots=True)
class Incoming:
    topic: str
    payload: bytes
    received: float
    # The broker sent it because we subscribed, not because it was published just now.
    retained: bool = False
    # The broker has kept all that was published on this topic for us, so a retained copy shows no change.
    missed_nothing: bool = False
    # What the Sparkplug host has made of the message. It stands in for the payload.
    report: Report | None = None

    @classmethod
    def of_report(cls, report: Report, received: float) -> "Incoming":
        return cls(report.topic, origin_of(report).encode(), received, report=report)


@dataclass
class Admitted:
    """The cells that have new entries, the answers to what was rejected, and the inquiries that await one."""

    cells: set[str] = field(default_factory=set)
    rejections: list[Rejected] = field(default_factory=list)
    accepted: Counter[str] = field(default_factory=Counter)
    inquiries: list[Asked] = field(default_factory=list)


class _Candidate(NamedTuple):
    """One event of a message, validated but not yet compared with history."""

    message: Incoming
    cell: str
    type: str
    payload: str | bytes
    id: str | None = None
    # The event as it was understood, or else why it is rejected.
    event: str | None = None
    reason: str | None = None
    # What a repeat of it would be known by: its id, and its order with a digest of the order's values.
    keys: Mapping[str, Digest] = {}
    # Another cell sent it.
    is_notice: bool = False


class Intake:
    """Call its methods inside a transaction of the store."""

    def __init__(self, store: Store, plant: Plant, on_ignored: Callable[[str], None] = log.debug) -> None:
        self._on_ignored = on_ignored
        self._store = store
        self._plant = plant
        self._own_topics = OwnTopics(plant)
        of_changes = [mapping for mapping in plant.mappings if mapping.edge or mapping.counter]
        self._signals_only = plant.model_copy(update={"mappings": of_changes})

    def route(self, topic: str) -> tuple[str, str] | None:
        return route_of(self._plant, topic)

    def admit(self, messages: Iterable[Incoming]) -> Admitted:
        """Every call into SQLite hands the interpreter to another thread, so a batch makes only a few."""
        events = []
        inquiries = []
        for message in messages:
            route = self.route(message.topic)
            if route and route[1] == INQUIRY and (inquiry := inquiry_in(message.payload)):
                inquiries.append((route[0], inquiry))
            else:
                events.append(message)
        admitted = self._journal(self._candidates(events))
        admitted.inquiries = [Asked(cell, inquiry, after=last_seq(self._store)) for cell, inquiry in inquiries]
        return admitted

    def _journal(self, candidates: list[_Candidate]) -> Admitted:
        admitted = Admitted()
        if not candidates:
            return admitted
        seen = self._seen([(each.cell, key) for each in candidates for key in each.keys])
        seq = last_seq(self._store)
        journal_rows = []
        seen_rows = []
        for candidate in candidates:
            cell = candidate.cell
            reason = candidate.reason
            if known := next((key for key in candidate.keys if (cell, key) in seen), None):
                if seen[cell, known].is_repeated_by(candidate.keys[known]):
                    continue
                reason = f"order: {shown(known.removeprefix('order '))} has arrived before, with other values"
            seq += 1
            journal_rows.append(self._journal_row(seq, candidate, reason))
            if reason is None:
                admitted.cells.add(cell)
                admitted.accepted[cell] += 1
                for key, digest in candidate.keys.items():
                    seen[cell, key] = digest
                    seen_rows.append((cell, key, seq, *digest))
            elif candidate.is_notice:
                log.error("%s: cannot take a notice (%s): %s", cell, candidate.type, reason)
            else:
                admitted.rejections.append(
                    Rejected(cell=cell, topic=candidate.message.topic, reason=reason, id=candidate.id)
                )
        self._store.write_rows(_INSERT_INTO_JOURNAL, journal_rows)
        self._store.write_rows("INSERT INTO seen (cell, key, seq, digest, later_digest)", seen_rows)
        for rejection in admitted.rejections:
            post(self._store, self._plant, rejection)
        return admitted

    def deliver(self, notices: Iterable[Notice], received: float) -> dict[tuple[str, str], int]:
        """Journals notices for cells of this process, and returns the entry of each by its receiver and payload.

        A repeat is dropped, as any event's is.
        """
        before = last_seq(self._store)
        candidates = []
        for notice in notices:
            payload = notice.to_json()
            message = Incoming(notice.address(self._plant.mqtt.prefix), payload.encode(), received)
            candidate = self._validated(message, notice.to, notice.type, payload=payload, data=notice.payload)
            candidates.append(candidate._replace(is_notice=True))
        self._journal(candidates)
        rows = self._store.rows("SELECT cell, payload, seq FROM journal WHERE seq > ?", before)
        return {(cell, payload): seq for cell, payload, seq in rows}

    def journal_own_event(self, cell: str, event: Event, received: float) -> None:
        """A tick or new settings, which come from the daemon and not from the floor."""
        row = _JournalRow(
            seq=None,
            cell=cell,
            origin="daemon",
            received=to_text(received),
            type=event.type,
            event=event_json(event),
            status="accepted",
        )
        self._store.write_rows(_INSERT_INTO_JOURNAL, [row])

    def listens_to(self, topic: str) -> bool:
        return bool(self.route(topic)) or any(each.captures(topic) is not None for each in self._plant.mappings)

    def _journal_row(self, seq: int, candidate: _Candidate, reason: str | None) -> _JournalRow:
        """A mapped event is journalled under our own topic, beside the foreign message that it came of."""
        message = candidate.message
        mapped = self.route(message.topic) is None
        return _JournalRow(
            seq=seq,
            cell=candidate.cell,
            origin="cell" if candidate.is_notice else "floor",
            received=to_text(message.received),
            type=candidate.type,
            event=candidate.event,
            status="rejected" if reason else "accepted",
            id=candidate.id,
            topic=self._plant.event_topic(candidate.cell, candidate.type) if mapped else message.topic,
            payload=candidate.payload,
            reason=reason,
            raw_topic=message.topic if mapped else None,
            raw_payload=storable(message.payload) if mapped else None,
        )

    def _candidates(self, messages: Iterable[Incoming]) -> list[_Candidate]:
        # An empty payload is how a retained message is cleared.
        batch = [message for message in messages if message.payload]
        copies = {message: self._fingerprints(message) for message in batch if message.retained}
        index = RetainedIndex(self._store, [part for copy in copies.values() for part in copy])
        candidates: list[_Candidate] = []
        for message in batch:
            standing = Standing.NEWS
            if message.retained:
                standing = index.standing(copies[message], missed_nothing=message.missed_nothing)
            if message.report:
                candidates += self._reported(message, message.report)
            elif route := self.route(message.topic):
                if standing is Standing.NEWS:
                    for candidate in self._unpacked(message, *route):
                        candidates.append(candidate)
                        index.add(fingerprint(message.topic, candidate.payload))
            elif message.topic in self._own_topics:
                self._on_ignored("a dispatcher publishes on this topic, so no mapping reads it")
            elif standing is Standing.FOR_SIGNALS_ONLY:
                # What is wrong with it was said when it first came.
                candidates += [each for each in self._mapped(message, self._signals_only) if not each.reason]
            elif standing is Standing.NEWS and (mapped := list(self._mapped(message, self._plant))):
                candidates += mapped
                index.add(fingerprint(message.topic, storable(message.payload)))
        index.save()
        return candidates

    def _fingerprints(self, message: Incoming) -> list[int]:
        payloads = [storable(message.payload)]
        if self.route(message.topic):
            with suppress(InputError):
                payloads = [payload for payload, _ in unpack(message.payload)]
        return [fingerprint(message.topic, payload) for payload in payloads]

    def _unpacked(self, message: Incoming, cell: str, event_type: str) -> list[_Candidate]:
        try:
            events = unpack(message.payload)
        except InputError as error:
            return [
                _Candidate(message, cell, event_type, payload=storable(message.payload), reason=f"payload: {error}")
            ]
        return [self._validated(message, cell, event_type, payload=payload, data=data) for payload, data in events]

    def _mapped(self, message: Incoming, plant: Plant) -> Iterator[_Candidate]:
        signals = Signals(self._store)
        results = apply_mappings(plant, message.topic, message.payload, signals, received=message.received)
        return self._candidates_of(message, results)

    def _reported(self, message: Incoming, report: Report) -> Iterator[_Candidate]:
        for result, sample in map_report(self._store, self._plant, report, message.received):
            origin = Incoming(message.topic, origin_of(report, sample).encode(), message.received)
            yield from self._candidates_of(origin, [result])

    def _candidates_of(self, message: Incoming, results: Iterable[Mapped | str]) -> Iterator[_Candidate]:
        for result in results:
            if isinstance(result, str):
                self._on_ignored(result)
            elif result.fault:
                yield _Candidate(message, result.cell, result.type, payload="{}", reason=result.fault)
            else:
                payload = encode_json(result.fields)
                yield self._validated(message, result.cell, result.type, payload=payload, data=result.fields)

    def _validated(
        self, message: Incoming, cell: str, event_type: str, *, payload: str | bytes, data: object
    ) -> _Candidate:
        try:
            event = parse_event(self._plant, cell, event_type, data)
        except InputError as error:
            return _Candidate(message, cell, event_type, payload=payload, id=_id_in(data), reason=str(error))
        event = with_arrivals_noted(self._store, cell, event)
        keys = {f"event {event.id}": Digest()} if event.id else {}
        if isinstance(event, OrderArrived) and not may_arrive_again(self._store, cell, event.order, data):
            keys[f"order {event.order}"] = self._digest(cell, event, data)
        return _Candidate(
            message,
            cell,
            event_type,
            payload=payload,
            id=event.id,
            event=event_json(event),
            keys=keys,
            is_notice=isinstance(event, NoticeEvent),
        )

    def _digest(self, cell: str, event: OrderArrived, data: object) -> Digest:
        """An order that is sent again is the same order, though the plant's `due_time` has changed meanwhile."""
        plant = self._plant.plant
        after = predecessors_in(event, cell)
        if plant.due_time:
            at_midnight = plant.context | {"due_time": timedelta()}
            return order_digest(read_event(self._plant.cells[cell], event.type, data, at_midnight), after)
        return order_digest(event, after)

    def _seen(self, keys: list[tuple[str, str]]) -> dict[tuple[str, str], Digest]:
        sql = (
            "SELECT cell, seen.key, digest, later_digest FROM json_each(?) CROSS JOIN seen"
            " ON cell = json_extract(value, '$[0]') AND seen.key = json_extract(value, '$[1]')"
        )
        rows = self._store.rows(sql, encode_json(keys)) if keys else []
        return {(cell, key): Digest(first, later) for cell, key, first, later in rows}


def route_of(plant: Plant, topic: str) -> tuple[str, str] | None:
    """The cell and the event type, if this is an event topic of one of the plant's cells."""
    prefix = plant.mqtt.prefix + "/"
    if not topic.startswith(prefix):
        return None
    cell, _, rest = topic.removeprefix(prefix).partition("/")
    level, _, event_type = rest.partition("/")
    return (cell, event_type) if level == "event" and cell in plant.cells else None


def parse_event(plant: Plant, cell: str, event_type: str, data: object) -> Event:
    event = read_event(plant.cells[cell], event_type, data, plant.plant.context)
    require_cells_that_release(plant.whole, event)
    if isinstance(event, NoticeEvent) and event.sender not in plant.known_cells:
        raise InputError(f"sender: {unknown('cell', event.sender, plant.known_cells)}")
    return event


def _id_in(data: object) -> str | None:
    try:
        return to_name(data["id"]) if isinstance(data, dict) else None
    except (TypeError, KeyError, ValueError):
        return None
