"""The CONWIP cell: a piece enters the line when the first machine is ready and a card is free.

- Releases go to the first machine, one piece each. Its next ready means that the piece has moved on.
- `job.finished` returns the card. Naming a machine instead of a release means the oldest piece on the line.
- When the number of cards falls, nothing enters until the line has drained below it.
"""

from dispatcher.cells.cell import Cell, Progress
from dispatcher.cells.conwip.bookkeeping import LineBookkeeping
from dispatcher.cells.conwip.cards import LinePacing
from dispatcher.cells.conwip.orders import LineCatalogue, LineOrder
from dispatcher.cells.conwip.planner import LinePlanner
from dispatcher.cells.dispatching import DispatchingCell
from dispatcher.cells.kinds import KindParts, no_lots
from dispatcher.floor.floor import restore_floor
from dispatcher.floor.orders import OrderBook
from dispatcher.floor.saving import Saved, restore
from schemas.conwip import ConwipSettings
from schemas.plant import PlantSettings


def new_cell(name: str, plant: PlantSettings, settings: ConwipSettings, saved: Saved) -> Cell:
    bookkeeping = restore(LineBookkeeping, saved, settings=settings)
    planner = LinePlanner(settings, bookkeeping)
    kind = KindParts[LineOrder](
        catalogue=LineCatalogue(settings),
        bookkeeping=bookkeeping,
        planner=planner,
        pacing=LinePacing(settings),
        reports_due=planner.oldest_piece_reports,
        lots_under_way=no_lots,
    )
    floor = restore_floor(name, plant, settings, OrderBook[LineOrder], saved)
    return DispatchingCell(floor, restore(Progress, saved), kind)


def warm_up(method: str) -> None:
    """A line needs no kernels but its solver's."""
