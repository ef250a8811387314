"""Reads an export for a command."""

from pathlib import Path
from typing import Any

from adapters.files.order_tables import TableOptions
from adapters.files.plant_file import PlantFile
from adapters.journal.order_import import OrderBook, order_events


def read_and_show(file: Path, plant_file: PlantFile, cell: str, table: dict[str, Any]) -> OrderBook:
    """`table` has the values of the options for reading."""
    return OrderBook({cell: order_events(file, plant_file.plant, cell, TableOptions(**table))})
