import json
import re
import subprocess

from playwright.sync_api import expect

from tests.adapters.daemon.test_service import send_order
from tests.adapters.web.order_form import fill, press_and_leave
from tests.support.processes import CUTTER, DISPATCHER, until

expect.set_options(timeout=20_000)
NASTY = """<img src=x onerror="throw 1">'{{7*7}}"""


def test_the_demo_shows_every_kind_of_cell_alive(page):
    with subprocess.Popen(
        [DISPATCHER, "demo", "--speed", "200", "--duration", "120"], stdout=subprocess.PIPE, text=True
    ) as demo:
        try:
            address = next(found[0] for line in demo.stdout if (found := re.search(r"http://\S+", line)))
            page.goto(address)
            expect(page.locator("section h2 small")).to_contain_text(
                ["priority", "conwip", "lot-streaming", "line-balance"]
            )
            expect(page.locator("header time")).not_to_have_text(page.locator("header time").inner_text())
            for cell, words in (
                ("line-a", "of 4 in use"),
                ("shells", "kits"),
                ("assembly", "Cycle time"),
                ("cutting", "Queue"),
            ):
                page.locator("nav").get_by_text(cell).click()
                expect(page.locator("#live")).to_contain_text(words)
            expect(page.locator(".bar").first).to_be_visible()
            # An order that was the only one waiting has no runner-up.
            contested = page.locator("#decisions details", has_text="Runner-up")
            contested.first.locator("summary").click(timeout=60_000)
            expect(page.locator("header time")).not_to_have_text(page.locator("header time").inner_text())
            expect(page.locator("#decisions details[open]")).to_contain_text("Runner-up")
        finally:
            demo.kill()


def test_a_machine_with_no_plc_works_from_the_board_alone(board, page):
    board.start()
    for name in "abc":
        page.goto(f"{board.url}/cells/cutting")
        page.get_by_role("link", name="Enter or quote an order").click()
        fill(page, {"Order": name, "Duration": "5", "Due": "2040-01-01"})
        press_and_leave(page, "Add the order")
    page.goto(f"{board.url}/cells/cutting")
    page.locator("#queue tr", has=page.locator("th", has_text=re.compile("^c"))).get_by_text("Rush").click()
    press_and_leave(page, "Confirm")
    page.goto(f"{board.url}/cells/cutting")
    expect(page.locator("#queue")).to_contain_text("Rushed")
    for name, button, effect in (("a", "Hold", "on hold"), ("b", "Cancel", "of 2")):
        page.locator("#queue tr", has=page.locator("th", has_text=re.compile(f"^{name}"))).get_by_text(button).click()
        expect(page.locator("#live")).to_contain_text(effect)
    page.locator("#blocked").get_by_text("Release hold").click()
    expect(page.locator("#blocked")).to_have_count(0)
    page.locator(".machines").get_by_role("link", name="jet").click()
    for button, shown in (("Ready for a job", "c"), ("▶ Start", "c"), ("Done", "c"), ("Book", "a")):
        page.get_by_role("button", name=button).click()
        expect(page.locator(".huge")).to_have_text(shown)
    assert [release["order"] for release in board.floor.releases()] == ["c", "a"]
    assert {json.loads(payload)["source"] for (payload,) in board.query("SELECT payload FROM events")} == {
        "board 127.0.0.1"
    }


def test_text_from_the_floor_stays_text_and_a_lost_daemon_shows_as_stale(board, page):
    board.start()
    page.goto(f"{board.url}/cells/cutting")
    send_order(board.floor, NASTY, due=0)
    board.floor.send("machine.ready", raw=NASTY)
    for region in ("#queue", "#at-risk", "#rejected", ".gantt"):
        expect(page.locator(region)).to_contain_text(NASTY)
    page.locator("#queue").get_by_text("Hold").click()
    expect(page.locator("#blocked")).to_contain_text(NASTY)
    expect(page.locator("img")).to_have_count(0)
    expect(page.locator("#stale")).to_be_hidden()
    board.kill()
    expect(page.locator("#stale")).to_be_visible()
    board.start()
    expect(page.locator("#stale")).to_be_hidden()


def test_500_orders_fit_a_tablet_and_the_token_opens_the_board(board, page):
    board.configure(http=board.listen + 'token_env = "TOKEN"')
    board.start(env={"TOKEN": "sixteen letters or more"})
    board.floor.send(
        "order.arrived",
        raw=json.dumps([{"order": f"long-order-name-{n}", "duration": 9, "due": 0} for n in range(500)]),
    )
    until(lambda: board.floor.on("plan")[-1:] and board.floor.on("plan")[-1]["open_orders"] == 500)
    page.set_viewport_size({"width": 768, "height": 1024})
    page.goto(board.url)
    for token in ("wrong", "sixteen letters or more"):
        page.get_by_label("token").fill(token)
        page.get_by_role("button").click()
    page.locator("nav").get_by_text("cutting").click()
    expect(page.locator("#queue")).to_contain_text("See all 500")
    assert page.evaluate("document.documentElement.scrollWidth") <= 768


def test_a_cutter_with_a_table_of_parts_takes_an_order_by_part_or_by_duration(board, page):
    board.configure(CUTTER + "parts.lid = { time = 2 }", http=board.listen)
    board.start()
    for name, fields in (("by-part", {"Part": "lid", "Quantity": "4"}), ("by-time", {"Duration": "5"})):
        page.goto(f"{board.url}/cells/cutting/new-order")
        fill(page, {"Order": name, "Due": "2040-01-01", **fields})
        press_and_leave(page, "Add the order")
    plan = board.floor.plan(lambda plan: plan["open_orders"] == 2)
    assert {job["order"]: job["duration"] for job in plan["jobs"]} == {"by-part": 8, "by-time": 5}
