"""An order desk in a real daemon: its pages, an import, and a cell that is away."""

import json
import re
from urllib.request import urlopen

from playwright.sync_api import expect

from tests.support.processes import dispatcher, until
from tests.support.product_plant import CELLS, WAY


def read(board, path):
    with urlopen(board.url + path) as answer:
        return json.load(answer)


def quantities(board, name):
    cells = [read(board, f"/api/cells/{cell}/orders")["orders"] for cell in WAY]
    return [order["quantity"] for orders in cells for order in orders if order["order"] == name]


def test_a_customer_order_from_its_quote_to_its_cancellation(board, page):
    board.configure(CELLS, plant='timezone = "Europe/Warsaw"', http=board.listen)
    board.start()
    name = "<b>A/1"
    page.goto(board.url + "/cells/sales")
    page.get_by_role("link", name="Enter or quote an order").click()
    page.get_by_label("Quantity").fill("5")
    page.get_by_role("button", name="Quote").click()
    expect(page.locator("#quote h2")).to_contain_text("Promise 20", timeout=20_000)
    page.get_by_role("button", name="Use it as the due date").click()
    page.get_by_label("Order", exact=True).fill(name)
    page.get_by_label("Customer").fill("Ash Ltd")
    page.get_by_role("button", name="Enter the order").click()
    expect(page.locator("#where")).to_contain_text("It is with cutting, and is planned", timeout=20_000)
    expect(page.locator(".status-on-time")).to_be_visible()
    address = page.url

    order = read(board, "/api/cells/sales/orders/%3Cb%3EA%2F1")
    assert [(leg["cell"], leg["quantity"]) for leg in order["way"]] == [("cutting", 20), ("welding", 5), ("line", 5)]
    assert order["end"] == order["way"][-1]["end"] < order["due"]
    assert [each["order"] for each in read(board, "/api/cells/sales/orders")["orders"]] == [name]

    page.get_by_label("Quantity").fill("6")
    page.get_by_role("button", name="Change").click()
    until(lambda: quantities(board, name) == [24, 6, 6])
    page.locator("#way").get_by_role("link", name="welding").click()
    expect(page.locator("#history")).to_contain_text(re.compile("Changed: quantity 6.*Arrived: 5 pieces", re.S))
    for text in (name, "ash"):
        page.get_by_label("Find in the plant").fill(text)
        page.keyboard.press("Enter")
        expect(page).to_have_url(address)
        page.goto(board.url)

    board.floor.send("order.arrived", "sales", order="B", product="frame", quantity=900_000)
    assert "order 'B': " in board.floor.nth("warning", 1)["reason"]
    page.goto(board.url + "/cells/sales")
    expect(page.locator("#refused")).to_contain_text("refuses it")
    page.goto(board.url + "/find?q=frame")
    expect(page.locator("main h2").first).to_have_text("sales")
    page.goto(board.url + "/cells/sales/orders?q=ash")
    page.get_by_role("link", name=name).click()
    page.get_by_role("button", name="Cancel order").click()
    until(lambda: quantities(board, name) == [])
    expect(page.locator("#where")).to_have_text("It is cancelled.")
    assert page.goto(board.url + "/cells/sales/orders/none").status == 404
    for tail in ("gantt", "load", "print", "reports", "rush?order=B", "edit-order?order=B", "machines/jet"):
        assert page.goto(f"{board.url}/cells/sales/{tail}").status == 404, tail

    export = board.folder / "orders.csv"
    command = ("import-orders", export, "--config", board.config, "--cell", "sales")
    export.write_text("Order,Product,Quantity,Due\nC,frame,2,2031-01-06\nD,gate,3,2031-01-07\n")
    assert "unknown product 'gate'" in dispatcher(*command, code=2).stderr
    export.write_text("Order,Product,Quantity,Due\nC,frame,2,2031-01-06\nD,frame,3,2031-01-07\n")
    dispatcher(*command)
    until(lambda: quantities(board, "D") == [12, 3, 3])
    export.write_text("Order,Product,Quantity,Due\nC,frame,4,2031-01-06\n")
    dispatcher(*command, "--sync")
    until(lambda: (quantities(board, "C"), quantities(board, "D")) == ([16, 4, 4], []))
    assert re.search(r"sales +1 ", dispatcher("status", "--config", board.config).stdout)
    board.stop()
    dispatcher("verify", board.database)
    assert "Traceback" not in board.log


def test_a_quote_names_the_cell_whose_daemon_is_away(site):
    site.configure(CELLS.replace('"order-desk"', '"order-desk"\nanswer_s = 2'))
    site.start("--cells", "sales")
    site.floor.send("order.quote", "sales", order="A", product="frame", quantity=5)
    assert site.floor.nth("quote", 1)["blocked"] == "cutting does not answer within 2 s"
