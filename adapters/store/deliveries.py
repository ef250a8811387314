"""Recognises a message that the broker sends again because its acknowledgement was lost.

That is how an event without an `id` is still applied once. The broker marks the second copy as a duplicate and keeps
its packet number. Numbers come round after 65,535 packets, so each is forgotten when they are half way round.
"""

from zlib import crc32

from adapters.store.database import Store

_PACKET_NUMBERS = 65_535


def is_repeat(store: Store, packet: int, marked_duplicate: bool, topic: str, payload: bytes) -> bool:
    """Call inside the transaction that journals the message."""
    digest = crc32(payload, crc32(topic.encode()))
    if marked_duplicate and store.row("SELECT 1 FROM deliveries WHERE packet = ? AND digest = ?", packet, digest):
        return True
    store.write("INSERT OR REPLACE INTO deliveries VALUES (?, ?)", packet, digest)
    store.write("DELETE FROM deliveries WHERE packet = ?", (packet + _PACKET_NUMBERS // 2) % _PACKET_NUMBERS + 1)
    return False


def forget_all(store: Store) -> None:
    """A new session numbers its packets afresh."""
    store.write("DELETE FROM deliveries")
