"""A made-up history, whose figures are worked out in the comments without the code."""

import csv
import io
from datetime import date, datetime
from zoneinfo import ZoneInfo

import pytest
from playwright.sync_api import expect

from adapters.store.database import Store
from adapters.web.pages.reports.figures import WeeklyFigures
from adapters.web.pages.reports.weeks import weeks_until
from schemas.plant import PlantSettings
from schemas.shop import ShopSettings
from tests.adapters.web.test_http import fetch
from tests.support.processes import query

BERLIN = ZoneInfo("Europe/Berlin")
MILL = "=<b>mill"
# The saw has 40 shift hours a week, and the mill 20.
SHOP = f"""
[cells.shop]
kind = "shop"
machines = ["saw", "{MILL}"]
background_share = 0
calendar.shifts = ["Mon-Fri 08:00-16:00"]
calendars."{MILL}".shifts = ["Mon-Fri 08:00-12:00"]
"""
# Times are days of March 2026. The 16th is a Monday, and the clocks go forward on Sunday the 29th.
# Arrival, due date, state, closing; and its one job's machine, state, start, end, hours stated and worked, followed.
HISTORY = [
    (("16 08:00", "17 12:00", "finished", "17 12:00"), ("saw", "finished", "17 08:00", "17 12:00", 2, 4, True)),
    (("16 08:00", "18 00:00", "finished", "19 10:00"), (MILL, "finished", "19 08:00", "19 10:00", 4, 2, False)),
    # 2 h on Friday, and 4 h on Monday after the saw's breakdown.
    (("20 08:00", None, "finished", "23 14:00"), ("saw", "finished", "20 14:00", "23 14:00", 4, 6, True)),
    (("23 00:00", "24 00:00", "cancelled", "25 08:00"), ("saw", "paused", "24 08:00", "24 09:00", 8, 1, True)),
    # Finished on Monday in Berlin, which is Sunday in UTC. Its start was not reported.
    (("29 00:30", "31 00:00", "finished", "30 00:30"), ("saw", "finished", None, "30 00:30", 1, None, None)),
]
# For weeks 11 to 15: the figure and its count.
NONE = (None, 0)
EXPECTED = {
    "on-time": [NONE, (50, 2), NONE, (100, 1), NONE],
    "lead-time": [NONE, ((28 + 74) / 2, 2), (78, 1), (23, 1), NONE],
    # Week 12 counts from the first arrival, so it has 160 h, and week 13 has 167 h.
    "wip": [NONE, ((4 + 2 + 58) / 160, 3), ((14 + 24) / 167, 2), (0, 1), NONE],
    "use": [NONE, (100 * (4 + 2 + 2) / 60, 3), (100 * (4 + 1) / 60, 2), NONE, NONE],
    "estimates": [NONE, (100 * (4 + 2) / (2 + 4), 2), (150, 1), NONE, NONE],
    "advice": [NONE, (50, 2), (100, 2), NONE, NONE],
}
SPAN = "weeks=5&until=2026-04-08"


def at(text):
    return text and datetime.fromisoformat(f"2026-03-{text}").replace(tzinfo=BERLIN).timestamp()


def write_history(database, history, cell="shop"):
    for number, (order, job) in enumerate(history):
        arrived, due, state, closed = order
        sql = """INSERT INTO order_records (cell, "order", arrival_seq, arrived, due, state, closed_at, quantity, good,
            scrap, weight, sent) VALUES (?1, ?2, ?2, ?, ?, ?, ?, 1, 1, 0, 1, '{}')"""
        query(database, sql, cell, number, at(arrived), at(due), state, at(closed))
        machine, state, started, ended, stated, worked, followed = job
        sql = """INSERT INTO job_records (cell, job, "order", arrival_seq, machine, state, started, ended, estimate,
            worked, followed, quantity, good, scrap, released, planned_start, planned_end)
            VALUES (?1, ?2, ?2, ?2, ?, ?, ?, ?, ?, ?, ?, 1, 1, 0, 0, 0, 0)"""
        times = at(started), at(ended), stated * 3600, worked and worked * 3600
        query(database, sql, cell, number, machine, state, *times, followed)
    sql = "INSERT INTO outages (cell, machine, started, ended) VALUES (?, 'saw', ?, ?)"
    query(database, sql, cell, at("23 08:00"), at("23 10:00"))


def rows_of(board, name, span=SPAN):
    status, text = fetch(board, f"/cells/shop/reports/{name}.csv?{span}")
    assert status == 200, text
    return list(csv.reader(io.StringIO(text)))[1:]


