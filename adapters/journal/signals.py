"""What the mappings remember of each signal, in the `signals` table."""

from adapters.store.database import Store


class Signals:
    """Call its methods inside a transaction of the store."""

    def __init__(self, store: Store) -> None:
        self._store = store

    def changed(self, key: str, state: str) -> bool:
        """Notes a signal's state under its key, and says whether it has changed."""
        if self._store.row("SELECT 1 FROM signals WHERE key = ? AND state = ?", key, state):
            return False
        self._store.write("INSERT OR REPLACE INTO signals VALUES (?, ?)", key, state)
        return True
