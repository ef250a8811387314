"""Mocks of ERPNext and Odoo on loopback, written from their source. All their data is made up.

Each refuses what the real system refuses: an unknown field, a wrong key, a field that is frozen, a time with an offset.
They show that the example files agree with our reading of those systems, and no more.
"""

import json
import operator
import re
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qsl, unquote, urlsplit

COMPARISONS = {
    "=": operator.eq,
    "!=": operator.ne,
    "in": lambda value, among: value in among,
    "not in": lambda value, among: value not in among,
}


class Refused(Exception):
    def __init__(self, status, kind, message):
        self.status, self.kind, self.message = status, kind, message


def require_naive_time(text):
    if not re.fullmatch(r"\d{4}-\d\d-\d\d \d\d:\d\d:\d\d", str(text)):
        raise Refused(500, "ValueError", f"{text!r} is not a time without an offset")


class Served:
    """Serves a mock, and keeps the path and status of each answer. A `fault` may refuse any request first."""

    def __init__(self, erp):
        self.erp, self.answers, self.fault, self.lock = erp, [], lambda path, values: None, threading.Lock()
        served = self

        class Handler(BaseHTTPRequestHandler):
            def respond(self):
                address = urlsplit(self.path)
                body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
                is_json = self.headers.get_content_type() == "application/json"
                values = json.loads(body) if body and is_json else dict(parse_qsl(address.query))
                status, document = served.answer(self.command, unquote(address.path), self.headers, values)
                content = json.dumps(document).encode()
                self.send_response(status)
                self.send_header("Content-Type", "application/json; charset=utf-8")
                self.send_header("Content-Length", str(len(content)))
                self.end_headers()
                self.wfile.write(content)

            do_GET = do_POST = do_PUT = respond

            def log_message(self, *_):
                pass

        self.server = ThreadingHTTPServer(("127.0.0.1", 0), Handler)
        self.url = f"http://127.0.0.1:{self.server.server_port}"
        threading.Thread(target=self.server.serve_forever, args=(0.02,), daemon=True).start()

    def answer(self, method, path, headers, values):
        with self.lock:
            try:
                self.fault(path, values)
                status, document = 200, self.erp.answer(method, path, headers, values)
            except Refused as refused:
                status, document = refused.status, self.erp.error_of(refused)
            self.answers.append((path, status))
            return status, document

    def close(self):
        self.server.shutdown()
        self.server.server_close()


