"""Writes one made-up order book as many systems, in many countries, would export it."""

import csv
import io
import random
from dataclasses import dataclass
from datetime import datetime, timedelta
from html import escape

MACHINES = ("saw", "lathe", "mill", "drill", "grinder")
PLANT = f"""[plant]
timezone = "Europe/Warsaw"
[cells.shop]
kind = "shop"
machines = {list(MACHINES)}
[cells.cutting]
kind = "priority"
machines = ["jet"]
"""
# `dense` has a row for each order, with a duration. The others have a row for each operation.
SHAPES = ("dense", "repeated", "first row", "two files", "two sheets")
CONTAINERS = ("csv", "xlsx", "html")
_MINUTES_IN = {"min": 1, "h": 60, "s": 1 / 60}


@dataclass(frozen=True)
class Operation:
    machine: str
    setup: int
    minutes: int


@dataclass(frozen=True)
class Order:
    name: str
    quantity: int
    due: datetime
    operations: tuple[Operation, ...]
    closed: bool = False
    cell: str | None = None


@dataclass(frozen=True)
class Locale:
    separator: str
    decimal: str
    thousands: str
    date_order: str
    day: str
    clock: str
    encoding: str
    headings: str
    statuses: tuple[str, str]

    def number(self, value):
        text = f"{value:,.4f}".rstrip("0").rstrip(".")
        return text.translate({ord(","): self.thousands, ord("."): self.decimal})


_FIELDS = ("order", "quantity", "due", "due_time", "status", "duration", "sequence", "work_centre", "setup", "time")
_PLAIN = "Order|Quantity|Due|Due time|Status|Duration|Operation|Machine|Setup|Time per piece"
_US = "Work Order|Qty|Due Date|Due Time|Status|Processing Time|Op Seq|Work Center|Setup Time|Run Time per Piece"
_GERMAN = "Auftrag|Menge|Liefertermin|Uhrzeit|Status|Dauer|Vorgang|Arbeitsplatz|Rüstzeit|Stückzeit"
LOCALES = {
    "iso": Locale(",", ".", "", "ymd", "%Y-%m-%d", "%H:%M", "utf-8", _PLAIN, ("open", "closed")),
    "us": Locale(",", ".", ",", "mdy", "%m/%d/%Y", "%I:%M %p", "utf-8-sig", _US, ("Released", "Cancelled")),
    "uk": Locale("\t", ".", ",", "dmy", "%d/%m/%Y", "%H:%M", "utf-16", _PLAIN.upper(), ("In progress", "Done")),
    "named months": Locale(",", ".", "", "dmy", "%a %d-%b-%Y", "%H:%M", "utf-8", _US, ("Open", "Completed")),
    "de": Locale(";", ",", ".", "dmy", "%d.%m.%Y", "%H:%M:%S", "cp1252", _GERMAN, ("Freigegeben", "Storniert")),
    "fr": Locale(";", ",", "\xa0", "dmy", "%d/%m/%Y", "%H:%M", "utf-8", _PLAIN, ("Open", "Closed")),
    "ch": Locale(";", ".", "'", "dmy", "%d.%m.%y", "%H:%M", "utf-8-sig", _GERMAN, ("Offen", "Abgeschlossen")),
}


@dataclass(frozen=True)
class Style:
    shape: str = "repeated"
    locale: str = "iso"
    container: str = "csv"
    unit: str = "min"
    unit_in: str = "heading"
    time_apart: bool = False
    furniture: frozenset[str] = frozenset()
    column_seed: int | None = None


def made_up_orders(count, seed, operations=None):
    """Times are multiples of three minutes, so that they are exact in hours too."""
    chance = random.Random(seed)
    first = datetime.fromisoformat("2026-03-02 06:00")
    return [
        Order(
            name=f"WO-{number:05}",
            quantity=chance.choice([1, 12, 250, 1000, 2500]),
            due=first + timedelta(days=chance.randrange(60), minutes=30 * chance.randrange(24)),
            operations=tuple(
                Operation(machine, 3 * chance.randint(1, 40), 3 * chance.randint(1, 9))
                for machine in chance.sample(MACHINES, operations or chance.randint(2, 4))
            ),
            closed=operations is None and number > 0 and chance.random() < 0.2,
        )
        for number in range(count)
    ]


def any_style(seed):
    chance = random.Random(seed)
    shape = chance.choice(SHAPES)
    return Style(
        shape=shape,
        locale=chance.choice(list(LOCALES)),
        container="xlsx" if shape == "two sheets" else chance.choice([*CONTAINERS, "csv", "csv"]),
        unit=chance.choice(list(_MINUTES_IN)),
        unit_in=chance.choice(["heading", "row", "cell"]),
        time_apart=chance.random() < 0.3,
        furniture=frozenset(
            each for each in ("title", "ruler", "gap", "header again", "total", "footer") if chance.random() < 0.3
        ),
        column_seed=chance.randrange(1000),
    )


