"""The rule for retained messages, and the topics that no mapping reads."""

import json

import pytest

from adapters.files.plant_file import read_plant
from adapters.journal.intake import Incoming, Intake
from adapters.journal.replay import replay_log
from adapters.store.database import Store
from tests.support.bench import START
from tests.support.processes import CUTTER, query

READY = "plant/cutting/event/machine.ready"
JET = b'{"machine": "jet"}'
READY_MAPPING = '[[mappings]]\ntopic = "{}"\ncell = "cutting"\nevent = "machine.ready"\nset = {{ machine = "jet" }}\n'
EDGE = READY_MAPPING.format("hall/bit") + 'value = "@"\nedge = true\n'
COUNTER = READY_MAPPING.format("hall/count") + 'value = "@"\ncounter = true\n'


def live(topic, payload):
    return Incoming(topic, payload, START)


def copy(topic, payload, missed_nothing=False):
    return Incoming(topic, payload, START, retained=True, missed_nothing=missed_nothing)


def plant_in(folder, text, **share):
    (folder / "plant.toml").write_text(text)
    plant = read_plant(folder / "plant.toml").plant
    return plant.share(**share) if share else plant


def journalled(plant, batches):
    with Store.create(None, durable=False) as store, store.transaction():
        for batch in batches:
            Intake(store, plant).admit(batch)
        return len(store.rows("SELECT * FROM events"))


BIT = [live("hall/bit", b"true"), live("hall/bit", b"false")]
STORIES = {
    "never heard": ([copy(READY, JET), copy(READY, JET)], 1),
    "heard live": ([live(READY, JET), copy(READY, JET)], 1),
    "live again": ([copy(READY, JET), live(READY, JET)], 2),
    "others since": ([live(READY, JET), live(READY, b'{"machine": "saw"}'), copy(READY, JET)], 2),
    "rejected": ([live(READY, b"\xff{"), copy(READY, b"\xff{")], 1),
    "array": ([live(READY, b"[%s, %s]" % (JET, JET)), copy(READY, b"[%s, %s]" % (JET, JET))], 2),
    "array with news": ([live(READY, b"[%s]" % JET), copy(READY, b'[{"machine": "saw"}, %s]' % JET)], 3),
    "mapped": ([live("hall/button", b"1"), copy("hall/button", b"1")], 1),
    "counter unchanged": ([live("hall/count", b"1"), live("hall/count", b"2"), copy("hall/count", b"2")], 1),
    "counter came round": ([*(live("hall/count", b"%d" % n) for n in (0, 1, 2, 0)), copy("hall/count", b"1")], 3),
    "signal unchanged": ([BIT[0], copy("hall/bit", b"true")], 1),
    "signal rose unheard": ([*BIT, copy("hall/bit", b"true"), BIT[0]], 2),
}


@pytest.mark.slow
@pytest.mark.parametrize("story", STORIES)
def test_a_copy_counts_only_if_it_is_news_in_any_batches_and_in_a_replay(tmp_path, story):
    messages, events = STORIES[story]
    plant = plant_in(tmp_path, CUTTER + EDGE + COUNTER + READY_MAPPING.format("hall/button"))
    assert journalled(plant, [messages]) == events
    assert journalled(plant, [[message] for message in messages]) == events
    lines = [
        {"topic": each.topic, "payload": each.payload.decode("latin-1"), "retain": each.retained, "received": START}
        for each in messages
    ]
    (tmp_path / "log.jsonl").write_text("".join(json.dumps(line) + "\n" for line in lines))
    list(replay_log(tmp_path / "log.jsonl", plant, tmp_path / "replay.db"))
    assert query(tmp_path / "replay.db", "SELECT count(*) FROM events") == [(events,)]


def test_a_stale_copy_of_a_signal_neither_makes_an_edge_nor_uses_one_up(tmp_path):
    plant = plant_in(tmp_path, CUTTER + EDGE)
    stale = copy("hall/bit", b"true", missed_nothing=True)
    assert journalled(plant, [BIT, [stale]]) == 1
    assert journalled(plant, [BIT, [stale], BIT]) == 2


def test_a_batch_of_copies_is_one_look_at_the_index_and_none_at_the_journal(tmp_path):
    plant = plant_in(tmp_path, CUTTER + READY_MAPPING.format("hall/+"))
    statements = []
    with Store.create(None, durable=False) as store, store.transaction():
        Intake(store, plant).admit(live(f"hall/{number}", b"1") for number in range(100))
        store.db.conn.set_trace_callback(statements.append)
        Intake(store, plant).admit(copy(f"hall/{number}", b"1") for number in range(100))
        (statement,) = statements
        assert "SEARCH heard" in store.rows(f"EXPLAIN QUERY PLAN {statement}")[0]["detail"]


@pytest.mark.parametrize(
    ("topic", "events"),
    [
        *((f"plant/{cell}/{end}", 0) for cell in ("cutting", "other") for end in ("plan", "rejected", "release/jet")),
        *((f"plant/cutting/{end}", 0) for end in ("withdrawn", "alert", "storehouse", "shadow", "quote")),
        ("plant/_dispatcher/plant-other", 0),
        ("plc/other/jet", 0),
        ("plc/other/button", 1),
        ("plant/cutting/button", 1),
        ("plant/jet/alert", 1),
    ],
)
def test_no_mapping_reads_what_a_dispatcher_of_the_plant_publishes(tmp_path, topic, events):
    output = '[[outputs]]\ncell = "other"\ntopic = "plc/{cell}/{machine}"\nget = { job = "order" }\n'
    text = CUTTER + CUTTER.replace("cutting", "other") + READY_MAPPING.format("#") + output
    assert journalled(plant_in(tmp_path, text, cells=["cutting"]), [[live(topic, b"{}")]]) == events
