"""A real Tryton on loopback, with a made-up sheet-metal shop in it, and a planner who works through its JSON-RPC."""

import base64
import gzip
import json
import shutil
import subprocess
from datetime import date
from urllib.request import ProxyHandler, Request, build_opener

import pytest

from tests.support.processes import ROOT, listening, until, unused_port

INSTALLED = ROOT / ".venv/tryton"
WORK_CENTRES = {"Cut": "Laser", "Bend": "Brake", "Weld": "Welding bench"}
ROUTINGS = {"bracket": ["Cut", "Bend"], "frame": ["Cut", "Bend", "Weld"], "box": ["Cut", "Weld", "Bend", "Weld"]}


class TrytonError(Exception):
    pass


def _typed(day):
    return {"__class__": "date", "year": day.year, "month": day.month, "day": day.day}


def _untyped(fields):
    return date(fields["year"], fields["month"], fields["day"]) if fields.get("__class__") == "date" else fields


class Tryton:
    """The server, on a copy of the empty database that `make tryton` keeps."""

    def __init__(self, folder):
        if not (INSTALLED / "erp.sqlite").exists():
            pytest.skip("Tryton is missing; install it with: make tryton")
        self.folder, self.port, self.process = folder, unused_port(), None
        self.address, self.database = f"http://127.0.0.1:{self.port}", folder / "erp.sqlite"
        folder.mkdir(exist_ok=True)
        shutil.copy(INSTALLED / "erp.sqlite", self.database)
        (folder / "trytond.conf").write_text(
            f"[web]\nlisten = 127.0.0.1:{self.port}\n[database]\nuri = sqlite://\npath = {folder}\n"
        )

    def start(self):
        command = [INSTALLED / "bin/trytond", "--config", self.folder / "trytond.conf", "--database", "erp", "-v"]
        with (self.folder / "log").open("a") as log:
            self.process = subprocess.Popen(command, stdout=log, stderr=log, env={"TZ": "UTC"})
        until(lambda: listening(self.port) or self.process.poll() is not None, 120, "Tryton")
        assert self.process.poll() is None, self.log

    def stop(self):
        self.process.terminate()
        self.process.wait()

    @property
    def log(self):
        return (self.folder / "log").read_text()


class Session:
    """The administrator, logged in as Tryton's own client does it."""

    def __init__(self, address):
        self.url, self.context = f"{address}/erp/rpc/", {}
        self.headers = {"Content-Type": "application/json", "Accept-Encoding": "gzip"}
        password = (INSTALLED / "admin-password").read_text().strip()
        self.user, token, _ = self._post("common.db.login", "admin", {"password": password})
        self.headers["Authorization"] = "Session " + base64.b64encode(f"admin:{self.user}:{token}".encode()).decode()

    def _post(self, method, *params):
        body = json.dumps({"id": 1, "method": method, "params": params}, default=_typed).encode()
        with build_opener(ProxyHandler({})).open(Request(self.url, body, self.headers), timeout=120) as response:
            text = gzip.decompress(response.read()) if response.headers["Content-Encoding"] else response.read()
        answer = json.loads(text, object_hook=_untyped)
        if "error" in answer:
            raise TrytonError(method, answer["error"])
        return answer["result"]

    def call(self, model, method, *params):
        return self._post(f"model.{model}.{method}", *params, self.context)

    def create(self, model, **values):
        return self.call(model, "create", [values])[0]

    def find(self, model, **values):
        (found,) = self.call(model, "search", [[field, "=", value] for field, value in values.items()], 0, None, None)
        return found


class Planner:
    """Sets the shop up, and then enters, changes and cancels its productions, which go by their numbers."""

    def __init__(self, address):
        self.session = Session(address)
        self.ids = {}
        self.company = self._found_company()
        self.unit = self.session.find("product.uom", name="Unit")
        self.hall = self.session.create("production.work.center", name="Hall")
        operations = {name: self._add_operation(name, centre) for name, centre in WORK_CENTRES.items()}
        self.products = {
            code: self._add_product(code, [operations[name] for name in names]) for code, names in ROUTINGS.items()
        }

    def _found_company(self):
        session = self.session
        euro = session.create("currency.currency", name="Euro", code="EUR", symbol="€")
        party = session.create("party.party", name="Made-up Sheet Metal")
        company = session.create("company.company", party=party, currency=euro)
        session.call("res.user", "write", [session.user], {"companies": [["add", [company]]], "company": company})
        session.context = {"company": company}
        return company

    def _add_operation(self, name, centre):
        category = self.session.create("production.work.center.category", name=centre)
        self.session.create("production.work.center", name=centre, parent=self.hall, category=category)
        return self.session.create("production.routing.operation", name=name, work_center_category=category)

    def _add_product(self, code, operations):
        create = self.session.create
        template = create(
            "product.template", name=code, code=code, type="goods", producible=True, default_uom=self.unit
        )
        product = create("product.product", template=template)
        output = {"product": product, "quantity": 1, "unit": self.unit}
        bom = create("production.bom", name=code, outputs=[["create", [output]]])
        steps = [{"operation": operation} for operation in operations]
        routing = create("production.routing", name=code, boms=[["add", [bom]]], steps=[["create", steps]])
        return {"product": product, "bom": bom, "routing": routing}

    def add_user(self, login, *groups):
        """Returns the user's key for the REST API."""
        user = self.session.create(
            "res.user",
            name=login,
            login=login,
            groups=[["add", [self.session.find("res.group", name=group) for group in groups]]],
            companies=[["add", [self.company]]],
            company=self.company,
        )
        application = self.session.create("res.user.application", user=user, application="rest")
        return self.session.call("res.user.application", "read", [application], ["key"])[0]["key"]

    def draft(self, product, quantity, due, **values):
        dates = {"planned_date": due, "planned_start_date": due}
        values = {**self.products[product], **dates, "work_center": self.hall, "unit": self.unit, **values}
        return self.session.create("production", quantity=quantity, **values)

    def enter(self, product, quantity, due, **values):
        production = self.draft(product, quantity, due, **values)
        self.session.call("production", "wait", [production])
        number = self.session.call("production", "read", [production], ["number"])[0]["number"]
        self.ids[number] = production
        return number

    def press(self, button, number):
        self.session.call("production", button, [self.ids[number]])

    def write(self, number, **values):
        self.session.call("production", "write", [self.ids[number]], values)

    def works(self, number):
        return self.read(number, "works")["works"]

    def read(self, number, *fields):
        (production,) = self.session.call("production", "read", [self.ids[number]], fields)
        return production
