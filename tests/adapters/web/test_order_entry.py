import html
import json
import re

from playwright.sync_api import expect

from dispatcher.floor.recent import MOST_REMEMBERED
from tests.adapters.web.order_form import field, fill, press, press_and_leave, step
from tests.adapters.web.test_http import fetch

expect.set_options(timeout=20_000)

CELLS = """
[cells.shop]
kind = "shop"
machines = ["saw", "brake-1", "brake-2"]
workers = ["ann", "bob"]
groups.brakes = ["brake-1", "brake-2"]
groups.hands = ["ann", "bob"]
background_share = 0
[cells.line]
kind = "conwip"
machines = ["m1", "m2"]
cards = 2
parts.lid = { times = [1, 2] }
background_share = 0
[cells.cutting]
kind = "priority"
machines = ["jet"]
background_share = 0
"""
ORDER = 'A/1 <b>"x"'
IN_ADDRESS = "A%2F1%20%3Cb%3E%22x%22"


def sent(board, event_type):
    rows = board.query("SELECT event FROM journal WHERE type = ? ORDER BY seq", event_type)
    return [{name: value for name, value in json.loads(event).items() if name != "id"} for (event,) in rows]


def error_beside(within, label):
    return within.locator("#" + field(within, label).get_attribute("aria-describedby"))


def enter_with_steps(board, page):
    page.goto(f"{board.url}/cells/shop/new-order")
    fill(page, {"Order": ORDER, "Quantity": "2.5", "Due": "2040-03-25", "Due at": "02:30"})
    fill(step(page, 1), {"Name": "bend", "Machine or group": "brakes", "Run time": "soon", "Worker": "hands"})
    press(page, "Add a step")
    fill(step(page, 2), {"Name": "cut", "Machine or group": "saw", "Setup time": "0.5 h", "Run time": "90 s"})
    press(step(page, 2), "Move up")
    press(page, "Add a step")
    fill(step(page, 3), {"Name": "cut", "Kind": "outside", "Firm": "plater", "Takes": "2 d"})
    press(page, "Add info")
    fill(page, {"Label": "customer", "Text": "<i>Ng</i>"})
    page.reload()
    expect(page.locator("#restored")).to_be_visible()
    press(page, "Add the order")
    expect(field(page, "Quantity")).to_be_focused()
    expect(error_beside(page, "Quantity")).to_contain_text("must be a whole number")
    expect(error_beside(page, "Due")).to_contain_text("there is no 02:30 on that day in Europe/Berlin")
    expect(error_beside(step(page, 2), "Run time")).to_contain_text("must be a duration")
    fill(page, {"Quantity": "4", "Due at": "14:00"})
    fill(step(page, 2), {"Run time": "8"})
    press(page, "Add the order")
    expect(field(step(page, 3), "Name")).to_be_focused()
    expect(error_beside(step(page, 3), "Name")).to_contain_text("step 1 has it too")
    fill(step(page, 3), {"Name": "plate"})
    press_and_leave(page, "Add the order")
    assert sent(board, "order.arrived") == [
        {
            "order": ORDER,
            "quantity": 4,
            "due": "2040-03-25T12:00:00Z",
            "penalty": 1,
            "info": {"customer": "<i>Ng</i>"},
            "steps": [
                {"name": "cut", "on": "saw", "time": 1.5, "setup": 30, "attended": True},
                {"name": "bend", "on": "brakes", "time": 8, "by": "hands", "attended": True},
                {"name": "plate", "wait": 2880, "outside": "plater", "attended": True},
            ],
        }
    ]


def edit_while_it_runs(board, page):
    board.floor.send("job.started", "shop", order=ORDER, machine="saw", id="started")
    board.floor.plan(lambda plan: plan.get("last_event") == "started")
    page.goto(f"{board.url}/cells/shop/edit-order?order={IN_ADDRESS}")
    expect(step(page, 1)).to_contain_text("has begun, so it must stay")
    expect(field(step(page, 1), "Run time")).to_be_disabled()
    expect(field(page, "Due at")).to_have_value("14:00")
    board.floor.send("order.changed", "shop", order=ORDER, penalty=7, id="meanwhile")
    board.floor.plan(lambda plan: plan.get("last_event") == "meanwhile")
    fill(step(page, 2), {"Run time": "9 min"})
    for label, wrong, cause, right in (("Penalty", "3", "someone else", "1"), ("Quantity", "3", "4 pieces", "4")):
        fill(page, {label: wrong})
        press(page, "Save")
        expect(field(page, label)).to_be_focused()
        expect(error_beside(page, label)).to_contain_text(cause)
        fill(page, {label: right})
    press_and_leave(page, "Save")
    _, change = sent(board, "order.changed")
    assert change.keys() == {"order", "steps"}
    assert [each.get("time") for each in change["steps"]] == [1.5, 9, None]


