"""What the outputs are told, and how it is sent. The cell, its store, the server and the ERP's database are real."""

import sqlite3
from contextlib import closing

import pytest

from adapters.journal.recorder import Recorder
from adapters.store import write_back_queue as queue
from schemas.errors import InputError
from schemas.outputs import Output
from schemas.times import to_text
from tests.support.bench import at, plant_of
from tests.support.processes import query
from tests.support.writing_back import CUTTER, Receiver, WritingCell

FINISHES = 'on = ["job.finished", "job.reopened", "order.finished", "order.reopened"]'


@pytest.fixture
def erp():
    with closing(Receiver()) as receiver:
        yield receiver


def output(erp, settings='get = { order = "order" }', http="", path="/", name="erp"):
    return f'[[outputs]]\nname = "{name}"\ncell = "c"\n{settings}\n[outputs.http]\nurl = "{erp.url}{path}"\n{http}\n'


def time_of(minutes):
    return to_text(at(minutes))


def make(cell, order, **fields):
    cell.send("order.arrived", order=order, duration=10, **fields)
    cell.send("machine.ready", machine="jet")
    cell.send("job.finished", cell.now + 10, machine="jet")


def test_a_release_is_sent_once_in_the_erps_form(tmp_path, erp):
    settings = """
        get = { id = "info.id", order = "order", day = "planned_end", end = "planned_end", none = "lot" }
        formats = { day = "tryton-date", end = "datetime" }
        timezone = "Asia/Tokyo"
    """
    body = (
        """method = "PUT"\nbody = { id = "{key}", params = [["{id}"], { day = "{day}", note = "{{{end}}}{none}" }] }"""
    )
    cell = WritingCell(tmp_path, output(erp, settings, body, "/Work%20Order/{order}?o={order}"))
    cell.send("order.arrived", order="A/1 &ü", duration=10, info={"id": 7})
    cell.send("machine.ready", machine="jet")
    cell.send("machine.ready", machine="jet")
    cell.deliver()
    (request,) = erp.requests
    assert (request.method, request.path) == ("PUT", "/Work%20Order/A%2F1%20%26%C3%BC?o=A%2F1%20%26%C3%BC")
    day, clock = time_of(10 + 9 * 60).rstrip("Z").split("T")
    typed = dict(zip(("year", "month", "day"), map(int, day.split("-")), strict=True), __class__="date")
    assert request.body == {
        "id": request.headers["Idempotency-Key"],
        "params": [[7], {"day": typed, "note": f"{{{day} {clock}}}"}],
    }
    assert cell.backlog() == queue.Backlog()


def test_finishes_have_real_times_and_an_undone_one_is_told(tmp_path, erp):
    get = 'get = { all = "[type, good, scrap, started, ended, undone.good, info.id]" }'
    cell = WritingCell(tmp_path, output(erp, f"{FINISHES}\n{get}"))
    cell.send("order.arrived", order="A", duration=10, quantity=5, info={"id": 7})
    cell.send("machine.ready", machine="jet")
    cell.send("job.started", 2, machine="jet", release="c-1")
    cell.send("job.finished", 14, machine="jet", release="c-1")
    cell.restart()
    cell.send("job.reopened", 15, machine="jet", release="c-1")
    cell.send("job.finished", 20, machine="jet", release="c-1", good=4, scrap=1)
    cell.deliver()
    start = time_of(2)
    assert [body["all"] for body in erp.bodies][:5] == [
        ["job.finished", 5, 0, start, time_of(14), None, 7],
        ["order.finished", 5, 0, start, time_of(14), None, 7],
        ["order.reopened", 0, 0, start, None, 5, 7],
        ["job.reopened", 0, 0, start, None, 5, 7],
        ["job.finished", 4, 1, start, time_of(20), None, 7],
    ]
    assert len({request.headers["Idempotency-Key"] for request in erp.requests}) == len(erp.requests)


