import csv
import json
import re
from datetime import datetime, timedelta

import pytest
from openpyxl import Workbook

from abc_dispatcher import solve
from schemas.errors import InputError
from tests.support.bench import plant_of
from tests.support.order_files import order_events
from tests.support.processes import CUTTER, ROOT, dispatcher

PLANT = plant_of(f'[plant]\ntimezone = "Europe/Warsaw"\n{CUTTER}')
CLEAN = "order,duration,due,revenue\n007,7.5,2026-03-16 14:30,1250.5\nSäge,90,2026-03-04 00:00,3\n"
EXPECTED = [
    {"order": "007", "duration": 7.5, "due": "2026-03-16T13:30:00Z", "revenue": 1250.5},
    {"order": "Säge", "duration": 90, "due": "2026-03-03T23:00:00Z", "revenue": 3},
]


def read(tmp_path, text, saved_as="utf-8", **options):
    (tmp_path / "orders.csv").write_bytes(text.encode(saved_as))
    return order_events(tmp_path / "orders.csv", PLANT, "cutting", **options)


def dated(first, second):
    return CLEAN.replace("2026-03-16 14:30", first).replace("2026-03-04 00:00", second)


@pytest.mark.parametrize("saved_as", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize(
    "text",
    [
        CLEAN.replace("\n", "\r\n"),
        CLEAN.replace(",", "\t"),
        CLEAN.replace(",", ";").replace("7.5", "7,5").replace("1250.5", "1.250,50 €"),
        "sep=;\n" + CLEAN.replace(",", " ; "),
        "Open orders, week 10\n\n" + CLEAN.replace("\nS", "\n,,,\n\nS") + "Total,97.5,,1253.5\n",
        CLEAN.replace("order,duration,due,revenue", "Order No.,DURATION,Due Date,Revenue (EUR),Remark"),
        CLEAN.replace("duration", "Duration (h)").replace("7.5", "0.125").replace("90", "1.5"),
        CLEAN.replace("007", '"=""007"""').replace("1250.5", '"1,250.50"').replace("90", "1h 30min"),
        dated("16.03.2026 14:30", "4.3.26"),
        dated("16/03/2026 14:30", "04/03/2026"),
        dated("3/16/2026 2:30 PM", "3/4/2026"),
        dated('"March 16, 2026 14:30"', "04-Mar-2026"),
        dated("2026-03-16T13:30:00Z", "2026/03/04"),
        dated("46097.6041667", "20260304"),
    ],
    ids=range(14),
)
def test_ordinary_files_read_like_the_clean_one(tmp_path, text, saved_as):
    assert read(tmp_path, text, saved_as) == EXPECTED


@pytest.mark.parametrize(
    ("text", "saved_as", "message", "option"),
    [
        (
            dated("2026-03-16 14:30", "04/03/2026"),
            "utf-8",
            "row 3, column due: .* --date-order dmy",
            {"date_order": "dmy"},
        ),
        (CLEAN.replace("order,", "Ticket,"), "utf-8", "--column order=HEADING", {"columns": {"order": "ticket"}}),
        (
            "order;duration;due\n007;7,500;2026-03-16",
            "utf-8",
            "row 2, column duration: .* --decimal comma",
            {"decimal": ","},
        ),
        (CLEAN.replace("Säge", "Пила"), "cp1251", "line 3: not valid UTF-8.* --encoding", {"encoding": "cp1251"}),
        (CLEAN.replace("Säge", "Ťa"), "cp1250", "row 3, column order: .* --encoding", {"encoding": "cp1250"}),
    ],
)
def test_what_is_ambiguous_names_the_option_that_settles_it(tmp_path, text, saved_as, message, option):
    with pytest.raises(InputError, match=message):
        read(tmp_path, text, saved_as)
    assert read(tmp_path, text, saved_as, **option)[0]["duration"] == 7.5


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (
            CLEAN.replace("7.5", "-1").replace(",90", ","),
            "row 2, column duration: must be between.*\n.*row 3, column duration: is required",
        ),
        (CLEAN.replace("Säge", "007"), "row 3, column order: '007' is also in row 2"),
        (CLEAN.replace("1250.5", "1250,5"), "row 2: it has more cells than the header"),
        (CLEAN.replace("Säge", '"Säge'), "row 3: a quotation mark is out of place"),
        (CLEAN.replace("007", "1.23457E+15"), "the spreadsheet has rounded it"),
        (dated("16 March", "12"), "row 2, column due: must be a date.*\n.*row 3, column due: must be a date"),
        (dated("16/03/2026", "03/14/2026"), "could be day first or month first"),
        (dated("2026-02-30", "2026-03-04 10:00 CST"), "row 2, column due.*\n.*row 3, column due"),
        ("", "has no header row"),
    ],
    ids=range(9),
)
def test_bad_rows_are_named(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, text)


def test_a_workbook(tmp_path):
    book = Workbook()
    book.active.append(["Notes"])
    sheet = book.create_sheet("Orders")
    due = [datetime.fromisoformat(text) for text in ("2026-03-16 14:30", "2026-03-04")]
    for row in (
        ["Week 10"],
        [],
        ["Order", "Duration", "Due", "Revenue"],
        [7, 7.5, due[0], 1250.5],
        [],
        ["Säge", timedelta(hours=1.5), due[1], "3"],
    ):
        sheet.append(row)
    sheet["A4"].number_format = "000"
    book.save(tmp_path / "orders.xlsx")
    assert order_events(tmp_path / "orders.xlsx", PLANT, "cutting") == EXPECTED
    solution = json.loads(dispatcher("solve", tmp_path / "orders.xlsx", "--start", "2026-03-04", "--json").stdout)
    assert (solution["sequence"], solution["penalty"]) == (["Säge", "007"], 90)


def test_solve_reads_plain_numbers_as_due_dates(tmp_path):
    orders = json.loads((ROOT / "examples/paper-orders.json").read_text())["orders"]
    lines = [
        ";".join(orders[0]),
        *(";".join(str(value).replace(".", ",") for value in order.values()) for order in orders),
    ]
    (tmp_path / "orders.txt").write_text("\n".join(lines))
    assert solve(tmp_path / "orders.txt", rounds=5)["objective"] == pytest.approx(876.7)


def test_nothing_is_sent_from_a_bad_file_a_second_import_adds_nothing_and_exports_hold_no_formula(site):
    site.start()
    file, text = site.folder / "orders.csv", CLEAN.replace("007", "=1+1").replace("Säge", "@SUM(A1)")
    for content, code in ((text + "x,y,z", 2), (text, 0), (text, 0)):
        file.write_text(content)
        dispatcher("import-orders", file, "--config", site.config, "--cell", "cutting", code=code)
    site.floor.send("machine.ready", machine="jet")
    site.floor.release(1)
    assert site.query("SELECT status, count(*) FROM events GROUP BY 1") == [("accepted", 3)]
    dispatcher("solve", file, "--csv", site.folder / "solved.csv")
    exports = [dispatcher("export", site.database, "--csv", what).stdout for what in ("plan", "decisions")]
    assert all(0 <= float(row["late_chance"]) <= 1 for row in csv.DictReader(exports[0].splitlines()))
    for export in [*exports, (site.folder / "solved.csv").read_text()]:
        cells = [cell for row in csv.reader(export.splitlines()) for cell in row]
        assert {"'=1+1", "'@SUM(A1)"} <= set(cells)
        assert [cell for cell in cells if re.match(r"[=+@]|-\D", cell)] == []
