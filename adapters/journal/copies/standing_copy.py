"""A private copy of a cell, which follows the store. Questions are put to it, so the cell's thread has no part."""

from collections.abc import Callable
from typing import TypeVar
from weakref import WeakKeyDictionary

from adapters.journal.recorder import rebuild
from adapters.store import history
from adapters.store.database import Store
from dispatcher.cells.dispatching import DispatchingCell
from dispatcher.cells.timetables import timetable_of
from dispatcher.engine import Engine, Entry
from dispatcher.floor.orders import Order
from schemas.times import to_instant
from schemas.views import CellTimetable

# Further behind than this, starting again from the cell's snapshot is quicker than folding on.
_MOST_DECISIONS_BEHIND = 300

_Answer = TypeVar("_Answer")
_timetables: WeakKeyDictionary[DispatchingCell[Order], CellTimetable] = WeakKeyDictionary()


def shared_timetable(cell: DispatchingCell[Order]) -> CellTimetable:
    """For a question to a `StandingCopy`: the timetable, which is worked out once for each change."""
    if cell not in _timetables:
        _timetables[cell] = timetable_of(cell)
    return _timetables[cell]


def timetable_json(cell: DispatchingCell[Order]) -> str:
    return shared_timetable(cell).to_json()


class StandingCopy:
    """For one thread at a time."""

    def __init__(self, name: str) -> None:
        self._name = name
        self._engine: Engine | None = None
        self._progress = (0, 0)

    def ask(self, store: Store, question: Callable[..., _Answer], *arguments: object) -> _Answer | None:
        """Calls `question(cell, *arguments)`, which must leave the cell as it was.

        None for a cell that has no orders to dispatch, or has not been set up yet.
        """
        engine = self.catch_up(store)
        if not engine.setup or not isinstance(cell := engine.cell, DispatchingCell):
            return None
        now = cell.clock.now
        last = store.row("SELECT at FROM decisions WHERE cell = ? AND number = ?", self._name, engine.decisions)
        if last and not cell.progress.stale:
            # Events of no consequence may have moved the clock since the plan was published.
            cell.clock.now = to_instant(last["at"])
        try:
            return question(cell, *arguments)
        finally:
            cell.clock.now = now

    def catch_up(self, store: Store) -> Engine:
        progress = history.progress_of(store, self._name)
        if self._engine and progress <= self._progress:
            return self._engine
        # A fold that fails halfway leaves nothing that can be trusted.
        engine, self._engine = self._engine, None
        if engine and engine.setup and self._can_fold_on(store, engine, progress):
            if isinstance(engine.cell, DispatchingCell):
                _timetables.pop(engine.cell, None)
            for item in history.history(store, engine):
                engine.fold(item if isinstance(item, Entry) else history.decided_in(item))
        else:
            engine = rebuild(store, self._name)
        self._engine = engine
        self._progress = progress
        return engine

    def _can_fold_on(self, store: Store, engine: Engine, progress: tuple[int, int]) -> bool:
        """An archive takes the oldest entries first. So while the last one that was folded is here, all since are."""
        _, decisions = progress
        is_near = decisions - engine.decisions <= _MOST_DECISIONS_BEHIND
        # An archive leaves the settings in force behind, so they prove nothing.
        last_folded = store.row("SELECT 1 FROM journal WHERE seq = ? AND type != 'configured'", engine.seq)
        return is_near and last_folded is not None