def test_a_finish_that_is_corrected_is_undone_and_told_anew(tmp_path, erp):
    settings = 'on = ["job.finished", "job.reopened"]\nget = { all = "[type, good]" }'
    cell = WritingCell(tmp_path, output(erp, settings))
    cell.send("order.arrived", order="A", duration=10, quantity=5)
    cell.send("machine.ready", machine="jet")
    cell.send("job.started", 1, machine="jet", release="c-1")
    cell.send("machine.ready", 11, machine="jet")
    cell.send("job.finished", 11, machine="jet", release="c-1", good=4, scrap=1)
    cell.deliver()
    assert [body["all"] for body in erp.bodies] == [["job.finished", 5], ["job.reopened", 0], ["job.finished", 4]]


def test_a_withdrawn_release_is_told(tmp_path, erp):
    cell = WritingCell(tmp_path, output(erp, 'on = ["release", "withdrawn"]\nget = { all = "[type, release]" }'))
    cell.send("order.arrived", order="A", duration=10)
    cell.send("machine.ready", machine="jet")
    cell.send("order.cancelled", order="A")
    cell.deliver()
    assert [body["all"] for body in erp.bodies] == [["release", "c-1"], ["withdrawn", "c-1"]]


def test_a_message_is_committed_with_its_cause_or_not_at_all(tmp_path, erp):
    cell = WritingCell(tmp_path, output(erp))
    cell.send("order.arrived", order="A", duration=10)
    cell.store.db.execute("CREATE TRIGGER full BEFORE INSERT ON write_backs BEGIN SELECT raise(ABORT, 'full'); END")
    with pytest.raises(sqlite3.Error):
        cell.send("machine.ready", machine="jet")
    assert cell.store.rows("SELECT * FROM releases") == []


def test_when_leaves_out_the_orders_that_the_erp_does_not_know(tmp_path, erp):
    cell = WritingCell(tmp_path, output(erp, 'when = "info.id"\nget = { order = "order" }'))
    make(cell, "by hand")
    make(cell, "A", info={"id": 0})
    cell.deliver()
    assert erp.bodies == [{"order": "A"}]


def test_nothing_is_queued_in_shadow_mode_or_by_a_recorder_that_is_not_the_daemons(tmp_path, erp):
    outputs = output(erp, f'{FINISHES}\nget = {{ order = "order" }}')
    cell = WritingCell(tmp_path, outputs, "shadow = true")
    cell.send("order.arrived", order="A", duration=10)
    cell.send("job.started", machine="jet", order="A")
    cell.send("job.finished", 10, machine="jet", order="A")
    cell.configure(outputs)
    cell.recorder = Recorder(cell.store, "c", lambda: cell.plant)
    make(cell, "B")
    assert len(cell.store.rows("SELECT * FROM order_records WHERE state = 'finished'")) == 2
    assert cell.backlog() == queue.Backlog()


def test_shadow_mode_holds_back_what_was_queued_before(tmp_path, erp):
    cell = WritingCell(tmp_path, output(erp))
    make(cell, "A")
    cell.configure(output(erp), "shadow = true")
    cell.deliver()
    assert (erp.requests, cell.backlog().waiting) == ([], 1)


def test_a_failing_message_holds_up_its_own_order_in_every_output_and_no_other(tmp_path, erp):
    get = 'get = { order = "order", type = "type" }'
    cell = WritingCell(tmp_path, output(erp, get) + output(erp, f'on = "order.finished"\n{get}', name="done"))
    erp.answer = lambda request: (500 if request.body["order"] == "A" else 200, {}, {})
    make(cell, "A")
    make(cell, "B")
    for _ in range(2):
        cell.deliver()
        cell.skip_waits()
    told = [(body["order"], body["type"]) for body in erp.bodies]
    assert [each for each in told if each != ("A", "release")] == [("B", "release"), ("B", "order.finished")]
    erp.answer = lambda request: (200, {}, {})
    cell.deliver()
    assert [body["type"] for body in erp.bodies[len(told) :]] == ["release", "order.finished"]
    attempts = [each for each in erp.requests if each.body == {"order": "A", "type": "release"}]
    assert len(attempts) == 3
    assert len({each.headers["Idempotency-Key"] for each in attempts}) == 1


