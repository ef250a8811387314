"""Tells the copies of one message that the broker sends for filters that overlap.

They come one after the other, each with another subscription identifier, and the first counts. No filter can be relied
on to bring one: after a restart, Mosquitto queues a single copy, for any of them, until the client has come back.
"""

import json
from dataclasses import dataclass
from zlib import crc32

from adapters.mqtt.session import Delivery
from adapters.store.database import Store

_NOTE = "last copies "


@dataclass
class _Run:
    """The copies of the latest message, so far."""

    digest: int
    identifiers: list[int]


class Copies:
    def __init__(self, store: Store) -> None:
        self._store = store
        # By QoS, since a message at QoS 0 may overtake a copy at QoS 1.
        self._runs: dict[int, _Run] = {}
        if row := store.row("SELECT note FROM notes WHERE note LIKE ?", f"{_NOTE}%"):
            self._runs[1] = _Run(*json.loads(row["note"].removeprefix(_NOTE)))

    def is_further_copy(self, delivery: Delivery) -> bool:
        digest = crc32(delivery.payload, crc32(delivery.topic.encode()))
        run = self._runs.get(delivery.qos)
        if run and run.digest == digest and set(run.identifiers).isdisjoint(delivery.identifiers):
            run.identifiers += delivery.identifiers
            return True
        self._runs[delivery.qos] = _Run(digest, list(delivery.identifiers))
        return False

    def end_run(self, qos: int) -> None:
        self._runs.pop(qos, None)

    def save(self) -> None:
        """Call it in the transaction that journals what has come, since a crash may fall between two copies."""
        self._store.write("DELETE FROM notes WHERE note LIKE ?", f"{_NOTE}%")
        if run := self._runs.get(1):
            self._store.write("INSERT INTO notes VALUES (?)", _NOTE + json.dumps([run.digest, run.identifiers]))
