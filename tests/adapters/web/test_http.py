import json
import socket
from http.client import HTTPConnection
from urllib.parse import quote

import pytest
from prometheus_client.parser import text_string_to_metric_families

from tests.adapters.daemon.test_service import send_order
from tests.support.processes import dispatcher, until

READY = {"method": "POST", "path": "/actions/cutting/machine.ready", "body": '{"machine": "jet"}'}
JSON = {"Content-Type": "application/json"}


def fetch(board, path, method="GET", body=None, headers=None):
    connection = HTTPConnection("127.0.0.1", board.http_port, timeout=20)
    connection.request(method, path, body, headers or {})
    response = connection.getresponse()
    return response.status, response.read().decode()


def test_health_metrics_the_api_and_status(board):
    board.start()
    # Events that come first would be folded into one decision with the start.
    board.floor.plan(lambda plan: True)
    for name in "ab":
        send_order(board.floor, name, due=0)
    board.floor.send("job.started", raw="junk")
    assert fetch(board, **READY, headers=JSON)[0] == 200
    until(lambda: json.loads(fetch(board, "/api/cells/cutting")[1])["wip"] == 1)
    families = text_string_to_metric_families(fetch(board, "/metrics")[1])
    metrics = {
        sample.name.removeprefix("dispatcher_"): sample.value for family in families for sample in family.samples
    }
    expected = {"events_total": 3, "rejections_total": 1, "backlog_orders": 2, "wip_pieces": 1, "broker_connected": 1}
    assert {name: metrics[name] for name in expected} == expected
    assert metrics["decision_seconds_count"] >= 2
    assert json.loads(fetch(board, "/api/releases/cutting-1")[1])["release"] == board.floor.release(1)
    assert json.loads(fetch(board, "/api/cells/cutting/rejected")[1])[0]["payload"] == "junk"
    assert [
        fetch(board, path)[0] for path in ("/healthz", "/api/cells/cutting/releases", "/cells/x", "/api/releases/x")
    ] == [200, 200, 404, 404]
    assert fetch(board, "/api/status", "POST")[0] == 405
    assert "released" in dispatcher("status", "--config", board.config).stdout
    board.broker.stop()
    until(lambda: fetch(board, "/healthz")[0] == 503)
    assert "no connection to the broker" in dispatcher("status", "--config", board.config, code=1).stdout
    board.stop()
    assert "no dispatcher answers" in dispatcher("status", "--config", board.config, code=1).stderr


def test_an_order_and_the_timetable(board):
    board.start()
    name = "24/7 ?#%ż"
    for count, order in enumerate(("plain", name), 1):
        send_order(board.floor, order, due=0)
        until(
            lambda count=count: len(json.loads(fetch(board, "/api/cells/cutting/orders")[1]).get("orders", [])) == count
        )
    order = json.loads(fetch(board, f"/api/cells/cutting/orders/{quote(name, safe='')}")[1])
    assert (order["order"], [step["end"] for step in order["steps"]]) == (name, [order["planned_end"]])
    assert order["late_chance"] == 1
    status, body = fetch(board, "/api/cells/cutting/orders/other")
    assert (status, "no open order 'other'" in body) == (404, True)
    assert fetch(board, "/api/cells/x/orders/plain")[0] == 404


def test_other_sites_and_foreign_hosts_are_refused(board):
    board.start()
    board.floor.plan(lambda plan: True)
    for headers, status in (
        ({**JSON, "Origin": "http://other.example"}, 403),
        ({**JSON, "Origin": "null"}, 403),
        ({**JSON, "Sec-Fetch-Site": "cross-site"}, 403),
        ({**JSON, "Host": "other.example"}, 403),
        ({"Content-Type": "text/plain"}, 415),
    ):
        assert fetch(board, **READY, headers=headers)[0] == status
    assert fetch(board, "/", headers={"Host": "other.example"})[0] == 403
    assert fetch(board, **READY | {"body": " " * 70_000}, headers=JSON)[0] == 413
    assert board.query("SELECT * FROM events") == []


def test_a_token_guards_all_but_health(board):
    (board.folder / "token").write_text("sixteen letters or more\n")
    board.configure(http=board.listen + 'token_file = "token"')
    board.start()
    bearer = {"Authorization": "Bearer sixteen letters or more"}
    assert [fetch(board, path)[0] for path in ("/healthz", "/", "/metrics", "/live", "/api/status")] == [
        200,
        401,
        401,
        401,
        401,
    ]
    assert (fetch(board, **READY, headers=JSON)[0], fetch(board, "/metrics", headers=bearer)[0]) == (401, 200)
    dispatcher("status", "--config", board.config)


@pytest.mark.parametrize(
    ("http", "message"),
    [
        ('listen = "0.0.0.0:0"', "needs a token"),
        ('listen = "8080"', "must look like"),
        ('token_env = "SHORT"', "at least 16"),
    ],
)
def test_settings_that_are_refused(board, http, message):
    board.configure(http=http)
    assert message in dispatcher("check", "--config", board.config, code=2, env={"SHORT": "x"}).stderr


def test_a_busy_port_does_not_stop_dispatching(board):
    with socket.create_server(("127.0.0.1", board.http_port)):
        board.start()
        send_order(board.floor, "a")
        board.floor.send("machine.ready", machine="jet")
        board.floor.release(1)
    assert f"cannot listen on 127.0.0.1:{board.http_port}" in board.log


def test_browsers_that_stop_reading_hold_up_neither_decisions_nor_the_stop(board):
    board.start()
    board.floor.send("order.arrived", raw=json.dumps([{"order": n, "duration": 9, "due": 0} for n in range(300)]))
    board.floor.plan(lambda plan: plan["open_orders"] == 300)
    stuck = [socket.create_connection(("127.0.0.1", board.http_port)) for _ in range(20)]
    for browser in stuck:
        browser.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 1)
        browser.sendall(b"GET /live?cell=cutting HTTP/1.1\r\nHost: localhost\r\n\r\n")
    for count in range(1, 40):
        board.floor.send("machine.ready", machine="jet")
        board.floor.send("job.started", release=board.floor.release(count)["release"])
    board.stop()
    for browser in stuck:
        browser.close()
