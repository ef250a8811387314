"""A spreadsheet's orders as events for a cell."""

from pathlib import Path
from typing import Any

from adapters.files.order_tables import TableOptions, read_orders
from adapters.files.text import naming
from adapters.journal.intake import parse_event
from schemas.cells import DispatchingSettings
from schemas.errors import InputError, unknown
from schemas.events import INTAKE_NOTES
from schemas.plant import Plant


def order_events(path: Path, plant: Plant, cell: str, options: TableOptions) -> list[dict[str, Any]]:
    """Payloads of `order.arrived`. They carry no time, so a second import sends the very same orders."""
    cells = {name: settings for name, settings in plant.cells.items() if isinstance(settings, DispatchingSettings)}
    if cell not in cells:
        raise InputError(f"--cell: {unknown('cell that takes orders', cell, cells)}")

    def build(row: dict[str, Any]) -> dict[str, Any]:
        event = parse_event(plant, cell, "order.arrived", row)
        for name, why in (event.unused or {}).items():
            raise InputError(f"{name}: {why.partition(', so ')[0]}")
        cells[cell].order_fields(event, 0.0, plant.plant.unit_seconds)
        return event.model_dump(mode="json", exclude_unset=True, exclude=set(INTAKE_NOTES))

    with naming(path):
        return read_orders(path, cells[cell].events["order.arrived"].model_fields, options, build)
