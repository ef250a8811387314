"""The one rule for retained messages, in the daemon and in a replay.

At each subscription the broker sends a copy of every retained message, however old. A copy counts only if its topic
and payload have never made an event here. A live message does not show whether it was retained, so every message
that makes an event goes into the `heard` table, which archiving leaves alone.

A signal, such as a ready bit, comes back to the same payload all day. If its changes may have been missed, a copy is
therefore compared with the signal's last value, like a live message.
"""

from collections.abc import Sequence
from enum import Enum, auto

from adapters.store.database import Store


class Standing(Enum):
    NEWS = auto()
    FOR_SIGNALS_ONLY = auto()
    STALE = auto()


class RetainedIndex:
    """Serves one batch, with at most one read and one write. `copies` are the fingerprints that it will judge."""

    def __init__(self, store: Store, copies: Sequence[int]) -> None:
        self._store = store
        self._added: set[int] = set()
        self._stored: set[int] = set()
        if copies:
            sql = "SELECT fingerprint FROM heard WHERE fingerprint IN (SELECT value FROM json_each(?))"
            self._stored = {row["fingerprint"] for row in store.rows(sql, str(list(copies)))}

    def standing(self, copy: Sequence[int], *, missed_nothing: bool) -> Standing:
        """Judges a retained copy by its fingerprints. An array of our own events has one for each."""
        if not all(part in self._stored or part in self._added for part in copy):
            return Standing.NEWS
        return Standing.STALE if missed_nothing else Standing.FOR_SIGNALS_ONLY

    def add(self, fingerprint: int) -> None:
        self._added.add(fingerprint)

    def save(self) -> None:
        if self._added:
            self._store.write("INSERT OR IGNORE INTO heard SELECT value FROM json_each(?)", str(sorted(self._added)))
