from playwright.sync_api import expect


def test_the_form_takes_a_due_date_with_or_without_a_time(board, page):
    board.configure(plant='due_time = "16:00"', http=board.listen)
    board.start()
    for name, time in (("bare", ""), ("timed", "09:30")):
        page.goto(f"{board.url}/cells/cutting")
        form = page.locator("#new-order")
        for label, value in {"Order": name, "Duration": "5", "Due": "2020-01-01", "if not 16:00": time}.items():
            form.get_by_label(label).fill(value)
        form.get_by_role("button", name="Add").click()
        expect(page.locator("#answer")).to_contain_text("Done", timeout=20_000)
    plan = board.floor.plan(lambda plan: plan["open_orders"] == 2)
    dues = {each["order"]: each["due"] for each in plan["at_risk"]}
    assert dues == {"bare": "2020-01-01T16:00:00Z", "timed": "2020-01-01T09:30:00Z"}
