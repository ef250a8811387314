"""Recognises a message that the broker sends again because its acknowledgement was lost.

That is how an event without an `id` is still applied once. The broker marks the second copy as a duplicate and keeps
its packet number. Numbers come round after 65,535 packets, so each is forgotten when they are half way round.
"""

from collections.abc import Sequence
from zlib import crc32

from adapters.mqtt.session import Delivery
from adapters.store.database import Store

_PACKET_NUMBERS = 65_535


def repeats(store: Store, packets: Sequence[Delivery]) -> list[bool]:
    """Which of the packets have come before. Call inside the transaction that journals the others."""
    fresh: dict[int, int] = {}
    verdicts = []
    for topic, payload, number, _, marked_duplicate, *_ in packets:
        digest, sql = crc32(payload, crc32(topic.encode())), "SELECT 1 FROM deliveries WHERE packet = ? AND digest = ?"
        verdicts.append(marked_duplicate and (fresh.get(number) == digest or bool(store.row(sql, number, digest))))
        fresh[number] = digest
    if fresh:
        opposite = [(number + _PACKET_NUMBERS // 2) % _PACKET_NUMBERS + 1 for number in fresh]
        store.write("DELETE FROM deliveries WHERE packet IN (SELECT value FROM json_each(?))", str(opposite))
        store.write_rows("INSERT OR REPLACE INTO deliveries", list(fresh.items()))
    return verdicts


def forget_all(store: Store) -> None:
    """A new session numbers its packets afresh."""
    store.write("DELETE FROM deliveries")
