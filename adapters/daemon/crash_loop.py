"""Breaks a crash loop: finds the cell that keeps killing the process, and lets a rule decide there or parks it.

It counts the starts that ended before the cell's first commit. Every cell that was at work when the process died is
counted. So after two such starts the cells take their first steps in turn, and a cell that is only waiting for its turn
is not blamed.
"""

import threading
from collections.abc import Iterator
from contextlib import contextmanager

from adapters.store.database import Store
from schemas.errors import ServiceError

_CRASHES_BEFORE_TURNS = 2
_CRASHES_BEFORE_RULE = 3
_CRASHES_BEFORE_PARKING = 6
_LONGEST_WAIT_SECONDS = 10.0
_TURN = threading.Lock()


class CrashLoopGuard:
    def __init__(self, store: Store, cell: str) -> None:
        self._store = store
        self._cell = cell
        self._failed_starts: int | None = None

    @contextmanager
    def attempt(self) -> Iterator[None]:
        """Surrounds a cell's step. The first is counted as failed, until its commit sets the count to zero."""
        has_turn = False
        try:
            if self._failed_starts is None:
                row = self._store.row("SELECT failed_starts FROM progress WHERE cell = ?", self._cell)
                failed = row[0] if row else 0
                has_turn = failed >= _CRASHES_BEFORE_TURNS and _TURN.acquire(timeout=_LONGEST_WAIT_SECONDS)
                with self._store.transaction():
                    self._store.write("UPDATE progress SET failed_starts = ? WHERE cell = ?", failed + 1, self._cell)
                self._failed_starts = failed
            if self._failed_starts >= _CRASHES_BEFORE_PARKING:
                raise ServiceError(
                    f"parked, because the service died on it {self._failed_starts} times; SIGHUP tries again"
                )
            yield
        finally:
            if has_turn:
                _TURN.release()

    def reset(self) -> None:
        self._failed_starts = 0

    @property
    def fallback_reason(self) -> str | None:
        """Why a rule must decide in place of a search, if it must."""
        if self._failed_starts is None or self._failed_starts < _CRASHES_BEFORE_RULE:
            return None
        return f"the service died {self._failed_starts} times here"