class MockErpNext:
    key = "made-up-key:made-up-secret"
    key_file = "erpnext-key"
    DEFAULT_PAGE = 20
    ALLOWED_ON_SUBMIT = ("planned_start_date", "planned_end_date", "actual_start_date", "actual_end_date")
    COMMENT = frozenset({"reference_doctype", "reference_name", "content", "comment_email", "comment_by"})

    def __init__(self):
        self.tables = {"Work Order": [], "Work Order Operation": [], "Bin": []}
        self.notes = []

    def add_order(self, number, item, quantity, due, operations, state="open"):
        name = f"MFG-WO-2030-{number:05}"
        docstatus, status = {"draft": (0, "Draft"), "open": (1, "Not Started"), "done": (1, "Completed")}[state]
        order = {"name": name, "docstatus": docstatus, "status": status, "production_item": item}
        order |= {"qty": float(quantity), "expected_delivery_date": due and due[:10]}
        self.tables["Work Order"].append(order | dict.fromkeys(self.ALLOWED_ON_SUBMIT))
        for place, (operation, workstation, minutes) in enumerate(operations, 1):
            # A child row's name is a hash, so it tells nothing of the row's place.
            row = {"name": f"{9 - place}c{number:08x}", "parent": name, "idx": place, "docstatus": docstatus}
            row |= {"operation": operation, "time_in_mins": float(minutes), "status": "Pending"}
            row |= {"workstation": None, "workstation_type": None}
            row["workstation_type" if workstation == "Press Brake" else "workstation"] = workstation
            self.tables["Work Order Operation"].append(row)
        return name

    def add_stock(self, item, quantity):
        """Most of it is in the stores and the rest at the line. The scrap yard has more, which must not count."""
        bins = self.tables["Bin"]
        for warehouse, held in ("Stores - MU", quantity - 1.0), ("Work In Progress - MU", 1.0), ("Scrap - MU", 999.0):
            bins.append({"name": f"b{len(bins):09}", "item_code": item, "warehouse": warehouse, "actual_qty": held})

    def order(self, name):
        for order in self.tables["Work Order"]:
            if order["name"] == name:
                return order
        raise Refused(404, "DoesNotExistError", f"Work Order {name} not found")

    def operations(self, name):
        return [row for row in self.tables["Work Order Operation"] if row["parent"] == name]

    def set_due(self, name, due):
        self.order(name)["expected_delivery_date"] = due[:10]

    def cancel(self, name):
        self.order(name).update(docstatus=2, status="Cancelled")
        for row in self.operations(name):
            row["docstatus"] = 2

    def error_of(self, refused):
        return {"exc_type": refused.kind, "exception": f"frappe.exceptions.{refused.kind}: {refused.message}"}

    def answer(self, method, path, headers, values):
        if headers["Authorization"] != f"token {self.key}":
            raise Refused(401, "AuthenticationError", "")
        match method, path.split("/")[1:]:
            case "GET", ["api", "resource", "Work Order" | "Bin" as doctype]:
                return {"data": self._list(doctype, values)}
            case "PUT", ["api", "resource", "Work Order", name]:
                return {"data": self._update(self.order(name), values)}
            case "POST", ["api", "method", "frappe.desk.form.utils.add_comment"] if set(values) >= self.COMMENT:
                self.notes.append((self.order(values["reference_name"])["name"], values["content"]))
                return {"message": {"doctype": "Comment", "content": values["content"]}}
        raise Refused(404, "DoesNotExistError", path)

    def _list(self, doctype, values):
        def column(text):
            qualified = re.fullmatch(r"`tab(.+)`\.`(\w+)`", text)
            return qualified.groups() if qualified else (doctype, text)

        def cell(row, table, field):
            if row[table] is not None and field not in row[table]:
                raise Refused(417, "DataError", f"Field not permitted in query: {field}")
            return row[table] and row[table][field]

        fields = [column(text) for text in json.loads(values.get("fields", '["name"]'))]
        filters = [[doctype, *condition][-4:] for condition in json.loads(values.get("filters", "[]"))]
        rows = [{doctype: record} for record in self.tables[doctype]]
        if any(table != doctype for table, *_ in [*fields, *filters]):
            rows = self._joined_to_operations()
            if not values["order_by"].startswith("`tab"):
                raise Refused(500, "OperationalError", "Column 'name' in order clause is ambiguous")
        for table, field, sign, value in filters:
            rows = [row for row in rows if COMPARISONS[sign](cell(row, table, field), value)]
        sorted_by, direction = values["order_by"].rsplit(" ", 1)
        rows.sort(key=lambda row: cell(row, *column(sorted_by)), reverse=direction == "desc")
        size = int(values.get("limit_page_length", self.DEFAULT_PAGE))
        page = rows[int(values.get("limit_start", 0)) :][: size or None]
        return [{field: cell(row, table, field) for table, field in fields} for row in page]

    def _joined_to_operations(self):
        """A left join, as Frappe makes it."""
        children = {}
        for row in self.tables["Work Order Operation"]:
            children.setdefault(row["parent"], []).append(row)
        return [
            {"Work Order": order, "Work Order Operation": child}
            for order in self.tables["Work Order"]
            for child in children.get(order["name"], [None])
        ]

    def _update(self, order, values):
        if order["docstatus"] == 2:
            raise Refused(417, "ValidationError", "Cannot edit cancelled document")
        for field, value in values.items():
            if field not in self.ALLOWED_ON_SUBMIT:
                raise Refused(417, "UpdateAfterSubmitError", f"Not allowed to change {field} after submission")
            if value is not None:
                require_naive_time(value)
        order.update(values)
        return order


