"""What the cells' threads leave for the board: their latest views and recent quotes.

A view is never changed, only replaced, so readers need no lock and can never hold a cell up.
"""

from dispatcher.cells.cell import Cell
from dispatcher.floor.recent import remember
from schemas.messages import Message, Plan, Quote
from schemas.views import CellView


class LatestViews:
    def __init__(self) -> None:
        self.cells: dict[str, CellView] = {}
        self.quotes: dict[str, Quote] = {}
        # Rises whenever there is something new to show.
        self.version = 0

    def update(self, cell: Cell, messages: list[Message]) -> None:
        plans = [message for message in messages if isinstance(message, Plan)]
        if plans:
            self.cells[cell.name] = cell.view(plans[-1])
        for message in messages:
            if isinstance(message, Quote) and message.id:
                remember(self.quotes, message.id, message)
        self.mark_changed()

    def mark_changed(self) -> None:
        self.version += 1
