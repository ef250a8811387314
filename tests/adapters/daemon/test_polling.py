"""A daemon's process that polls a folder and a web service on loopback."""

import json
import signal
import socket
import subprocess
import threading
import time
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.request import ProxyHandler, build_opener

import pytest

from tests.support.processes import DISPATCHER, until

TOKEN = "made-up-token-4f1c9a77e2"
PLANT = """
[cells.cutting]
kind = "priority"
machines = ["jet"]
budget_ms = 2
method = "edd"
background_share = 0
[cells.stores]
kind = "storehouse"
materials = ["blank"]

[[sources]]
name = "erp"
every = "0.2 s"
cell = "cutting"
url = "http://127.0.0.1:{port}"
token_file = "erp.token"
retries = 0
orders.path = "/orders"
stock.path = "/stock"
{more}
[[sources]]
name = "office"
every = "0.2 s"
cell = "cutting"
orders = {{ folder = "office*.csv", settled_s = 0 }}
"""


class Erp(BaseHTTPRequestHandler):
    def do_GET(self):
        server = self.server
        server.requests += 1
        server.answering.wait(30)
        rows = server.tables[self.path]
        body = json.dumps(rows if server.status == 200 else f"no entry for {self.headers['Authorization']}").encode()
        self.send_response(server.status)
        self.send_header("Content-Type", "application/json")
        self.send_header("Content-Length", str(len(body)))
        self.send_header("Retry-After", "120")
        self.end_headers()
        self.wfile.write(body)

    def log_message(self, *_):
        pass


@pytest.fixture
def erp():
    with ThreadingHTTPServer(("127.0.0.1", 0), Erp) as server:
        server.tables, server.status, server.requests, server.answering = {}, 200, 0, threading.Event()
        server.handle_error = lambda *_: None
        server.answering.set()
        threading.Thread(target=server.serve_forever).start()
        yield server
        server.answering.set()
        server.shutdown()


def order(name, duration=5, **fields):
    return {"order": name, "duration": duration, "due": "2037-03-10", "material": "sheet"} | fields


class Watch:
    def __init__(self, site, erp):
        self.site, self.erp = site, erp
        with socket.create_server(("127.0.0.1", 0)) as free:
            self.port = free.getsockname()[1]

    def configure(self, more=""):
        self.site.configure(
            PLANT.format(port=self.erp.server_port, more=more), http=f'listen = "127.0.0.1:{self.port}"'
        )

    def page(self, path):
        with build_opener(ProxyHandler({})).open(f"http://127.0.0.1:{self.port}{path}", timeout=20) as answer:
            return answer.read().decode()

    def source(self):
        return json.loads(self.page("/api/status"))["sources"][0]

    def trouble(self):
        return self.source().get("trouble") or ""

    def run(self, command):
        return subprocess.run([DISPATCHER, command, "--config", self.site.config], capture_output=True, text=True)

    def events(self, event_type, *fields):
        rows = self.site.query("SELECT payload FROM events WHERE type = ? ORDER BY seq", event_type)
        return [" ".join(str(json.loads(row[0])[field]) for field in fields) for row in rows]

    def polls(self):
        """Waits until the answer as it is now has been dealt with."""
        before = self.erp.requests
        until(lambda: self.erp.requests > before + 4, 60)


