"""The manual's plant files are valid, and its events get the replies that it shows. All run in this process."""

import json
import re
import shlex
import tomllib
from unittest.mock import MagicMock

import pytest

from abc_dispatcher import replay
from dispatcher.registry import SETTINGS
from schemas.plant import Plant
from tests.support.in_process import outcome
from tests.support.processes import ROOT

PAGES = ["real-floor", "job-shop", "messages", "plant-file", "spreadsheets", "learning", "integration", "operations"]
ANY_CELLS = {"cutting": {"kind": "priority", "machines": ["jet"]}}
MONDAY_MORNING = "2026-03-02T08:{minute:02}:00Z"
REPLY = "# -> "


def blocks(name, language):
    return re.findall(rf"(?ms)^```{language}\n(.*?)^```", (ROOT / f"docs/{name}.md").read_text())


def examples(language, holding=""):
    return [
        pytest.param(name, block, id=f"{name}-{number}")
        for name in PAGES
        for number, block in enumerate(blocks(name, language), 1)
        if holding in block
    ]


def plant_file_of(name, folder):
    """A page's events are sent to the first plant that it shows."""
    path = folder / "plant.toml"
    path.write_text(blocks(name, "toml")[0])
    return path


def replies_to(events, config):
    log = config.with_name("events.jsonl")
    lines = [{**event, "received": MONDAY_MORNING.format(minute=minute)} for minute, event in enumerate(events)]
    log.write_text("".join(json.dumps(line) + "\n" for line in lines))
    return list(replay(log, config))


def kind_of(reply):
    return reply["topic"].split("/", 2)[2]


def shows(line, reply):
    kind, *pairs = shlex.split(line.removeprefix(REPLY))
    fields = dict(pair.split("=", 1) for pair in pairs)
    said = {key: f"{value:g}" if isinstance(value, float) else str(value) for key, value in reply["payload"].items()}
    return kind == kind_of(reply) and fields.items() <= said.items()


@pytest.mark.parametrize(("name", "block"), examples("toml"))
def test_plant_file_examples_are_valid(name, block):
    assert Plant.parse({"cells": ANY_CELLS} | tomllib.loads(block), SETTINGS).cells


@pytest.mark.slow
@pytest.mark.parametrize(("name", "block"), examples("sh", holding="send "))
def test_events_get_the_replies_that_are_shown(name, block, tmp_path, monkeypatch):
    # `send` prints what it publishes, and that goes to the replay in place of a broker.
    monkeypatch.setattr("adapters.mqtt.command_client.CommandClient", MagicMock())
    config = plant_file_of(name, tmp_path)
    events, replies, fresh = [], [], []
    for line in block.splitlines():
        if line.startswith(REPLY):
            shown = [reply for reply in fresh if shows(line, reply)]
            assert shown, (line, fresh)
            fresh = [reply for reply in fresh if reply not in shown]
            continue
        assert [reply for reply in fresh if kind_of(reply) in ("rejected", "warning")] == []
        sent = outcome(*shlex.split(line, comments=True), "--config", config)
        assert sent.error is None
        events += sent.lines
        earlier, replies = replies, replies_to(events, config)
        fresh = [reply for reply in replies if reply not in earlier]
    assert [reply for reply in fresh if kind_of(reply) in ("rejected", "warning")] == []


@pytest.mark.parametrize(("name", "block"), examples("json", holding='"due"'))
def test_orders_are_accepted(name, block, tmp_path):
    config = plant_file_of(name, tmp_path)
    (cell,) = tomllib.loads(config.read_text())["cells"]
    replies = replies_to([{"topic": f"plant/{cell}/event/order.arrived", "payload": json.loads(block)}], config)
    assert [reply for reply in replies if kind_of(reply) in ("rejected", "warning")] == []
    assert [reply for reply in replies if kind_of(reply) == "plan"][-1]["payload"]["open_orders"] == 1


def test_the_mappings_and_the_output_serve_a_machine(tmp_path):
    config = tmp_path / "plant.toml"
    config.write_text(
        '[cells.cutting]\nkind = "priority"\nmachines = ["jet"]\n' + "".join(blocks("integration", "toml"))
    )
    orders = [{"order": name, "duration": 1, "due": "2026-03-03"} for name in "AB"]
    messages = [
        ("plant/cutting/event/order.arrived", orders[0]),
        ("hall/jet/parts", {"count": 57}),
        ("hall/jet/state", {"state": "IDLE"}),
        ("plant/cutting/event/job.started", {"machine": "jet"}),
        ("plant/cutting/event/order.arrived", orders[1]),
        ("hall/jet/parts", {"count": 58}),
        ("hall/jet/state", {"state": "FAULT"}),
    ]
    replies = replies_to([{"topic": topic, "payload": payload} for topic, payload in messages], config)
    assert [reply["payload"] for reply in replies if reply["topic"] == "hall/jet/next-job"] == [
        {"job": "A", "ticket": "cutting-1", "command": "load"},
        {"job": "B", "ticket": "cutting-2", "command": "load"},
    ]
    assert [reply["payload"]["order"] for reply in replies if kind_of(reply) == "withdrawn"] == ["B"]
