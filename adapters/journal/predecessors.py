"""Notes in an event which of the orders that it waits for have arrived before.

A cell remembers only its latest closed orders, and the table `seen` has them all. The note is journalled with the
event, so the cell stays a fold over its journal.
"""

from adapters.store.database import Store
from schemas.cells import DispatchingSettings
from schemas.decoding import encode_json
from schemas.errors import InputError, shown, unknown
from schemas.events import Event, NewOrder, OrderChanged, OrderInCell
from schemas.links import LinkNeeded
from schemas.plant import Plant

# An arrival that the cell has yet to read may still be refused, so it does not count.
_TAKEN_BY_THE_CELL = (
    "SELECT value FROM json_each(?1) CROSS JOIN seen ON seen.cell = ?2 AND seen.key = 'order ' || value"
    " WHERE seen.seq <= (SELECT seq FROM progress WHERE cell = ?2) ORDER BY value"
)


def predecessors_in(event: Event, cell: str) -> list[str]:
    """The names in its `after`. An order of another cell is told apart by that cell's name."""
    after = event.after if isinstance(event, NewOrder | OrderChanged) else None
    return [each if isinstance(each, str) else _name_of(each, cell) for each in after or ()]


def require_cells_that_release(plant: Plant, event: Event) -> None:
    """Raises an InputError if `after` names a cell in which no order could ever be finished."""
    after = event.after if isinstance(event, NewOrder | OrderChanged) else None
    for entry in after or ():
        if isinstance(entry, str) or entry.cell in plant.mqtt.other_cells:
            continue
        settings = plant.cells.get(entry.cell)
        if settings is None:
            raise InputError(f"after: {unknown('cell', entry.cell, plant.known_cells)}")
        if not isinstance(settings, DispatchingSettings):
            raise InputError(
                f"after: cell {shown(entry.cell)} is of kind {settings.kind} and releases no jobs,"
                f" so no order can wait for {shown(entry.order)} there"
            )


def with_arrivals_noted(store: Store, cell: str, event: Event) -> Event:
    names = [event.order] if isinstance(event, LinkNeeded) else predecessors_in(event, cell)
    arrived = [name for (name,) in store.rows(_TAKEN_BY_THE_CELL, encode_json(names), cell)] if names else []
    return event.model_copy(update={"arrived_before": arrived}) if arrived else event


def _name_of(entry: OrderInCell, cell: str) -> str:
    return entry.order if entry.cell == cell else f"{entry.cell}\n{entry.order}"
