"""One made-up morning in a shop, a line and a cutter, as the list of orders, an order's page and the search show it."""

import json
import re
from html import unescape
from urllib.parse import quote

from playwright.sync_api import expect

from tests.adapters.web.test_http import JSON, fetch
from tests.support.processes import until

CELLS = """
[cells.shop]
kind = "shop"
machines = ["saw", "mill", "lathe", "weld", "drill", "oven"]
workers = ["welder"]
background_share = 0
parts.Flange.steps = [{ name = "turn", on = "lathe", time = 10 }]
[cells.cutting]
kind = "priority"
machines = ["jet"]
background_share = 0
[cells.line]
kind = "conwip"
machines = ["m1", "m2"]
cards = 2
background_share = 0
parts.pin.times = [5, 5]
"""
NASTY = """24/7 <b>"ż"</b> ?#%"""


def at(time):
    return f"2030-03-04T{time}:00Z"


def send(board, event, time="08:00", cell="shop", **fields):
    status, body = fetch(board, f"/actions/{cell}/{event}", "POST", json.dumps({"at": at(time), **fields}), JSON)
    assert status == 200, body
    return json.loads(body)


def story(board, name, cell="shop"):
    return json.loads(fetch(board, f"/api/cells/{cell}/orders/{quote(name, safe='')}")[1])


def listed(board, query, cell="shop"):
    status, body = fetch(board, f"/cells/{cell}/orders?{query}")
    assert status == 200, body
    return [unescape(name) for name in re.findall(r'<th scope="row"><a [^>]*>(.*?)</a>', body)]


def step(name, machine, minutes, **more):
    return {"name": name, "on": machine, "time": minutes, **more}


def start(board, order, machine, time):
    send(board, "machine.ready", time, machine=machine)
    release = until(lambda: [each["release"] for each in story(board, order)["steps"] if "release" in each])[0]
    send(board, "job.started", time, release=release)
    return release


def a_morning(board):
    board.configure(CELLS, plant='clock = "events"\ntimezone = "Europe/Warsaw"', http=board.listen)
    board.start()
    send(
        board,
        "order.arrived",
        "06:00",
        order="done",
        due=at("07:00"),
        steps=[step("cut", "saw", 30)],
        info={"customer": "Żuraw"},
    )
    send(board, "order.held", "06:00", order="done")
    send(board, "order.resumed", "06:40", order="done")
    send(board, "job.finished", "07:30", release=start(board, "done", "saw", "06:40"))
    send(board, "order.arrived", order="long", due=at("20:00"), steps=[step("rough", "mill", 180)])
    start(board, "long", "mill", "08:00")
    info = {"customer": "ŻURAW Cranes", "drawing": "https://example.com/4711.pdf", "note": "javascript:alert(1)"}
    route = [step("cut", "saw", 20), step("finish", "mill", 30)]
    send(board, "order.arrived", order="4711", due=at("10:00"), steps=route, after=["done"], info=info)
    send(board, "order.arrived", order="short", due=at("09:00"), part="Flange", quantity=12)
    send(board, "order.arrived", order=NASTY, steps=[step("cut", "saw", 5)])
    send(board, "order.held", order=NASTY)
    send(board, "order.arrived", order="frame", steps=[step("cut", "saw", 5)], after=[NASTY])
    send(board, "order.arrived", order="seam", steps=[step("weld", "weld", 5, by="welder")])
    send(board, "worker.absent", worker="welder")
    send(board, "order.arrived", order="holes", steps=[step("drill", "drill", 5)])
    send(board, "machine.down", machine="drill")
    send(board, "order.arrived", order="tight", due=at("09:01"), steps=[step("bake", "oven", 60)])
    send(board, "order.arrived", order="dropped", part="Flange", quantity=1)
    send(board, "order.cancelled", order="dropped")
    send(board, "stock.changed", cell="cutting", material="brass", quantity=0)
    send(
        board, "order.arrived", cell="cutting", order="plate", duration=10, due=at("23:00"), material="brass", amount=2
    )
    for number in range(51):
        send(board, "order.arrived", cell="cutting", order=f"c{number:02}", duration=10, due=at("23:00"))
    send(board, "order.arrived", cell="line", order="pins", part="pin", quantity=30, due=at("09:00"))


