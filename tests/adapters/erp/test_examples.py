"""The example plant files, as shipped but for addresses and secrets. ERPNext and Odoo are mocks, with made-up data."""

import json
import re
import shlex
import signal
import sqlite3
import subprocess
from contextlib import closing
from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import pytest

from adapters.erp.sources.reading import fetch_source, read_source
from adapters.erp.sources.trial import try_source
from adapters.files.plant_file import read_plant
from tests.support.mock_erps import MockErpNext, MockOdoo, Refused, Served
from tests.support.processes import DISPATCHER, ROOT, dispatcher, query, until

EXAMPLES = ROOT / "config/erp"
WARSAW = ZoneInfo("Europe/Warsaw")
ROUTE = [("Cut", "Laser Cutter", 20), ("Bend", "Press Brake", 7.125)]
DUE = "2030-03-04 11:30:00"
# ERPNext has only the day, which is due at 16:00 in Warsaw. Odoo's time is in UTC.
DUE_AS_READ = {"erpnext": "2030-03-04T15:00:00Z", "odoo": "2030-03-04T11:30:00Z"}


class Vendor:
    """A mock, and its example in a folder."""

    def __init__(self, name, folder):
        self.name, self.erp = name, {"erpnext": MockErpNext, "odoo": MockOdoo}[name]()
        self.served = Served(self.erp)
        self.text = (EXAMPLES / f"{name}.toml").read_text().replace("https://erp.example.org", self.served.url)
        self.config, self.key_file = folder / "plant.toml", folder / self.erp.key_file
        self.config.write_text(self.text)
        self.key_file.touch(0o600)
        self.key_file.write_text(self.erp.key + "\n")

    def read(self):
        file = read_plant(self.config)
        (source,) = file.plant.sources
        return read_source(file.plant, source, fetch_source(file, source))

    def trial(self):
        file = read_plant(self.config)
        return try_source(file, *file.plant.sources)


@pytest.fixture(params=["erpnext", "odoo"])
def vendor(request, tmp_path):
    vendor = Vendor(request.param, tmp_path)
    yield vendor
    vendor.served.close()


def start(site, text):
    site.config.write_text(f'{text}\n[mqtt]\nurl = "mqtt://127.0.0.1:{site.broker.port}"\n[http]\nenabled = false\n')
    site.start()


def journalled(site, event_type):
    rows = site.query("SELECT payload FROM journal WHERE type = ? AND status = 'accepted'", event_type)
    return [json.loads(payload) for (payload,) in rows]


def moment(text, zone):
    return datetime.fromisoformat(text).replace(tzinfo=zone)


def is_about(found, minutes_from_now):
    return abs(found - datetime.now(UTC) - timedelta(minutes=minutes_from_now)) < timedelta(minutes=5)


def test_open_orders_come_with_their_steps_and_stock(vendor):
    erp = vendor.erp
    bracket = erp.add_order(1, "BRACKET", 10, DUE, ROUTE)
    undated = erp.add_order(2, "LID", 1000, None, ROUTE[:1])
    erp.add_order(3, "LID", 5, DUE, ROUTE, "draft")
    erp.add_order(4, "LID", 5, DUE, ROUTE, "done")
    erp.cancel(erp.add_order(5, "LID", 5, DUE, ROUTE))
    erp.add_order(6, "KIT", 5, DUE, [])
    erp.add_stock("SHEET-2MM", 12.5)
    erp.add_stock("GLOVES", -3)

    book = vendor.read()

    assert (book.bad_rows, book.doubt) == ([], None)
    first, second = book.exports["shop"].orders
    assert (first["order"], first["quantity"], first["due"]) == (bracket, 10, DUE_AS_READ[vendor.name])
    assert "BRACKET" in first["part"]
    assert first["steps"] == [
        {"name": "Cut", "on": "laser", "time": 2},
        {"name": "Bend", "on": "brakes", "time": 0.7125},
    ]
    assert (second["order"], second["quantity"], second.get("due")) == (undated, 1000, None)
    assert {material: stock.level for material, stock in book.stock["shop"].items()} == {"SHEET-2MM": 12.5}


@pytest.mark.parametrize("vendor", ["erpnext"], indirect=True)
def test_of_erpnexts_statuses_only_stopped_takes_an_order_off_the_floor(vendor):
    statuses = ["Stopped", "Submitted", "Not Started", "In Process", "Stock Reserved", "Stock Partially Reserved"]
    stopped, *others = names = [vendor.erp.add_order(number, "LID", 4, DUE, ROUTE) for number in range(len(statuses))]
    for name, status in zip(names, statuses, strict=True):
        vendor.erp.order(name)["status"] = status
    export = vendor.read().exports["shop"]
    assert list(export.closed) == [stopped]
    assert [order["order"] for order in export.orders] == others


def test_an_order_for_part_of_a_piece_is_named_and_holds_up_no_other(vendor):
    paste = vendor.erp.add_order(1, "PASTE", 2.5, DUE, ROUTE)
    lid = vendor.erp.add_order(2, "LID", 4, DUE, ROUTE)
    book = vendor.read()
    assert "must be a whole number" in book.bad_rows[0]
    assert list(book.exports["shop"].left_out) == [paste]
    assert [order["order"] for order in book.exports["shop"].orders] == [lid]


@pytest.mark.slow
@pytest.mark.parametrize("count", [0, 250, 501])
def test_every_page_is_read(vendor, count):
    names = [vendor.erp.add_order(number, "LID", 4, DUE, ROUTE) for number in range(count)]
    book = vendor.read()
    orders = book.exports["shop"].orders
    assert [order["order"] for order in orders] == names
    assert all(len(order["steps"]) == 2 for order in orders)
    assert (book.doubt is None) == bool(count)


