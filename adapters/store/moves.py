"""The moves between machines that the recorded jobs imply."""

from collections import Counter, defaultdict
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
from schemas.routes import Route, steps_from
from schemas.sent_routes import SentRoutes
from schemas.shop import LotsSettings


def recorded_moves(store: Store, only_cell: str | None = None) -> Counter[tuple[str, str, str]]:
    """Trips by cell, from machine and to machine: one for each piece on a line, and each sub-batch in a shop."""
    cells = history.cells_in(store)
    if only_cell is not None and only_cell not in cells:
        raise InputError(f"--cell: {unknown('cell', only_cell, cells)}")
    moves: Counter[tuple[str, str, str]] = Counter()
    for cell in [only_cell] if only_cell else cells:
        setup = Configured.model_validate_json(history.settings_of(store, cell) or "").cell
        settings = SETTINGS[setup["kind"]].model_validate(setup)
        onward = settings.onward_machines()
        trails = _Trails(_sent_routes(store, cell, settings)) if isinstance(settings, LotsSettings) else None
        for visit in _visits(store, cell, is_line=bool(onward)):
            trips = trails.follow(visit) if trails else pairwise([visit.machine, *onward])
            moves.update((cell, a, b) for a, b in trips if a != b)
    return moves


class _Trails:
    """Where each sub-batch is. Its branches lie apart until a step joins them."""

    def __init__(self, routes: SentRoutes) -> None:
        self._routes = routes
        # By order and sub-batch: the machine of each step after which nothing has been done.
        self._left_at: dict[tuple[str, int | None], dict[int, str]] = defaultdict(dict)

    def follow(self, visit: Release | Booking) -> list[tuple[str, str]]:
        """The trips that brought its pieces."""
        place = (visit.step or 1) - 1
        route = self._routes.route_of(visit.order, place + 1, visit.machine) or ()
        left_at = self._left_at[visit.order, visit.lot]
        origins = [left_at.pop(other) for other in list(left_at) if _in_one_branch(route, other, place)]
        left_at[place] = visit.machine
        return [(origin, visit.machine) for origin in origins]


def _in_one_branch(route: Route, one: int, other: int) -> bool:
    """Steps of a route that is no longer known are taken to follow each other."""
    return max(one, other) >= len(route) or other in steps_from(route, one) or one in steps_from(route, other)


def _sent_routes(store: Store, cell: str, settings: LotsSettings) -> SentRoutes:
    routes = SentRoutes(settings)
    for entry in history.entries(store, cell, 0):
        if entry.type in ("order.arrived", "order.changed"):
            routes.note(settings.events[entry.type].model_validate_json(entry.event))
    return routes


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
