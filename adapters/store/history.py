"""A cell's history as rows: how decisions are written, and how they are read back among the events."""

import heapq
import json
import sqlite3
from collections.abc import Iterable, Iterator

from adapters.store.database import Store
from adapters.store.envelopes import forms_of
from dispatcher.cells.dispatching import DispatchingCell
from dispatcher.engine import Decided, Engine, Entry
from dispatcher.registry import SOLVER_VERSION
from schemas.messages import Decision, Message, Release
from schemas.plant import Plant
from schemas.times import to_instant, to_text

_PAGE = 500
_RELEASE_COLUMNS = ("release", "cell", "machine", "order", "at", "planned_start", "planned_end", "reason")


def decision_row(decided: Decided) -> dict[str, object]:
    """Every column that `verify` can work out again."""
    decision = decided.decision
    rival = next(iter(decided.decision.runners_up.values()), None)
    return {
        "cell": decision.cell,
        "number": decision.number,
        "after_seq": decided.after,
        "at": to_text(decision.at),
        "method": decision.method,
        "objective": decision.objective,
        "runner_up": rival.order if rival else None,
        "runner_up_cost": rival.extra_cost if rival else None,
        "seed": decision.seed,
        "colonies": max(map(len, decision.rounds), default=0),
        "rounds": json.dumps(decision.rounds),
        "fallback": decision.fallback,
        "record": decision.to_json(),
    }


def release_rows(decision: Decision) -> list[dict[str, object]]:
    rows = []
    for release in decision.releases:
        fields = release.model_dump(mode="json")
        rows.append({name: fields[name] for name in _RELEASE_COLUMNS})
        rows[-1].update(decision=decision.number, payload=release.to_json())
    return rows


def write_decision(store: Store, decided: Decided, elapsed_ms: float | None) -> None:
    store.insert("decisions", {**decision_row(decided), "solver_version": SOLVER_VERSION, "elapsed_ms": elapsed_ms})
    for row in release_rows(decided.decision):
        store.insert("releases", row)


def post(store: Store, plant: Plant, message: Message) -> None:
    """Puts a message in the outbox. A retained one takes the place of the last on its topic."""
    release = message.release if isinstance(message, Release) else None
    for form in forms_of(plant, message):
        refused = "SELECT 1 FROM outbox WHERE release = ? AND topic = ? AND payload = ? AND refusal IS NOT NULL"
        # A repeat of a release adds nothing while the first is still being tried.
        if release is None or not store.row(refused, release, form.topic, form.payload):
            row = {**form._asdict(), "retained": message.retained, "cell": message.cell, "release": release}
            store.insert("outbox", row, on_conflict="OR REPLACE")


def settle_releases(store: Store, engine: Engine) -> None:
    """Marks the releases in the outbox that no machine waits for any more. They are not tried again once refused."""
    sql = "SELECT id, release FROM outbox WHERE cell = ? AND release IS NOT NULL AND NOT settled"
    for row in store.rows(sql, engine.name):
        cell = engine.cell
        job = cell.floor.jobs.open.get(row["release"]) if isinstance(cell, DispatchingCell) else None
        if job is None or job.started is not None or job.moved_on is not None:
            store.write("UPDATE outbox SET settled = TRUE WHERE id = ?", row["id"])


def last_seq(store: Store) -> int:
    """The number of the journal's last entry, of any cell, though it may have been archived."""
    return int(store.rows("SELECT coalesce(max(seq), 0) FROM sqlite_sequence WHERE name = 'journal'")[0][0])


def cells_in(store: Store) -> list[str]:
    return [row["cell"] for row in store.rows("SELECT cell FROM progress ORDER BY cell")]


def progress_of(store: Store, cell: str) -> tuple[int, int]:
    """The last journal entry that the cell has dealt with, and how many decisions it has made."""
    row = store.row("SELECT seq, decisions FROM progress WHERE cell = ?", cell)
    return (row["seq"], row["decisions"]) if row else (0, 0)


def entries(store: Store, cell: str, after: int) -> Iterator[Entry]:
    """Accepted entries. A page comes as one value, because each row fetched would cost a turn at the interpreter."""
    sql = (
        "SELECT json_group_array(json_array(seq, received, type, event)) FROM"
        " (SELECT * FROM journal WHERE cell = ? AND status = 'accepted' AND seq > ? ORDER BY seq LIMIT ?)"
    )
    while page := sorted(json.loads(store.rows(sql, cell, after, _PAGE)[0][0])):
        yield from (Entry(seq, to_instant(received), *rest) for seq, received, *rest in page)
        after = page[-1][0]
        if len(page) < _PAGE:
            return


def write_progress(store: Store, engine: Engine) -> None:
    sql = "INSERT OR REPLACE INTO progress (cell, seq, decisions) VALUES (?, ?, ?)"
    store.write(sql, engine.name, engine.seq, engine.decisions)


def settings_of(store: Store, cell: str, up_to: int = 1 << 62) -> str | None:
    """The cell's settings in force at a journal entry, as JSON."""
    row = store.row(
        "SELECT event FROM journal INDEXED BY journal_settings WHERE cell = ? AND seq <= ? AND type = 'configured'"
        " AND status = 'accepted' ORDER BY seq DESC LIMIT 1",
        cell,
        up_to,
    )
    return row["event"] if row else None


def baseline_of(store: Store, cell: str) -> Engine:
    """The cell where this database's history of it begins, which is later than its start if some is archived."""
    engine = Engine(cell)
    if row := store.row("SELECT state FROM baselines WHERE cell = ?", cell):
        engine.load(row["state"])
    return engine


def history(store: Store, engine: Engine) -> Iterator[Entry | sqlite3.Row]:
    """What the cell has dealt with since it stood as `engine` does now: entries, and rows of `decisions`."""
    cell = engine.name
    seq = engine.seq
    decisions = engine.decisions
    last, _ = progress_of(store, cell)
    rows = store.paged("SELECT * FROM decisions WHERE cell = ?", "number", decisions, [cell])

    def position(item: Entry | sqlite3.Row) -> tuple[int, int]:
        return (item.seq, 0) if isinstance(item, Entry) else (item["after_seq"], 1)

    merged: Iterable[Entry | sqlite3.Row] = heapq.merge(entries(store, cell, seq), rows, key=position)
    for item in merged:
        if isinstance(item, Entry) and item.seq > last:
            return
        yield item


def decided_in(row: sqlite3.Row) -> Decided:
    return Decided(row["after_seq"], Decision.model_validate_json(row["record"]))
