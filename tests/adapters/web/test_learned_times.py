import csv
import io
import json

from tests.adapters.web.test_http import fetch
from tests.support.bench import at
from tests.support.processes import dispatcher, json_lines, until

CELLS = """
[cells.cutting]
kind = "priority"
machines = ["jet"]
[cells.line]
kind = "conwip"
machines = ["m"]
parts.p.times = [1]
"""


def test_the_api_and_the_reports_agree_and_the_decisions_can_be_repeated(board):
    board.configure(CELLS, plant='clock = "events"', http=board.listen)
    board.start()
    for number in range(8):
        now = 15 * number
        board.floor.send("order.arrived", order=f"o{number}", duration=10, due=at(500), material="=steel", at=at(now))
        board.floor.send("machine.ready", machine="jet", at=at(now))
        release = board.floor.release(number + 1)["release"]
        board.floor.send("job.started", release=release, at=at(now))
        board.floor.send("job.finished", release=release, at=at(now + 15))

    def served():
        return json.loads(fetch(board, "/api/cells/cutting/times")[1])

    until(lambda: served()["times"][0]["jobs"] == 8)
    report = served()
    row = {"machine": "jet", "jobs": 8, "outliers": 0, "stated": 80, "actual": 120, "pace": 1.49, "spread": 0}
    assert report["times"] == [row, row | {"family": "=steel"}]
    assert fetch(board, "/api/cells/line/times")[0] == 404
    board.stop()
    assert json_lines(dispatcher("times", board.database, "--json").stdout) == [report]
    assert "jet =steel 8 0 80.0 120.0 1.49 0.00" in " ".join(dispatcher("times", board.database).stdout.split())
    rows = csv.DictReader(io.StringIO(dispatcher("export", board.database, "--csv", "times").stdout))
    assert [(each["family"], each["pace"]) for each in rows] == [("", "1.49"), ("'=steel", "1.49")]
    assert "OK" in dispatcher("verify", board.database).stdout
