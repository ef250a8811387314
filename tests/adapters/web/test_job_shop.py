import json

from playwright.sync_api import expect

SHOP = '[cells.shop]\nkind = "shop"\nmachines = ["saw"]\nworkers = ["w1"]\ncards = 3\n'
STEPS = [{"name": "cut", "on": "saw", "time": 30, "by": "w1"}, {"name": "plate", "outside": "plater", "wait": 60}]


def test_a_shop_with_no_parts_works_from_the_board_alone(board, page):
    board.configure(SHOP, http=board.listen)
    board.start()
    page.goto(f"{board.url}/cells/shop")
    form = page.locator("#new-order")
    form.get_by_label("Order").fill("A")
    for steps, answer in (("[{", "steps: not valid JSON"), (json.dumps(STEPS), "Done")):
        form.get_by_label("Steps").fill(steps)
        form.get_by_role("button", name="Add").click()
        expect(page.locator("#answer")).to_contain_text(answer)
    expect(page.locator(".gantt > b")).to_have_text(["saw", "plater outside"])
    expect(page.locator(".bar .detail")).to_have_text(["cut · w1", "plate"])
    for button in ("Absent", "Ready"):
        page.get_by_role("button", name=button).click()
    expect(page.locator("#blocked")).to_contain_text("w1 is absent")
    page.get_by_role("button", name="Back").click()
    expect(page.locator("#workers")).to_contain_text("A on saw")
    expect(page.get_by_role("button", name="Piece finished")).to_have_count(0)
    page.get_by_role("button", name="Finished").click()
    page.locator("#outside").get_by_role("button", name="Returned").click()
    expect(page.locator("#outside")).to_have_count(0)
    expect(page.locator("#queue")).to_contain_text("Nothing is waiting")
