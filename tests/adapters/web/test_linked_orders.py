from playwright.sync_api import expect

from tests.adapters.web.order_form import field, fill, press, press_and_leave
from tests.adapters.web.test_order_entry import CELLS, error_beside, sent


def test_an_order_of_another_cell_is_entered_shown_and_kept_through_an_edit(board, page):
    board.configure(CELLS, http=board.listen)
    board.start()
    page.goto(f"{board.url}/cells/line/new-order")
    fill(page, {"Order": "L", "Part": "lid", "Quantity": "3", "Due": "2040-01-01"})
    press(page, "Add a component")
    fill(page, {"Component's order": "<b>A", "Transfer time": "20 min"})
    press(page, "Add the order")
    expect(error_beside(page, "Transfer time")).to_contain_text("only for an order of another cell")
    expect(field(page, "Component's cell").locator("option")).to_have_text(["This cell", "shop", "cutting"])
    fill(page, {"Component's cell": "cutting"})
    press(page, "Add the order")
    expect(page.locator("#preview")).to_contain_text("There is no order '<b>A' in cell cutting yet")
    press_and_leave(page, "Confirm")
    awaited = page.locator("#from-other-cells")
    expect(awaited).to_contain_text("Not known there")
    board.floor.send("order.arrived", "cutting", order="<b>A", duration=30, due="2041-01-01")
    expect(awaited).to_contain_text("Planned")
    expect(awaited).to_contain_text("with 20 min of transfer")
    awaited.get_by_role("link", name="<b>A").click()
    expect(page.locator("#needed-elsewhere")).to_contain_text("L in line")
    page.goto(f"{board.url}/cells/line/edit-order?order=L")
    expect(field(page, "Component's cell")).to_have_value("cutting")
    fill(page, {"Transfer time": "1 h"})
    press_and_leave(page, "Save")
    assert sent(board, "order.changed")[0]["after"] == [{"cell": "cutting", "order": "<b>A", "transfer": 60}]
    board.floor.send("order.arrived", "cutting", order="B", duration=5, after=[{"cell": "lime", "order": "L"}])
    board.floor.send("clock.tick", "cutting", id="done")
    board.floor.plan(lambda plan: plan.get("last_event") == "done")
    rejected = board.query("SELECT reason FROM journal WHERE status = 'rejected'")
    assert rejected == [("after: unknown cell 'lime'; did you mean 'line'?",)]
