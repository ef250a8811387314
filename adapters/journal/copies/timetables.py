"""A cell's whole timetable, from the store alone. So the cell's thread has no part in it, and need not be running."""

from adapters.journal.copies.standing_copy import StandingCopy
from adapters.store.database import Store
from dispatcher.cells.timetables import timetable_of
from schemas.views import CellTimetable


def read_timetable(store: Store, name: str) -> CellTimetable | None:
    """None for a cell that has no orders to dispatch, or has not been set up yet."""
    return StandingCopy(name).ask(store, timetable_of)
