"""The storehouse cell: it releases nothing, and grants the plant's materials to the cells that claim them."""

from dispatcher.cells.cell import Cell
from dispatcher.cells.storehouse.cell import StorehouseCell
from dispatcher.floor.saving import Saved
from schemas.plant import PlantSettings
from schemas.storehouse import StorehouseSettings


def new_cell(name: str, plant: PlantSettings, settings: StorehouseSettings, saved: Saved) -> Cell:
    return StorehouseCell(name, plant, settings, saved)


def warm_up(method: str) -> None:
    """A storehouse has no kernels."""
