"""The moves between machines that the recorded releases imply."""

import json
from collections import Counter
from itertools import pairwise

from adapters.store import history
from adapters.store.database import Store
from dispatcher.registry import SETTINGS
from schemas.errors import InputError, unknown
from schemas.events import Configured


def recorded_moves(store: Store, only_cell: str | None = None) -> Counter[tuple[str, str, str]]:
    """Trips by cell, from machine and to machine: one for each piece on a line, and each sub-batch in a shop."""
    cells = history.cells_in(store)
    if only_cell is not None and only_cell not in cells:
        raise InputError(f"--cell: {unknown('cell', only_cell, cells)}")
    moves: Counter[tuple[str, str, str]] = Counter()
    for cell in [only_cell] if only_cell else cells:
        setup = Configured.model_validate_json(history.settings_of(store, cell) or "").cell
        onward = SETTINGS[setup["kind"]].model_validate(setup).onward_machines()
        last_seen: dict[tuple[str, int], str] = {}
        sql = "SELECT rowid, payload FROM releases WHERE cell = ? AND release NOT IN (SELECT release FROM withdrawals)"
        for row in store.paged(sql, "rowid", 0, [cell]):
            release = json.loads(row["payload"])
            path = [release["machine"], *onward]
            if "lot" in release:
                lot = (release["order"], release["lot"])
                path = [last_seen[lot], *path] if release["step"] > 1 and lot in last_seen else path
                last_seen[lot] = release["machine"]
            moves.update((cell, a, b) for a, b in pairwise(path) if a != b)
    return moves