def check_stories(board):
    order = story(board, "4711")
    assert order["answer"].endswith("and should be done today at 12:30, 1 h 30 min late.")
    assert order["planned_end"] == order["steps"][-1]["end"]
    assert order["why"][0]["words"] == "It waits 2 h 40 min in the queue at mill, behind order long."
    assert [(each["order"], each["status"]) for each in order["components"]] == [("done", "finished-late")]
    assert story(board, "long")["answer"].startswith("Order long is running on mill (rough), and should be done")

    done = story(board, "done")
    assert (done["answer"], done["steps"]) == ("Order done was finished today at 08:30, 30 min late.", [])
    assert [(cause["kind"], cause["seconds"]) for cause in done["why"]] == [("hold", 2400), ("overrun", 1200)]
    assert [(job["started"][11:16], job["ended"][11:16]) for job in done["jobs"]] == [("06:40", "07:30")]
    assert next(line["source"] for line in done["history"] if line["type"] == "order.held").startswith("board")
    assert story(board, "dropped")["state"] == "cancelled"

    assert story(board, "holes")["unplanned"] == [{"step": 1, "name": "drill", "machines": ["drill"]}]
    first_causes = {"short": "time", NASTY: "hold", "frame": "component", "seam": "worker", "holes": "machine"}
    assert {name: story(board, name)["why"][0]["kind"] for name in first_causes} == first_causes
    assert story(board, "plate", "cutting")["why"][0]["kind"] == "material"
    assert story(board, "pins", "line")["why"][0]["kind"] == "time"
    for cell, name in (("cutting", "plate"), ("cutting", "c07"), ("line", "pins"), ("shop", "dropped")):
        assert fetch(board, f"/cells/{cell}/orders/{name}")[0] == 200
    assert fetch(board, "/cells/shop/orders/nobody")[0] == 404


def check_lists(board):
    assert listed(board, "show=late") == ["4711", "short"]
    assert listed(board, "show=held") == [NASTY]
    assert listed(board, "show=blocked&sort=-order") == ["seam", "holes", "frame"]
    assert listed(board, "show=finished") == listed(board, "show=finished-late") == ["done"]
    assert listed(board, "show=cancelled") == ["dropped"]
    assert listed(board, "show=all&sort=due")[:5] == ["done", "short", "tight", "4711", "long"]
    assert listed(board, f"q={quote('żuraw')}&sort=order") == ["4711", "done"]
    assert listed(board, f"q={quote('cranes żuraw')}") == ["4711"]
    assert listed(board, "q=flange&sort=order") == ["dropped", "short"]
    assert listed(board, "q=%25") == listed(board, "q=%3F") == [NASTY]
    assert listed(board, "q=*") == listed(board, "q=customer") == listed(board, "q=%5B") == []
    assert (
        listed(board, "sort=order&page=2", "cutting")
        == listed(board, "sort=order&page=9", "cutting")
        == ["c50", "plate"]
    )
    for query in ("show=x", "sort=x", "page=0", "page=x"):
        status, body = fetch(board, f"/cells/shop/orders?{query}")
        assert (status, f"{query.partition('=')[0]}: " in body) == (400, True)


def check_promise(board):
    order = {"order": "quoted", "part": "Flange", "quantity": 1}
    promise = send(board, "order.quote", **order)["quote"]["promise"]
    send(board, "order.arrived", **order, due=promise)
    assert until(lambda: story(board, "quoted").get("promise")) == promise


def test_a_planner_finds_any_order_and_learns_why_it_is_late(board, page):
    a_morning(board)
    check_stories(board)
    check_lists(board)
    check_promise(board)

    def find(text):
        page.get_by_label("Find in the plant").fill(text)
        page.keyboard.press("Enter")

    page.goto(f"{board.url}/cells/cutting/orders")
    page.get_by_role("link", name="Next").click()
    expect(page.locator("#count")).to_have_text("51 to 52 of 52")
    find("żuraw")
    expect(page.locator("tbody th")).to_have_text(["4711", "done"])
    find("4711")
    expect(page.locator("#where")).to_contain_text("1 h 30 min late")
    expect(page.locator("#info a")).to_have_text(["https://example.com/4711.pdf"])
    page.set_viewport_size({"width": 360, "height": 740})
    assert page.evaluate("document.documentElement.scrollWidth") == 360
    find(NASTY)
    expect(page.locator("h1")).to_have_text(f"Order {NASTY}")
    page.get_by_role("button", name="Release hold").dblclick()
    expect(page.locator("#where")).to_contain_text("should be done")
    expect(page.locator("#hold")).to_be_focused()
    page.get_by_role("button", name="Cancel order").click()
    expect(page.locator("#where")).to_contain_text("was cancelled")
    expect(page.locator("#live button")).to_have_count(0)
