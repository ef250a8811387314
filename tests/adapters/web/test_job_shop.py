from playwright.sync_api import expect

from tests.adapters.web.order_form import fill, press_and_leave, step

SHOP = '[cells.shop]\nkind = "shop"\nmachines = ["saw"]\nworkers = ["w1"]\ncards = 3\n'


def test_a_shop_with_no_parts_works_from_the_board_alone(board, page):
    board.configure(SHOP, http=board.listen)
    board.start()
    page.goto(f"{board.url}/cells/shop/new-order")
    fill(page, {"Order": "A"})
    fill(step(page, 1), {"Name": "cut", "Machine or group": "saw", "Run time": "30", "Worker": "w1"})
    page.get_by_role("button", name="Add a step").click()
    fill(step(page, 2), {"Name": "plate", "Kind": "outside", "Firm": "plater", "Takes": "1 h"})
    press_and_leave(page, "Add the order")
    page.goto(f"{board.url}/cells/shop")
    expect(page.locator(".gantt > b")).to_have_text(["saw", "plater outside"])
    expect(page.locator(".bar .detail")).to_have_text(["cut · w1", "plate"])
    for button in ("Absent", "Ready"):
        page.get_by_role("button", name=button).click()
    expect(page.locator("#blocked")).to_contain_text("w1 is absent")
    page.get_by_role("button", name="Back").click()
    expect(page.locator("#workers")).to_contain_text("A on saw")
    expect(page.get_by_role("button", name="Piece done")).to_have_count(0)
    page.get_by_role("button", name="Done").click()
    page.locator("#outside").get_by_role("button", name="Returned").click()
    expect(page.locator("#outside")).to_have_count(0)
    expect(page.locator("#queue")).to_contain_text("Nothing is waiting")
