from playwright.sync_api import expect

from tests.adapters.web.order_form import fill, press_and_leave


def test_the_form_takes_a_due_date_with_or_without_a_time(board, page):
    board.configure(plant='due_time = "16:00"', http=board.listen)
    board.start()
    for name, time in (("bare", ""), ("timed", "09:30")):
        page.goto(f"{board.url}/cells/cutting/new-order")
        expect(page.locator("[data-path=due]")).to_contain_text("With no time, it is 16:00")
        fill(page, {"Order": name, "Duration": "5", "Due": "2020-01-01", "Due at": time})
        press_and_leave(page, "Add the order")
    plan = board.floor.plan(lambda plan: plan["open_orders"] == 2)
    dues = {each["order"]: each["due"] for each in plan["at_risk"]}
    assert dues == {"bare": "2020-01-01T16:00:00Z", "timed": "2020-01-01T09:30:00Z"}
