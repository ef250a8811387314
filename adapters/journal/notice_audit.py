"""For `verify`: whether a cell sent the notices that come out of its history, and whether they arrived as sent."""

import sqlite3
from collections.abc import Iterable, Iterator

from adapters.store import history
from adapters.store.database import Store
from adapters.store.notices import sent_by
from schemas.decoding import decode_json
from schemas.errors import shown
from schemas.messages import Notice


class NoticeAudit:
    """Goes through one cell's recorded notices beside its history. A difference is returned in words."""

    def __init__(self, store: Store, cell: str) -> None:
        self._store = store
        self._rows: Iterator[sqlite3.Row] = sent_by(store, cell)
        self._next = next(self._rows, None)
        self._spans: dict[str, range] = {}

    def expects_one_after(self, seq: int) -> bool:
        return self._next is not None and self._next["after_seq"] == seq

    def compare(self, seq: int, notices: Iterable[Notice]) -> str | None:
        for notice in notices:
            row = self._next
            if row is None or row["after_seq"] > seq:
                return f"a notice to {notice.to} ({notice.type}) comes out, and none is recorded"
            if row["after_seq"] < seq:
                return self.left_over()
            if difference := _difference(row, notice) or self._misdelivery(row):
                return difference
            self._next = next(self._rows, None)
        return None

    def left_over(self) -> str | None:
        return None if self._next is None else f"{_label(self._next)} is recorded, and does not come out"

    def _misdelivery(self, row: sqlite3.Row) -> str | None:
        receiver, seq = row["receiver"], row["delivered_seq"]
        if seq is None:
            return None
        entry = self._store.row("SELECT payload FROM journal WHERE seq = ? AND cell = ?", seq, receiver)
        if entry is None:
            return f"{_label(row)} is missing from that cell's journal" if seq in self._span_of(receiver) else None
        return None if entry["payload"] == row["payload"] else f"{_label(row)} is otherwise in that cell's journal"

    def _span_of(self, cell: str) -> range:
        """The entries that this database must hold. Others may be in another month's archive."""
        if cell not in self._spans:
            first = history.baseline_of(self._store, cell).seq + 1
            self._spans[cell] = range(first, history.progress_of(self._store, cell)[0] + 1)
        return self._spans[cell]


def _difference(row: sqlite3.Row, notice: Notice) -> str | None:
    old = {**decode_json(row["payload"]), "receiver": row["receiver"], "type": row["type"]}
    new = {**decode_json(notice.to_json()), "receiver": notice.to, "type": notice.type}
    # The hops depend on how entries were batched, and no decision depends on them.
    for name in sorted((old.keys() | new.keys()) - {"hops"}):
        if old.get(name) != new.get(name):
            values = f"is recorded as {shown(old.get(name))}, and comes out as {shown(new.get(name))}"
            return f"in {_label(row)}, {name} {values}"
    return None


def _label(row: sqlite3.Row) -> str:
    return f"notice {row['id']} to {row['receiver']} ({row['type']})"
