import json
from datetime import UTC, datetime, timedelta

from playwright.sync_api import expect

from tests.adapters.web.test_http import fetch
from tests.support.processes import dispatcher, until

SHEET = '<b>sheet</b> 2/3"'
CELLS = f"""
[cells.stores]
kind = "storehouse"
materials = ['{SHEET}', "blank"]
[cells.cutting]
kind = "priority"
machines = ["jet"]
background_share = 0
[cells.laser]
kind = "priority"
machines = ["beam"]
background_share = 0
"""


def test_a_shortage_is_seen_and_mended_on_the_board(board, page):
    board.configure(CELLS, http=board.listen)
    assert "stores" in dispatcher("check", "--config", board.config).stdout
    board.start()
    soon = datetime.now(UTC) + timedelta(hours=1)
    order = {"duration": 10, "due": soon.isoformat(), "material": SHEET}
    board.floor.send("order.arrived", order="cheap", penalty=1, **order)
    board.floor.send("order.arrived", "laser", order="dear", penalty=9, quantity=4, into_stock="blank", **order)
    board.floor.send("machine.ready", machine="jet")
    board.floor.send("machine.ready", "laser", machine="beam")

    def delayed():
        shortages = json.loads(fetch(board, "/api/cells/stores/shortages")[1])
        return [each["order"] for shortage in shortages for each in shortage["orders"]]

    until(lambda: delayed() == ["dear", "cheap"])
    assert fetch(board, "/api/cells/laser/shortages")[0] == 404
    assert "is short of" in dispatcher("status", "--config", board.config).stdout
    page.goto(board.url)
    expect(page.locator("main")).to_contain_text(f"{SHEET} is short now, for 2 orders")
    page.goto(f"{board.url}/cells/stores")
    page.fill("#count [name=quantity]", "1")
    page.click("#count button")
    release = board.floor.release(1)
    assert release["order"] == "dear"
    page.fill("#delivery [name=quantity]", "5")
    page.fill("#delivery [name=arrives]", (soon + timedelta(hours=1)).strftime("%Y-%m-%dT%H:%M"))
    page.click("#delivery button")
    expect(page.locator("#shortages")).to_contain_text("Orders need 1 more, which is on its way")
    expect(page.locator("#materials")).to_contain_text("from dear in laser")
    page.click("text=Withdraw")
    expect(page.locator("#shortages")).to_contain_text("1 is still to be ordered")

    board.kill()
    board.start()
    board.floor.send("job.finished", "laser", release=release["release"])
    until(lambda: json.loads(fetch(board, "/api/cells/stores")[1])["stock"] == {SHEET: 0, "blank": 4})
    assert delayed() == ["cheap"]
    board.stop()
    assert "OK" in dispatcher("verify", board.database).stdout
    log = board.folder / "log.jsonl"
    log.write_text(dispatcher("export", board.database).stdout)
    assert (
        f"stores is short of 1 {SHEET}, for cheap in cutting"
        in dispatcher("replay", log, "--config", board.config).stdout
    )
