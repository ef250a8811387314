import gzip
import json
from pathlib import Path

import pytest

from adapters.journal.export_tables import plan_rows
from adapters.journal.replay import replay_log
from adapters.store.database import Store
from dispatcher.cells.timetables import timetable_of
from schemas.times import to_instant
from tests.support.bench import Bench, at, minutes, plant_of
from tests.support.loaded_cells import CELLS, orders


def exported(database):
    with Store.read(database) as store:
        plans = [json.loads(payload) for (payload,) in store.rows("SELECT payload FROM outbox WHERE retained")]
        return plans, list(plan_rows(store))


def assert_agree(plan, rows):
    def key(job):
        return job["order"], job["machine"], job.get("step"), job.get("lot"), round(to_instant(job["end"]), 2)

    own = [row for row in rows if row["cell"] == plan["cell"]]
    assert {key(job) for job in plan["jobs"]} <= {key(row) for row in own if "machine" in row}
    assert len({row["order"] for row in own if "order" in row}) == plan["open_orders"]
    assert all("planned_end" in row or "blocked" in row for row in own if "order" in row)


@pytest.mark.slow
@pytest.mark.parametrize("kind", CELLS)
def test_the_export_has_every_order_and_agrees_with_the_published_plan(kind, tmp_path):
    events = [("order.arrived", order) for order in orders(kind, 230, seed=1)]
    events += [("order.held", {"order": "o7"}), ("machine.ready", {"machine": "a"})]
    lines = [{"topic": f"plant/c/event/{name}", "payload": {**fields, "at": at(0)}} for name, fields in events]
    (tmp_path / "log").write_text("\n".join(map(json.dumps, lines)))
    plant = plant_of(f'[mqtt]\nprefix = "plant"\n[cells.c]\nbudget_ms = 5\n{CELLS[kind]}')
    list(replay_log(tmp_path / "log", plant, tmp_path / "db", lambda *_: None))
    (plan,), rows = exported(tmp_path / "db")
    assert_agree(plan, rows)
    assert rows[-1] == {"cell": "c", "order": "o7", "due": rows[-1]["due"], "blocked": "on hold"}
    assert len(plan["jobs"]) < plan["job_count"] == sum("machine" in row for row in rows)
    assert {row["order"]: row["end"] for row in rows[:-1]} == {row["order"]: row["planned_end"] for row in rows[:-1]}
    if kind == "shop":
        assert [row["kind"] for row in rows if row["order"] == "o9"] == ["job", "job", "wait", "job", "outside"]
        assert len(rows) == 229 * 5 + 1


def test_a_wait_that_is_under_way_has_its_times():
    bench = Bench(CELLS["shop"])
    bench.send("order.arrived", order="A", steps=[{"on": "a", "time": 10}, {"wait": 30}, {"on": "b", "time": 5}])
    bench.send("machine.ready", machine="a")
    bench.send("job.finished", now=10, machine="a")
    bench.tick(now=20)
    (order,) = timetable_of(bench.cell).orders
    assert [(step.step, minutes(step.start), minutes(step.end)) for step in order.steps] == [(2, 10, 40), (3, 40, 45)]


@pytest.mark.parametrize(
    "database", sorted((Path(__file__).parents[2] / "released").rglob("whole.db.gz")), ids=lambda path: path.parent.name
)
def test_a_database_of_the_last_release_is_exported_whole(database, tmp_path):
    (tmp_path / "db").write_bytes(gzip.decompress(database.read_bytes()))
    plans, rows = exported(tmp_path / "db")
    assert plans
    for plan in plans:
        assert_agree(plan, rows)
