"""Which other cells a cell deals with, and which of its orders cannot go on without them."""

from collections import defaultdict
from dataclasses import dataclass, field

from dispatcher.cells.cell import Cell
from dispatcher.cells.desk.cell import DeskCell
from dispatcher.cells.dispatching import DispatchingCell
from dispatcher.floor.orders import OrderT


@dataclass(frozen=True)
class Neighbours:
    cells: frozenset[str] = frozenset()
    # As the cell was last told. None for a kind of cell that takes no note of it.
    away: frozenset[str] | None = None
    # By the cell that they wait for. Those that wait for a cell that is not away may be left out.
    waiting: dict[str, list[str]] = field(default_factory=dict)


def neighbours_of(cell: Cell) -> Neighbours:
    if isinstance(cell, DispatchingCell):
        return _of_floor(cell)
    return _of_desk(cell) if isinstance(cell, DeskCell) else Neighbours()


def _of_floor(cell: DispatchingCell[OrderT]) -> Neighbours:
    links = cell.floor.links
    cells = {watch.cell for watch in links.watches.values()}
    cells.update(*links.audiences.values(), cell.floor.grants.owners.values())
    waiting = defaultdict(list)
    for order in cell.floor.book.open.values() if links.away else ():
        for name in _awaited_in_vain(cell, order):
            waiting[name].append(order.order)
    return Neighbours(frozenset(cells), frozenset(links.away), dict(waiting))


def _awaited_in_vain(cell: DispatchingCell[OrderT], order: OrderT) -> set[str]:
    links = cell.floor.links
    grants = cell.floor.grants
    cells = {link.cell for link in order.links if link.label in order.awaits and links.is_cut_off(link)}
    use = cell.kind.catalogue.material_of(order)
    if use and (owner := grants.owners.get(use.material)) and owner in links.away:
        is_short = grants.grants[use.material].left < use.amount * order.unsupplied
        return cells | {owner} if is_short else cells
    return cells


def _of_desk(cell: DeskCell) -> Neighbours:
    waiting = defaultdict(list)
    for order in cell.book.open.values():
        for leg in order.legs:
            if not leg.is_finished:
                waiting[leg.cell].append(order.order)
    return Neighbours(frozenset(waiting), waiting=dict(waiting))
