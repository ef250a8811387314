"""The priority cell: whole orders at one or more cutters, planned for the least penalty from the true time."""

from dispatcher.cells.cell import Cell, Progress
from dispatcher.cells.dispatching import DispatchingCell
from dispatcher.cells.kinds import KindParts, every_job_reports, no_lots
from dispatcher.cells.priority.bookkeeping import CutterBookkeeping
from dispatcher.cells.priority.orders import CutterCatalogue, CutterOrder
from dispatcher.cells.priority.planner import CutterPacing, CutterPlanner
from dispatcher.floor.floor import restore_floor
from dispatcher.floor.orders import OrderBook
from dispatcher.floor.saving import Saved, restore
from dispatcher.solvers.priority.assigning import warm_up_cutters
from schemas.plant import PlantSettings
from schemas.priority import PrioritySettings


def new_cell(name: str, plant: PlantSettings, settings: PrioritySettings, saved: Saved) -> Cell:
    bookkeeping = restore(CutterBookkeeping, saved, settings=settings)
    kind = KindParts[CutterOrder](
        catalogue=CutterCatalogue(settings),
        bookkeeping=bookkeeping,
        planner=CutterPlanner(settings, bookkeeping),
        pacing=CutterPacing(),
        reports_due=every_job_reports,
        lots_under_way=no_lots,
    )
    floor = restore_floor(name, plant, settings, OrderBook[CutterOrder], saved)
    return DispatchingCell(floor, restore(Progress, saved), kind)


def warm_up(method: str) -> None:
    """Compiles, or loads, the kernels that only a live cell needs."""
    warm_up_cutters(method)
