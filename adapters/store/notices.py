"""The table of the notices that each cell has sent."""

import sqlite3
from collections.abc import Iterator

from adapters.store.database import Store
from dispatcher.engine import Told


def write_notice(store: Store, told: Told, delivered_seq: int | None) -> None:
    notice = told.notice
    row = {"cell": notice.cell, "after_seq": told.after, "receiver": notice.to, "type": notice.type}
    store.insert("notices", {**row, "payload": notice.to_json(), "delivered_seq": delivered_seq})


def sent_by(store: Store, cell: str) -> Iterator[sqlite3.Row]:
    """In the order of sending. A database of an earlier format has none."""
    if store.row("SELECT 1 FROM sqlite_master WHERE name = 'notices'"):
        yield from store.paged("SELECT * FROM notices WHERE cell = ?", "id", 0, [cell])


def may_have_told(store: Store, cell: str, receiver: str) -> bool:
    """What a cell told in its archived history is not known here."""
    told = store.row("SELECT 1 FROM notices WHERE receiver = ? AND cell = ? LIMIT 1", receiver, cell)
    return bool(told or store.row("SELECT 1 FROM baselines WHERE cell = ?", cell))
