"""Standing copies for quick looks at the floor, which must not queue behind a timetable or a quote."""

import threading
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from adapters.journal.copies.standing_copy import StandingCopy
from adapters.store.database import Store
from dispatcher.engine import Engine


class Mirrors:
    def __init__(self, database: Path) -> None:
        self._database = database
        self._locks: defaultdict[str, threading.Lock] = defaultdict(threading.Lock)
        self._copies: dict[str, StandingCopy] = {}

    @contextmanager
    def current(self, cell: str) -> Iterator[Engine]:
        """The cell as of its last commit. It must not be changed, nor kept beyond the block."""
        with self._locks[cell]:
            with Store.read(self._database) as store:
                engine = self._copies.setdefault(cell, StandingCopy(cell)).catch_up(store)
            yield engine
