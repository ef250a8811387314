"""The order desk: it releases nothing, and turns each customer order into linked orders in the cells on its way."""

from dispatcher.cells.cell import Cell
from dispatcher.cells.desk.cell import DeskCell
from dispatcher.floor.saving import Saved
from schemas.plant import PlantSettings
from schemas.products import DeskSettings


def new_cell(name: str, plant: PlantSettings, settings: DeskSettings, saved: Saved) -> Cell:
    return DeskCell(name, plant, settings, saved)


def warm_up(method: str) -> None:
    """A desk has no kernels."""
