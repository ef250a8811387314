"""Recognises a message that the broker sends again because its acknowledgement was lost.

That is how an event without an `id` is still applied once. The broker marks the second copy as a duplicate and keeps
its packet number. Numbers come round after 65,535 packets, so each is forgotten when they are half way round.
"""

from collections.abc import Sequence
from zlib import crc32

from adapters.mqtt.session import Delivery
from adapters.store.database import Store

_PACKET_NUMBERS = 65_535


def without_repeats(store: Store, deliveries: Sequence[Delivery]) -> list[Delivery]:
    """Those that have not come before. Call inside the transaction that journals them."""
    digests: dict[int, int] = {}
    first_copies = []
    for delivery in deliveries:
        digest = crc32(delivery.payload, crc32(delivery.topic.encode()))
        repeat = delivery.duplicate and (
            digests.get(delivery.packet) == digest or _is_stored(store, delivery.packet, digest)
        )
        if not repeat:
            first_copies.append(delivery)
        digests[delivery.packet] = digest
    if digests:
        opposite = [(number + _PACKET_NUMBERS // 2) % _PACKET_NUMBERS + 1 for number in digests]
        store.write("DELETE FROM deliveries WHERE packet IN (SELECT value FROM json_each(?))", str(opposite))
        store.write_rows("INSERT OR REPLACE INTO deliveries", list(digests.items()))
    return first_copies


def _is_stored(store: Store, packet: int, digest: int) -> bool:
    return store.row("SELECT 1 FROM deliveries WHERE packet = ? AND digest = ?", packet, digest) is not None


def forget_all(store: Store) -> None:
    """A new session numbers its packets afresh."""
    store.write("DELETE FROM deliveries")
