"""What the cells' threads leave for the board: their latest views and recent quotes.

A view is never changed, only replaced, so readers need no lock and can never hold a cell up.
"""

import threading
from collections.abc import Collection

from adapters.daemon.incidents import Incidents
from dispatcher.cells.cell import Cell
from dispatcher.cells.neighbours import Neighbours, neighbours_of
from dispatcher.floor.recent import remember
from schemas.messages import Message, Notice, Plan, Quote
from schemas.views import CellView


class LatestViews:
    def __init__(self) -> None:
        self.cells: dict[str, CellView] = {}
        self.quotes: dict[str, Quote] = {}
        self.incidents = Incidents()
        self.neighbours: dict[str, Neighbours] = {}
        # By cell: those to which it has sent a notice since the daemon started.
        self._addressed: dict[str, set[str]] = {}
        # Rises whenever there is something new to show.
        self.version = 0
        self._first_view = threading.Condition()

    def update(self, cell: Cell, messages: list[Message]) -> None:
        plans = [message for message in messages if isinstance(message, Plan)]
        if addressed := {message.to for message in messages if isinstance(message, Notice)}:
            self._addressed[cell.name] = addressed | self._addressed.get(cell.name, set())
        if plans:
            self.neighbours[cell.name] = neighbours_of(cell)
            is_first = cell.name not in self.cells
            self.cells[cell.name] = cell.view(plans[-1])
            self.incidents.note(self.cells[cell.name])
            if is_first:
                with self._first_view:
                    self._first_view.notify_all()
        for message in messages:
            if isinstance(message, Quote) and message.id:
                remember(self.quotes, message.id, message)
        self.mark_changed()

    def neighbours_elsewhere(self, own: Collection[str]) -> set[str]:
        """The cells that ours deal with, and that other daemons run."""
        found: set[str] = set()
        for cell in own:
            found.update(self._addressed.get(cell, ()), self.neighbours.get(cell, Neighbours()).cells)
        return found.difference(own)

    def wait_for(self, cell: str, seconds: float) -> bool:
        """Whether the cell has a view, now or within that time."""
        with self._first_view:
            return self._first_view.wait_for(lambda: cell in self.cells, seconds)

    def mark_changed(self) -> None:
        self.version += 1
