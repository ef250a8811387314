"""Finds a release again, with the decision behind it."""

from adapters.store.bookings import bookings_of
from adapters.store.database import Store
from adapters.store.history import settings_of
from schemas.errors import InputError, shown
from schemas.events import Configured
from schemas.messages import Booking, Decision, Record, Release
from schemas.plant import PlantSettings
from schemas.times import Stamp

_RECENT = 20


class Explanation(Record):
    release: Release
    decision: Decision
    elapsed_ms: float | None
    plant: PlantSettings
    withdrawn: str | None
    bookings: list[Booking]


def find_release(store: Store, release: str) -> Explanation:
    row = store.row(
        "SELECT r.cell, r.payload, json_remove(d.record, '$.memory') AS record, d.elapsed_ms, d.after_seq"
        " FROM releases r JOIN decisions d ON d.cell = r.cell AND d.number = r.decision WHERE r.release = ?",
        release,
    )
    bookings = bookings_of(store, release)
    if row is None and bookings:
        story = "; then ".join(each.reason for each in bookings)
        raise InputError(
            f"{shown(release)} is a job of order {shown(bookings[0].order)} that no decision released: {story}"
        )
    if row is None:
        if of_order := store.rows('SELECT release FROM releases WHERE "order" = ? LIMIT 5', release):
            hint = f"that order went out as {', '.join(each[0] for each in of_order)}"
        else:
            latest = store.row("SELECT release FROM releases ORDER BY rowid DESC LIMIT 1")
            hint = f"the latest is {latest[0]}" if latest else "this database has none"
        raise InputError(f"no release {shown(release)}; {hint}")
    setup = settings_of(store, row["cell"], row["after_seq"]) or ""
    return Explanation(
        release=Release.model_validate_json(row["payload"]),
        decision=Decision.model_validate_json(row["record"]),
        withdrawn=next(
            (each[0] for each in store.rows("SELECT reason FROM withdrawals WHERE release = ?", release)), None
        ),
        bookings=bookings,
        elapsed_ms=row["elapsed_ms"],
        plant=PlantSettings.model_validate(Configured.model_validate_json(setup).plant),
    )


class Rejection(Record):
    seq: int
    received: Stamp
    topic: str
    payload: str
    reason: str


def recent_releases(store: Store, cell: str) -> list[Explanation]:
    sql = "SELECT release FROM releases WHERE cell = ? ORDER BY decision DESC, rowid DESC LIMIT ?"
    return [find_release(store, row[0]) for row in store.rows(sql, cell, _RECENT)]


def recent_rejections(store: Store, cell: str) -> list[Rejection]:
    rows = store.rows(
        "SELECT seq, received, coalesce(raw_topic, topic, type) AS topic, reason,"
        " substr(coalesce(raw_payload, payload, ''), 1, 2000) AS payload"
        " FROM journal WHERE cell = ? AND status = 'rejected' AND origin != 'cell' ORDER BY seq DESC LIMIT ?",
        cell,
        _RECENT,
    )
    texts = [row["payload"] if isinstance(row["payload"], str) else repr(row["payload"])[2:-1] for row in rows]
    return [Rejection(**{**row, "payload": text}) for row, text in zip(rows, texts, strict=True)]
