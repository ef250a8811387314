"""The moves between machines that the recorded jobs imply."""

from collections import Counter
from collections.abc import Iterator
from heapq import merge
from itertools import pairwise

from adapters.store import history
from adapters.store.bookings import bookings_in
from adapters.store.database import Store
from dispatcher.registry import SETTINGS
from schemas.errors import InputError, unknown
from schemas.events import Configured
from schemas.messages import Booking, Release


def recorded_moves(store: Store, only_cell: str | None = None) -> Counter[tuple[str, str, str]]:
    """Trips by cell, from machine and to machine: one for each piece on a line, and each sub-batch in a shop."""
    cells = history.cells_in(store)
    if only_cell is not None and only_cell not in cells:
        raise InputError(f"--cell: {unknown('cell', only_cell, cells)}")
    moves: Counter[tuple[str, str, str]] = Counter()
    for cell in [only_cell] if only_cell else cells:
        setup = Configured.model_validate_json(history.settings_of(store, cell) or "").cell
        onward = SETTINGS[setup["kind"]].model_validate(setup).onward_machines()
        last_seen: dict[tuple[str, int], str] = {}
        for visit in _visits(store, cell, is_line=bool(onward)):
            path = [visit.machine, *onward]
            if visit.lot is not None:
                lot = (visit.order, visit.lot)
                path = [last_seen[lot], *path] if lot in last_seen else path
                last_seen[lot] = visit.machine
            moves.update((cell, a, b) for a, b in pairwise(path) if a != b)
    return moves


def _visits(store: Store, cell: str, is_line: bool) -> Iterator[Release | Booking]:
    """Each job once, where it was done, oldest first. A piece that a line gave back has not gone down it."""
    placed: dict[str, Booking] = {}
    given_back = set()
    for booking in bookings_in(store, cell):
        if booking.kind in ("chosen", "moved"):
            placed[booking.release] = booking
            given_back.discard(booking.release)
        elif booking.kind == "paused" and is_line:
            given_back.add(booking.release)
    sql = "SELECT rowid, payload FROM releases WHERE cell = ? AND release NOT IN (SELECT release FROM withdrawals)"
    releases = (Release.model_validate_json(row["payload"]) for row in store.paged(sql, "rowid", 0, [cell]))
    as_released: Iterator[Release | Booking] = (each for each in releases if each.release not in placed)
    visits = merge(as_released, sorted(placed.values(), key=lambda each: each.at), key=lambda each: each.at)
    return (each for each in visits if each.release not in given_back)