class MockOdoo:
    key = "0123456789made0up0key"
    key_file = "odoo-key"

    def __init__(self):
        self.models = {"mrp.production": [], "mrp.workorder": [], "product.product": []}
        self.notes = []
        self._create("product.product", default_code=False, is_storable=True, qty_available=3.0)

    def _create(self, model, **values):
        record = {"id": len(self.models[model]) + 1, **values}
        self.models[model].append(record)
        return record

    def add_order(self, number, item, quantity, due, operations, state="open"):
        order = self._create("mrp.production", name=f"WH/MO/{number:05}", product_id=[7, f"[{item}] {item.title()}"])
        order |= {"state": state.replace("open", "confirmed"), "product_uom_qty": float(quantity)}
        order |= {"date_deadline": due or False, "date_start": "2030-01-01 06:00:00", "date_finished": False}
        for place, (name, centre, minutes) in enumerate(operations):
            row = self._create("mrp.workorder", production_id=[order["id"], order["name"]], name=name, sequence=place)
            row |= {"workcenter_id": [place + 1, centre], "duration_expected": float(minutes)}
            row["state"] = "blocked" if place else "ready"
        order["workorder_ids"] = [row["id"] for row in self.operations(order["name"])]
        return order["name"]

    def add_stock(self, item, quantity):
        self._create("product.product", default_code=item, is_storable=True, qty_available=float(quantity))

    def order(self, name):
        return next(order for order in self.models["mrp.production"] if order["name"] == name)

    def operations(self, name):
        return [row for row in self.models["mrp.workorder"] if row["production_id"][1] == name]

    def set_due(self, name, due):
        self.order(name)["date_deadline"] = due

    def cancel(self, name):
        for record in [self.order(name), *self.operations(name)]:
            record["state"] = "cancel"

    def error_of(self, refused):
        debug = "Traceback (most recent call last):\n  made up"
        return {"name": refused.kind, "message": refused.message, "arguments": [], "context": {}, "debug": debug}

    def answer(self, method, path, headers, values):
        scheme, _, key = headers.get("Authorization", "").partition(" ")
        if (scheme.lower(), key) != ("bearer", self.key):
            raise Refused(401, "werkzeug.exceptions.Unauthorized", "Invalid apikey")
        try:
            match method, path.split("/")[1:]:
                case "POST", ["json", "2", model, "search_read"] if model in self.models:
                    return self._search_read(model, **values)
                case "POST", ["json", "2", "mrp.production", "write"]:
                    return self._write(**values)
                case "POST", ["json", "2", "mrp.production", "message_post"]:
                    return self._message_post(**values)
        except TypeError as error:
            raise Refused(422, "werkzeug.exceptions.UnprocessableEntity", str(error)) from error
        raise Refused(404, "werkzeug.exceptions.NotFound", "Did you mean POST /json/2/<model>/<method>?")

    def _value(self, record, field):
        link, _, beyond = field.partition(".")
        if link not in record:
            raise Refused(500, "builtins.ValueError", f"Invalid field {link!r}")
        return self._value(self._production(record[link][0]), beyond) if beyond else record[link]

    def _production(self, identity):
        if type(identity) is not int or not 0 < identity <= len(self.models["mrp.production"]):
            raise Refused(404, "odoo.exceptions.MissingError", "Record does not exist or has been deleted.")
        return self.models["mrp.production"][identity - 1]

    def _search_read(self, model, domain, fields, order, offset=0, limit=None):
        records = sorted(self.models[model], key=lambda record: self._value(record, order))
        for field, sign, value in domain:
            holds = COMPARISONS[sign]
            records = [record for record in records if holds(self._value(record, field) or False, value)]
        page = records[offset:][: limit or None]
        return [{field: self._value(record, field) for field in ["id", *fields]} for record in page]

    def _write(self, ids, vals):
        for order in map(self._production, ids):
            for field, value in vals.items():
                self._value(order, field)
                require_naive_time(value)
            order.update(vals)
        return True

    def _message_post(self, ids, body):
        (identity,) = ids
        self.notes.append((self._production(identity)["name"], body))
        return [len(self.notes)]