def copy_when_finished(board, page):
    for name, machine in (("cut", "saw"), ("bend", "brake-1"), ("plate", "plater")):
        board.floor.send("job.finished", "shop", order=ORDER, step=name, machine=machine)
    board.floor.plan(lambda plan: plan["cell"] == "shop" and plan["totals"]["finished"] == 1)
    page.goto(f"{board.url}/cells/shop/edit-order?order={IN_ADDRESS}")
    expect(page.locator("main")).to_contain_text("is finished, so it cannot be changed")
    page.get_by_role("link", name="copy this one").click()
    fill(page, {"Order": ORDER})
    press(page, "Add the order")
    expect(page.locator("[name=order][aria-invalid]")).to_be_focused()
    fill(page, {"Order": "B"})
    press(page, "Add a component")
    fill(page, {"Component's order": "typo"})
    press(page, "Add the order")
    expect(page.locator("#preview")).to_contain_text("There is no order 'typo' yet")
    press_and_leave(page, "Confirm")
    first, copy = sent(board, "order.arrived")
    assert (copy["penalty"], copy["info"], copy["after"], "due" in copy) == (7, first["info"], ["typo"], False)
    assert copy["steps"] == sent(board, "order.changed")[-1]["steps"]


def quote_on_a_line(board, page):
    page.goto(f"{board.url}/cells/line/new-order")
    fill(page, {"Order": "L", "Part": "lid", "Quantity": "30"})
    press(page, "Get a quote")
    promised = re.search(r"\d\d:\d\d", page.locator("#preview h2").inner_text())[0]
    press(page, "Use it as the due date")
    expect(field(page, "Due at")).to_have_value(promised)
    press_and_leave(page, "Add the order")
    plan = board.floor.plan(lambda plan: plan["cell"] == "line" and plan["open_orders"] == 1)
    assert plan["expected_penalty"] == 0
    page.goto(f"{board.url}/cells/line/new-order")
    expect(field(page, "Order")).to_have_value("")


def test_an_order_is_entered_edited_copied_and_quoted(board, page):
    board.configure(CELLS, plant='timezone = "Europe/Berlin"', http=board.listen)
    board.start()
    page.set_viewport_size({"width": 360, "height": 740})
    enter_with_steps(board, page)
    edit_while_it_runs(board, page)
    copy_when_finished(board, page)
    quote_on_a_line(board, page)
    assert board.query("SELECT reason FROM journal WHERE status = 'rejected'") == []
    page.goto(f"{board.url}/cells/shop/edit-order?order=B")
    assert page.evaluate("document.documentElement.scrollWidth") <= 360


def test_a_rush_and_a_new_date_show_who_pays_before_they_are_confirmed(board, page):
    board.configure(CELLS, plant='clock = "events"', http=board.listen)
    board.start()
    for name, duration, due, penalty in (
        ("a", 60, "01T09:00", 1),
        ("b", 60, "01T09:30", 1),
        (ORDER, 45, "09T08:00", 9),
    ):
        fields = {"order": name, "duration": duration, "due": f"2040-05-{due}", "penalty": penalty}
        board.floor.send("order.arrived", at="2040-05-01T08:00", **fields)
    board.floor.plan(lambda plan: plan["open_orders"] == 3)
    effects = [re.compile(r"a\s+! Becomes late, by 45 min"), re.compile(r"b\s+45 min later")]
    page.goto(f"{board.url}/cells/cutting/rush?order={IN_ADDRESS}")
    expect(page.locator("#worse tr:has(td)")).to_contain_text(effects)
    for address, button in (("edit-order", "Save"), ("new-date", "See what it would do")):
        page.goto(f"{board.url}/cells/cutting/{address}?order={IN_ADDRESS}")
        fill(page, {"Due": "2040-05-08"})
        press(page, button)
        expect(page.locator("#preview h2")).to_have_text("No other order would be late or later")
        fill(page, {"Due": "2040-05-01", "Due at": "08:45"})
        expect(page.get_by_role("button", name="Confirm")).to_have_count(0)
        press(page, button)
        expect(page.locator("#worse tr:has(td)")).to_contain_text(effects)
    assert sent(board, "order.rushed") == sent(board, "order.changed") == []
    press_and_leave(page, "Confirm")
    plan = board.floor.plan(lambda plan: plan["sequence"][:1] == [ORDER])
    assert plan["expected_penalty"] == 45 + 75


def test_an_order_that_the_cell_has_forgotten_is_copied_from_its_record(board):
    board.configure(CELLS, http=board.listen)
    board.start()
    names = [f"old-{number}" for number in range(MOST_REMEMBERED + 1)]
    steps = [{"name": "cut", "on": "saw", "time": "90 s"}]
    events = (("order.arrived", {"steps": steps, "due": 0, "info": {"line": 7}}), ("order.cancelled", {}))
    for batch in (names[:1], names[1:]):
        for event_type, fields in events:
            board.floor.send(event_type, "shop", raw=json.dumps([{"order": name, **fields} for name in batch]))
    board.floor.send("clock.tick", "shop", id="done")
    board.floor.plan(lambda plan: plan.get("last_event") == "done")
    status, text = fetch(board, "/cells/shop/new-order?copy=old-0")
    assert status == 200
    values = json.loads(html.unescape(re.search('data-values="(.*?)"', text)[1]))
    assert values["steps"][0]["machines"] == [{"on": "saw", "setup": "", "time": "1 min 30 s"}]
    assert (values["order"], values["due"]["date"], values["info"][0]["value"]) == ("", "", "7")
    assert fetch(board, "/cells/shop/new-order?copy=never")[0] == 404
