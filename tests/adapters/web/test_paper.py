import json
from urllib.parse import quote

import pypdfium2
import zxingcpp
from playwright.sync_api import expect

from tests.adapters.web.test_http import fetch
from tests.support.processes import until

CELLS = """
[cells.shop]
kind = "shop"
machines = ["saw", "mill", "lathe"]
workers = ["w1"]
background_share = 0

[cells.cutting]
kind = "priority"
machines = ["jet"]
background_share = 0

[cells.line]
kind = "conwip"
machines = ["press", "oven"]
parts.lid.times = [2, 3]
background_share = 0
"""
ODD = '9/1 <b>"x"'
STEPS = [
    {"name": "cut", "on": "saw", "time": 3, "setup": 10, "by": "w1"},
    {"name": "face", "on": "mill", "time": 20},
    {"name": "plate", "outside": "plater", "wait": 1500},
]
INFO = {"customer": "<i>Made-up Ltd", "drawing": "https://example.com/d.pdf", "note": "javascript:alert(1)"}
DUE = "2090-03-02T12:00:00Z"


def printed(page, paper):
    return list(pypdfium2.PdfDocument(page.pdf(format=paper)))


def says(sheet, words):
    """A PDF places letters, and its reader can only guess at the spaces."""
    return words.replace(" ", "") in "".join(sheet.get_textpage().get_text_range().split())


def scanned(sheet):
    return [code.text for code in zxingcpp.read_barcodes(sheet.render(scale=300 / 72).to_pil())]


def start_with_orders(board):
    board.configure(CELLS, plant='timezone = "Asia/Tokyo"', http=board.listen)
    board.start()
    send = board.floor.send
    send("order.arrived", "shop", order=ODD, quantity=4, steps=STEPS, info=INFO, due=DUE)
    for name in ["Größe", "x" * 81, *range(9900, 9917)]:
        send("order.arrived", "shop", order=name, quantity=2, steps=STEPS[:2], due="2020-01-01T00:00:00Z")
    send("order.arrived", "cutting", order="C1", duration=90, due=DUE, material="steel")
    send("order.arrived", "line", order="L1", part="lid", quantity=3)
    for cell, count in (("shop", 20), ("cutting", 1), ("line", 1)):
        until(lambda: json.loads(fetch(board, f"/api/cells/{cell}")[1])["plan"]["open_orders"] == count)  # noqa: B023


def test_each_machine_gets_a_sheet_with_its_jobs_in_the_planned_order(board, page):
    start_with_orders(board)
    page.goto(f"{board.url}/cells/shop/print")
    page.get_by_role("button", name="Show dispatch lists").click()
    expect(page.locator(".sheet")).to_have_count(3)
    page.clock.set_fixed_time("2031-05-06T22:08:00Z")
    for paper in ("A4", "Letter"):
        saw, mill, lathe = printed(page, paper)
        assert (
            says(saw, "5 more jobs are planned")
            and says(saw, "then mill")
            and says(saw, "by w1")
            and says(saw, "! late")
        )
        assert says(mill, "Work on mill") and says(lathe, "No work is planned")
        assert says(lathe, "Printed 2031-05-07 07:08")
        assert not says(saw, "Choose others") and not says(saw, "How we did")

    page.goto(f"{board.url}/cells/shop/print/dispatch-list?machine=mill&jobs=50")
    orders = json.loads(fetch(board, "/api/cells/shop/orders")[1])["orders"]
    starts = {each["order"]: step["start"] for each in orders for step in each["steps"] if step["machine"] == "mill"}
    expect(page.locator("tbody th")).to_have_text(sorted(starts, key=starts.get))
    for cell, order, sheets in (("cutting", "C1", 1), ("line", "L1", 2)):
        page.goto(f"{board.url}/cells/{cell}/print/dispatch-list")
        expect(page.locator(".sheet", has_text=order)).to_have_count(sheets)
    status, answer = fetch(board, "/cells/shop/print/dispatch-list?machine=sew")
    assert status == 404 and "sew" in answer


def test_each_order_gets_a_sheet_with_its_steps_and_a_barcode_that_scans(board, page):
    start_with_orders(board)
    page.goto(f"{board.url}/cells/shop/print")
    page.get_by_label("All 20 on this page").check()
    page.get_by_role("button", name="Show travellers").click()
    expect(page.locator(".sheet")).to_have_count(20)

    names = [ODD, "Größe", "x" * 81, "9912", "nothing"]
    page.goto(f"{board.url}/cells/shop/print/travellers?" + "&".join(f"order={quote(name)}" for name in names))
    expect(page.get_by_role("alert").filter(has_text="nothing")).to_be_visible()
    first = page.locator(".sheet").first
    expect(first.locator("tbody th")).to_have_text(
        ["cutsetup 10 min · run 12 min · by w1", "facerun 1 h 20 min", "platewait 1 d 1 h"]
    )
    expect(first.locator("tbody td:nth-of-type(2)")).to_have_text(["saw", "mill", "plater (outside)"])
    expect(first.get_by_role("link")).to_have_text([INFO["drawing"]])
    for paper in ("A4", "Letter"):
        sheets = printed(page, paper)
        assert [scanned(sheet) for sheet in sheets] == [[ODD], ["%%Gr%C3%B6%C3%9Fe"], ["x" * 81], ["9912"]]
        assert says(sheets[0], INFO["customer"]) and says(sheets[0], "2090-03-02 21:00")

    page.goto(f"{board.url}/cells/line/print/travellers?order=L1")
    expect(page.locator("tbody td:nth-of-type(2)")).to_have_text(["press", "oven"])
    board.floor.send("machine.ready", machine="jet")
    board.floor.send("job.finished", release=board.floor.release(1)["release"])
    until(lambda: "This order is finished" in fetch(board, "/cells/cutting/print/travellers?order=C1")[1])
    page.goto(f"{board.url}/cells/cutting/print/travellers?order=C1")
    expect(page.locator(".sheet")).to_contain_text("steel")
    expect(page.locator("tbody th")).to_contain_text("run 1 h 30 min")
    expect(page.locator("tbody td.number")).to_have_text(["1", "0"])
    # The reports count the same finish, which no test has written into the records.
    page.goto(f"{board.url}/cells/cutting/reports")
    for measure in ("on-time", "advice"):
        expect(page.locator(f"#{measure} .total b")).to_have_text("100%")

    # A step that is done in part keeps its boxes free.
    board.floor.send("machine.ready", "line", machine="press")
    board.floor.send("job.finished", "line", release=board.floor.release(2)["release"])
    until(lambda: "1 so far" in fetch(board, "/cells/line/print/travellers?order=L1")[1])
    assert fetch(board, "/cells/shop/print/travellers?order=nothing")[0] == 404
