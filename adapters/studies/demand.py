"""Recorded demand as a script for the simulated floor: orders, stock, breakdowns and absences, but no job reports."""

import json
from collections import defaultdict
from pathlib import Path

from adapters.files.logs import LogReader
from adapters.files.text import naming, open_text
from adapters.journal.intake import Incoming, Intake
from adapters.store.database import Store
from dispatcher.simulation.signals import Signal
from schemas.cells import DispatchingSettings
from schemas.errors import InputError
from schemas.plant import Plant
from schemas.times import to_instant

# Rework follows from what the machines did, and would be refused where the simulated floor has not got as far.
_NOT_DEMAND = ("order.quote", "order.reworked")


def recorded_demand(path: Path, plant: Plant) -> dict[str, list[Signal]]:
    """Reads a database or a log, and returns the script of each cell."""
    with _as_store(path, plant) as store:
        scripts = _scripts(store, plant)
    if not any(each.type == "order.arrived" for script in scripts.values() for each in script):
        raise InputError(f"{path}: holds no orders for the cells of this plant file")
    return dict(scripts)


def _as_store(path: Path, plant: Plant) -> Store:
    if path.is_file():
        with path.open("rb") as file:
            if file.read(15) == b"SQLite format 3":
                return Store.read(path)
    store = Store.create(None, durable=False)
    intake = Intake(store, plant)
    with naming(path), open_text(path) as text, store.transaction():
        reader = LogReader(text, plant.plant.zone)
        now = next((line.time_after(0.0) for line in reader if line.received or line.at), 0.0)
        for line in reader:
            now = line.time_after(now)
            intake.admit([Incoming(line.topic, line.payload, now, line.retained)])
        reader.warn_if_cut_off(path)
    return store


def _scripts(store: Store, plant: Plant) -> dict[str, list[Signal]]:
    scripts: dict[str, list[Signal]] = defaultdict(list)
    down: dict[tuple[str, str], Signal] = {}
    last_of_worker: dict[tuple[str, str], str] = {}
    for row in store.paged("SELECT * FROM journal WHERE origin = 'floor' AND status = 'accepted'", "seq", 0):
        cell = row["cell"]
        event_type = row["type"]
        fields = json.loads(row["event"])
        if cell not in plant.cells or event_type not in plant.cells[cell].events:
            continue
        script = scripts[cell]
        at = fields.pop("at", None)
        fields.pop("id", None)
        last = script[-1].at if script else None
        if plant.plant.clock == "events" and (at or last is not None):
            time = to_instant(at) if at else last or 0.0
        else:
            time = to_instant(row["received"])
        signal = Signal(cell, event_type, max(time, last or 0.0), fields)
        machine = (cell, fields.get("machine", ""))
        settings = plant.cells[cell]
        known_machine = isinstance(settings, DispatchingSettings) and machine[1] in settings.machines
        if event_type == "machine.down" and known_machine:
            down[machine] = signal
        elif event_type == "machine.ready" and machine in down:
            del down[machine]
        elif event_type.startswith("worker."):
            last_of_worker[cell, fields["worker"]] = event_type
        elif not event_type.startswith(("order.", "stock.")) or event_type in _NOT_DEMAND:
            continue
        script.append(signal)
    for (cell, name), signal in down.items():
        # Still down when the record ends: it is taken to be back when it said, or else then.
        back = max(scripts[cell][-1].at, to_instant(signal.fields.get("until", 0)))
        scripts[cell].append(Signal(cell, "machine.ready", back, {"machine": name}))
    for (cell, name), event_type in last_of_worker.items():
        if event_type == "worker.absent":
            scripts[cell].append(Signal(cell, "worker.present", scripts[cell][-1].at, {"worker": name}))
    return scripts
