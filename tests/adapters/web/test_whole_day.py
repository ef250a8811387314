"""A planner and an operator share a day on the board. They type no address but the board's own."""

import re
from datetime import UTC, datetime, timedelta

import pytest
from playwright.sync_api import expect

from tests.adapters.web.order_form import field, fill, press, press_and_leave
from tests.adapters.web.test_access import ROLES, TOKENS, guarded  # noqa: F401

expect.set_options(timeout=20_000)

SHOP = '[cells.shop]\nkind = "shop"\nmachines = ["saw", "mill", "drill"]\nbudget_ms = 10\nbackground_share = 0\n'
FLANGES, URGENT = "WO 47/11", "WO-4712"
OVERDUE = [f"OLD-{number}" for number in range(11)]
TABLET, DESKTOP = {"width": 1024, "height": 768}, {"width": 1440, "height": 900}


def export():
    """Made up. The order that is due next is on time only if it is not put behind the long one."""

    def due(hours):
        return f"{datetime.now(UTC) + timedelta(hours=hours):%Y-%m-%d %H:%M}"

    rows = [
        "Work order,Qty,Due date,Op,Work centre,Setup (min),Time per piece (min),Customer",
        f"{FLANGES},10,{due(3)},10,saw,10,3,Alder Cycles",
        f"{FLANGES},10,{due(3)},20,mill,5,2,Alder Cycles",
        f"{URGENT},20,{due(72)},10,saw,10,15,Birch Pumps",
        f"WO-4713,5,{due(4)},10,saw,10,6,Cedar Lifts",
        *(f"{order},1,{due(-24)},10,drill,0,20,Elm Tools" for order in OVERDUE),
    ]
    return {"name": "open orders.csv", "mimeType": "text/csv", "buffer": "\n".join(rows).encode()}


def arrives_at(page, heading):
    expect(page.locator("h1")).to_have_text(heading)
    assert page.evaluate("document.documentElement.scrollWidth <= innerWidth")


def follow(page, link, heading, within="body"):
    page.locator(within).get_by_role("link", name=link, exact=True).first.click()
    page.wait_for_load_state()
    arrives_at(page, heading)


def look_up(page, words, order):
    page.get_by_label("Find in the plant").fill(words)
    page.keyboard.press("Enter")
    page.wait_for_url("**/orders/**")
    arrives_at(page, f"Order {order}")


def sign_in(page, role, name):
    arrives_at(page, "Sign in to the board")
    page.get_by_label("Your token").fill(TOKENS[role])
    page.get_by_label("Your name").fill(name)
    press(page, "Open the board")
    arrives_at(page, "Overview")


def tap(tablet, button, then):
    """In the open question, or else on the machine's own panel."""
    question, station = tablet.locator("dialog[open]"), tablet.locator(".station")
    (question if question.count() else station).get_by_role("button", name=button).click()
    expect(tablet.locator("dialog[open], .station").filter(has_text=then)).not_to_have_count(0)


def book(tablet, button, good, scrap=0):
    tap(tablet, button, then="Good")
    fill(tablet.locator("dialog[open]"), {"Good": str(good), "Scrap": str(scrap)})
    tap(tablet, "Book", then=f"Undo: {FLANGES}, {good} good")


@pytest.fixture
def tablet(page):
    """A second device, with a login of its own."""
    tablet, faults = page.context.browser.new_page(viewport=TABLET), []
    tablet.set_default_timeout(20_000)
    tablet.on("pageerror", faults.append)
    yield tablet
    assert faults == []


def test_a_whole_day(guarded, page, tablet):  # noqa: F811
    guarded.configure(SHOP, plant='timezone = "UTC"', http=guarded.listen + ROLES)
    guarded.start()
    page.set_viewport_size(DESKTOP)
    for device, role, name in ((page, "plan", "Office"), (tablet, "operate", "Floor")):
        device.goto(guarded.url)
        sign_in(device, role, name)

    _the_planner_uploads(page)
    _the_cells_counts_lead_to_their_orders(page)
    began = datetime.now(UTC)
    _the_operator_starts_and_counts(tablet)
    _the_planner_follows_an_orders_links(page)
    _the_planner_rushes(page)
    _the_operator_pauses_undoes_and_finishes(tablet)
    _the_order_tells_its_story(page, began)
    _a_viewer_is_offered_no_buttons(page)
    assert guarded.query("SELECT reason FROM journal WHERE status = 'rejected'") == []
    assert guarded.floor.on("warning") == []


def _the_planner_uploads(page):
    follow(page, "shop", "shop")
    follow(page, "upload a spreadsheet", "Upload orders to shop")
    page.locator("[name=orders]").set_input_files(export())
    press(page, "Read the file")
    page.get_by_label("Read Customer as").select_option(label="info", timeout=60_000)
    arrives_at(page, "open orders.csv")
    page.locator("#edited button").click()
    expect(page.locator("#reading .warn")).to_have_count(0, timeout=60_000)
    page.locator("#confirm").click()
    expect(page.locator("#receipt")).to_contain_text("14 accepted, 0 rejected")
    follow(page, "See the orders", "Orders")
    expect(page.locator("#count")).to_have_text("1 to 14 of 14")


def _the_cells_counts_lead_to_their_orders(page):
    listed = page.locator(".orders tbody th")
    follow(page, "Now", "shop")
    follow(page, "See all 11", "Orders", within="#at-risk")
    assert sorted(listed.all_inner_texts()) == sorted(OVERDUE)
    follow(page, "Now", "shop")
    for order in OVERDUE:
        row = page.locator("#queue tr", has=page.get_by_role("link", name=order, exact=True))
        press(row, "Hold")
        expect(row).to_have_count(0)
    expect(page.locator("#blocked tr").first).to_contain_text("on hold ! was due")
    follow(page, "See all 11", "Orders", within="#blocked")
    assert sorted(listed.all_inner_texts()) == sorted(OVERDUE)


