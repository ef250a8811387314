import json
from concurrent.futures import ThreadPoolExecutor
from urllib.error import HTTPError
from urllib.request import Request, urlopen

from tests.support.processes import until


def send(board, event_type, key, **fields):
    headers = {"Content-Type": "application/json", "Idempotency-Key": key}
    try:
        answer = urlopen(Request(f"{board.url}/actions/cutting/{event_type}", json.dumps(fields).encode(), headers))
    except HTTPError as error:
        answer = error
    with answer:
        return answer.status, json.load(answer)


def test_an_action_that_comes_again_books_nothing_and_gets_the_same_answer(board):
    board.start()
    with ThreadPoolExecutor() as pool:
        answers = list(pool.map(lambda _: send(board, "machine.ready", "ready-01", machine="jet"), range(4)))
    assert answers == [(200, {"status": "accepted", "id": "ready-01"})] * 4
    # The intake rejects the first, and the cell the second.
    for key, fields in (("invalid-1", {}), ("unknown-1", {"machine": "lathe"})):
        first = send(board, "machine.down", key, **fields)
        assert first[0] == 422
        assert send(board, "machine.down", key, **fields) == first
    board.kill()
    board.start()
    assert send(board, "machine.ready", "ready-01", machine="jet") == answers[0]
    assert "another action" in send(board, "machine.down", "ready-01", machine="jet")[1]["reason"]
    assert "another action" in send(board, "machine.ready", "ready-01", machine="saw")[1]["reason"]
    assert send(board, "machine.ready", "short", machine="jet")[0] == 400
    assert [key for (key,) in board.query("SELECT id FROM events")] == ["ready-01", "invalid-1", "unknown-1"]

    send(board, "machine.down", "breakdown", machine="jet", reason="no water")
    until(lambda: json.load(urlopen(f"{board.url}/api/cells/cutting"))["machines"][0].get("reason") == "no water")
