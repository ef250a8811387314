"""What the mappings remember of each signal, in the `signals` table."""

import json
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import asdict, dataclass, field, fields

from adapters.store.database import Store


@dataclass(slots=True)
class Signal:
    # The event type that its last value stood for, or "None". A signal that was never read has no state.
    state: str | None = None
    # When it was last known to be on, for debouncing.
    on_at: float | None = None
    # A counter's value, the size of its last rise, and the value from which it has just dropped to zero.
    count: float | None = None
    last_rise: float = 1
    dropped_from: float | None = None
    # The sender's times of its last readings, oldest first, and when we received the last of them.
    times: list[float] = field(default_factory=list)
    heard: float = 0.0


class Signals:
    """Use it inside a transaction of the store, so that a signal moves on only together with its events."""

    def __init__(self, store: Store) -> None:
        self._store = store

    @contextmanager
    def remembered(self, key: str) -> Iterator[Signal]:
        """The signal as it was left. What is changed in it is kept."""
        row = self._store.row("SELECT state FROM signals WHERE key = ?", key)
        signal = Signal() if row is None else _parsed(row[0])
        before = json.dumps(asdict(signal))
        yield signal
        if (after := json.dumps(asdict(signal))) != before:
            self._store.write("INSERT OR REPLACE INTO signals VALUES (?, ?)", key, after)


def _parsed(text: str) -> Signal:
    """The first database format holds the bare state."""
    if not text.startswith("{"):
        return Signal(state=text)
    saved = json.loads(text)
    return Signal(**{each.name: saved[each.name] for each in fields(Signal) if each.name in saved})
