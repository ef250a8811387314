"""Which other cells a cell deals with, and which of its orders wait for one whose daemon is away."""

from dataclasses import dataclass, field

from dispatcher.cells.cell import Cell
from dispatcher.cells.dispatching import DispatchingCell


@dataclass(frozen=True)
class Neighbours:
    cells: frozenset[str] = frozenset()
    # As the cell was last told. None for a kind of cell that takes no note of it.
    away: frozenset[str] | None = None
    # By the cell that is away.
    waiting: dict[str, list[str]] = field(default_factory=dict)


def neighbours_of(cell: Cell) -> Neighbours:
    if not isinstance(cell, DispatchingCell):
        return Neighbours()
    links = cell.floor.links
    cells = {watch.cell for watch in links.watches.values()}.union(*links.audiences.values())
    waiting: dict[str, list[str]] = {}
    for order in cell.floor.book.open.values() if links.away else ():
        awaited = {link.cell for link in order.links if link.label in order.awaits and links.is_cut_off(link)}
        for name in awaited:
            waiting.setdefault(name, []).append(order.order)
    return Neighbours(frozenset(cells), frozenset(links.away), waiting)