def write_export(folder, orders, style):
    """Returns the file of orders, and after it any file of routings."""
    tables = [_table(records, style) for records in _records(orders, style)]
    if style.shape == "two sheets":
        files = [_workbook(tables)]
    else:
        write = {"csv": _text, "xlsx": lambda rows, _: _workbook([rows]), "html": _page}[style.container]
        files = [write(rows, LOCALES[style.locale]) for rows in tables]
    suffix = {"html": "xls"}.get(style.container, style.container)
    paths = [folder / f"{name}.{suffix}" for name in ("orders", "routings")][: len(files)]
    for path, content in zip(paths, files, strict=True):
        path.write_bytes(content)
    return paths


def _records(orders, style):
    """For each table, its rows by field."""
    heads, steps, joined = [], [], []
    for order in orders:
        head = {"order": order.name, "quantity": order.quantity, "due": order.due}
        if style.time_apart:
            head |= {"due": order.due.date(), "due_time": order.due.time()}
        head["status"] = LOCALES[style.locale].statuses[order.closed]
        if order.cell:
            head["cell"] = order.cell
        if style.shape == "dense":
            del head["quantity"]
            head["duration"] = order.operations[0].setup
        heads.append(head)
        for number, each in enumerate(order.operations, 1):
            step = {"sequence": 10 * number, "work_centre": each.machine, "setup": each.setup, "time": each.minutes}
            steps.append({"order": order.name} | step)
            joined.append((head if number == 1 or style.shape == "repeated" else {}) | step)
    return {"dense": [heads], "repeated": [joined], "first row": [joined]}.get(style.shape, [heads, steps])


def _table(records, style):
    locale = LOCALES[style.locale]
    fields = list(records[0])
    if style.column_seed is not None:
        random.Random(style.column_seed).shuffle(fields)
    if "due_time" in fields:
        fields.remove("due_time")
        fields.insert(fields.index("due") + 1, "due_time")
    timed = ("duration", "setup", "time")
    names = dict(zip(_FIELDS, locale.headings.split("|"), strict=True), cell="Cell")
    header = [
        f"{names[field]} ({style.unit})" if field in timed and style.unit_in == "heading" else names[field]
        for field in fields
    ]
    body = [[_cell(record.get(field), field in timed, style) for field in fields] for record in records]
    rows = [["Open orders, made up"], []] if "title" in style.furniture else []
    rows.append(header)
    if style.unit_in == "row" and set(timed) & set(fields):
        rows.append([style.unit if field in timed else None for field in fields])
    if "ruler" in style.furniture:
        rows.append(["-----"] * len(fields))
    rows += body[:2]
    rows += [[]] * ("gap" in style.furniture) + [header] * ("header again" in style.furniture)
    rows += body[2:]
    if "total" in style.furniture:
        sums = {field: sum(record.get(field, 0) for record in records) for field in ("quantity", *timed)}
        rows.append(["Total" if each == "order" else _cell(sums.get(each), each in timed, style) for each in fields])
    if "footer" in style.furniture:
        rows += [[], ["Printed on 2026-03-01, page 1 of 1"]]
    return rows


def _cell(value, timed, style):
    locale = LOCALES[style.locale]
    if value is None or isinstance(value, str):
        return value
    if timed:
        value = round(value / _MINUTES_IN[style.unit], 4)
        if style.unit_in == "cell":
            return f"{locale.number(value)} {style.unit}"
    if style.container == "xlsx":
        return value
    if isinstance(value, int | float):
        return locale.number(value)
    patterns = {"datetime": f"{locale.day} {locale.clock}", "date": locale.day, "time": locale.clock}
    return value.strftime(patterns[type(value).__name__])


def _text(rows, locale):
    text = io.StringIO()
    csv.writer(text, delimiter=locale.separator).writerows(rows)
    return text.getvalue().encode(locale.encoding)


def _page(rows, locale):
    lines = ("<tr>" + "".join(f"<td>{escape(cell or '')}</td>" for cell in row) + "</tr>" for row in rows)
    return f'<html><meta charset="utf-8"><body><table>{"".join(lines)}</table></body></html>'.encode()


def _workbook(tables):
    from openpyxl import Workbook

    book = Workbook(write_only=True)
    for name, rows in zip(("Orders", "Routings"), tables, strict=False):
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(content := io.BytesIO())
    return content.getvalue()
