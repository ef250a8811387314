"""What the floor did otherwise than it was released. A database that no daemon has upgraded has no such table."""

from collections.abc import Iterator

from adapters.store.database import Store
from schemas.messages import Booking


def write_booking(store: Store, booking: Booking, after_seq: int) -> None:
    row = {"cell": booking.cell, "after_seq": after_seq, "release": booking.release, "payload": booking.to_json()}
    store.insert("bookings", row)


def bookings_of(store: Store, release: str) -> list[Booking]:
    if not _has_bookings(store):
        return []
    rows = store.rows("SELECT payload FROM bookings WHERE release = ? ORDER BY id", release)
    return [Booking.model_validate_json(row["payload"]) for row in rows]


def bookings_in(store: Store, cell: str) -> Iterator[Booking]:
    if _has_bookings(store):
        for row in store.paged("SELECT id, payload FROM bookings WHERE cell = ?", "id", 0, [cell]):
            yield Booking.model_validate_json(row["payload"])


def _has_bookings(store: Store) -> bool:
    return store.row("SELECT 1 FROM sqlite_master WHERE name = 'bookings'") is not None
