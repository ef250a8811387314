"""Estimate against actual, from the store alone."""

from collections.abc import Iterator

from adapters.journal.recorder import rebuild
from adapters.store import history
from adapters.store.database import Store
from dispatcher.cells.dispatching import DispatchingCell
from dispatcher.cells.times import times_of
from schemas.views import CellTimes, LearnedTime

TIME_COLUMNS = ("cell", *LearnedTime.model_fields, "time_unit", "in_use")


def read_times(store: Store) -> Iterator[CellTimes]:
    """For each cell that times its jobs."""
    for name in history.cells_in(store):
        engine = rebuild(store, name)
        if engine.setup and isinstance(engine.cell, DispatchingCell) and (times := times_of(engine.cell.floor)):
            yield times


def time_rows(store: Store) -> Iterator[dict[str, object]]:
    for cell in read_times(store):
        about = {"cell": cell.cell, "time_unit": cell.time_unit, "in_use": "yes" if cell.in_use else "no"}
        yield from (about | row.model_dump(exclude_none=True) for row in cell.times)
