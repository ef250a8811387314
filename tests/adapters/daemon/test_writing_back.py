"""The whole way back, with a real daemon: an ERP that hangs, a crash, a refusal, and a reload."""

import json
import signal
import sqlite3
import threading
from contextlib import closing
from urllib.request import ProxyHandler, build_opener

from tests.support.in_process import outcome
from tests.support.processes import dispatcher, query, until, unused_port
from tests.support.writing_back import CUTTER, Receiver

DUE = "2037-03-20T15:00:00Z"
SOURCE_AND_DATES = """
[[sources]]
name = "erp"
cell = "cutting"
every = "1 s"
url = "sqlite:///erp.db"
orders.query = 'SELECT number AS "order", minutes AS "duration (min)", due FROM wo'
[[outputs]]
name = "dates"
cell = "cutting"
on = "order.planned"
get = { id = "order", end = "planned_end" }
formats = { end = "datetime" }
returns_as = { due = "end" }
sql = { url = "sqlite:///erp.db", statement = "UPDATE wo SET due = :end WHERE number = :id" }
"""


def plant(url, rest=""):
    return f"""
        [cells.cutting]\n{CUTTER}
        [[outputs]]
        name = "releases"
        cell = "cutting"
        get = {{ id = "order", machine = "machine" }}
        http = {{ url = "{url}/orders/{{id}}", timeout_s = 600 }}
        {rest}
    """


def test_releases_outlast_a_hanging_erp_a_crash_and_a_refusal(site):
    port = unused_port()

    def fetched(path):
        return build_opener(ProxyHandler({})).open(f"http://127.0.0.1:{port}/{path}").read().decode()

    def troubles():
        return " ".join(json.loads(fetched("api/status"))["troubles"])

    def outputs(*arguments):
        return outcome("outputs", "--config", site.config, "--json", *arguments).lines

    with closing(Receiver()) as erp:
        answers = threading.Event()
        erp.answer = lambda request: answers.wait() and (400 if request.body["id"] == "A" else 200, {}, {})
        site.configure(plant(erp.url), http=f'listen = "127.0.0.1:{port}"')
        shown = dispatcher("check", "--config", site.config).stdout
        assert f'release: POST {erp.url}/orders/A-17 {{"id": "A-17", "machine": "M1"}}' in shown
        assert erp.requests == []

        site.start()
        for number, order in enumerate("AB", start=1):
            site.floor.send("order.arrived", order=order, duration=5, due=DUE)
            site.floor.send("machine.ready", machine="jet")
            until(lambda number=number: len(site.floor.releases()) >= number and erp.requests)
            site.floor.send("job.finished", machine="jet", order=order)
        site.kill()
        answers.set()
        site.start()
        until(lambda: "output releases: 1 set aside, the last being release of order A" in troubles())
        until(lambda: len(erp.requests) == 3)
        keys = [request.headers["Idempotency-Key"] for request in erp.requests]
        assert [body["id"] for body in erp.bodies] == ["A", "A", "B"]
        assert keys[0] == keys[1] != keys[2]
        assert 'dispatcher_output_set_aside_messages{output="releases"} 1.0' in fetched("metrics")
        assert "1 set aside, 1 sent since" in dispatcher("status", "--config", site.config, code=1).stdout

        assert outputs("--retry", "releases") == [{"retried": 1}]
        until(lambda: [(each["key"], bool(each["refusal"])) for each in outputs()] == [(keys[0], True)])
        assert len(erp.requests) == 4

        site.configure(f"[cells.cutting]\n{CUTTER}", http=f'listen = "127.0.0.1:{port}"')
        site.daemon.send_signal(signal.SIGHUP)
        until(lambda: "output releases: is gone from the plant file" in troubles())
        assert outputs("--drop", "releases") == [{"dropped": 1}]
        until(lambda: not troubles())
        site.stop()


def test_a_planned_date_in_the_column_that_a_source_reads_is_no_change(site):
    erp = site.folder / "erp.db"

    def execute(*statements):
        with closing(sqlite3.connect(erp)) as db, db:
            for statement in statements:
                db.execute(statement)

    execute("CREATE TABLE wo (number, minutes, due)", "INSERT INTO wo VALUES ('A', 30, '2037-03-20 15:00:00')")
    site.configure(f"[cells.cutting]\n{CUTTER}{SOURCE_AND_DATES}")
    site.start()
    until(lambda: site.query("SELECT 1 FROM echoes WHERE seen"), 60)
    assert not query(erp, "SELECT due FROM wo")[0][0].startswith("2037")
    execute("UPDATE wo SET due = '2037-04-01 08:00:00'")
    changes = "SELECT json_extract(event, '$.due') FROM journal WHERE type = 'order.changed'"
    until(lambda: site.query(changes))
    assert [due for (due,) in site.query(changes)] == ["2037-04-01T08:00:00Z"]


def test_check_names_a_path_that_no_message_has(site):
    site.configure(plant("https://erp.example.org").replace('"machine"', '"machin"'))
    assert "output releases: get.machine: " in dispatcher("check", "--config", site.config, code=2).stderr
