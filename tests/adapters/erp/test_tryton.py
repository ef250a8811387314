"""The shipped plant file against a real Tryton. Only its addresses and the key are the test's own."""

import json
import re
from datetime import UTC, date, datetime, timedelta
from urllib.error import HTTPError
from urllib.request import urlopen

import pytest

from adapters.erp.failures import RemoteError
from adapters.erp.http_client import HttpClient
from adapters.erp.sources.reading import fetch_source, read_source
from adapters.files.plant_file import read_plant
from tests.support.processes import ROOT, dispatcher, until, unused_port
from tests.support.tryton import Planner, Tryton

EXAMPLE = ROOT / "config/erp/tryton.toml"


def in_days(days):
    return datetime.now(UTC).date() + timedelta(days=days)


def day_of(stamp):
    return date.fromisoformat(stamp[:10])


def days_around(stamp):
    """A move of up to an hour is not written, even across midnight."""
    return {(datetime.fromisoformat(stamp) + timedelta(hours=hours)).date() for hours in (-1, 1)}


def end_of_shift(day):
    return f"{day}T16:00:00Z"


@pytest.fixture
def tryton(tmp_path):
    server = Tryton(tmp_path / "tryton")
    server.start()
    yield server
    server.stop()


@pytest.fixture
def planner(tryton):
    return Planner(tryton.address)


def write_example(folder, planner, addresses):
    text = EXAMPLE.read_text()
    for shipped, port in addresses.items():
        assert f"127.0.0.1:{shipped}" in text
        text = text.replace(f"127.0.0.1:{shipped}", f"127.0.0.1:{port}")
    (folder / "plant.toml").write_text(text)
    (folder / "tryton-key").write_text(planner.add_user("dispatcher", "Production"))
    (folder / "tryton-key").chmod(0o600)
    return folder / "plant.toml"


class Board:
    def __init__(self):
        self.port = unused_port()

    def get(self, path):
        with urlopen(f"http://127.0.0.1:{self.port}/api/{path}", timeout=30) as response:
            return json.load(response)

    def order(self, number):
        try:
            return self.get(f"cells/shop/orders/{number}")
        except HTTPError as error:
            assert error.code == 404
            return {}

    def source(self):
        (source,) = self.get("status")["sources"]
        return source

    def await_order(self, number, **wanted):
        until(lambda: wanted.items() <= self.order(number).items(), 60, f"order {number} with {wanted}")
        return self.order(number)

    def await_whole_poll(self):
        """The poll that ends next may have begun already, so this waits for the one after it."""
        for _ in range(2):
            last = self.source().get("last_success")
            until(lambda last=last: self.source().get("last_success") != last, 60, "a poll")


def test_productions_are_dispatched_changed_cancelled_and_dated(site, tryton, planner):
    board, floor = Board(), site.floor
    write_example(site.folder, planner, {8000: tryton.port, 1883: site.broker.port, 8080: board.port})
    dues = {"urgent": in_days(-1), "large": in_days(30), "spare": in_days(40)}
    urgent = planner.enter("frame", 4, dues["urgent"], reference="Alder & Söhne <7>")
    large = planner.enter("bracket", 4000, dues["large"])
    spare = planner.enter("bracket", 10, dues["spare"])
    planner.draft("frame", 1, in_days(5))

    def has_planned_dates(number):
        order, production = board.order(number), planner.read(number, "planned_date", "write_uid.login")
        is_ours = production["write_uid."]["login"] == "dispatcher"
        return is_ours and "planned_end" in order and production["planned_date"] in days_around(order["planned_end"])

    # The productions arrive with their routings. The draft does not.
    site.start()
    for number in (urgent, large, spare):
        board.await_order(number, state="open")
    assert board.source()["orders"] == 3
    for machine in ("laser", "brake", "weld"):
        floor.send("machine.ready", "shop", machine=machine)
    first = floor.release(1)
    assert (first["order"], first["machine"], first["name"], first["duration"]) == (urgent, "laser", "Cut", 2)
    assert first["info"]["reference"] == "Alder & Söhne <7>"

    # Their planned dates reach Tryton, in the very field that the due date is read from, and come back as no change.
    for number in (urgent, large, spare):
        until(lambda number=number: has_planned_dates(number), 60, f"the planned dates of {number}")
    written = planner.read(large, "planned_start_date", "planned_date")
    assert written["planned_start_date"] < written["planned_date"] < dues["large"]
    board.await_whole_poll()
    assert [board.order(number)["due"] for number in (urgent, large, spare)] == list(map(end_of_shift, dues.values()))
    assert site.query("SELECT count(*) FROM events WHERE type = 'order.changed'") == [(0,)]

    # The planner gives one another date, and takes one back to draft, as Tryton's client asks for before an edit.
    sooner = in_days(20)
    planner.write(spare, planned_date=sooner)
    planner.press("draft", large)
    board.await_order(spare, due=end_of_shift(sooner))
    board.await_order(large, state="cancelled")

    # It returns with a new quantity and still with our planned date, which is no new due date. The other is cancelled.
    planner.write(large, quantity=9000)
    planner.press("wait", large)
    planner.press("cancel", spare)
    assert board.await_order(large, state="open", quantity=9000)["due"] == end_of_shift(dues["large"])
    board.await_order(spare, state="cancelled")
    until(lambda: has_planned_dates(large), 60, "the new planned dates")
    assert planner.read(large, "planned_date")["planned_date"] > written["planned_date"]

    # While Tryton is down, the floor works the urgent order to its end, and nothing is cancelled.
    tryton.stop()
    for step, machine in (("Cut", "laser"), ("Bend", "brake"), ("Weld", "weld")):
        (release,) = until(
            lambda step=step: [each for each in floor.releases() if (each["order"], each["name"]) == (urgent, step)]
        )
        assert release["machine"] == machine
        floor.send("job.started", "shop", release=release["release"])
        floor.send("job.finished", "shop", release=release["release"])
    finished = board.await_order(urgent, state="finished")
    until(lambda: board.source().get("trouble"), 60, "the source's trouble")
    assert not board.order(large)["cancelled"]

    # Once it is back, it is told when the work was done. The production still waits there, and does not arrive again.
    tryton.start()
    until(lambda: planner.read(urgent, "effective_date")["effective_date"], 90, "the effective date")
    effective = planner.read(urgent, "effective_start_date", "effective_date")
    assert effective["effective_start_date"] == day_of(finished["jobs"][0]["started"])
    assert effective["effective_date"] == day_of(finished["closed_at"])
    board.await_whole_poll()
    assert board.order(urgent)["state"] == "finished"
    assert board.order(large)["due"] == end_of_shift(dues["large"])
    assert not board.source().get("trouble")
    assert floor.on("rejected") == []

    site.stop()
    key = (site.folder / "tryton-key").read_bytes()
    for path in (site.folder / "daemon.log", *site.folder.glob("dispatcher.db*")):
        assert key not in path.read_bytes()


