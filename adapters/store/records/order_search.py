"""One page of a cell's orders. The closed ones are searched here, and sorted in among the open ones that are given."""

import json
from collections.abc import Sequence
from typing import Literal, NamedTuple

from adapters.store.database import Store
from adapters.store.records.queries import SELECT_ORDERS, OrderRecord, order_in
from dispatcher.cells.chances import ON_TIME_SECONDS

Closed = Literal["none", "all", "finished", "finished-late", "cancelled"]

_PART = "json_extract(sent, '$.part')"
_CLOSED: dict[Closed, str] = {
    "none": "0",
    "all": "closed_at IS NOT NULL",
    "finished": "closed_at IS NOT NULL AND state = 'finished'",
    "finished-late": f"state = 'finished' AND closed_at > due + {ON_TIME_SECONDS}",
    "cancelled": "closed_at IS NOT NULL AND state = 'cancelled'",
}
# What a closed order is sorted by.
SORT_KEYS = {
    "order": '"order"',
    "part": _PART,
    "arrived": "arrived",
    "due": "due",
    "end": "closed_at",
    "late": "CASE state WHEN 'finished' THEN closed_at - due END",
    "chance": "NULL",
}
_HAS_WORD = f"""("order" GLOB ? OR {_PART} GLOB ? OR EXISTS (SELECT 1 FROM json_tree(info) WHERE atom GLOB ?))"""


class Found(NamedTuple):
    # An open order is given as its place among those that were passed in.
    orders: list[OrderRecord | int]
    total: int


def page_of_orders(
    store: Store,
    cell: str,
    *,
    open_keys: Sequence[str | float | None],
    closed: Closed,
    words: Sequence[str],
    sort: str,
    descending: bool,
    offset: int,
    size: int,
) -> Found:
    """`open_keys` has the value to sort by for each open order that matches. Orders with no value come last."""
    where = " AND ".join(["cell = ?", _CLOSED[closed], *(_HAS_WORD for _ in words)])
    values = [cell, *(_pattern(word) for word in words for _ in range(_HAS_WORD.count("?")))]
    matches = (
        "SELECT value AS sort_key, 0 AS is_closed, key AS place FROM json_each(?) UNION ALL"
        f" SELECT {SORT_KEYS[sort]}, 1, rowid FROM order_records WHERE {where}"
    )
    order_by = f"sort_key COLLATE NOCASE {'DESC' if descending else 'ASC'} NULLS LAST, is_closed, place"
    # A search reads every closed order, so it counts them on the same pass.
    counted = "count(*) OVER ()" if words else "NULL"
    sql = f"SELECT *, {counted} AS total FROM ({matches}) ORDER BY {order_by} LIMIT ? OFFSET ?"
    rows = store.rows(sql, json.dumps(list(open_keys)), *values, size, offset)
    if words and rows:
        total = rows[0]["total"]
    elif len(rows) < size and (rows or not offset):
        total = offset + len(rows)
    else:
        total = len(open_keys) + store.rows(f"SELECT count(*) FROM order_records WHERE {where}", *values)[0][0]
    return Found([_record(store, row["place"]) if row["is_closed"] else row["place"] for row in rows], total)


def _record(store: Store, rowid: int) -> OrderRecord:
    return order_in(store.rows(f"{SELECT_ORDERS} WHERE rowid = ?", rowid)[0])


def _pattern(word: str) -> str:
    """LIKE ignores case only in ASCII, so each letter is spelled in both cases."""
    parts = []
    for letter in word:
        cases = {each for each in (letter, letter.lower(), letter.upper()) if len(each) == 1}
        parts.append(f"[{''.join(sorted(cases))}]" if len(cases) > 1 or letter in "*?[" else letter)
    return f"*{''.join(parts)}*"
