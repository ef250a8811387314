"""How hard a simulated shop thinks. It decides several times for each order, and mostly nothing is new."""

from dispatcher.cells.cell import Cell, Proposal
from dispatcher.cells.dispatching import floor_of
from dispatcher.colony.effort import Effort
from dispatcher.engine import counted


class ShopEffort:
    """As in the daemon, a plan gets a full search when something has changed, and is otherwise confirmed in a round."""

    def __init__(self) -> None:
        self._searched_in: object = None
        # The number of the decision that searched. In a linked plant a proposal may be dropped for a later one.
        self._searched_by = 0
        # The time, the order book's revision and the open jobs, as the last decision left them.
        self._decided_in: object = None

    def decide(self, cell: Cell) -> Proposal | None:
        """None where jobs have only been started at the moment of their release."""
        floor = floor_of(cell)
        moment = (cell.clock.now, floor.book.revision)
        if self._decided_in == (moment, set(floor.jobs.open)) and not cell.waiting():
            return None
        proposal = self._search(cell)
        self._decided_in = (moment, {*floor.jobs.open, *(each.release for each in proposal.decision.releases)})
        return proposal

    def _search(self, cell: Cell) -> Proposal:
        circumstances = cell.circumstances()
        if circumstances is None:
            return counted(cell)
        if circumstances == self._searched_in and cell.progress.decisions >= self._searched_by:
            return cell.decide(Effort(colonies=1, rounds=1))
        self._searched_in = circumstances
        self._searched_by = cell.progress.decisions + 1
        return cell.decide(Effort(colonies=cell.settings.colonies or 2, rounds=cell.settings.budget_ms))
