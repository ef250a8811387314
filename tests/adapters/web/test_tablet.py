import json
import time

from playwright.sync_api import expect

from tests.support.processes import until

expect.set_options(timeout=20_000)
CELLS = """
[cells.shop]
kind = "shop"
machines = ["saw", "mill", "mill 2"]
workers = ["Ola K", "Jan"]
budget_ms = 10
background_share = 0

[cells.cutting]
kind = "priority"
machines = ["jet"]
budget_ms = 10
background_share = 0
parts.lid = { time = 2 }

[cells.line]
kind = "conwip"
machines = ["press", "oven"]
cards = 2
budget_ms = 10
background_share = 0
parts.cap = { times = [2, 3] }
"""
STEPS = [
    {"name": "cut", "on": "saw", "time": 3, "setup": 10},
    {"name": "face", "on": {"mill": 4, "mill 2": 4}, "by": "Ola K"},
]
INFO = {"customer": "<b>Acme</b>", "drawing": "https://example.com/4711.pdf", "note": "javascript:alert(1)"}


class Tablet:
    def __init__(self, board, page, cell, place):
        self.board, self.page, self.cell = board, page, cell
        page.goto(f"{board.url}/cells/{cell}/{place}")
        self.now, self.dialog = page.locator(".station").first, page.locator("dialog[open]")

    def tap(self, name, then):
        (self.dialog if self.dialog.count() else self.now).get_by_role("button", name=name).click()
        expect(self.now).to_contain_text(then)
        expect(self.dialog).to_have_count(0)
        expect(self.page.locator("[data-tap][aria-disabled=true]")).to_have_count(0)

    def open(self, name):
        self.now.get_by_role("button", name=name).click()

    def scan(self, code):
        """The keys bear a scanner's times, however busy this computer is."""
        keyboard, start = self.page.context.new_cdp_session(self.page), time.time()
        for place, (key, text) in enumerate([*zip(code, code, strict=True), ("Enter", "\r")]):
            press = {"type": "keyDown", "key": key, "text": text, "timestamp": start + place / 100}
            keyboard.send("Input.dispatchKeyEvent", press)

    def says(self, words):
        expect(self.page.locator("#answer")).to_contain_text(words)

    def booked(self):
        rows = self.board.query("SELECT type, status FROM events WHERE cell = ? AND id LIKE 'board-%'", self.cell)
        assert {status for _, status in rows} <= {"accepted"}
        return [kind.partition(".")[2] for kind, _ in rows]


def test_operators_work_from_their_tablets(board, page):
    board.configure(CELLS, http=board.listen)
    board.start()
    for scene in (
        _a_shift_at_the_saw,
        _a_worker_chooses_a_machine,
        _a_bad_connection_at_a_cutter,
        _both_ends_of_a_line,
    ):
        scene(board, page)
    assert board.floor.on("warning") == []


def _a_shift_at_the_saw(board, page):
    send = board.floor.send
    send("order.arrived", "shop", order="4711", quantity=10, steps=STEPS, info=INFO, due="2030-01-01T10:00:00Z")
    saw = Tablet(board, page, "shop", "machines/saw")
    expect(page.locator("#next")).to_contain_text("Pieces are here")
    saw.tap("Ready for a job", then="10 pieces")
    expect(saw.now).to_contain_text("Setup 10 min")
    expect(saw.now.locator(".info")).to_contain_text("<b>Acme</b>")
    expect(saw.now.locator(".info a")).to_have_text([INFO["drawing"]])
    saw.now.get_by_role("button", name="Start").dblclick()
    expect(saw.now).to_contain_text("Running")
    assert saw.booked() == ["ready", "started"]

    saw.open("Report part")
    saw.dialog.get_by_label("Good").fill("3")
    send("order.arrived", "shop", order="Żuk/7", quantity=2, steps=STEPS)
    expect(page.locator("#next")).to_contain_text("Żuk/7")
    saw.scan("4711")
    expect(saw.dialog).to_contain_text("The scan was not used")
    page.reload()
    expect(saw.dialog.get_by_label("Good")).to_have_value("3")
    saw.dialog.get_by_label("Scrap", exact=True).fill("1")
    saw.tap("Book", then="Undo: 4711, 3 good, 1 scrap")
    expect(saw.now).to_contain_text("6 pieces")
    saw.tap("Undo", then="10 pieces")

    saw.open("Breakdown")
    saw.dialog.get_by_role("button", name="Tool broken").click()
    saw.dialog.get_by_label("Expected back").select_option("30")
    saw.tap("Report breakdown", then="Down until")
    expect(saw.now).to_contain_text("Tool broken")
    saw.tap("Back up", then="Running")
    saw.tap("Pause", then="Resume 4711")
    saw.tap("Resume", then="Running")

    for code, words in (("nothing", "no open order 'nothing'"), ("4711", "already running here")):
        saw.scan(code)
        saw.says(words)
    saw.scan("%%%C5%BBuk%2F7")
    expect(saw.dialog).to_contain_text("saw is running 4711")
    saw.tap("Start", then="Undo: start of Żuk/7")
    expect(saw.now.locator(".huge")).to_have_text("Żuk/7")
    saw.open("Done")
    saw.dialog.get_by_label("Good").fill("20")
    saw.dialog.get_by_role("button", name="Book").click()
    expect(saw.dialog).to_contain_text("That is 20 pieces, and the job has 2")
    saw.dialog.get_by_label("Good").fill("2")
    saw.tap("Book", then="Released")
    expect(saw.now.locator(".huge")).to_have_text("4711")


