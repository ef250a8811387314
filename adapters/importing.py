"""A spreadsheet's orders as events for a cell, or as a problem to solve."""

import time
from datetime import UTC, date
from pathlib import Path
from typing import Any

from adapters.files.order_tables import TableOptions, read_orders
from adapters.files.text import naming
from adapters.intake import parse_event
from schemas.base import validated
from schemas.cells import DispatchingSettings
from schemas.errors import InputError, unknown
from schemas.plant import Plant
from schemas.priority import PriorityOrder
from schemas.times import to_duration, to_instant


def order_events(path: Path, plant: Plant, cell: str, options: TableOptions) -> list[dict[str, Any]]:
    """Payloads of `order.arrived`. They carry no time, so a second import sends the very same orders."""
    cells = {name: settings for name, settings in plant.cells.items() if isinstance(settings, DispatchingSettings)}
    if cell not in cells:
        raise InputError(f"--cell: {unknown('cell that takes orders', cell, cells)}")

    def build(row: dict[str, Any]) -> dict[str, Any]:
        event = parse_event(plant, cell, "order.arrived", row)
        cells[cell].order_fields(event, 0.0, plant.plant.unit_seconds)
        return event.model_dump(mode="json", exclude_unset=True)

    with naming(path):
        return read_orders(path, cells[cell].events["order.arrived"].model_fields, options, build)


def priority_problem(path: Path, options: TableOptions, start: float | None) -> dict[str, Any]:
    """Where due dates are dates, times become minutes from `start`, which is now unless given."""
    origin = time.time() if start is None else start

    def build(row: dict[str, Any]) -> PriorityOrder:
        try:
            row.update({"duration": to_duration(row["duration"], 60.0)} if isinstance(row.get("duration"), str) else {})
        except ValueError as error:
            raise InputError(f"duration: {error}") from None
        if isinstance(row.get("due"), date):
            row["due"] = round((to_instant(row["due"], UTC) - origin) / 60, 6)
        return validated(PriorityOrder, row)

    orders = read_orders(path, PriorityOrder.model_fields, options, build, plain_due=True)
    return {"kind": "priority", "orders": [order.model_dump() for order in orders]}
