import json
import re
from urllib.parse import quote

from playwright.sync_api import expect

from adapters.web.pages.charts.gantt import gantt_data
from adapters.web.pages.charts.hours import CellHours
from schemas.plant import PlantSettings
from schemas.shop import ShopSettings
from tests.adapters.web.test_chart_data import job, march, order, timetable
from tests.support.processes import ROOT, until

expect.set_options(timeout=20_000)
NASTY = """a/b <img src=x onerror="throw 1"> '{a|b}"""
PLANT = 'timezone = "Asia/Kolkata"\nclock = "events"\ncalendar = { shifts = ["mon-fri 08:00-16:00"] }'
CELLS = """
[cells.shop]
kind = "shop"
background_share = 0
machines = ["saw", "m1", "m2"]
workers = ["ana"]
groups = { mills = ["m1", "m2"] }
calendars.ana.shifts = ["mon-fri 08:00-12:00"]
[cells.cutting]
kind = "priority"
background_share = 0
machines = ["jet"]
[cells.line]
kind = "conwip"
background_share = 0
machines = ["first", "second"]
parts.p.times = [6, 30]
"""
MONDAY = "2041-03-04T08:00:00+05:30"
CHART = "echarts.getInstanceByDom(document.getElementById('gantt'))"


def view(page):
    return page.evaluate(f"(({{ startValue, endValue }}) => [startValue, endValue])({CHART}.getOption().dataZoom[0])")


def length(page):
    start, end = view(page)
    return round(end - start)


def drawn_words(page):
    return page.evaluate(f"{CHART}.getZr().storage.getDisplayList(true).map((each) => each.style.text).filter(Boolean)")


def touch(page, *frames):
    """Each frame has the fingers' places."""
    session = page.context.new_cdp_session(page)
    for number, fingers in enumerate([*frames, []]):
        kind = "touchEnd" if not fingers else "touchMove" if number else "touchStart"
        session.send("Input.dispatchTouchEvent", {"type": kind, "touchPoints": [{"x": x, "y": y} for x, y in fingers]})


def test_the_charts_of_every_kind_of_cell(board, page):
    board.configure(CELLS, plant=PLANT, http=board.listen)
    board.start()
    complaints = []
    page.on("console", lambda message: message.type == "error" and complaints.append(message.text))
    page.goto(f"{board.url}/cells/cutting/gantt")
    expect(page.locator("#summary")).to_contain_text("No orders are open")
    page.goto(f"{board.url}/cells/cutting/load")
    expect(page.locator("#verdict")).to_contain_text("No work is planned")

    def send(cell, name, **fields):
        board.floor.send("order.arrived", cell=cell, order=name, at=MONDAY, **fields)
        board.floor.plan(lambda plan: plan["cell"] == cell and name in plan["sequence"])

    steps = [{"name": "<b>cut", "on": "saw", "time": 360, "by": "ana", "setup": 60, "attended": False}]
    send("shop", NASTY, steps=[*steps, {"on": "mills", "time": 30}], due="2041-03-04T10:00:00+05:30")
    send("cutting", "sheet", duration=90, due="2041-03-08")
    send("line", "batch", part="p", quantity=10, due="2041-03-08")
    follow_an_order(page, f"{board.url}/cells/shop/gantt")
    zoom_and_pan(page)

    before = view(page)
    send("shop", "second", steps=[{"on": "saw", "time": 2400}], due="2041-03-08T16:00:00+05:30")
    expect(page.locator("#summary")).to_contain_text("Open orders: 2")
    assert view(page) == before
    page.get_by_label("Order to highlight").fill("SECO")
    page.keyboard.press("Enter")
    expect(page.locator("#path h2")).to_have_text("Order second")
    page.get_by_label("Order to highlight").fill("third")
    page.keyboard.press("Enter")
    expect(page.locator("#answer")).to_contain_text("No open order")
    page.get_by_role("button", name="By worker").click()
    assert "ana" in drawn_words(page)
    assert "saw" not in drawn_words(page)

    page.goto(f"{board.url}/cells/shop/load")
    expect(page.locator("#verdict")).to_contain_text(re.compile(r"bottleneck is saw\..*7\.0 h more", re.DOTALL))
    expect(page.locator("#load tr").nth(1).locator("td")).to_have_text(["40.0", "40.0", "! 47.0", "7.0"])
    page.locator(".load-chart canvas").first.hover()
    page.get_by_role("link", name="Show each machine").click()
    expect(page.locator(".load-chart")).to_have_count(3)
    for cell, name, bottleneck in (("cutting", "sheet", "jet"), ("line", "batch", "second")):
        page.goto(f"{board.url}/cells/{cell}/gantt")
        expect(page.locator("#summary")).to_contain_text("Open orders: 1")
        assert name in drawn_words(page)
        page.goto(f"{board.url}/cells/{cell}/load")
        expect(page.locator("#verdict h2")).to_contain_text(f"The bottleneck is {bottleneck}, and it has enough")
    assert complaints == []
    assert page.request.get(f"{board.url}/cells/shop/load?by=colour").status == 400
    assert page.request.get(f"{board.url}/cells/nowhere/gantt/data").status == 404

    pinch_and_swipe(page.context.browser.new_page(has_touch=True), f"{board.url}/cells/shop/gantt")
    ticks_cross_a_clock_change(page)


