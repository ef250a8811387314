"""Tells a message that the broker sends again from a new one that looks the same, for events without an `id`.

A repeat has the packet number, topic and payload of its first copy. What such a match shows depends on the broker:

- One that counts its numbers up, like Mosquitto, takes 65,535 packets to use one again, so a match is a repeat. After
  a power cut it sends its saved queue as it connects, and does not mark that as duplicates.
- One that reuses a number as soon as it is free marks its repeats, but also a new message whose first sending was lost.
  A match is new if the broker is known to have had our acknowledgement of the earlier one.

What stays in doubt is taken for a repeat. A doubled ready or finish closes a job that nobody has done, unnoticed,
while a lost one leaves a machine visibly waiting. All types are treated alike, because a repeated `machine.down`
without the ready that followed it would stop the machine.
"""

import json
import logging
from collections.abc import Iterable
from dataclasses import dataclass
from zlib import crc32

from adapters.mqtt.session import Delivery
from adapters.store.database import Store

log = logging.getLogger(__name__)

_PACKET_NUMBERS = 65_535
_HALF_WAY = _PACKET_NUMBERS // 2
# Mosquitto's default for messages in flight. A saved queue that is longer goes on after the subscription's answer.
_SMALLEST_WINDOW = 20


def comes_after(number: int, earlier: int) -> bool:
    """For packet numbers that count up and come round."""
    return 0 < (number - earlier) % _PACKET_NUMBERS <= _HALF_WAY


@dataclass
class Numbering:
    """What is known of the broker's packet numbers."""

    reuses_numbers: bool
    # The rest is about the present connection.
    session_kept: bool = False
    last_number: int | None = None
    # Nothing new has come on this connection, so a saved queue may still be coming.
    at_the_start: bool = True
    repeats: int = 0

    @classmethod
    def stored_in(cls, store: Store) -> "Numbering":
        return cls(reuses_numbers=store.row("SELECT 1 FROM notes WHERE note = 'broker reuses numbers'") is not None)


class Redeliveries:
    """Serves one transaction, and brings `numbering` up to date. Tell it of everything in order, and then `save`."""

    def __init__(self, store: Store, numbering: Numbering) -> None:
        self._store = store
        self._numbering = numbering
        self._stored: dict[int, int] | None = None
        # None stands for a number that is free again.
        self._changes: dict[int, int | None] = {}
        self._newest: int | None = None

    def is_repeat(self, delivery: Delivery) -> bool:
        if delivery.qos == 0:
            return False
        numbering = self._numbering
        digest = crc32(delivery.payload, crc32(delivery.topic.encode()))
        repeat = (delivery.duplicate or self._may_be_restored(delivery)) and self._digest_of(delivery.packet) == digest
        if repeat:
            numbering.repeats += 1
            if numbering.repeats == 1 and (numbering.reuses_numbers or not delivery.duplicate):
                log.warning(
                    "a message on %r is taken for a repeat, though only an id could tell for certain", delivery.topic
                )
        else:
            self._note_new(delivery)
            self._changes[delivery.packet] = digest
        numbering.last_number = delivery.packet
        return repeat

    def begin_connection(self, *, session_kept: bool) -> None:
        if not session_kept:
            self._begin_session()
        self._numbering.session_kept = session_kept
        self._numbering.last_number = None
        self._numbering.at_the_start = True
        self._numbering.repeats = 0

    def end_start(self) -> None:
        """The subscription is answered, which the broker does after it has sent what it could of its queue."""
        if self._numbering.repeats < _SMALLEST_WINDOW:
            self._numbering.at_the_start = False

    def free(self, numbers: Iterable[int]) -> None:
        """The broker has had our acknowledgement of these, and will not send them again."""
        self._changes.update(dict.fromkeys(numbers))

    def save(self) -> None:
        taken = [(number, digest) for number, digest in self._changes.items() if digest is not None]
        self._store.write_rows("INSERT OR REPLACE INTO deliveries", taken)
        if freed := [number for number, digest in self._changes.items() if digest is None]:
            self._store.write("DELETE FROM deliveries WHERE packet IN (SELECT value FROM json_each(?))", str(freed))
        if self._newest is not None and not self._numbering.reuses_numbers:
            # The numbers ahead are from the last round, or from before the broker fell back to a saved state.
            sql = "DELETE FROM deliveries WHERE packet BETWEEN ?1 + 1 AND ?2 OR packet BETWEEN 0 AND ?2 - ?3"
            self._store.write(sql, self._newest, self._newest + _HALF_WAY, _PACKET_NUMBERS)

    def _begin_session(self) -> None:
        """A new session numbers its packets afresh, and may be with another broker."""
        self._store.write("DELETE FROM deliveries")
        self._store.write("DELETE FROM notes WHERE note = 'broker reuses numbers'")
        self._numbering.reuses_numbers = False
        self._stored = {}
        self._changes = {}
        self._newest = None

    def _may_be_restored(self, delivery: Delivery) -> bool:
        numbering = self._numbering
        # A broker that reuses numbers begins with 1, perhaps before we have seen that it does.
        may_reuse = numbering.reuses_numbers or (numbering.last_number is None and delivery.packet == 1)
        return numbering.at_the_start and not may_reuse

    def _note_new(self, delivery: Delivery) -> None:
        numbering = self._numbering
        numbering.at_the_start = False
        if delivery.duplicate:
            # Repeats with later numbers may still follow it.
            return
        self._newest = delivery.packet
        if numbering.reuses_numbers or numbering.last_number is None:
            return
        if not comes_after(delivery.packet, numbering.last_number):
            numbering.reuses_numbers = True
            self._store.write("INSERT OR IGNORE INTO notes VALUES ('broker reuses numbers')")

    def _digest_of(self, number: int) -> int | None:
        if number in self._changes:
            return self._changes[number]
        if self._stored is None:
            # As one value, because each row fetched would cost a turn at the interpreter.
            (text,) = self._store.rows("SELECT json_group_array(json_array(packet, digest)) FROM deliveries")[0]
            self._stored = dict(json.loads(text))
        return self._stored.get(number)
