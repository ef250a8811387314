"""Messages that have come and are not journalled yet. Each is acknowledged only after its commit."""

import logging
import sqlite3
import time
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass, replace

from adapters.daemon.redeliveries import Numbering, Redeliveries, comes_after
from adapters.journal.intake import Admitted, Incoming, Intake
from adapters.mqtt.session import Connected, Delivery, Published, Session, Subscribed
from adapters.sparkplug.reports import Report
from adapters.store.database import Store
from schemas.events import Event
from schemas.plant import Plant

log = logging.getLogger(__name__)

_RETRY_SECONDS = 1.0
# A flood is this many messages within this time.
_FLOOD_MESSAGES = 100
_FLOOD_SECONDS = 0.1


@dataclass(frozen=True)
class _Freed:
    """Packet numbers whose acknowledgement has reached the broker."""

    numbers: list[int]


class Inbox:
    def __init__(
        self, store: Store, plant: Plant, session: Session, on_journal: Callable[[], None] = lambda: None
    ) -> None:
        """`on_journal` writes what must be committed together with the messages."""
        self._on_journal = on_journal
        self._store = store
        self._session = session
        self.intake = Intake(store, plant)
        self.trouble: str | None = None
        self._waiting: list[Delivery | Incoming | Connected | Subscribed | _Freed] = []
        self._numbering = Numbering.stored_in(store)
        # For each acknowledgement that may still be on its way, the number of our last packet before it.
        self._unconfirmed: dict[int, int] = {}
        self._own_events: list[tuple[str, Event]] = []
        self._retry_at = 0.0
        self._arrivals: deque[float] = deque(maxlen=_FLOOD_MESSAGES)

    def receive(self, delivery: Delivery) -> None:
        self._waiting.append(delivery)
        self._unconfirmed.pop(delivery.packet, None)
        self._arrivals.append(time.monotonic())

    def receive_report(self, report: Report, received: float) -> None:
        """From the Sparkplug host, whose messages need no acknowledgement."""
        self._waiting.append(Incoming.of_report(report, received))

    def follow(self, event: Connected | Subscribed | Published) -> None:
        """Takes the broker's answers, in their order among the deliveries. A `Published` must be of QoS 1."""
        if isinstance(event, Published):
            # The broker reads in order, so it has all that we sent before the packet that it answers.
            if numbers := [number for number, last in self._unconfirmed.items() if comes_after(event.mid, last)]:
                self._waiting.append(_Freed(numbers))
                for number in numbers:
                    del self._unconfirmed[number]
            return
        if isinstance(event, Connected):
            self._unconfirmed.clear()
        self._waiting.append(event)

    @property
    def flooded(self) -> bool:
        return len(self._arrivals) == _FLOOD_MESSAGES and time.monotonic() - self._arrivals[0] < _FLOOD_SECONDS

    def add_own_event(self, cell: str, event: Event) -> None:
        """A tick or new settings, to be journalled with the next commit."""
        self._own_events.append((cell, event))

    def commit(self) -> Admitted | None:
        """Journals all that is waiting in one transaction. If that fails, it stays waiting and unacknowledged."""
        if not (self._waiting or self._own_events) or time.monotonic() < self._retry_at:
            return None
        numbering = replace(self._numbering)
        try:
            with self._store.transaction():
                admitted = self._journal(numbering)
        except sqlite3.DatabaseError as error:
            if self.trouble is None:
                log.error("cannot write to the database (%s); events wait unacknowledged until it can", error)
            self.trouble = f"cannot write to the database: {error}"
            self._retry_at = time.monotonic() + _RETRY_SECONDS
            return None
        if self.trouble is not None:
            log.info("the database can be written again")
        self.trouble = None
        self._numbering = numbering
        return admitted

    def acknowledge(self) -> None:
        """Follows a successful `commit`."""
        numbers = []
        for item in self._waiting:
            if isinstance(item, Delivery):
                self._session.acknowledge(item)
                if item.qos:
                    numbers.append(item.packet)
            elif isinstance(item, Connected):
                # What came on an earlier connection could not be acknowledged.
                numbers = []
        if self._numbering.reuses_numbers:
            self._unconfirmed.update(dict.fromkeys(numbers, self._session.last_packet))
        self._waiting = []
        self._own_events = []

    def _journal(self, numbering: Numbering) -> Admitted:
        for cell, event in self._own_events:
            self.intake.journal_own_event(cell, event, time.time())
        redeliveries = Redeliveries(self._store, numbering)
        messages = []
        for item in self._waiting:
            if isinstance(item, Delivery):
                if not redeliveries.is_repeat(item) and not item.ignored:
                    messages.append(_incoming(item, session_kept=numbering.session_kept))
            elif isinstance(item, Incoming):
                messages.append(item)
            elif isinstance(item, Connected):
                redeliveries.begin_connection(session_kept=item.session_present)
            elif isinstance(item, Subscribed):
                redeliveries.end_start()
            else:
                redeliveries.free(item.numbers)
        redeliveries.save()
        self._on_journal()
        admitted = self.intake.admit(messages)
        admitted.cells.update(cell for cell, _ in self._own_events)
        return admitted


def _incoming(delivery: Delivery, *, session_kept: bool) -> Incoming:
    return Incoming(
        delivery.topic,
        delivery.payload,
        delivery.received,
        retained=delivery.retained,
        # A broker need not queue QoS 0.
        missed_nothing=session_kept and delivery.qos > 0,
    )
