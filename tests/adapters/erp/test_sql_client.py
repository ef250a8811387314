"""Queries and statements, against SQLite files."""

import sqlite3
import sys
from contextlib import closing
from threading import Event, Timer

import pytest

from adapters.erp import sql_client
from adapters.erp.failures import RemoteError, Stopped
from adapters.erp.sql_client import SqlClient
from schemas.connections import Connection
from schemas.errors import InputError
from tests.support.web_services import fetched, fetched_rows, plant_file_in

ERP = {"url": "sqlite:///erp #1.db"}
ALL = {"query": "SELECT * FROM jobs;"}
COUNTING = "WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n) "


@pytest.fixture
def erp(tmp_path):
    with closing(sqlite3.connect(tmp_path / "erp #1.db", isolation_level=None, check_same_thread=False)) as database:
        database.executescript("CREATE TABLE jobs(job TEXT, hours); INSERT INTO jobs VALUES ('007', 1.5), ('B', 2)")
        yield database


def test_rows_come_typed_and_the_query_is_sent_as_written(erp, tmp_path):
    assert fetched_rows(tmp_path, ERP, ALL) == [["job", "hours"], ["007", 1.5], ["B", 2]]
    query = "-- it's; open\nSELECT job, ' :a;%s' AS note FROM jobs WHERE job LIKE 'B%'"
    assert fetched_rows(tmp_path, ERP, {"query": query})[1:] == [["B", ":a;%s"]]
    empty = fetched(tmp_path, ERP, orders={"query": "SELECT job FROM jobs WHERE 0"})["orders"]
    assert (empty.is_empty, empty.grids[0].rows) == (True, [["job"]])


def test_a_source_changes_nothing(erp, tmp_path):
    for query in ("DELETE FROM jobs", "SELECT 1; DELETE FROM jobs", "WITH a AS (SELECT 1) DELETE FROM jobs"):
        with pytest.raises((InputError, RemoteError), match=r"one statement|readonly"):
            fetched_rows(tmp_path, ERP, {"query": query})
    assert erp.execute("SELECT count(*) FROM jobs").fetchone() == (2,)


def test_all_tables_are_of_one_moment(erp, tmp_path, monkeypatch):
    erp.execute("PRAGMA journal_mode = WAL")
    result_of = sql_client._result_of
    monkeypatch.setattr(sql_client, "_result_of", lambda *a: (result_of(*a), erp.execute("DELETE FROM jobs"))[0])
    tables = fetched(tmp_path, ERP, orders=ALL, operations=ALL)
    assert [len(table.grids[0].rows) for table in tables.values()] == [3, 3]
    assert fetched(tmp_path, ERP, orders=ALL)["orders"].is_empty


def test_a_missing_file_is_not_created(tmp_path):
    with pytest.raises(RemoteError, match="no SQLite file"):
        fetched_rows(tmp_path, ERP, ALL)
    with pytest.raises(RemoteError, match="no SQLite file"):
        SqlClient(plant_file_in(tmp_path), Connection(**ERP)).write("CREATE TABLE a(b)", {})
    assert list(tmp_path.iterdir()) == []


def test_an_error_names_its_table_and_tells_whether_to_try_again(erp, tmp_path):
    with pytest.raises(RemoteError, match=r"^stock: the database says: no such table: bins$") as caught:
        fetched(tmp_path, ERP, orders=ALL, stock={"query": "SELECT * FROM bins"})
    assert not caught.value.is_passing
    erp.execute("BEGIN EXCLUSIVE")
    with pytest.raises(RemoteError, match=r"locked|timeout_s") as caught:
        fetched_rows(tmp_path, ERP | {"timeout_s": 0.2}, ALL)
    assert caught.value.is_passing


def test_an_endless_query_ends_and_lets_go_of_the_file(erp, tmp_path):
    with pytest.raises(RemoteError, match=r"more than 900 rows \(most_rows\)"):
        fetched_rows(tmp_path, ERP, {"query": COUNTING + "SELECT i FROM n", "most_rows": 900})
    endless = {"query": COUNTING + "SELECT max(i) FROM n, jobs"}
    with pytest.raises(RemoteError, match=r"within 0\.2 s"):
        fetched_rows(tmp_path, ERP | {"timeout_s": 0.2}, endless)
    Timer(0.2, (stop := Event()).set).start()
    with pytest.raises(Stopped):
        fetched_rows(tmp_path, ERP | {"timeout_s": 3600}, endless, stop)
    assert erp.execute("DELETE FROM jobs").rowcount == 2


def test_a_statement_binds_its_values(erp, tmp_path):
    client = SqlClient(plant_file_in(tmp_path), Connection(**ERP))
    assert client.write("UPDATE jobs SET hours = :hours WHERE job = :job", {"job": "B", "hours": "it's; --"}) == 1
    assert erp.execute("SELECT hours FROM jobs").fetchall() == [(1.5,), ("it's; --",)]


def test_what_is_missing_is_named(tmp_path, monkeypatch):
    with pytest.raises(InputError, match=r"url: .*nosuchbase"):
        fetched_rows(tmp_path, {"url": "nosuchbase:///erp"}, ALL)
    monkeypatch.setitem(sys.modules, "pg8000", None)
    with pytest.raises(InputError, match="driver, pg8000, is not installed"):
        fetched_rows(tmp_path, {"url": "postgresql+pg8000:///erp"}, ALL)
    monkeypatch.setitem(sys.modules, "sqlalchemy", None)
    with pytest.raises(InputError, match=r"abc-dispatcher\[sql\]"):
        fetched_rows(tmp_path, ERP, ALL)
    with pytest.raises(InputError, match=r"abc-dispatcher\[sql\]"):
        SqlClient(plant_file_in(tmp_path), Connection(**ERP))
