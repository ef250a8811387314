"""Searching on in the background, while the floor works and nothing is asked of the cell.

A background search is an ordinary decision with a longer budget, started by a journalled tick. So it gives way to any
event after one round, `verify` repeats it, and its plan survives a restart. Each is twice as long as the last, which
keeps them few. They end once they stop paying, and begin again when the cell's circumstances change.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import NamedTuple

from dispatcher.cells.cell import Cell, Proposal
from schemas.cells import DispatchingSettings
from schemas.messages import Plan

_FIRST_SECONDS = 1.0
_LONGEST_SECONDS = 8.0
# The cell must have been left alone this long, so that a burst of events is not taken for a pause.
_QUIET_SECONDS = 0.5
# A search pays if it lowers the cost by this share. So many in a row that do not are the last.
_LEAST_GAIN = 0.002
_MOST_FRUITLESS = 2
_NEARLY_ALL = 0.9


class BackgroundBudget(NamedTuple):
    seconds: float
    threads: int


class BackgroundSearch:
    """Times are on the monotonic clock. `is_due` may be called from another thread."""

    def __init__(self, cores: int) -> None:
        self._cores = cores
        self._seconds = _FIRST_SECONDS
        self._fruitless = 0
        self._circumstances: object = None
        self._cost = 0.0
        # None while there is nothing to gain.
        self._due_at: float | None = None
        self._held_back = False

    def is_due(self, now: float) -> bool:
        due_at = self._due_at
        return not self._held_back and due_at is not None and due_at <= now

    @contextmanager
    def held_back(self) -> Iterator[None]:
        """While the cell is at work. A tick would cut its search short, and the next tick the search of that one."""
        self._held_back = True
        try:
            yield
        finally:
            self._held_back = False

    def note_asked(self) -> None:
        self._due_at = None

    def budget(self, settings: DispatchingSettings) -> BackgroundBudget:
        return BackgroundBudget(self._seconds, threads=max(1, int(self._cores * settings.background_share)))

    def note_decision(
        self, cell: Cell, proposal: Proposal, *, started: float, ended: float, in_background: bool, came_to_rest: bool
    ) -> None:
        """`came_to_rest` says that the search ended by itself, before its time was up or an event came."""
        settings = cell.settings
        if not isinstance(settings, DispatchingSettings) or proposal.plan is None:
            return
        cost = _cost_of(proposal.plan)
        pause = _QUIET_SECONDS
        if cell.circumstances() != self._circumstances:
            self._circumstances = cell.circumstances()
            self._seconds = _FIRST_SECONDS
            self._fruitless = 0
        elif in_background:
            took = ended - started
            was_interrupted = not came_to_rest and took < _NEARLY_ALL * self._seconds
            if not was_interrupted:
                self._fruitless = self._fruitless + 1 if cost > (1 - _LEAST_GAIN) * self._cost else 0
                self._seconds = min(2 * self._seconds, _LONGEST_SECONDS)
            allowed_cores = self._cores * settings.background_share
            pause = took * max(0.0, self.budget(settings).threads / allowed_cores - 1)
        self._cost = cost
        searches = settings.background_share > 0 and proposal.decision.method == "abc" and proposal.decision.rounds
        can_gain = cost > 0 and self._fruitless < _MOST_FRUITLESS and (in_background or not came_to_rest)
        self._due_at = max(ended + pause, self._due_at or 0.0) if searches and can_gain else None


def _cost_of(plan: Plan) -> float:
    """A profit is what revenue leaves after penalties, and a line puts penalties before its makespan."""
    if plan.objective_name == "profit" or (plan.cards_in_use is not None and plan.expected_penalty > 0):
        return plan.expected_penalty
    return plan.objective or 0.0
