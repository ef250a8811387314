"""The line-balance cell: it releases nothing, and publishes who stands where whenever the staff changes."""

from dispatcher.cells.balance.cell import BalanceCell
from dispatcher.cells.cell import Cell
from dispatcher.floor.saving import Saved
from schemas.balance import BalanceSettings
from schemas.plant import PlantSettings


def new_cell(name: str, plant: PlantSettings, settings: BalanceSettings, saved: Saved) -> Cell:
    return BalanceCell(name, plant, settings, saved)


def warm_up(method: str) -> None:
    """A balance needs no kernels but its solver's."""
