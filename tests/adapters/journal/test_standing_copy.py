import json

import pytest

from adapters.journal.copies.standing_copy import StandingCopy, shared_timetable
from adapters.journal.copies.timetables import read_timetable
from adapters.journal.recorder import rebuild
from adapters.journal.replay import replay_log
from adapters.store.archive import archive_before
from adapters.store.database import Store
from tests.support.bench import at, plant_of
from tests.support.loaded_cells import CELLS, orders


def database_after(events, kind, path):
    """A replay is repeatable, so the database of a longer log carries on from that of a shorter one."""
    lines = [
        {"topic": f"plant/c/event/{name}", "payload": {**fields, "at": at(minute)}}
        for minute, (name, fields) in enumerate(events)
    ]
    log = path.with_suffix(".jsonl")
    log.write_text("\n".join(map(json.dumps, lines)))
    plant = plant_of(f'[mqtt]\nprefix = "plant"\n[cells.c]\nbudget_ms = 5\n{CELLS[kind]}')
    list(replay_log(log, plant, path, lambda *_: None))
    return path


@pytest.mark.slow
@pytest.mark.parametrize("is_archived", [False, True])
@pytest.mark.parametrize("kind", CELLS)
def test_a_copy_that_folds_on_is_the_same_as_a_rebuilt_cell(kind, is_archived, tmp_path):
    first = [("order.arrived", order) for order in orders(kind, 6, seed=1)]
    later = [("order.held", {"order": "o2"}), ("machine.ready", {"machine": "a"}), ("order.rushed", {"order": "o3"})]
    copy = StandingCopy("c")
    with Store.read(database_after(first, kind, tmp_path / "first.db")) as store:
        before = copy.ask(store, shared_timetable)
        assert copy.ask(store, shared_timetable) is before
        engine = copy.catch_up(store)
    with Store.create(database_after(first + later, kind, tmp_path / "later.db"), durable=False) as store:
        if is_archived:
            assert archive_before(store, float("inf"), tmp_path / "old") > 0
        assert copy.ask(store, shared_timetable) == read_timetable(store, "c") != before
        assert json.loads(copy.catch_up(store).snapshot()) == json.loads(rebuild(store, "c").snapshot())
        assert (copy.catch_up(store) is engine) != is_archived
