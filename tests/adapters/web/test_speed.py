"""What makes the board quick must not change what it shows."""

import gzip
import json
import os
import signal
from concurrent.futures import ThreadPoolExecutor
from operator import attrgetter
from pathlib import Path
from urllib.error import HTTPError
from urllib.request import Request, urlopen

import pytest

from adapters.journal.copies.standing_copies import MOST_ORDERS_NEARBY
from adapters.journal.copies.timetables import read_timetable
from adapters.store.database import Store
from tests.support.bench import START
from tests.support.copies import standing_copies, wait_at
from tests.support.order_books import SHOP, order_book
from tests.support.plants import cell_tables
from tests.support.processes import until


def start(board, orders):
    cell = {**SHOP, "background_share": 0, "budget_ms": 10, "reannounce_s": 0}
    board.configure(cell_tables({"c": cell}), plant='clock = "events"', http=board.listen)
    board.start()
    board.floor.send("order.arrived", "c", raw=json.dumps([each | {"at": START} for each in order_book(orders, START)]))
    until(lambda: [cell["plan"]["open_orders"] for cell in get(board, "/api/status")["cells"]] == [orders])


def get(board, path):
    with urlopen(board.url + path) as answer:
        return json.load(answer)


def act(board, event_type, **fields):
    request = Request(f"{board.url}/actions/c/{event_type}", json.dumps(fields).encode())
    request.add_header("Content-Type", "application/json")
    with urlopen(request) as answer:
        assert json.load(answer)["status"] == "accepted"


def held(board):
    return {order["order"] for order in get(board, "/api/cells/c/orders")["orders"] if order["held"]}


def agrees_with_a_rebuilt_cell(board):
    with Store.read(board.database) as store:
        return get(board, "/api/cells/c/orders") == json.loads(read_timetable(store, "c").to_json())


def children_of(process):
    lists = Path(f"/proc/{process.pid}/task").glob("*/children")
    return [int(child) for each in lists for child in each.read_text().split()]


def is_running(pid):
    try:
        return Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[0] != "Z"
    except (FileNotFoundError, ProcessLookupError):
        return False


@pytest.mark.parametrize(("orders", "processes"), [(20, 0), (MOST_ORDERS_NEARBY + 1, 1)])
def test_the_copy_shows_each_action_at_once_and_ends_with_the_daemon(board, orders, processes):
    start(board, orders)
    assert held(board) == set()
    for count in range(1, 4):
        act(board, "order.held", order=f"o{count}")
        assert held(board) == {f"o{number}" for number in range(1, count + 1)}
    act(board, "machine.ready", machine="g0-a")
    act(board, "job.finished", release=board.floor.release(1)["release"], at=START + 3600)
    until(lambda: agrees_with_a_rebuilt_cell(board))
    children = children_of(board.daemon)
    assert len(children) == processes
    board.kill()
    until(lambda: not any(map(is_running, children)))


def test_the_board_goes_on_without_its_process(board):
    start(board, MOST_ORDERS_NEARBY + 1)
    assert held(board) == set()
    (child,) = children_of(board.daemon)
    os.kill(child, signal.SIGKILL)
    act(board, "order.held", order="o1")
    assert held(board) == {"o1"}
    assert "does without its timetable process" in board.log


def test_a_page_does_not_queue_behind_a_preview(board, tmp_path):
    start(board, MOST_ORDERS_NEARBY + 1)
    for open_orders in (0, MOST_ORDERS_NEARBY + 1):
        gate = tmp_path / f"gate-{open_orders}"
        os.mkfifo(gate)
        with standing_copies(board.database, open_orders) as copies, ThreadPoolExecutor() as pool:
            preview = pool.submit(copies.preview, "c", wait_at, gate)
            with gate.open("w") as opening:
                assert pool.submit(copies.ask, "c", attrgetter("name")).result(timeout=60) == "c"
                assert not preview.done()
                opening.write("go on")
            assert preview.result() == "go on"


def test_large_answers_are_compressed_and_only_static_files_are_kept(board):
    start(board, 20)
    with urlopen(Request(f"{board.url}/api/cells/c/orders", headers={"Accept-Encoding": "gzip"})) as answer:
        assert len(json.loads(gzip.decompress(answer.read()))["orders"]) == 20
        assert answer.headers["Cache-Control"] == "no-store"
    with urlopen(Request(f"{board.url}/live?cell=c", headers={"Accept-Encoding": "gzip"})) as stream:
        assert stream.readline().startswith(b"data: ")
    with urlopen(f"{board.url}/static/live.js") as answer:
        assert answer.headers["Cache-Control"] == "no-cache"
    with pytest.raises(HTTPError, match="304") as unchanged:
        urlopen(Request(f"{board.url}/static/live.js", headers={"If-None-Match": answer.headers["ETag"]}))
    unchanged.value.close()
