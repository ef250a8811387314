"""A cutter and a press that waits for it, each in a daemon of its own, behind the access rules that we ship."""

import json
import re
from urllib.request import urlopen

import pytest

from dispatcher.registry import SETTINGS
from schemas.errors import InputError
from schemas.links import NoticeEvent
from tests.support.bench import plant_of
from tests.support.processes import CUTTER, ROOT, Mosquitto, Site, dispatcher, query, until, unused_port

BENDER = '[cells.bending]\nkind = "priority"\nmachines = ["press"]\nbudget_ms = 10\n'
QUIET = "background_share = 0\n"
RULES = (ROOT / "config/mosquitto.acl").read_text()


@pytest.fixture
def sites(tmp_path):
    (tmp_path / "acl").write_text(f"topic readwrite #\n{RULES}")
    broker = Mosquitto(tmp_path / "broker", f"allow_anonymous true\nacl_file {tmp_path}/acl")
    broker.start()
    (tmp_path / "cutting").mkdir()
    (tmp_path / "bending").mkdir()
    both = [Site(tmp_path / "cutting", broker), Site(tmp_path / "bending", broker, floor=False)]
    both[1].floor = both[0].floor
    yield both
    for site in both:
        site.close()
    broker.stop()


def start(site, *arguments):
    def times_online():
        return site.log.count("online at") if site.processes else 0

    before = times_online()
    site.launch(*arguments)
    until(lambda: times_online() > before, 300, "the daemon")


def waits(floor):
    return [status for status in floor.on("_dispatcher") if status["cells"] == ["bending"]][-1].get("waits")


def order_for_bending(floor, name, after=()):
    after = [{"cell": "cutting", "order": each} for each in after]
    floor.send("order.arrived", "bending", order=name, duration=5, due="2100-01-01T00:00:00Z", after=after)


@pytest.mark.parametrize("one_file", [True, False])
def test_a_follower_waits_for_a_daemon_that_is_away_and_goes_once_it_has_finished_the_order(sites, one_file):
    cutting, bending = sites
    floor = cutting.floor
    port = unused_port()
    login = 'username = "dispatcher"'
    board = f'listen = "127.0.0.1:{port}"'
    if one_file:
        cutting.configure(CUTTER + QUIET + BENDER + QUIET, mqtt=login)
        bending.configure(CUTTER + QUIET + BENDER + QUIET, mqtt=login, http=board)
    else:
        cutting.configure(CUTTER + QUIET, plant='name = "hall-1"', mqtt=f'{login}\nother_cells = ["bending"]')
        bending.configure(
            BENDER + QUIET, plant='name = "hall-2"', mqtt=f'{login}\nother_cells = ["cutting"]', http=board
        )
    only_cutting, only_bending = (["--cells", "cutting"], ["--cells", "bending"]) if one_file else ([], [])

    # The cutter's daemon has never run, so the broker drops the first notice.
    start(bending, *only_bending)
    order_for_bending(floor, "A", after=["A"])
    order_for_bending(floor, "free")
    floor.send("machine.ready", "bending", machine="press")
    assert floor.release(1)["order"] == "free"
    wait = "cell cutting is away, and in cell bending order A waits for it"
    until(lambda: waits(floor) == [wait], what="the status to say what waits")
    floor.plan(lambda plan: "daemon is away" in str(plan["blocked"]))
    with urlopen(f"http://127.0.0.1:{port}/healthz") as answer:
        assert json.load(answer) == {"healthy": True, "troubles": [], "waits": [wait]}
    with urlopen(f"http://127.0.0.1:{port}/") as answer:
        assert wait in answer.read().decode()
    assert wait in dispatcher("status", "--config", bending.config).stdout

    start(cutting, *only_cutting)
    floor.send("order.arrived", order="A", duration=5, due="2100-01-01T00:00:00Z")
    floor.plan(lambda plan: plan["cell"] == "bending" and plan["sequence"] == ["A"])
    until(lambda: waits(floor) is None, what="the status to say that nothing waits")
    floor.send("job.finished", "bending", release=floor.release(1)["release"])
    floor.send("machine.ready", "bending", machine="press")
    floor.send("machine.ready", machine="jet")
    cut = floor.release(2)
    assert cut["cell"] == "cutting"

    # The news of the finish is lost with the broker's sessions.
    bending.stop()
    floor.send("job.finished", release=cut["release"])
    floor.send("clock.tick", id="finished")
    floor.plan(lambda plan: plan.get("last_event") == "finished")
    cutting.broker.stop()
    (cutting.broker.folder / "mosquitto.db").unlink()
    cutting.broker.start()
    until(lambda: cutting.log.count("online at") == 2, what="the cutter's daemon to connect again")
    start(bending, *only_bending)
    assert (floor.release(3)["cell"], floor.release(3)["order"]) == ("bending", "A")

    assert floor.on("rejected") == []
    for site in sites:
        site.stop()
        (database,) = site.folder.glob("*.db")
        dispatcher("verify", database)
    if not one_file:
        assert_replays_alike(bending)


def assert_replays_alike(site):
    log = site.folder / "export.jsonl"
    log.write_text(dispatcher("export", site.database).stdout)
    replayed = site.folder / "replayed.db"
    dispatcher("replay", "--config", site.config, "--db", replayed, log)
    sql = "SELECT at, json_extract(record, '$.memory', '$.releases') FROM decisions WHERE after_seq >= ? ORDER BY at"
    # A log has no place for the decisions before its first line.
    ((first,),) = site.query("SELECT min(seq) FROM journal WHERE origin != 'daemon'")
    assert query(replayed, sql, 0) == site.query(sql, first)


def test_a_cell_of_the_file_is_no_other_cell():
    with pytest.raises(InputError, match="other_cells: 'cutting' is a cell of this file"):
        plant_of(f'[mqtt]\nother_cells = ["cutting"]\n{CUTTER}')


def test_the_shipped_access_rules_let_a_daemon_send_every_kind_of_notice():
    events = {event for settings in SETTINGS.values() for event in settings.events.values()}
    notices = {event.type for event in events if issubclass(event, NoticeEvent)}
    of_the_daemon = RULES.split("\nuser ")[1]
    assert set(re.findall(r"topic write plant/\+/event/(\S+)", of_the_daemon)) >= notices > set()