def test_the_cells_follow_their_sources(site, erp):
    watch = Watch(site, erp)
    watch.configure()
    (site.folder / "erp.token").write_text(TOKEN)
    (site.folder / "erp.token").chmod(0o600)
    (site.folder / "office.csv").write_text("order,duration,due\nOWN,5,2038-01-01\n")
    orders = [order("A", due="2037-01-01"), *map(order, "BCDE")]
    stock = [
        {"material": "sheet", "quantity": 6},
        {"material": "sheet", "quantity": 4},
        {"material": "blank", "quantity": 3},
        {"material": "blank", "quantity": 7, "arrives": "2037-02-01", "delivery": "PO1"},
        {"material": "pencil", "quantity": "lots"},
    ]
    erp.tables = {"/orders": orders, "/stock": stock}

    checked = watch.run("check")
    assert checked.returncode == 0, checked.stdout + checked.stderr
    assert "erp: 5 open orders, 2 materials" in checked.stdout
    assert 'plant/cutting/event/order.arrived {"order":"A"' in checked.stdout
    assert 'plant/stores/event/stock.changed {"material":"blank","quantity":3.0}' in checked.stdout

    site.start()
    until(lambda: len(watch.events("order.arrived")) == 6, 60)
    assert watch.events("stock.changed", "material", "quantity") == ["sheet 10.0", "blank 3.0"]
    assert watch.events("stock.expected", "material", "quantity") == ["blank 7.0"]

    # The floor finishes A, which the ERP goes on listing. B is spoilt, C changes, D goes, and the cell rejects E.
    site.floor.send("machine.ready", machine="jet")
    until(lambda: site.query("SELECT 1 FROM releases"))
    site.floor.send("job.finished", machine="jet")
    until(lambda: watch.events("job.finished"))
    site.floor.send("order.changed", order="OWN", after=["E"])
    until(lambda: watch.events("order.changed"))
    rest = [orders[0], order("B", "<b>soon"), order("C", 9), order("E", after="OWN")]
    erp.tables["/orders"] = rest
    watch.polls()
    erp.tables["/orders"] = [*rest, order("F")]
    watch.polls()
    assert watch.events("order.cancelled", "order") == ["D"]
    assert watch.events("order.changed", "order") == ["OWN", "C", "E"]
    assert sorted(watch.events("order.arrived", "order")) == [*"ABCDEF", "OWN"]
    bad_row, rejection = watch.source()["warnings"]
    assert "row 3, column duration" in bad_row
    assert "rejected order E" in rejection
    assert "&lt;b&gt;soon" in watch.page("/")
    assert json.loads(watch.page("/healthz"))["sources"][0]["last_success"]

    # Nothing is journalled for the same answer, a refusal, an empty answer or a restart.
    count = site.query("SELECT count(*) FROM events")[0][0]
    erp.status = 429
    until(lambda: "429" in watch.trouble(), 30)
    asked = erp.requests
    assert 'dispatcher_source_healthy{source="erp"} 0.0' in watch.page("/metrics")
    assert 'dispatcher_source_healthy{source="office"} 1.0' in watch.page("/metrics")
    told = watch.run("status").stdout
    assert "UNHEALTHY: source erp:" in told
    assert "Source erp: last read at" in told
    time.sleep(1.5)
    assert erp.requests == asked
    site.stop()
    erp.status, erp.tables["/orders"] = 200, []
    site.start()
    until(lambda: "the answer has no orders" in watch.trouble(), 60)
    erp.tables["/orders"] = [order("F")]
    until(lambda: "would cancel 3 of its 4 open orders" in watch.trouble(), 30)
    assert site.query("SELECT count(*) FROM events")[0][0] == count

    # New orders and stock do not wait for the guard, which a reload can lift.
    erp.tables = {"/orders": [order("F"), order("G")], "/stock": [stock[0], {"material": "blank", "quantity": 10}]}
    watch.polls()
    assert "G" in watch.events("order.arrived", "order")
    assert watch.events("stock.changed", "material", "quantity")[2:] == ["sheet 6.0", "blank 10.0"]
    assert watch.events("stock.expected", "quantity") == ["7.0", "0"]
    assert watch.events("order.cancelled", "order") == ["D"]
    watch.configure("cancel_many = true")
    site.daemon.send_signal(signal.SIGHUP)
    until(lambda: not watch.trouble(), 60)
    assert sorted(watch.events("order.cancelled", "order")) == [*"BCDE"]

    # An ERP that hangs is not asked twice at once, and does not hold up a stop.
    erp.answering.clear()
    time.sleep(1)
    asked = erp.requests
    time.sleep(1)
    assert erp.requests <= asked + 1
    site.stop()

    assert "[secret]" in site.log
    assert "Traceback" not in site.log
    written = [path.read_bytes() for path in site.folder.glob("dispatcher.db*")]
    assert all(TOKEN.encode() not in each for each in [*written, site.log.encode(), told.encode()])
