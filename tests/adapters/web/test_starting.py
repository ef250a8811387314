import signal
import sqlite3
from contextlib import closing

from playwright.sync_api import expect

from tests.adapters.web.test_http import fetch
from tests.support.processes import until


def test_a_page_that_is_opened_before_the_first_plan_fills_in_by_itself(board, page):
    board.start()
    assert fetch(board, "/api/cells/cutting")[0] == 200
    board.stop()
    with closing(sqlite3.connect(board.database)) as database, database:
        database.execute("UPDATE progress SET failed_starts = 100")
    board.launch()
    board.logged("parked", seconds=300)
    until(lambda: fetch(board, "/healthz")[0] == 503)
    assert fetch(board, "/api/cells/cutting") == (503, '{"error":"cell cutting has no plan yet"}')
    page.goto(f"{board.url}/cells/cutting")
    expect(page.locator("#starting")).to_contain_text("no plan yet")
    expect(page.locator("#new-order")).to_be_visible()
    board.daemon.send_signal(signal.SIGHUP)
    expect(page.locator("#queue")).to_contain_text("Nothing is waiting", timeout=60_000)
    expect(page.locator("#starting")).to_have_count(0)