def book_of(path):
    file = read_plant(path)
    (source,) = file.plant.sources
    return read_source(file.plant, source, fetch_source(file, source))


def test_the_api_in_pages_and_the_database_give_the_same_orders(site, tryton, planner):
    path = write_example(site.folder, planner, {8000: tryton.port, 1883: site.broker.port, 8080: unused_port()})
    example = path.read_text()
    box, reordered, drafted, cancelled, untimed = (
        planner.enter(product, 12, in_days(3)) for product in ("box", "frame", "frame", "bracket", "bracket")
    )
    planner.enter("bracket", 1, in_days(3), routing=None)
    planner.press("draft", drafted)
    planner.press("cancel", cancelled)
    for sequence, work in zip((30, 10, 20), planner.works(reordered), strict=True):
        planner.session.call("production.work", "write", [work], {"sequence": sequence})
    polish = planner.session.create("production.routing.operation", name="Polish")
    planner.session.call("production.work", "write", planner.works(untimed)[:1], {"operation": polish})

    book = book_of(path)
    export = book.exports["shop"]
    assert {order["order"]: [step["on"] for step in order["steps"]] for order in export.orders} == {
        box: ["laser", "weld", "brake", "weld"],
        reordered: ["brake", "weld", "laser"],
    }
    assert (set(export.closed), list(export.left_out)) == ({drafted, cancelled}, [untimed])
    (bad_row,) = book.bad_rows
    assert "no time for Polish" in bad_row

    requests = tryton.log.count("search_read")
    path.write_text(example.replace('size_parameter = "limit"', 'size_parameter = "limit", size = 2'))
    assert book_of(path).exports == book.exports
    assert tryton.log.count("search_read") > 3 * requests > 0

    path.write_text(example.replace('[["number",', '[["create_date", ">=", "2020-01-01"], ["number",'))
    assert book_of(path).exports == book.exports

    (by_sql,) = re.findall(r"(?s)```toml\n(.*?)```", (ROOT / "docs/erp-tryton.md").read_text())
    path.write_text(example[: example.index("[[sources]]")] + by_sql + example[example.index("[[outputs]]") :])
    assert book_of(path).exports == book.exports

    path.write_text(example)
    planner.press("cancel", untimed)
    assert "tryton: 2 open orders" in dispatcher("check", "--config", path).stdout

    # A production is read through all of its life, until it is done.
    for button in ("assign_try", "run"):
        planner.press(button, box)
        assert book_of(path).exports["shop"].orders == export.orders
    for button in ("start", "stop"):
        planner.session.call("production.work", button, planner.works(box))
    planner.press("do", box)
    assert [order["order"] for order in book_of(path).exports["shop"].orders] == [reordered]

    # Tryton's rights hold for the outputs' connection.
    (site.folder / "tryton-key").write_text(planner.add_user("visitor"))
    file = read_plant(path)
    connection = file.plant.outputs[0].http
    url = connection.url.format(id=planner.ids[reordered])
    with pytest.raises(RemoteError, match="not allowed"):
        HttpClient(file, connection).send("PUT", url, {"planned_date": str(in_days(9))})

    (site.folder / "tryton-key").write_text("not-the-key")
    with pytest.raises(RemoteError, match="401"):
        book_of(path)