def test_retry_after_pauses_the_whole_output(tmp_path, erp, monkeypatch):
    cell = WritingCell(tmp_path, output(erp))
    erp.answer = lambda request: (429, {}, {"Retry-After": "300"})
    make(cell, "A")
    make(cell, "B")
    for seconds, requests in ((1000, 1), (1299, 1), (1301, 2)):
        monkeypatch.setattr("adapters.erp.outputs.sender.monotonic", lambda seconds=seconds: seconds)
        cell.deliver()
        assert len(erp.requests) == requests


@pytest.mark.parametrize(
    ("answer", "words", "waits"),
    [
        ((404, {"message": "no such order"}), "no such order", False),
        ((200, {"error": ["UserError", "closed"]}), "closed", False),
        ((401, {}), "401", True),
        ((417, {"exception": "TimestampMismatchError"}), "Timestamp", True),
    ],
)
def test_a_refusal_is_set_aside_unless_it_may_pass(tmp_path, erp, answer, words, waits):
    cell = WritingCell(tmp_path, output(erp, http='error = "error"\nretry_on = ["TimestampMismatch"]'))
    erp.answer = lambda request: (*answer, {})
    make(cell, "A")
    cell.deliver()
    backlog = cell.backlog()
    assert (backlog.waiting, backlog.set_aside) == (waits, not waits)
    assert words in (cell.sender("erp").setback if waits else backlog.last_refusal)
    erp.answer = lambda request: (200, {"result": None}, {})
    with cell.store.transaction():
        assert queue.retry(cell.store, "erp") == (not waits)
    cell.skip_waits()
    cell.deliver()
    assert (len(erp.requests), cell.backlog()) == (2, queue.Backlog())


@pytest.mark.parametrize(
    ("path", "words"), [("info.id", "'id' is empty"), ("'..'", "'..'"), ("abs(order)", "work out")]
)
def test_nothing_is_sent_to_an_address_that_lacks_its_value(tmp_path, erp, path, words):
    cell = WritingCell(tmp_path, output(erp, f'get = {{ id = "{path}" }}', path="/orders/{id}"))
    make(cell, "A")
    cell.deliver()
    assert erp.requests == []
    assert words in cell.backlog().last_refusal


def test_a_finish_that_was_set_aside_goes_once_its_undoing_is_taken(tmp_path, erp):
    cell = WritingCell(tmp_path, output(erp, 'on = ["job.finished", "job.reopened"]\nget = { type = "type" }'))
    erp.answer = lambda request: (400 if request.body["type"] == "job.finished" else 200, {}, {})
    make(cell, "A")
    cell.deliver()
    assert cell.backlog().set_aside == 1
    cell.send("job.reopened", machine="jet", release="c-1")
    cell.deliver()
    assert cell.backlog() == queue.Backlog()


def test_a_secret_reaches_neither_the_database_nor_the_log(tmp_path, erp, caplog):
    (tmp_path / "token").write_text("made-up-9f3a")
    cell = WritingCell(tmp_path, output(erp, http='token_file = "token"'))
    erp.answer = lambda request: (403, {"message": f"not for {request.headers['Authorization']}"}, {})
    make(cell, "A")
    cell.deliver()
    assert erp.requests[0].headers["Authorization"] == "Bearer made-up-9f3a"
    assert "not for" in caplog.text
    assert "made-up-9f3a" not in caplog.text + "".join(cell.store.db.conn.iterdump())


def test_sql_binds_its_values_and_sets_aside_an_update_that_matches_no_row(tmp_path):
    odd = "x'; DROP TABLE wo; -- :end"
    with closing(sqlite3.connect(tmp_path / "erp.db")) as db, db:
        db.execute("CREATE TABLE wo (id TEXT, day TEXT, last_key TEXT)")
        db.executemany("INSERT INTO wo (id) VALUES (?)", [(odd,), ("other",)])
    outputs = """
        [[outputs]]
        name = "erp"
        cell = "c"
        on = "order.finished"
        get = { id = "order", end = "ended" }
        formats = { end = "date" }
        sql = { url = "sqlite:///erp.db", statement = "UPDATE wo SET day = :end, last_key = :key WHERE id = :id" }
    """
    cell = WritingCell(tmp_path, outputs)
    make(cell, "unknown")
    make(cell, odd)
    key = cell.store.row("SELECT key FROM write_backs ORDER BY id DESC")[0]
    cell.deliver()
    rows = query(tmp_path / "erp.db", "SELECT * FROM wo")
    assert list(map(tuple, rows)) == [(odd, time_of(20)[:10], key), ("other", None, None)]
    assert cell.backlog().last_refusal == "order.finished of order unknown: the UPDATE matched no row"