def follow_an_order(page, address):
    page.goto(f"{address}?order={quote(NASTY)}")
    expect(page.locator("#path h2")).to_have_text(f"Order {NASTY}")
    expect(page.locator("#path p")).to_contain_text("! Late by 5 h 30 min")
    expect(page.locator("#path td").nth(2)).to_have_text("Mon 4 Mar 08:00")
    assert {"now", "due", "08:00", f"! {NASTY}"} <= set(drawn_words(page))
    page.locator("#gantt").press("Escape")
    expect(page.locator("#path")).to_be_hidden()
    assert drawn_words(page).count(f"! {NASTY}") == 1
    page.locator("#gantt").hover(position={"x": 500, "y": 70})
    expect(page.get_by_role("tooltip")).to_contain_text(f"Order {NASTY} <b>cut")
    page.locator("#gantt").click(position={"x": 500, "y": 70})
    expect(page.locator("#path h2")).to_have_text(f"Order {NASTY}")
    assert "order=" in page.url


def zoom_and_pan(page):
    page.get_by_role("button", name="Day", exact=True).click()
    assert length(page) == 86_400
    page.locator("#gantt").press("+")
    page.get_by_role("button", name="Zoom in").click()
    assert length(page) == 21_600
    start = view(page)[0]
    page.locator("#gantt").press("ArrowRight")
    assert view(page)[0] == start + 5400
    page.locator("#gantt").hover()
    page.mouse.wheel(0, -300)
    until(lambda: length(page) < 21_600)
    start = view(page)[0]
    page.mouse.down()
    page.mouse.move(200, page.locator("#gantt").bounding_box()["y"] + 100, steps=3)
    page.mouse.up()
    until(lambda: view(page)[0] > start)
    # The chart takes a drag's last move a moment later.
    page.wait_for_timeout(200)
    expect(page.locator("#path")).to_be_visible()


def pinch_and_swipe(page, address):
    page.goto(address)
    expect(page.locator("#summary")).to_contain_text("Open orders")
    y = page.locator("#gantt").bounding_box()["y"] + 100
    whole = length(page)
    touch(page, *([(600 - gap, y), (600 + gap, y)] for gap in range(40, 280, 40)))
    until(lambda: length(page) < whole)
    page.wait_for_timeout(200)
    start = view(page)[0]
    touch(page, *([(x, y)] for x in range(900, 400, -100)))
    until(lambda: view(page)[0] > start)


def ticks_cross_a_clock_change(page):
    labels = page.evaluate("""async () => {
        const { plantClock } = await import("/static/plant-clock.js");
        const start = Date.parse("2027-03-28T00:00+01:00") / 1000;
        return plantClock("Europe/Berlin").ticks(start, start + 3 * 3600, 3).map((tick) => tick.label);
    }""")
    assert labels == ["Sun 28 Mar\n00:00", "01:00", "03:00", "04:00"]


def test_a_single_file_with_no_server_draws_only_the_rows_in_view(page):
    shop = ShopSettings(machines=[f"m{number}" for number in range(40)])
    orders = [order(f"on {name}", None, job(name, march(1), march(2))) for name in shop.machines]
    plan = gantt_data(timetable(*orders), CellHours(PlantSettings(), shop, march(1)))
    static = ROOT / "adapters/web/static"
    scripts = [(static / name).read_text("utf-8") for name in ("plant-clock.js", "gantt-chart.js", "load-chart.js")]
    draw = f"ganttChart(gantt, {{ echarts, clock: plantClock('UTC') }}).update({{ plan: {json.dumps(plan)} }});"
    page.set_content('<div id="gantt" tabindex="0"></div>')
    page.add_script_tag(path=static / "echarts/echarts.min.js")
    page.add_script_tag(content="\n".join([*scripts, draw]), type="module")
    expect(page.locator("canvas").first).to_be_visible()
    assert "on m0" in drawn_words(page)
    page.locator("#gantt").press("ArrowDown")
    words = drawn_words(page)
    assert {word.removeprefix("on ") for word in words if word.startswith("on ")} == set(words) & set(shop.machines)
    assert [name in words for name in ("m0", "m1", "m39")] == [False, True, False]


def test_the_manual_names_the_version_of_echarts_that_is_shipped():
    version = re.search(r"Apache ECharts (\d[\d.]+\d)", (ROOT / "docs/board-charts.md").read_text())[1]
    assert f'version="{version}"' in (ROOT / "adapters/web/static/echarts/echarts.min.js").read_text("utf-8")
