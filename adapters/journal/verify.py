"""Makes every recorded decision again, from the recorded events and the recorded effort, and compares.

The notices that each cell sent are compared too. No cell's history is needed for another's.
"""

import json
import sqlite3
from collections.abc import Callable
from dataclasses import dataclass, field
from itertools import zip_longest

from adapters.jit.cores import usable_cores
from adapters.journal.notice_audit import NoticeAudit
from adapters.store import history
from adapters.store.database import Store
from dispatcher.colony.effort import Effort
from dispatcher.engine import Decided, Engine, Entry
from dispatcher.notices import postmarked
from dispatcher.registry import SOLVER_VERSION
from schemas.errors import shown
from schemas.messages import Notice


@dataclass
class Verdict:
    verified: int = 0
    difference: str | None = None
    # The solver versions in the record that are not this installation's.
    other_versions: set[int] = field(default_factory=set)


class _Differs(Exception):
    pass


def verify(store: Store, on_progress: Callable[[int, int], None] | None = None) -> Verdict:
    verdict = Verdict()
    total = store.rows("SELECT count(*) FROM decisions")[0][0]

    def count(row: sqlite3.Row) -> None:
        verdict.verified += 1
        if on_progress:
            on_progress(verdict.verified, total)

    versions = {row[0] for row in store.rows("SELECT DISTINCT solver_version FROM decisions")}
    verdict.other_versions = versions - {SOLVER_VERSION}
    try:
        for cell in history.cells_in(store):
            _verify_cell(store, cell, count)
        if verdict.verified != total:
            raise _Differs(f"{total - verdict.verified} decisions belong to no cell's history")
        if stray := store.row(
            "SELECT release FROM releases r WHERE NOT EXISTS"
            " (SELECT 1 FROM decisions d WHERE d.cell = r.cell AND d.number = r.decision)"
        ):
            raise _Differs(f"release {stray[0]} belongs to no decision")
    except _Differs as difference:
        verdict.difference = str(difference)
    return verdict


def _verify_cell(store: Store, cell: str, count: Callable[[sqlite3.Row], None]) -> None:
    engine = history.baseline_of(store, cell)
    archived = engine.decisions
    numbers = [row[0] for row in store.rows("SELECT number FROM decisions WHERE cell = ? ORDER BY number", cell)]
    for expected, number in zip_longest(range(archived + 1, history.progress_of(store, cell)[1] + 1), numbers):
        if expected != number:
            raise _Differs(f"decision {expected or number} of cell {cell} is missing or out of place")
    audit = NoticeAudit(store, cell)
    for item in history.history(store, engine):
        try:
            if isinstance(item, Entry):
                replies = engine.retrace(item, answering=audit.expects_one_after(item.seq))
                _require_none(audit.compare(item.seq, replies))
                continue
            if item["number"] != engine.decisions + 1:
                break
            _require_none(audit.compare(item["after_seq"], _repeat(store, engine, item)))
        except Exception as error:
            place = f"journal entry {item.seq}" if isinstance(item, Entry) else _label(store, item)
            cause = error if isinstance(error, _Differs) else f"it cannot be repeated ({error})"
            raise _Differs(f"{place} of cell {cell} differs: {cause}") from None
        count(item)
    if engine.decisions != archived + len(numbers):
        raise _Differs(f"decision {engine.decisions + 1} of cell {cell} is out of place")
    if difference := audit.left_over():
        raise _Differs(f"cell {cell} differs: {difference}")


def _require_none(difference: str | None) -> None:
    if difference:
        raise _Differs(difference)


def _repeat(store: Store, engine: Engine, row: sqlite3.Row) -> list[Notice]:
    """Returns the notices that come out with the decision."""
    brief = json.loads(row["record"]).get("brief", False)
    effort = Effort(seed=row["seed"], threads=usable_cores(), recorded=json.loads(row["rounds"]), brief=brief)
    decision = engine.cell.decide(effort, row["fallback"]).decision
    recorded = store.rows(
        "SELECT * FROM releases WHERE cell = ? AND decision = ? ORDER BY rowid", row["cell"], row["number"]
    )
    expected = history.release_rows(decision)
    if len(recorded) != len(expected):
        raise _Differs(f"{len(recorded)} releases are recorded, and {len(expected)} come out")
    for old, new in zip(recorded, expected, strict=True):
        _compare(old, new)
    _compare(row, history.decision_row(Decided(row["after_seq"], decision)))
    # The record may lack forecasts that a later release added, and the cell has learned only from the recorded ones.
    effects = engine.cell.enact(history.decided_in(row).decision) or []
    return [postmarked(notice, engine.cell, 0) for notice in [*(decision.notices or ()), *effects]]


def _compare(recorded: sqlite3.Row, expected: dict[str, object]) -> None:
    for column, new in expected.items():
        old = recorded[column]
        if old == new:
            continue
        if column in ("record", "payload"):
            # Fields that a later release added are no difference; only what was recorded is compared.
            column, old, new = _first_change(column, json.loads(old), json.loads(str(new))) or (column, None, None)
        if old != new:
            raise _Differs(f"{column} is recorded as {shown(old)}, and comes out as {shown(new)}")


def _first_change(place: str, old: object, new: object) -> tuple[str, object, object] | None:
    if isinstance(old, dict) and isinstance(new, dict) and old:
        pairs = [(f"{place}.{key}", value, new.get(key)) for key, value in old.items()]
    elif isinstance(old, list) and isinstance(new, list) and len(old) == len(new):
        pairs = [(f"{place}[{index}]", *pair) for index, pair in enumerate(zip(old, new, strict=True))]
    else:
        return None if old == new else (place, old, new)
    return next(filter(None, (_first_change(*pair) for pair in pairs)), None)


def _label(store: Store, row: sqlite3.Row) -> str:
    sql = "SELECT release FROM releases WHERE cell = ? AND decision = ?"
    releases = ", ".join(str(release[0]) for release in store.rows(sql, row["cell"], row["number"]))
    return f"decision {row['number']}" + (f" (release {releases})" if releases else "")
