"""`import-orders` through Mosquitto and a daemon, from a folder that has no database."""

import re
import subprocess
from pathlib import Path

import pytest

from adapters.journal.sync.order_sources import source_of_file
from adapters.store.archive import archive_before
from adapters.store.database import Store
from tests.support.processes import CUTTER, ROOT, Floor, Mosquitto, Site, dispatcher, need

LINE = '[cells.line]\nkind = "conwip"\nmachines = ["M1"]\ncards = 2\nparts.top = { times = [3] }\n'
SHOP = '[cells.shop]\nkind = "lot-streaming"\nmachines = ["M1"]\nparts.top = { route = [%s] }\n' % ("{M1 = 1}," * 100)


class Office:
    """Another host: it has the plant file and the exports."""

    def __init__(self, site):
        self.folder = site.folder / "office"
        self.folder.mkdir()
        self.config = self.folder / "plant.toml"
        self.config.write_text(site.config.read_text().replace('username = "dispatcher"', 'username = "mes"'))

    def imports(self, durations, *options, name="orders.csv", code=0):
        rows = [f"{order},{duration},2037-03-10" for order, duration in durations.items()]
        (self.folder / name).write_text("\n".join(["Order,Duration,Due", *rows]))
        arguments = ["import-orders", name, "--config", self.config, "--cell", "cutting", *options]
        done = dispatcher(*arguments, code=code, cwd=self.folder)
        return done.stdout + done.stderr


def events_in(site):
    return site.query("SELECT count(*) FROM events")[0][0]


def test_an_import_prints_the_answers_or_that_the_orders_wait(site):
    office = Office(site)
    site.start()
    assert "cutting: 2 accepted, 0 ignored" in office.imports({"A": 9, "B": 4})
    answers = office.imports({"A": 5, "B": 4, "C": 1}, code=1)
    assert "1 accepted, 1 ignored (it had them already), 1 rejected" in answers
    assert "rejected A: order: 'A' has arrived before, with other values" in answers
    site.stop()
    assert "no daemon answered: it is offline.\nThey wait at the broker" in office.imports({"D": 2})
    assert "Nothing was sent" in office.imports({"E": 2}, "--sync", code=1)
    site.start()
    plan = site.floor.plan(lambda plan: plan["open_orders"] == 4)
    assert sorted(plan["sequence"]) == ["A", "B", "C", "D"]
    assert site.floor.on("warning") == []


def test_a_sync_holds_across_a_crash_and_archiving(site):
    office = Office(site)
    site.start()
    site.floor.send("order.arrived", order="by hand", duration=1, due="2037-03-10")
    office.imports(dict.fromkeys("ABCDE", 5), name="orders 2037-03-01.csv")
    today = {"A": 7, "B": 5, "C": 5, "D": 5, "F": 5}
    before = events_in(site)
    shown = office.imports(today, "--sync", "--dry-run")
    assert "1 new, 1 changed, 1 to cancel, 3 unchanged" in shown
    assert "change   A: duration: 5 -> 7\n  cancel   E: missing from the export" in shown
    assert "cancel 4 of the 5 open orders" in office.imports({"A": 5}, "--sync", code=2)
    assert events_in(site) == before
    assert "3 accepted, 0 ignored" in office.imports(today, "--sync")
    site.kill()
    dispatcher("verify", site.database)
    with Store.create(site.database) as store:
        assert archive_before(store, float("inf"), site.folder / "old") > 0
    site.start()
    before = events_in(site)
    assert "5 unchanged\nNothing to send." in office.imports(today, "--sync")
    assert events_in(site) == before
    del today["B"]
    assert "resume   E" in office.imports(today | {"E": 5}, "--sync")
    site.floor.plan(lambda plan: sorted(plan["sequence"]) == ["A", "C", "D", "E", "F", "by hand"])
    site.stop()
    for database in (site.database, *site.folder.glob("old-*.db")):
        dispatcher("verify", database)


def test_the_shipped_acl_lets_the_mes_sync_in_small_packets(tmp_path):
    passwords = tmp_path / "passwords"
    passwords.write_text("dispatcher:word\nmes:word\n")
    subprocess.run([need("mosquitto_passwd", "mosquitto"), "-U", passwords], check=True)
    (tmp_path / "secret").write_text("word")
    access = f"password_file {passwords}\nacl_file {ROOT}/config/mosquitto.acl\nmax_packet_size 2000"
    broker = Mosquitto(tmp_path / "broker", access)
    broker.start()
    site = Site(tmp_path, broker, floor=False)
    try:
        site.floor = Floor(broker.port, lambda client: client.username_pw_set("mes", "word"))
        site.configure(mqtt=f'username = "dispatcher"\npassword_file = "{tmp_path}/secret"')
        site.start()
        office = Office(site)
        orders = {f"order-{number}": 5 for number in range(200)}
        assert "200 accepted" in office.imports(orders, "--sync", "--source", "erp")
        assert "0 to cancel" in office.imports({"X": 1}, "--sync", "--source", "shop orders")
        assert "1 changed, 0 to cancel, 199 unchanged" in office.imports(
            orders | {"order-7": 6}, "--sync", "--source", "erp"
        )
    finally:
        site.close()
        broker.stop()


@pytest.mark.parametrize(
    ("cell", "rows", "message"),
    [
        ("line", ["A,top,200001"], "has 200001 open pieces; the limit is 200000"),
        (
            "line",
            [f"A{number},top,1" for number in range(20_001)],
            "has 20001 open orders for line; the limit is 20000",
        ),
        ("shop", [f"A{number},top,1" for number in range(501)], "has 50100 operations; the limit is 50000"),
    ],
    ids=["pieces", "orders", "operations"],
)
def test_limits_are_checked_with_no_broker(tmp_path, cell, rows, message):
    (tmp_path / "plant.toml").write_text(CUTTER + LINE + SHOP)
    (tmp_path / "orders.csv").write_text("\n".join(["Order,Part,Quantity", *rows]))
    arguments = ["import-orders", "orders.csv", "--config", "plant.toml", "--cell", cell, "--dry-run"]
    done = dispatcher(*arguments, code=2, cwd=tmp_path)
    assert re.search(message, done.stderr)
    assert done.stdout == ""


def test_a_files_source_is_its_name_without_dates():
    same = ["Orders 2026-03-02.csv", "orders_20260303_0600.xlsx", "ORDERS (2).csv", "orders 3 Mar 2026.csv"]
    assert {source_of_file(Path(name)) for name in same} == {"file:orders"}
    assert source_of_file(Path("orders hall 2.csv")) == "file:orders-hall-2"
