"""The jobs that may have kept an order waiting."""

import json
from collections.abc import Collection

from adapters.store.database import Store
from dispatcher.cells.delays.spans import Span
from dispatcher.cells.delays.waiting import Work

_ON_THEM = "(machine IN (SELECT value FROM json_each(?4)) OR worker IN (SELECT value FROM json_each(?5)))"
_COLUMNS = 'SELECT started, coalesce(ended, ?3), "order", machine, worker FROM job_records WHERE cell = ?1'


def work_during(
    store: Store, cell: str, span: Span, machines: Collection[str | None], workers: Collection[str | None]
) -> list[Work]:
    """What these machines and workers did in the span. A job that is still running ends with the span."""
    sql = (
        f"{_COLUMNS} AND ended >= ?2 AND started < ?3 AND {_ON_THEM} UNION ALL"
        f" {_COLUMNS} AND ended IS NULL AND started < ?3 AND {_ON_THEM}"
    )
    return [Work(*row) for row in store.rows(sql, cell, *span, json.dumps(list(machines)), json.dumps(list(workers)))]