def test_the_page_and_the_files_give_the_figures_of_a_known_history(board, page):
    board.configure(SHOP, plant='timezone = "Europe/Berlin"', http=board.listen)
    board.start()
    page.goto(f"{board.url}/cells/shop/reports")
    expect(page.get_by_text("No work was reported")).to_be_visible()
    expect(page.locator("td.number")).to_have_count(0)

    write_history(board.database, HISTORY)
    # Order 0 was also with an outside firm, which changes no figure.
    outside = """INSERT INTO job_records (cell, job, "order", arrival_seq, machine, state, started, ended, estimate,
        worked, followed, quantity, good, scrap, released, planned_start, planned_end)
        VALUES ('shop', 'out', 0, 0, 'plater', 'finished', ?, ?, 60, 3600, 1, 1, 1, 0, 0, 0, 0)"""
    board.query(outside, at("17 11:00"), at("17 12:00"))
    write_history(board.database, HISTORY[:1], cell="another")
    for name, weeks in EXPECTED.items():
        rows = rows_of(board, name)
        assert [row[0] for row in rows] == [f"2026-W{number}" for number in range(11, 16)]
        for row, (figure, count) in zip(rows, weeks, strict=True):
            read = float(row[2]) if row[2] else None, int(row[3])
            assert read == (pytest.approx(figure, abs=0.001), count), (name, row)
    assert rows_of(board, "use-by-machine")[2:6] == [
        ["2026-W12", "2026-03-16", "saw", "15.0", "2", "6.0", "40.0"],
        ["2026-W12", "2026-03-16", f"'{MILL}", "10.0", "1", "2.0", "20.0"],
        ["2026-W13", "2026-03-23", "saw", "12.5", "2", "5.0", "40.0"],
        ["2026-W13", "2026-03-23", f"'{MILL}", "0.0", "0", "0.0", "20.0"],
    ]
    # A week's figure does not depend on which other weeks are shown.
    for name in EXPECTED:
        for place, day in ((1, "2026-03-22"), (2, "2026-03-23")):
            assert rows_of(board, name, f"weeks=1&until={day}") == [rows_of(board, name)[place]]

    page.get_by_label("Weeks").fill("5")
    page.get_by_label("Up to the week of").fill("2026-04-08")
    page.get_by_role("button", name="Show").click()
    # 2 of 3; 203 h / 4; 102 h / 495 h; 13 h / 120 h; 12 h / 10 h; 3 of 4.
    expect(page.locator(".total b")).to_have_text(["67%", "2 d 3 h", "0.2", "11%", "120%", "75%"])
    expect(page.locator("#on-time tbody td:first-of-type")).to_have_text(
        ["no data", "100%", "no data", "50%", "no data"]
    )
    expect(page.locator("#machines tbody th")).to_have_text(["saw", MILL])
    with page.expect_download() as download:
        page.get_by_role("link", name="On time: download CSV").click()
    assert download.value.suggested_filename == "on-time-2026-W15.csv"
    page.set_viewport_size({"width": 360, "height": 740})
    assert page.evaluate("document.documentElement.scrollWidth") <= 360

    for tail, status, words in (
        ("?weeks=54", 400, "weeks: must be a whole number from 1 to 53"),
        ("?until=soon", 400, "until: must be a date"),
        ("?until=0001-01-01", 400, "until: must be a date"),
        ("/uses.csv", 404, "uses"),
    ):
        answer = fetch(board, f"/cells/shop/reports{tail}")
        assert answer[0] == status and words in answer[1]


def test_this_week_counts_until_now_with_the_job_that_still_runs(tmp_path):
    database = tmp_path / "dispatcher.db"
    Store.create(database).close()
    write_history(database, [(("20 08:00", None, "open", None), ("saw", "started", "20 14:00", None, 9, None, True))])
    settings = ShopSettings.model_validate({"machines": ["saw"], "calendar": {"shifts": ["Mon-Fri 08:00-16:00"]}})
    figures = WeeklyFigures(PlantSettings(timezone="Europe/Berlin"), "shop", settings, now=at("23 13:00"))
    with Store.read(database) as store:
        weeks = figures.read(store, weeks_until(date(2026, 3, 30), 3, BERLIN))
    # 2 of Friday's 8 h; and 3 of Monday's 5 h so far, after the breakdown.
    assert [week.of_cell["use"].value for week in weeks] == [2 / 8, 3 / 5, None]
    assert [week.of_cell["wip"].value for week in weeks] == [58 / 64, 1, None]
