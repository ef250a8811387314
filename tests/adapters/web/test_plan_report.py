"""`dispatcher plan`, and its report as a browser shows it from a file."""

import csv
import json
import os
import subprocess
from collections import defaultdict
from datetime import UTC, datetime, timedelta
from itertools import pairwise
from pathlib import Path

import pytest
from click.testing import CliRunner
from playwright.sync_api import sync_playwright

from adapters.cli import cli
from tests.support.in_process import outcome
from tests.support.processes import DISPATCHER, need

ROOT = Path(__file__).parents[3]
START = "2026-03-06 14:00"  # A Friday.
PLANT = '[plant]\ncalendar.shifts = ["mon-fri 08:00-16:00"]\n'
CUTTER = PLANT + '[cells.cutting]\nkind = "priority"\nmachines = ["saw"]\n'
HOSTILE = "</script><img src=x onerror=alert(1)><!--{a|b}"
# Only two hours are left on Friday, so one of the first two orders ends on Monday.
THREE_ORDERS = (
    "Order,Duration (min),Due,Penalty\n"
    f"{HOSTILE},120,2026-03-06 15:00,1\n"
    "dear,120,2026-03-06 16:00,10\n"
    "calm,60,2026-03-10 12:00,1\n"
)


@pytest.fixture(scope="module")
def browser():
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=need("chromium", "chromium"))
        yield browser
        browser.close()


@pytest.fixture
def planned(browser, tmp_path, monkeypatch):
    """Gives what the command prints, and its page. The test fails if that fetches anything, or a script complains."""
    monkeypatch.chdir(tmp_path)
    page, faults = browser.new_page(offline=True), []
    page.on("pageerror", faults.append)
    page.on("console", lambda message: message.type == "error" and faults.append(message.text))
    page.on("request", lambda request: request.url.endswith("/plan.html") or faults.append(request.url))

    def plan(plant, orders, *options, start=START):
        Path("plant.toml").write_text(plant)
        Path("orders.csv").write_text(orders)
        arguments = ["orders.csv", "--start", start, "--time-limit", "0.3", *options]
        result = CliRunner().invoke(cli.commands["plan"], arguments, catch_exceptions=False)
        assert result.exit_code == 0, result.output
        assert sorted(each.name for each in tmp_path.iterdir()) == ["orders.csv", "plan.html", "plant.toml"]
        page.goto((tmp_path / "plan.html").as_uri())
        return result.stdout, page

    yield plan
    page.close()
    assert faults == []


def rows(page, section):
    """By what each begins with."""
    cells = "rows => rows.map(row => [...row.cells].map(cell => cell.innerText.trim()))"
    found = page.eval_on_selector_all(f"#{section} tbody tr:not([hidden])", cells)
    return {first.split("\n")[0]: rest for first, *rest in found}


def test_dates_and_both_costs_are_those_worked_out_on_paper(planned):
    said, page = planned(CUTTER, THREE_ORDERS)
    assert {order: row[2:] for order, row in rows(page, "orders").items()} == {
        HOSTILE: ["Mon 9 Mar 10:00", "late by 2 d 19 h", "Fri 6 Mar 16:00"],
        "dear": ["Fri 6 Mar 16:00", "on time", "Mon 9 Mar 10:00"],
        "calm": ["Mon 9 Mar 11:00", "on time", "Mon 9 Mar 11:00"],
    }
    assert rows(page, "comparison")["Cost of lateness"] == [f"{67 * 60:,}", f"{60 + 10 * 66 * 60:,}"]
    assert "It waits 2 h in the queue at saw, behind order dear." in rows(page, "late")[HOSTILE][3]
    assert "3 orders planned: 2 on time, 1 late." in said
    assert "By due date order 2 would be late, at a cost of 39,660. This plan costs 4,020, which is 89% less." in said
    assert said.endswith("dispatcher run --config plant.toml\n")
    assert "Cell cutting works mon-fri 08:00-16:00." in page.inner_text("#assumptions")
    assert "Duration (min) -> duration, in min" in page.inner_text("#reading")
    assert page.locator("img").count() == 0
    assert page.locator("canvas").count() == 2
    assert page.locator("#gantt-charts canvas").bounding_box()["width"] > 1000

    page.fill("#orders input", "DEA")
    assert list(rows(page, "orders")) == ["dear"]
    page.click("#late button")
    assert page.inner_text(".chosen-order").startswith(f"Order {HOSTILE}: ! Late by 2 d 19 h.")