DATES = 'on = "order.planned"\nmoved_by = "30 min"\nget = { order = "order", end = "planned_end" }'


def test_dates_are_written_when_they_have_moved_from_the_last_written(tmp_path, erp):
    cell = WritingCell(tmp_path, output(erp, DATES))
    cell.send("order.arrived", order="A", duration=10)
    for duration in (10, 30, 40, 50, 60):
        cell.send("order.changed", order="A", duration=duration)
        cell.note_dates()
        cell.deliver()
    assert [body["end"] for body in erp.bodies] == [time_of(10), time_of(50)]


@pytest.mark.slow
def test_every_open_order_gets_its_dates_and_a_newer_one_replaces_one_that_waits(tmp_path, erp):
    cell = WritingCell(tmp_path, output(erp, DATES))
    for number in range(600):
        cell.journal("order.arrived", order=f"{number}", duration=10, due=time_of(1000 + number))
    cell.run()
    cell.note_dates()
    cell.send("order.changed", order="0", duration=110)
    cell.send("order.cancelled", order="599")
    cell.note_dates()
    ends = [(row["order"], queue.fact_in(row)["planned_end"]) for row in cell.store.rows("SELECT * FROM write_backs")]
    assert sorted(ends) == sorted((f"{number}", time_of(110 + 10 * number)) for number in range(599))


def test_a_move_within_the_day_writes_no_day_again_but_a_changed_output_does(tmp_path, erp):
    cell = WritingCell(tmp_path, output(erp, DATES + '\nformats = { end = "%d.%m.%Y" }'))
    cell.send("order.arrived", order="A", duration=10)
    for duration in (10, 100):
        cell.send("order.changed", order="A", duration=duration)
        cell.note_dates()
        cell.deliver()
    cell.configure(output(erp, DATES))
    cell.note_dates()
    cell.deliver()
    assert [body["end"] for body in erp.bodies] == [".".join(reversed(time_of(0)[:10].split("-"))), time_of(100)]


def test_an_output_to_a_topic_needs_none_of_the_new_keys():
    plain = Output(cell="c", topic="plc/{machine}", get={"job": "order"})
    assert (plain.topic_for("jet"), plain.fill({"order": "A"})) == ("plc/jet", ({"job": "A"}, []))


HTTP = 'name = "e"\nhttp = { url = "https://erp.example.org/" }'


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ("", "exactly one of"),
        ('http = { url = "https://erp.example.org/" }', "name: is required"),
        ('topic = "t"\non = "job.finished"', "on: is for an output to http or sql"),
        (f'{HTTP}\nmoved_by = "1 h"', "moved_by: has no effect"),
        (f'{HTTP}\non = "order.planned"\nmoved_by = 5', "with its unit"),
        (f'{HTTP}\nformats = {{ id = "dates" }}', "format 'dates'"),
        (f'{HTTP}\nreturns_as = {{ quantity = "id" }}', "none of due"),
        ('name = "e"\nhttp = { url = "https://erp.example.org/{ids}" }', "field 'ids'"),
        ('name = "e"\nhttp = { url = "https://{id}.example.org/" }', "not in the host"),
        ('name = "e"\nsql = { url = "sqlite:///e", statement = "DELETE FROM t WHERE a = {id}" }', "write :id"),
        ('name = "e"\nsql = { url = "sqlite:///e", statement = "DELETE FROM t WHERE a = \':id\'" }', "inside quotes"),
        (f'{HTTP}\n[[outputs]]\ncell = "c"\nget = {{ id = "order" }}\n{HTTP}', "listed 2 times"),
    ],
)
def test_a_mistake_in_an_output_is_named(settings, words):
    with pytest.raises(InputError, match=words):
        plant_of(f'[cells.c]\n{CUTTER}[[outputs]]\ncell = "c"\nget = {{ id = "order" }}\n{settings}')
