"""Finds the cell that keeps killing the process, by counting the starts that ended before its first commit.

Every cell that was at work when the process died is counted. So after two such starts the cells take their first steps
in turn, and a cell that is only waiting for its turn is not blamed.
"""

import threading
from collections.abc import Iterator
from contextlib import contextmanager

from adapters.store.database import Store
from schemas.errors import ServiceError

_BEFORE_TURNS, _BEFORE_RULE, _BEFORE_PARKING = 2, 3, 6
_LONGEST_WAIT_SECONDS = 10.0
_TURN = threading.Lock()


class CrashLoopGuard:
    def __init__(self, store: Store, cell: str) -> None:
        self._store, self._cell = store, cell
        self._failed: int | None = None

    @contextmanager
    def attempt(self) -> Iterator[None]:
        """Surrounds a cell's step. The first is counted as failed, until its commit sets the count to zero."""
        has_turn = False
        try:
            if self._failed is None:
                row = self._store.row("SELECT failed_starts FROM progress WHERE cell = ?", self._cell)
                failed = row[0] if row else 0
                has_turn = failed >= _BEFORE_TURNS and _TURN.acquire(timeout=_LONGEST_WAIT_SECONDS)
                with self._store.transaction():
                    self._store.write("UPDATE progress SET failed_starts = ? WHERE cell = ?", failed + 1, self._cell)
                self._failed = failed
            if self._failed >= _BEFORE_PARKING:
                raise ServiceError(f"parked, because the service died on it {self._failed} times; SIGHUP tries again")
            yield
        finally:
            if has_turn:
                _TURN.release()

    def forgive(self) -> None:
        self._failed = 0

    @property
    def reason_for_a_rule(self) -> str | None:
        return f"the service died {self._failed} times here" if (self._failed or 0) >= _BEFORE_RULE else None
