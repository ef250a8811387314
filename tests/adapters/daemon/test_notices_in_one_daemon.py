"""Notices between the cells of one daemon, through a real broker and database."""

import signal
import time

import pytest

from adapters.journal.verify import verify
from adapters.store.archive import archive_before, archives_of, backup
from adapters.store.database import Store
from tests.support.processes import Mosquitto, Site, dispatcher, json_lines, query, until

SAW = '[cells.cutting]\nkind = "priority"\nmachines = ["jet"]\nbudget_ms = 10\nbackground_share = 0\n'
LINE = (
    '[cells.line]\nkind = "conwip"\nmachines = ["press"]\ncards = 2\nparts.p = { times = [10] }\n'
    "budget_ms = 10\nbackground_share = 0\n"
)
DELIVERED = "SELECT seq, cell, payload FROM journal WHERE origin = 'cell' ORDER BY seq"
SENT = "SELECT delivered_seq, receiver, payload FROM notices ORDER BY id"


def follower(floor, name, cell="cutting"):
    after = [{"cell": cell, "order": name}]
    floor.send("order.arrived", "line", order=name, part="p", quantity=1, due=time.time() + 3600, after=after)


def has_heard(site, cell, words):
    sql = "SELECT 1 FROM journal JOIN progress p USING (cell) WHERE cell = ? AND journal.seq <= p.seq AND event LIKE ?"
    until(lambda: site.query(sql, cell, f"%{words}%"), what=f"{words} in {cell}")


@pytest.fixture(scope="module")
def day(tmp_path_factory):
    """Order A goes from the saw to the line. The daemon is killed on the way."""
    folder = tmp_path_factory.mktemp("day")
    broker = Mosquitto(folder / "broker")
    broker.start()
    site = Site(folder, broker)
    try:
        site.configure(SAW + LINE)
        site.start()
        floor = site.floor
        floor.send("order.arrived", order="other", duration=30, due=time.time() + 4 * 3600)
        floor.send("order.arrived", order="A", duration=30, due=time.time() + 1800)
        follower(floor, "A")
        follower(floor, "lost", cell="cuting")
        floor.send("machine.ready", "line", machine="press")
        has_heard(site, "line", '"state":"open"')
        floor.send("machine.ready", machine="jet")
        first = floor.release(1)
        floor.send("job.finished", release=first["release"])
        site.kill()
        site.start()
        floor.release(2)
        site.stop()
        yield site
    finally:
        site.close()
        broker.stop()


def copy_of(day, tmp_path):
    backup(day.database, tmp_path / "copy.db")
    return tmp_path / "copy.db"


def replayed(day, tmp_path, config):
    log = tmp_path / "log.jsonl"
    log.write_text(dispatcher("export", day.database).stdout)
    done = dispatcher("replay", log, "--config", config, "--db", tmp_path / "again.db", "--json")
    releases = {
        each["payload"]["release"]: each["payload"] for each in json_lines(done.stdout) if "/release/" in each["topic"]
    }
    return list(releases.values()), done.stderr


def test_each_notice_is_journalled_once_and_never_published(day):
    assert [(each["cell"], each["order"]) for each in day.floor.releases()] == [("cutting", "A"), ("line", "A")]
    assert day.query(DELIVERED) == day.query(SENT) != []
    assert day.query("SELECT topic FROM outbox WHERE topic LIKE '%/event/%'") == []


def test_only_the_order_that_names_no_cell_is_rejected(day):
    (reason,) = {each["reason"] for each in day.floor.on("rejected")}
    assert reason.startswith("after: unknown cell 'cuting'")


def test_an_export_replays_to_the_same_releases_with_its_notices_once(day, tmp_path):
    releases, warnings = replayed(day, tmp_path, day.config)
    assert releases == day.floor.releases()
    assert [row[1:] for row in query(tmp_path / "again.db", DELIVERED)] == [row[1:] for row in day.query(DELIVERED)]
    assert "passed over" not in warnings
    dispatcher("verify", tmp_path / "again.db")