def _the_operator_starts_and_counts(tablet):
    follow(tablet, "saw", "saw")
    tablet.locator("#next li", has_text=FLANGES).get_by_role("button", name="Start").click()
    expect(tablet.locator(".station")).to_contain_text("Running")
    expect(tablet.locator(".station")).to_contain_text("Alder Cycles")
    book(tablet, "Report part", good=3, scrap=1)
    expect(tablet.locator(".station")).to_contain_text("6 pieces")
    arrives_at(tablet, "saw")


def _the_planner_follows_an_orders_links(page):
    own_page = f"Order {FLANGES}"
    look_up(page, "alder", FLANGES)
    expect(page.locator("#where")).to_contain_text("saw")
    for link, heading in (("Edit…", "Edit order"), ("Rush…", "Rush order"), ("New date…", "A new date for order")):
        follow(page, link, f"{heading} {FLANGES}")
        follow(page, "Back to the order", own_page)

    follow(page, "Copy…", f"New order, copied from {FLANGES}")
    expect(field(page, "Quantity")).to_have_value("10")
    expect(page.locator(".step")).to_have_count(2)
    page.go_back()
    follow(page, "Show in Gantt", "Gantt chart")
    expect(page.locator("#path")).to_contain_text("mill")
    follow(page, FLANGES, own_page, within="#path")
    follow(page, "Traveller", f"Traveller for {FLANGES}")
    expect(page.locator(".sheet")).to_contain_text("3 so far")


def _the_planner_rushes(page):
    look_up(page, URGENT, URGENT)
    page.get_by_role("link", name="Rush…").click()
    expect(page.locator("#worse tr", has_text="WO-4713")).to_contain_text("Becomes late")
    arrives_at(page, f"Rush order {URGENT}")
    press_and_leave(page, "Confirm")
    expect(page.get_by_role("button", name="End rush")).to_be_visible()


def _the_operator_pauses_undoes_and_finishes(tablet):
    running, rushed = tablet.locator(".station .huge"), tablet.locator("#next li").first
    expect(rushed).to_contain_text(f"{URGENT} ! Rush")
    press(rushed, "Start")
    expect(tablet.locator("dialog[open]")).to_contain_text(f"saw is running {FLANGES}")
    arrives_at(tablet, "saw")
    tap(tablet, "Start", then=f"Undo: start of {URGENT}")
    expect(running).to_have_text(URGENT)
    tap(tablet, "Undo", then="No job")
    press(tablet.locator("#next li", has_text=FLANGES), "Start")
    expect(running).to_have_text(FLANGES)
    book(tablet, "Done", good=6)
    expect(running).to_have_text(URGENT)

    follow(tablet, "Now", "shop")
    follow(tablet, "mill", "mill")
    tap(tablet, "Ready for a job", then=FLANGES)
    for pieces in (3, 6):
        expect(tablet.locator(".station .what")).to_contain_text(f"{pieces} pieces")
        tap(tablet, "Start", then="Running")
        book(tablet, "Done", good=pieces)


def _the_order_tells_its_story(page, began):
    follow(page, "Now", "shop")
    look_up(page, "47/11", FLANGES)
    expect(page.locator("#where")).to_contain_text("finished")
    expect(page.locator(".facts")).to_contain_text("9 of 10, 1 scrap")
    minutes = int((datetime.now(UTC) - began).total_seconds() // 60) + 2
    since = {f"{began + timedelta(minutes=minute):%H:%M}" for minute in range(minutes)}
    real_times = page.locator("#steps [data-label^=Real]").all_inner_texts()
    assert len(real_times) >= 8
    assert {each[-5:] for each in real_times} <= since
    good = {"saw": 0, "mill": 0}
    for row in page.locator("#steps tbody tr").all():
        machine, pieces = (row.locator(f"[data-label={label}]").inner_text() for label in ("Where", "Pieces"))
        good[machine] += int(pieces.split()[0])
    assert good == {"saw": 9, "mill": 9}
    history = page.locator("#history tr:has(td)")
    expect(history.last).to_contain_text("as plan (Office)")
    expect(history.filter(has_text="scrap").last).to_contain_text("as operate (Floor)")
    expect(history.filter(has_text=re.compile("paused", re.IGNORECASE))).to_contain_text("as operate (Floor)")

    follow(page, "How we did", "How we did")
    expect(page.locator("#on-time .total")).to_contain_text(re.compile(r"100\s?%"))
    expect(page.locator("#on-time td.number.quiet")).to_have_text("1")


def _a_viewer_is_offered_no_buttons(page):
    buttons = page.locator("main button:visible, main a.button:visible")
    changes = page.get_by_role("link", name=re.compile("New order|Upload|Rush…|New date|Edit|Copy"))
    press(page, "Sign out")
    sign_in(page, "view", "Visitor")
    for link, heading, offered in (
        ("shop", "shop", []),
        ("saw", "saw", ["List jobs"]),
        (URGENT, f"Order {URGENT}", []),
        ("Orders", "Orders", ["Search"]),
    ):
        follow(page, link, heading)
        expect(buttons).to_have_text(offered)
        expect(changes).to_have_count(0)
    follow(page, "Load", re.compile("Load"))
    follow(page, "Print", "Print")
