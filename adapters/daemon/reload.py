"""At a start or a reload: whether a plant file may take over from the one that a database was last run with."""

import logging

from adapters.journal.recorder import rebuild
from adapters.store import history
from adapters.store.database import Store
from schemas.errors import InputError
from schemas.plant import Plant

log = logging.getLogger(__name__)


def require_no_orphans(store: Store, plant: Plant) -> None:
    """Raises an InputError if open work, including events that are journalled but not yet applied, could not go on."""
    for name in history.cells_in(store):
        try:
            engine = rebuild(store, name)
            engine.step(history.entries(store, name, engine.seq), lambda cell: None)
        except Exception:
            # The cell's own thread reports this, and it must not keep the other cells from starting.
            log.debug("%s: cannot be rebuilt", name, exc_info=True)
            continue
        if engine.setup and (reason := engine.cell.orphaned_by(plant.plant, plant.cells.get(name))):
            raise InputError(f"cells.{name}: {reason}. Finish or cancel that work first")


def require_same_connections(old: Plant, new: Plant) -> None:
    sections = {"[mqtt]": (old.mqtt, new.mqtt), "[store]": (old.store, new.store), "[http]": (old.http, new.http)}
    for name, (before, after) in sections.items():
        if before != after:
            raise InputError(f"a change to {name} needs a restart")
    if old.sparkplug != new.sparkplug:
        raise InputError("a change to [sparkplug] needs a restart")
    if new.sparkplug.host_id and old.plant.shadow != new.plant.shadow:
        raise InputError("with [sparkplug], a change to plant.shadow needs a restart")
    if old.plant.name != new.plant.name:
        raise InputError("a change to plant.name needs a restart")
