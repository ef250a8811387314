"""Counters, debouncing and the order of readings, through the intake."""

import itertools
import json

import pytest

from adapters.journal.intake import Incoming, Intake
from adapters.store.database import Store
from schemas.errors import InputError
from tests.support.bench import START, plant_of
from tests.support.processes import CUTTER, dispatcher

MAPPING = '[[mappings]]\ntopic = "s"\ncell = "cutting"\nset.machine = "jet"\n'
READY = f'{MAPPING}event = "machine.ready"\nvalue = "v"\nget.at = "t"\n'
STATES = f'{MAPPING}value = "v"\nevents = {{ 1 = "job.started", 3 = "machine.ready", 9 = "machine.down" }}\n'


def heard(mappings, messages, store=None):
    """The events of (seconds, payload) pairs. Each message meets a new intake, as it does after a restart."""
    plant = plant_of(CUTTER + mappings)
    with store or Store.create(None, durable=False) as store, store.transaction():
        for seconds, payload in messages:
            Intake(store, plant).admit([Incoming("s", json.dumps(payload).encode(), START + seconds)])
        return store.rows("SELECT * FROM events")


def values(rows):
    return [row["reason"] or json.loads(row["raw_payload"])["v"] for row in rows]


@pytest.mark.parametrize(
    ("counts", "events"),
    [
        ([57, 57, 58, 58, "59"], [58, "59"]),
        ([0, 1, 4], [1, 4]),
        ([57, 0, 1], [1]),
        ([65534, 65535, 2, 3], [65535, 3]),
        ([32767, -32768, -32767], [-32767]),
        ([56, 57, 0, 0, 57, 58], [57, 58]),
        ([57, 0, 58], [58]),
        ([0, 5, 0, 5], [5, 5]),
        ([1, 0, 1], [1]),
        ([70000, 0, 70000, 70001], [70001]),
    ],
)
def test_each_rise_of_a_counter_is_one_event(counts, events):
    assert values(heard(READY + "counter = true", [(0, {"v": count}) for count in counts])) == events


def test_a_jump_or_a_word_is_rejected_and_counting_goes_on():
    rows = heard(READY + "counter = true\nlargest_rise = 5", [(0, {"v": v}) for v in (1, 6, 12, "n/a", 13)])
    first, jump, word, last = values(rows)
    assert (first, last) == (6, 13)
    assert "from 6 to 12 is over largest_rise, 5" in jump
    assert "counter: must be a number, not 'n/a'" in word


@pytest.mark.parametrize(
    ("readings", "events"),
    [
        pytest.param([(0, 0, 1), (9, 9, 2), (500, 0, 1), (500, 9, 2)], [2], id="sent again"),
        pytest.param([(0, 0, 1), (9, 9, 3), (10, 5, 2), (11, 11, 3)], [3], id="overtaken"),
        pytest.param([(0, 0, 1), (100, -3500, 2), (101, -3499, 3)], [2, 3], id="clock set back"),
    ],
)
def test_an_older_reading_is_no_reset(readings, events):
    messages = [(received, {"v": count, "t": START + own}) for received, own, count in readings]
    assert values(heard(READY + "counter = true", messages)) == events


@pytest.mark.parametrize("own_time", [True, False])
@pytest.mark.parametrize(
    ("edge", "readings", "events"),
    [
        pytest.param("true", {0: 0, 0.1: 1, 0.2: 0, 0.3: 1}, [0.1], id="closing"),
        pytest.param("true", {0: 1, 60: 0, 60.1: 1, 60.2: 0, 120: 1}, [0, 120], id="opening"),
        pytest.param("true", {n * 0.25: 1 - n % 2 for n in range(20)}, [0], id="long flicker"),
        pytest.param("true", {0: 1, 1: 0, 1.4: 0, 1.5: 1}, [0, 1.5], id="off for just long enough"),
        pytest.param("false", {0: 1, 0.4: 1, 0.8: 1, 5: 0, 5.1: 1}, [0, 5.1], id="button"),
    ],
)
def test_a_flickering_contact_gives_one_event(edge, readings, events, own_time):
    messages = [
        (0, {"v": value, "n": time, "t": START + time}) if own_time else (time, {"v": value, "n": time})
        for time, value in readings.items()
    ]
    rows = heard(f'{READY}edge = {edge}\ndebounce = "500 ms"', messages)
    assert [json.loads(row["raw_payload"])["n"] for row in rows] == events