@pytest.mark.parametrize(
    ("method", "verdict"), [("edd", "costs the same, so it is no better"), ("lcfs", "so due date order is better here")]
)
def test_it_says_when_it_is_no_better(planned, method, verdict):
    plant = f'[cells.cutting]\nkind = "priority"\nmachines = ["saw"]\nmethod = "{method}"\n'
    said, page = planned(plant, "Order,Duration (min),Due\nA,60,2026-03-06 14:30\nB,60,2026-03-06 18:00\n")
    assert verdict in said
    assert verdict in page.inner_text("#short-answer")
    assert "has no shifts" in page.inner_text("#assumptions")
    assert "Every order has a penalty of 1" in page.inner_text("#assumptions")


def working_minutes(start, end):
    days = (datetime.fromtimestamp(day, UTC) for day in range(int(start // 86_400) * 86_400, int(end) + 1, 86_400))
    shifts = [(day.timestamp() + 8 * 3600, day.timestamp() + 16 * 3600) for day in days if day.weekday() < 5]
    return sum(max(0, min(end, closes) - max(start, opens)) for opens, closes in shifts) / 60


def test_a_shops_plan_can_be_worked_and_costs_what_it_says(planned):
    export = (ROOT / "examples/made-up-order-book.csv").read_text()
    routes = defaultdict(list)
    for row in csv.DictReader(export.splitlines()[1:]):
        routes[row["Work order"]].append(row)
    machines = sorted({row["Work centre"] for route in routes.values() for row in route})
    _, page = planned(f'{PLANT}[cells.shop]\nkind = "shop"\nmachines = {json.dumps(machines)}\n', export)
    [plan] = json.loads(page.text_content("#charts"))["plans"]
    table = rows(page, "orders")
    assert len(plan["orders"]) == 60
    busy, cost, cost_by_due_date = defaultdict(list), 0, 0
    for order in plan["orders"]:
        route, steps = routes[order["id"]], order["steps"]
        for row, step in zip(route, steps, strict=True):
            minutes = float(row["Setup (min)"]) + int(row["Quantity"]) * float(row["Time per piece (min)"])
            assert step["machine"] == row["Work centre"]
            assert working_minutes(step["start"], step["end"]) == pytest.approx(minutes, abs=0.01)
            busy[step["machine"]].append((step["start"], step["end"]))
        assert all(one["end"] <= other["start"] for one, other in pairwise(steps))
        due = datetime.fromisoformat(route[0]["Due date"]).replace(tzinfo=UTC)
        end = datetime.fromtimestamp(steps[-1]["end"], UTC)
        shown, _, by_due_date = table[order["id"]][2:]
        assert timedelta() <= end - moment(shown) < timedelta(minutes=1)
        cost += max(0, (end - due) / timedelta(minutes=1))
        cost_by_due_date += max(0, (moment(by_due_date) - due) / timedelta(minutes=1))
    assert all(one[1] <= other[0] for jobs in busy.values() for one, other in pairwise(sorted(jobs)))
    ours, theirs = (float(each.replace(",", "")) for each in rows(page, "comparison")["Cost of lateness"])
    assert ours == pytest.approx(cost, abs=1)
    # The table drops the seconds of each date.
    assert 0 < cost_by_due_date <= theirs + 1 < cost_by_due_date + 61
    assert all(row[3] for row in rows(page, "late").values())
    assert [row[0] for row in rows(page, "unplanned").values()] == ["left out"]


def moment(text):
    return datetime.strptime(f"2026 {text} +0000", "%Y %a %d %b %H:%M %z")


def test_customer_orders_pass_through_linked_cells(planned):
    orders = "Order,Product,Quantity,Due\nA,hinge,2,2026-03-06 14:10\nB,frame,3,2026-03-06 18:00\n"
    _, page = planned((ROOT / "config/demo.toml").read_text(), orders, "--cell", "sales")
    cutting, shop, line = (
        {order["id"]: order for order in plan["orders"]} for plan in json.loads(page.text_content("#charts"))["plans"]
    )
    for order in "AB":
        for before, after in pairwise((cutting, shop, line)):
            assert before[order]["end"] + 120 <= after[order]["steps"][0]["start"]
    # Cutting 5, transfer 2, drilling 8, transfer 2, and 12 for two pieces down the line.
    assert rows(page, "orders")["A"][2:4] == ["Fri 6 Mar 14:29", "late by 19 min"]
    assert list(rows(page, "late")) == ["A"]
    assert "line-a: It waits 17 min for its component" in rows(page, "late")["A"][3]


def test_several_cells_of_other_kinds_are_planned_together(planned):
    orders = "Order,Cell,Part,Quantity,Due\nL,line-a,hinge,1,2026-03-07 12:00\nS,shells,door,20,\n"
    said, page = planned((ROOT / "config/demo.toml").read_text(), orders)
    assert {order: row[2:4] for order, row in rows(page, "orders").items()} == {
        "L": ["Fri 6 Mar 14:08", "on time"],
        "S": ["Fri 6 Mar 14:11", "no due date"],
    }
    assert "no order is late either" in said


def test_orders_with_no_plan_are_named_with_the_reason(planned):
    plant = CUTTER + (
        '[cells.sales]\nkind = "order-desk"\nproducts.lid.way = [{ cell = "cutting", time_per_piece = 1 }]\n'
    )
    orders = (
        "Order,Cell,Product,Quantity,Duration (min),Due,After\n"
        "A,cutting,,,5,2026-03-09,\nB,cutting,,,5,2026-03-09,ghost\nA,sales,lid,1,,2026-03-09,\n"
    )
    said, page = planned(plant, orders)
    assert "There is no plan for 2 orders: B (not planned), A (refused)." in said
    reasons = rows(page, "unplanned")
    assert "ghost" in reasons["B"][1]
    assert "cutting refuses it" in reasons["A"][1]


def test_an_export_with_only_closed_orders_gets_an_empty_report(planned):
    said, _ = planned(CUTTER, "Order,Duration (min),Due,Status\nA,5,2026-03-09,Finished\n")
    assert "no open orders" in said


@pytest.mark.parametrize(
    ("arguments", "complaint"),
    [
        (["orders.html", "--config", "none.toml"], "dispatcher init --from orders.html"),
        (["orders.html", "--start", "soon"], "--start"),
        (["orders.html", "--output", "plant.toml"], "must end in .html"),
        (["orders.html", "--output", "nowhere/plan.html"], "there is no folder nowhere"),
        (["orders.html", "--output", "orders.html"], "is the export itself"),
        (["none.csv"], "none.csv: cannot be read"),
    ],
)
def test_a_mistake_is_named_and_nothing_is_written(arguments, complaint, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    files = {"plant.toml": CUTTER, "orders.html": THREE_ORDERS}
    for name, text in files.items():
        Path(name).write_text(text)
    assert complaint in outcome("plan", *arguments).error
    assert {each.name: each.read_text() for each in tmp_path.iterdir()} == files


def test_with_nothing_compiled_a_first_report_goes_ahead(browser, tmp_path):
    (tmp_path / "plant.toml").write_text(CUTTER)
    (tmp_path / "orders.csv").write_text(THREE_ORDERS)
    cold = {**os.environ, "NUMBA_CACHE_DIR": str(tmp_path / "kernels")}
    command = [DISPATCHER, "plan", "orders.csv", "--start", START]
    with subprocess.Popen(command, cwd=tmp_path, env=cold, stderr=subprocess.PIPE, text=True) as process:
        try:
            assert any("must be compiled first" in line for line in process.stderr)
        finally:
            process.kill()
    with browser.new_page() as page:
        page.goto((tmp_path / "plan.html").as_uri())
        assert "This is a first plan, by due date order." in page.inner_text("#short-answer")
        assert rows(page, "orders")["dear"][2] == "Mon 9 Mar 10:00"
        assert page.locator("#comparison").count() == 0