def test_under_other_settings_the_cells_tell_each_other_anew(day, tmp_path):
    (tmp_path / "plant.toml").write_text(SAW + LINE.replace("cards = 2", "cards = 3"))
    releases, warnings = replayed(day, tmp_path, tmp_path / "plant.toml")
    assert [(each["cell"], each["order"]) for each in releases] == [("cutting", "A"), ("line", "A")]
    assert query(tmp_path / "again.db", DELIVERED) == query(tmp_path / "again.db", SENT)
    assert f"{len(day.query(SENT))} notices between cells are passed over" in warnings


@pytest.mark.parametrize(
    ("damage", "words"),
    [
        ("SELECT 1", None),
        ("UPDATE notices SET payload = json_set(payload, '$.order', 'B') WHERE id = 1", "order is recorded as 'B'"),
        ("DELETE FROM notices WHERE id = 1", "(link.needed) comes out, and none is recorded"),
        ("INSERT INTO notices VALUES (NULL, 'line', 9999, 'cutting', 'link.needed', '{}', NULL)", "does not come out"),
        ("UPDATE journal SET payload = '{}' WHERE origin = 'cell'", "is otherwise in that cell's journal"),
    ],
)
def test_verify_compares_the_notices(day, tmp_path, damage, words):
    database = copy_of(day, tmp_path)
    query(database, damage)
    with Store.read(database) as store:
        difference = verify(store).difference
    assert words in difference if words else difference is None


@pytest.mark.parametrize("gone", ["cutting", "line"])
def test_verify_holds_for_a_cell_alone(day, tmp_path, gone):
    database = copy_of(day, tmp_path)
    for table in ("journal", "releases", "decisions", "notices", "progress"):
        query(database, f"DELETE FROM {table} WHERE cell = ?", gone)
    with Store.read(database) as store:
        verdict = verify(store)
    assert verdict.difference is None
    assert verdict.verified


def test_notices_move_to_the_archive_and_both_files_verify(day, tmp_path):
    database = copy_of(day, tmp_path)
    with Store.create(database) as store:
        archive_before(store, time.time(), tmp_path / "old")
    files = [*archives_of(tmp_path / "old"), database]
    assert query(files[0], SENT)
    assert sorted(row for file in files for row in query(file, SENT)) == day.query(SENT)
    for file in files:
        with Store.read(file) as store:
            assert verify(store).difference is None


def test_a_cell_that_comes_back_on_a_reload_is_told_again(site):
    site.configure(SAW + LINE)
    site.start()
    follower(site.floor, "A")
    has_heard(site, "line", '"state":"unknown"')
    site.configure(SAW.replace("cutting", "saw") + LINE)
    site.daemon.send_signal(signal.SIGHUP)
    has_heard(site, "line", '"retell":"cutting"')
    site.floor.send("order.changed", "line", order="A", penalty=7)
    has_heard(site, "line", '"penalty":7')
    ((before,),) = site.query("SELECT max(seq) FROM journal")
    site.configure(SAW + LINE)
    site.daemon.send_signal(signal.SIGHUP)
    until(
        lambda: site.query("SELECT 1 FROM journal WHERE seq > ? AND cell = 'cutting' AND type = 'link.needed'", before)
    )
    assert site.floor.on("rejected") == []


def test_a_finish_is_told_before_the_search_that_follows_it(site):
    site.configure(SAW + LINE)
    site.start()
    site.floor.send("order.arrived", order="A", duration=30, due=time.time() + 3600)
    follower(site.floor, "A")
    site.floor.send("machine.ready", "line", machine="press")
    site.floor.send("machine.ready", machine="jet")
    release = site.floor.release(1)["release"]
    has_heard(site, "line", '"state":"open"')
    site.floor.send("job.finished", release=release)
    assert site.floor.release(2)["cell"] == "line"
    told = "SELECT json_extract(record, '$.brief') FROM decisions WHERE cell = 'cutting' AND record LIKE ?"
    assert site.query(told, '%"state":"finished"%') == [(1,)]
    site.stop()
    dispatcher("verify", site.database)