def test_items_are_applied_in_the_order_of_their_times_across_mappings():
    mappings = "".join(
        f'{READY}each = "@"\nedge = true\nwhere = "id == \'{tag}\'"\n'.replace("machine.ready", tag)
        for tag in ("machine.ready", "job.started")
    )
    items = [
        {"id": "machine.ready", "v": 1, "t": "2026-03-02T07:00:01+01:00"},
        {"id": "machine.ready", "v": 0, "t": START + 2},
        {"id": "job.started", "v": 1, "t": (START + 3) * 1000},
        {"id": "machine.ready", "v": 1, "t": "2026-03-02T06:00:04Z"},
    ]
    for shuffled in itertools.permutations(items):
        rows = heard(mappings, [(5, shuffled)])
        assert [row["type"] for row in rows] == ["machine.ready", "job.started", "machine.ready"]


def test_items_with_no_time_or_a_bad_one_keep_their_places():
    rows = heard(
        STATES + 'each = "@"\nget.at = "t"', [(0, [{"v": 9, "t": 2}, {"v": 3}, {"v": 3, "t": "x"}, {"v": 1, "t": 1}])]
    )
    assert [row["type"] for row in rows] == ["job.started", "machine.ready", "machine.ready", "machine.down"]
    assert rows[2]["reason"].startswith("at: must be a time")


def test_two_tables_on_one_signal_each_see_its_edge_once():
    types = ["job.finished", "machine.ready"]
    mappings = "".join(f'{MAPPING}value = "v"\nedge = true\nevents = {{ 3 = "{name}" }}\n' for name in types)
    assert [row["type"] for row in heard(mappings, [(0, {"v": 3}), (1, {"v": 3})])] == types


def test_a_state_in_the_first_database_format_is_remembered():
    store = Store.create(None, durable=False)
    with store.transaction():
        store.write("INSERT INTO signals VALUES (?, ?)", '["s",null,"v",null,"cutting","jet",null]', "machine.down")
    rows = heard(STATES + "edge = true", [(0, {"v": 9}), (1, {"v": 1})], store)
    assert [(row["type"], value) for row, value in zip(rows, values(rows), strict=True)] == [("job.started", 1)]


@pytest.mark.parametrize(
    ("mapping", "message"),
    [
        (READY + "debounce = 0.5", "with its unit"),
        (READY + 'debounce = "0 s"', "more than zero"),
        (READY + 'debounce = "soon"', "must be a duration"),
        (STATES + 'debounce = "1 s"', "one type of event"),
        (MAPPING + 'event = "stock.changed"\ndebounce = "1 s"', "would lose the later"),
        (MAPPING + 'event = "machine.ready"\ncounter = true', "value: is required"),
        (STATES + "counter = true", "give event and not events"),
        (READY + "counter = true\nedge = true", "leave out edge and debounce"),
        (READY + 'counter = true\ndebounce = "1 s"', "leave out edge and debounce"),
        (READY + "largest_rise = 5", "no effect without counter"),
    ],
)
def test_a_key_that_cannot_have_its_effect_is_refused(mapping, message):
    with pytest.raises(InputError, match=message):
        plant_of(CUTTER + mapping)


def test_check_tries_a_sequence(tmp_path):
    config = tmp_path / "plant.toml"
    button = READY.replace('topic = "s"', 'topic = "b"')
    config.write_text(f'{CUTTER}{READY}counter = true\n{button}debounce = "1 s"')
    messages = [("s", 7), ("s", 8), ("s", 0), ("b", 1), ("b", 1)]
    arguments = [word for topic, value in messages for word in ("--message", topic, json.dumps({"v": value}))]
    lines = dispatcher("check", "--config", config, *arguments).stdout.splitlines()
    expected = ["first value", "event/machine.ready", "a reset or a wrap", "event/machine.ready", "a bounce"]
    assert all(words in line for words, line in zip(expected, lines, strict=True)), lines
