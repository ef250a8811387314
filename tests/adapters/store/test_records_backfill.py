"""Records that are worked out afterwards equal those written live, and both agree with the cell."""

import gzip
import os
import sqlite3
from contextlib import closing
from random import Random
from types import SimpleNamespace

import pytest

from adapters.journal.backfill import backfill_records
from adapters.journal.recorder import rebuild
from adapters.store import history
from adapters.store.archive import archive_before
from adapters.store.database import Store
from adapters.store.records import queries as records
from dispatcher.cells.dispatching import DispatchingCell
from tests.dispatcher.cells.test_any_events import CELLS
from tests.dispatcher.cells.test_disobedience import ORDERS, any_report
from tests.support.bench import at
from tests.support.processes import ROOT
from tests.support.recorded_cell import RecordedCell, record_rows

SEEDS = range(30 if os.environ.get("HYPOTHESIS_PROFILE") == "long" else 3)
RELEASED = sorted((ROOT / "tests/released/plants").iterdir())


def check_against_the_cell(store, name, cell):
    floor = cell.floor
    for order in [*floor.book.open.values(), *(closed.order for closed in floor.book.retired.values())]:
        record = records.order_record(store, name, order.order)
        jobs = records.jobs_of(store, name, order.order)
        assert record.state == floor.book.closed.get(order.order, "open")
        assert (record.closed_at is None) == (record.state == "open")
        assert (record.quantity, record.good, record.due) == (order.quantity, order.finished, order.due)
        assert record.scrap == sum(job.scrap for job in jobs)
        assert {job.job: (job.machine, job.worker, job.step) for job in jobs if job.ended is None} == {
            job.id: (job.release.machine, job.release.worker, job.release.step)
            for job in floor.jobs.of_order(order.order)
        }
        latest = {job.job: job for job in jobs}
        for job_id, closed in floor.jobs.closed.items():
            if closed.job.release.order == order.order:
                job = latest[job_id]
                assert (job.good, job.scrap) == (closed.output.good, closed.output.scrap)
                assert job.ended == pytest.approx(closed.at, abs=0.001)
                assert job.worked is None or 0 <= job.worked <= job.ended - job.started + 0.001
    down = {name: machine.down_since for name, machine in floor.machines.by_name.items() if machine.is_down}
    outages = records.outages_between(store, name, 0, float("inf"))
    assert {each.machine: each.started for each in outages if each.ended is None} == down


def forget_records(store):
    with store.transaction():
        for table in record_rows(store):
            store.write(f"DELETE FROM {table}")
        store.write("INSERT INTO notes VALUES ('no records of c')")


@pytest.mark.slow
@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("kind", CELLS)
def test_any_reports_give_the_same_records_live_and_backfilled(kind, seed, tmp_path):
    random = Random(f"{kind} {seed}")
    settings = ['on_scrap = "remake"', 'calendar.shifts = ["06:00-06:20", "06:40-12:00"]', 'handshake = "ready-only"']
    chosen = "\n".join(line for line in settings if random.random() < 0.3)
    plant = "shadow = true" if seed % 3 == 2 else ""
    cell = RecordedCell(f'{CELLS[kind]}budget_ms = 1\nmethod = "edd"\n{chosen}', plant)
    shift = SimpleNamespace(random=random, bench=cell)
    to_come = list(ORDERS)
    releases = []
    for _ in range(90):
        event_type, fields = any_report(shift, releases)
        if to_come and random.random() < 0.3:
            event_type = "order.arrived"
            fields = {"order": to_come.pop(), "part": random.choice(["steel", "brass"]), "duration": 7 / 3}
            fields |= {"quantity": random.randint(1, 5), "due": at(random.randint(10, 90))}
        cell.journal(event_type, cell.now + random.random() * 2, **fields, source=random.choice("xy"), reason="why")
        if random.random() < 0.7:
            cell.run()
            check_against_the_cell(cell.store, "c", cell.cell)
            releases += [job for job in cell.cell.floor.jobs.open if job not in releases]
        if random.random() < 0.05:
            cell.restart()
    cell.run()
    live = record_rows(cell.store)
    assert live["job_records"]

    for cutoff in (0, at(cell.now / 2), float("inf")):
        archive_before(cell.store, cutoff, tmp_path / "old")
        assert record_rows(cell.store) == live
        forget_records(cell.store)
        backfill_records(cell.store, tmp_path / "old")
        assert record_rows(cell.store) == live


def backfilled(plant, folder, **files):
    folder.mkdir()
    for form, name in files.items():
        (folder / name).write_bytes(gzip.decompress((plant / f"{form}.db.gz").read_bytes()))
    with Store.create(folder / "main.db", durable=False) as store:
        backfill_records(store, folder / "old")
        assert store.rows("SELECT * FROM notes WHERE note LIKE 'no records%'") == []
        (name,) = history.cells_in(store)
        if isinstance(cell := rebuild(store, name).cell, DispatchingCell):
            check_against_the_cell(store, name, cell)
            assert "whole" not in files or record_rows(store)["job_records"]
        return record_rows(store)


@pytest.mark.slow
@pytest.mark.parametrize("plant", RELEASED, ids=lambda plant: plant.name)
def test_a_database_of_the_last_release_gets_its_history(plant, tmp_path):
    whole = backfilled(plant, tmp_path / "whole", whole="main.db")
    assert backfilled(plant, tmp_path / "archived", trimmed="main.db", archive="old-2026-01.db") == whole
    backfilled(plant, tmp_path / "archive lost", trimmed="main.db")


def test_the_daemon_fills_the_records_when_it_starts_on_an_older_database(site):
    site.start()
    site.floor.send("order.arrived", order="A", duration=5, due="2030-01-01T00:00:00Z", source="erp")
    site.floor.send("machine.ready", machine="jet")
    site.floor.release(1)
    site.stop()
    with Store.read(site.database) as store:
        live = record_rows(store)
    assert [line["type"] for line in live["happenings"]] == ["order.arrived", "release"]
    with closing(sqlite3.connect(site.database, isolation_level=None)) as connection:
        for table in live:
            connection.execute(f"DROP TABLE {table}")
        connection.execute("DELETE FROM _sqlite_migrations WHERE name = 'm008_records'")
    site.start()
    site.stop()
    with Store.read(site.database) as store:
        assert record_rows(store) == live
