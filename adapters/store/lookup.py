"""Finds a release again, with the decision behind it."""

from adapters.store.database import Store
from adapters.store.history import settings_of
from schemas.errors import InputError, shown
from schemas.events import Configured
from schemas.messages import Decision, Record, Release
from schemas.plant import PlantSettings


class Explanation(Record):
    release: Release
    decision: Decision
    elapsed_ms: float | None
    plant: PlantSettings
    withdrawn: str | None


def find_release(store: Store, release: str) -> Explanation:
    row = store.row(
        "SELECT r.cell, r.payload, d.record, d.elapsed_ms, d.after_seq FROM releases r"
        " JOIN decisions d ON d.cell = r.cell AND d.number = r.decision WHERE r.release = ?",
        release,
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
        decision=Decision.model_validate_json(row["record"]).model_copy(update={"memory": None}),
        withdrawn=next(
            (each[0] for each in store.rows("SELECT reason FROM withdrawals WHERE release = ?", release)), None
        ),
        elapsed_ms=row["elapsed_ms"],
        plant=PlantSettings.model_validate(Configured.model_validate_json(setup).plant),
    )
