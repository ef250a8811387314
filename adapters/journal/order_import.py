"""A spreadsheet's orders as events for a cell."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from adapters.files.order_tables import TableOptions, read_orders
from adapters.files.text import naming
from adapters.journal.intake import parse_event
from schemas.cells import DispatchingSettings
from schemas.errors import InputError, unknown
from schemas.events import INTAKE_NOTES
from schemas.plant import Plant


@dataclass(frozen=True)
class OrderBook:
    """What an export says, by cell."""

    # Payloads of `order.arrived`.
    orders: dict[str, list[dict[str, Any]]]
    # The ids of orders that it lists as finished or cancelled.
    closed: dict[str, list[str]] = field(default_factory=dict)
    # The ids of orders that it lists and that were left out for another reason, such as a hidden row.
    left_out: dict[str, list[str]] = field(default_factory=dict)
    # The profile that it was read by.
    profile: str | None = None
    # How it was read, in lines for the user.
    reading: list[str] = field(default_factory=list)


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