def _a_worker_chooses_a_machine(board, page):
    jan = Tablet(board, page, "shop", "workers/Jan")
    jan.scan("4711")
    jan.says("has no work left for Jan")
    ola = Tablet(board, page, "shop", "workers/Ola%20K")
    expect(page.locator("#next li", has_text="4711")).to_contain_text("Pieces not here: they are at saw")
    ola.scan("%%%C5%BBuk%2F7")
    expect(page.locator("#found")).to_contain_text("has 2 jobs for Ola K. Choose one")
    page.locator("#found li", has_text="mill 2").get_by_role("button").click()
    expect(ola.now).to_contain_text("Running")
    expect(ola.now).to_contain_text("mill 2")
    ola.open("Done")
    ola.tap("Book", then="Undo: Żuk/7, 2 good")
    ola.scan("%%%C5%BBuk%2F7")
    ola.says("already finished")
    # A dialog that closes during a scan must not leave just its end, which is another order.
    ola.open("Breakdown")
    page.evaluate("void (onkeydown = ({ key }) => key === '9' && document.querySelector('dialog[open]').close())")
    ola.scan("94711")
    ola.says("no open order '94711'")


def _a_bad_connection_at_a_cutter(board, page):
    orders = [{"order": name, "part": "lid", "quantity": 5, "due": due} for due, name in enumerate(("abc", "b", "c"))]
    board.floor.send("order.arrived", raw=json.dumps(orders))
    jet = Tablet(board, page, "cutting", "machines/jet")
    page.get_by_label("Search").fill("AB")
    expect(page.locator("#next li")).to_have_count(3)
    page.reload()
    page.get_by_role("button", name="List jobs").click()
    expect(page.locator("#found li")).to_have_count(1)
    jet.scan("ABC")
    expect(jet.now).to_contain_text("Running")

    keys = []

    def lose_the_answer(route):
        keys.append(route.request.headers["idempotency-key"])
        route.fetch()
        route.abort()

    page.route("**/taps", lose_the_answer)
    jet.open("Report part")
    jet.dialog.get_by_label("Good").fill("2")
    jet.dialog.get_by_role("button", name="Book").click()
    expect(page.locator("#unsent")).to_be_visible()
    page.reload()
    expect(page.locator("#unsent")).to_be_visible()
    page.unroute_all(behavior="wait")
    jet.says("Booked")
    expect(jet.now).to_contain_text("3 \N{MULTIPLICATION SIGN} lid")
    assert len(keys) > 1 and len(set(keys)) == 1
    assert jet.booked() == ["started", "finished", "started"]
    jet.tap("Undo", then="5 \N{MULTIPLICATION SIGN} lid")
    jet.tap("Pause", then="Ready for a job")

    # On a running machine, the ready of this frozen screen would finish the job.
    page.route("**/live?*", lambda route: route.abort())
    page.reload()
    board.floor.send("job.started", machine="jet", order="b", id="elsewhere")
    until(lambda: board.query("SELECT 1 FROM events WHERE id = 'elsewhere'"))
    before = jet.booked()
    jet.open("Ready for a job")
    jet.says("Nothing was booked")
    assert jet.booked() == before
    page.unroute_all()
    expect(jet.now.locator(".huge")).to_have_text("b")


def _both_ends_of_a_line(board, page):
    board.floor.send("order.arrived", "line", order="caps", part="cap", quantity=2)
    press = Tablet(board, page, "line", "machines/press")
    page.locator("#next").get_by_role("button", name="Start").first.click()
    expect(press.now).to_contain_text("Running")
    press.tap("Passed on", then="Released")
    page.set_viewport_size({"width": 360, "height": 740})
    assert page.evaluate("document.documentElement.scrollWidth") <= 360
    oven = Tablet(board, page, "line", "machines/oven")
    oven.open("Done")
    oven.dialog.get_by_label("It is scrap").check()
    oven.tap("Book", then="Undo: caps, 0 good, 1 scrap")
    oven.tap("Undo", then="card 1")
    assert oven.booked() == ["started", "ready", "finished", "reopened"]
