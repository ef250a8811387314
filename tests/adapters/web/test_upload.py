import json
import re
from concurrent.futures import ThreadPoolExecutor
from html import unescape
from http.client import HTTPConnection
from pathlib import Path
from urllib.error import HTTPError
from urllib.parse import urlencode
from urllib.request import ProxyHandler, Request, build_opener

from playwright.sync_api import expect

from tests.adapters.web.test_access import TOKENS, guarded  # noqa: F401

EXAMPLES = Path(__file__).parents[3] / "examples"
SHOP = '[cells.shop]\nkind = "shop"\nmachines = ["laser", "brakes", "mill", "weld"]\nbackground_share = 0\n'
AMBIGUOUS = "Order,Duration (min),Due,Buyer's remark\n<b>1/2</b>,5,03/04/2040,red\nB,7,05/04/2040,blue\n"


def book(**durations):
    return "Order,Duration (min),Due\n" + "".join(f"{name},{time},2040-04-03\n" for name, time in durations.items())


def visit(board, path, body=None, headers=()):
    """Gives the status, the address that it ends at, and the page."""
    body = urlencode(body).encode() if isinstance(body, dict) else body
    try:
        response = build_opener(ProxyHandler({})).open(Request(board.url + path, body, dict(headers)), timeout=60)
    except HTTPError as error:
        response = error
    with response:
        return response.status, response.url.removeprefix(board.url), unescape(response.read().decode())


def upload(board, text, cell="cutting", **fields):
    parts = [f'name="orders"; filename="orders.csv"\r\n\r\n{text}']
    parts += [f'name="{name}"\r\n\r\n{value}' for name, value in fields.items()]
    body = "".join(f"--cut\r\nContent-Disposition: form-data; {part}\r\n" for part in parts) + "--cut--\r\n"
    form = {"Content-Type": "multipart/form-data; boundary=cut"}
    return visit(board, f"/cells/{cell}/upload", body.encode(), form)[1:]


def confirm(board, address, html, **fields):
    return visit(board, f"{address}/confirm", {"seen": re.search(r'"seen" value="(\w+)"', html)[1], **fields})


def events(board):
    rows = board.query("SELECT type, payload FROM journal WHERE origin = 'floor' ORDER BY seq")
    return [(kind, json.loads(payload)["order"]) for kind, payload in rows]


def test_a_planner_settles_an_ambiguous_file_and_its_profile_reads_the_next(guarded, page):  # noqa: F811
    def choose(text):
        file = {"name": "<i>.csv", "mimeType": "text/csv", "buffer": text.encode()}
        page.locator("[name=orders]").set_input_files(file)
        page.get_by_role("button", name="Read the file").click()

    guarded.start()
    page.goto(f"{guarded.url}/cells/cutting/upload")
    for role in ("operate", "plan"):
        expect(page.locator("[role=alert]")).to_have_text(["✕ This page needs the plan role."] * (role == "plan"))
        page.get_by_label("token").fill(TOKENS[role])
        page.get_by_label("name").fill("Office")
        page.get_by_role("button").click()
    choose(AMBIGUOUS)
    expect(page.locator("#faults")).to_contain_text("03/04/2040", timeout=30_000)
    expect(page.locator("#confirm")).to_have_count(0)
    page.locator("#faults").get_by_label("Dates").select_option("dmy")
    page.get_by_label("Read Buyer's remark as").select_option(label="info")
    page.locator("#faults").get_by_role("button").click()
    expect(page.locator("#new")).to_contain_text("<b>1/2</b>due 2040-04-03", timeout=30_000)
    page.get_by_text("Options", exact=True).click()
    page.get_by_label("Save as profile").fill("erp")
    expect(page.locator("#confirm")).to_be_disabled()
    page.locator("#edited button").click()
    assert events(guarded) == []
    page.locator("#confirm").click()
    expect(page.locator("#receipt")).to_contain_text("2 accepted, 0 rejected")
    first = json.loads(guarded.query("SELECT payload FROM events")[0][0])
    assert (first["source"], first["info"]) == ("board 127.0.0.1 as plan (Office)", {"Buyer's remark": "red"})

    page.get_by_text("Upload another file").click()
    choose(AMBIGUOUS.replace("05/04", "06/04"))
    expect(page.locator("#reading")).to_contain_text("Profile erp", timeout=30_000)
    expect(page.locator("#changed td")).to_have_text("due: 2040-04-05 00:00 → 2040-04-06 00:00")
    expect(page.locator("#unchanged")).to_contain_text("1 unchanged")


def test_a_repeated_stale_or_sweeping_confirmation_does_no_harm(board):
    board.start()
    first = upload(board, book(a=1, b=2, c=3))
    overtaken = upload(board, book(a=9, b=2, c=3))
    with ThreadPoolExecutor() as taps:
        answers = list(taps.map(lambda _: confirm(board, *first), range(3)))
    assert all("3 accepted" in html for _, _, html in answers)
    arrivals = [("order.arrived", name) for name in "abc"]
    status, _, html = confirm(board, *overtaken)
    assert (status, "have changed since you looked" in html, "1 to change" in html) == (409, True, True)
    assert events(board) == arrivals
    assert "1 accepted" in confirm(board, overtaken[0], html)[2]
    confirm(board, *first)
    assert events(board) == [*arrivals, ("order.changed", "a")]

    cut_off = upload(board, book(a=9))
    assert confirm(board, *cut_off)[0] == 409
    assert "nothing to send" in visit(board, cut_off[0], {"partial": "yes"})[2]
    assert confirm(board, *cut_off, cancel_many="on")[0] == 200
    assert events(board)[4:] == [("order.cancelled", "b"), ("order.cancelled", "c")]
    assert visit(board, "/cells/cutting/upload/forgotten/confirm", {"seen": "x"})[0] == 410


def test_bad_uploads_say_where_and_why_and_operations_reach_a_shop(board):
    board.configure(SHOP, http=board.listen)
    board.start()
    assert "orders.csv: is a PDF" in upload(board, "%PDF-1.7", "shop")[1]
    address, html = upload(
        board, "Order,Work centre,Time per piece (min),Due\na,laser,soon,2040-04-03\nb,mill,2,2040-04-03\n", "shop"
    )
    assert re.search(r"row 2, .*soon", html)
    assert visit(board, f"{address}/confirm", {"seen": ""})[0] == 409
    html = visit(board, address, {"units": "hours"})[2]
    assert ("'hours' must look like duration=h" in html, ">hours</textarea>" in html) == (True, True)
    assert visit(board, "/cells/shop/upload", {})[0] == 400
    connection = HTTPConnection("127.0.0.1", board.http_port, timeout=20)
    connection.request("POST", "/cells/shop/upload", bytes((16 << 20) + 1))
    assert connection.getresponse().status == 413
    connection.close()
    assert events(board) == []

    export = (EXAMPLES / "made-up-operations.csv").read_text()
    assert "2 accepted" in confirm(board, *upload(board, export, "shop", work_centres="LASER-1=laser"))[2]
