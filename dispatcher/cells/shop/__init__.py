"""The shop cell: orders move through it in sub-batches, one operation to a release."""

from dispatcher.cells.cell import Cell, Progress
from dispatcher.cells.dispatching import DispatchingCell
from dispatcher.cells.kinds import KindParts, every_job_reports
from dispatcher.cells.shop.arrivals import Arrivals
from dispatcher.cells.shop.bookkeeping import ShopBookkeeping
from dispatcher.cells.shop.catalogue import ShopCatalogue
from dispatcher.cells.shop.foresight import Foresight
from dispatcher.cells.shop.kits import KitCounts
from dispatcher.cells.shop.orders import ShopOrder
from dispatcher.cells.shop.pacing import ShopPacing
from dispatcher.cells.shop.planner import ShopPlanner
from dispatcher.cells.shop.sub_batches import SubBatches
from dispatcher.floor.floor import restore_floor
from dispatcher.floor.orders import OrderBook
from dispatcher.floor.saving import Saved, restore
from dispatcher.solvers.look_ahead.rehearsal import rehearse
from dispatcher.solvers.shop.routes import Routes
from schemas.plant import PlantSettings
from schemas.shop import LotsSettings


def new_cell(name: str, plant: PlantSettings, settings: LotsSettings, saved: Saved) -> Cell:
    floor = restore_floor(name, plant, settings, OrderBook[ShopOrder], saved)
    for machine, family in settings.first_setups.items():
        floor.machines[machine].setup_for = floor.machines[machine].setup_for or family
    sub_batches = restore(SubBatches, saved)
    catalogue = ShopCatalogue(settings, sub_batches, floor.edition)
    kits = restore(KitCounts, saved, assemblies=settings.assemblies)
    bookkeeping = ShopBookkeeping(catalogue, sub_batches, kits, restore(Arrivals, saved))
    routes = Routes(settings)
    foresight = Foresight(catalogue, bookkeeping.arrivals, routes)
    kind = KindParts[ShopOrder](
        catalogue=catalogue,
        bookkeeping=bookkeeping,
        planner=ShopPlanner(settings, bookkeeping, routes, foresight),
        pacing=ShopPacing(bookkeeping, foresight),
        reports_due=every_job_reports,
        lots_under_way=bookkeeping.views,
        waits_after=catalogue.waits_after,
        looks_ahead=lambda floor, memory: foresight.past(floor, memory) is not None,
    )
    return DispatchingCell(floor, restore(Progress, saved), kind)


def warm_up(method: str) -> None:
    if method == "abc":
        rehearse()