@pytest.mark.slow
def test_an_order_that_closes_between_two_pages_hides_no_other(vendor):
    first, *others = (vendor.erp.add_order(number, "LID", 4, DUE, ROUTE[:1]) for number in range(510))
    vendor.served.fault = lambda path, values: vendor.served.answers and vendor.erp.cancel(first)
    assert [order["order"] for order in vendor.read().exports["shop"].orders] == others


def test_a_refused_page_fails_the_whole_answer_in_the_erps_words(vendor):
    def refuse_later_pages(path, values):
        if int(values.get("offset", values.get("limit_start"))):
            raise Refused(403, "PermissionError", "Made-up lack of a role")

    for number in range(510):
        vendor.erp.add_order(number, "LID", 4, DUE, ROUTE[:1])
    vendor.served.fault = refuse_later_pages
    trial = vendor.trial()
    assert trial.failure
    assert re.search("orders.*403.*Made-up lack of a role", trial.summary)
    assert "Traceback" not in trial.summary


def test_a_wrong_key_is_said_and_not_shown(vendor):
    vendor.key_file.write_text("made-up-wrong:key-0815")
    trial = vendor.trial()
    assert "401" in trial.summary
    assert "0815" not in trial.summary


def test_orders_are_dispatched_changed_cancelled_and_reported(vendor, site):
    erp, floor = vendor.erp, site.floor
    made = erp.add_order(1, "LID", 10, DUE, ROUTE)
    # These wait for material, so that the first is sure to be released.
    moved, dropped, _ = (erp.add_order(number, "BRACKET", 10, DUE, ROUTE) for number in (2, 3, 4))
    erp.add_stock("SHEET-2MM", 0)
    start(site, vendor.text)
    until(lambda: journalled(site, "stock.changed") and len(journalled(site, "order.arrived")) == 4)
    for machine in "laser", "brake-1":
        floor.send("machine.ready", "shop", machine=machine)

    field, zone = {"erpnext": ("planned_end_date", WARSAW), "odoo": ("date_finished", UTC)}[vendor.name]
    assert is_about(moment(until(lambda: erp.order(made)[field], what="a planned end"), zone), 27)

    for number, counts in (1, {"quantity": 10}), (2, {"quantity": 9, "scrap": 1, "final": True}):
        release = floor.release(number)
        assert release["order"] == made
        floor.send("job.started", "shop", release=release["release"])
        floor.send("job.finished", "shop", release=release["release"], **counts)

    def noted(words):
        times = r", from \d{4}-[-\d]+ [\d:]+ to \d{4}-[-\d]+ [\d:]+ \(.+\)"
        until(lambda: any(name == made and re.fullmatch(words + times, text) for name, text in erp.notes), what=words)

    noted("Cut on laser: 10 good, 0 scrap")
    noted("Bend on brake-1: 9 good, 1 scrap")
    if vendor.name == "odoo":
        noted("Order finished: 9 good, 1 scrap")
    else:
        assert is_about(moment(until(lambda: erp.order(made)["actual_end_date"]), WARSAW), 0)
        assert is_about(moment(erp.order(made)["actual_start_date"], WARSAW), 0)

    erp.set_due(moved, DUE.replace("03-04", "03-05"))
    erp.cancel(dropped)
    # A reload polls at once.
    site.daemon.send_signal(signal.SIGHUP)
    until(lambda: journalled(site, "order.cancelled") and journalled(site, "order.changed"))
    site.stop()

    assert [each["order"] for each in journalled(site, "order.cancelled")] == [dropped]
    changes = [(each["order"], each["due"]) for each in journalled(site, "order.changed")]
    assert changes == [(moved, DUE_AS_READ[vendor.name].replace("03-04", "03-05"))]
    assert len(journalled(site, "order.arrived")) == 4
    assert {status for _, status in vendor.served.answers} == {200}
    assert erp.key not in site.log


def test_the_folder_example_works_as_the_manual_says(tmp_path):
    manual = (ROOT / "docs/erp-examples.md").read_text()
    commands = re.search(r"## A folder of exports.*?```sh\n(.*?)```", manual, re.DOTALL)[1]
    commands = commands.replace("dispatcher check", f"{shlex.quote(DISPATCHER)} check")
    (tmp_path / "config").symlink_to(ROOT / "config")
    done = subprocess.run(["sh", "-ec", commands], cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    assert re.search(r'order.arrived \{"order":"WO-1".*"duration":45', done.stdout)
    assert re.search(r'stock.changed \{"material":"steel","quantity":40', done.stdout)


def test_the_sql_example_reads_orders_and_writes_their_times(site):
    database = site.folder / "erp.db"
    with closing(sqlite3.connect(database)) as connection:
        connection.executescript((EXAMPLES / "made-up-erp.sql").read_text())
    start(site, (EXAMPLES / "sql.toml").read_text())
    until(lambda: len(journalled(site, "order.arrived")) == 3 and len(journalled(site, "stock.changed")) == 2)
    site.floor.send("machine.ready", machine="jet-cutter")
    release = site.floor.release(1)
    assert release["order"] == "WO-1"

    def written(column):
        return until(lambda: query(database, f"SELECT {column} FROM work_orders WHERE number = 'WO-1'")[0][0])

    assert is_about(moment(written("planned_end"), UTC), 45)
    site.floor.send("job.started", release=release["release"])
    site.floor.send("job.finished", release=release["release"])
    assert is_about(moment(written("ended"), UTC), 0)
    assert written("state") == "done"
    assert "2 open orders" in dispatcher("check", "--config", site.config).stdout
