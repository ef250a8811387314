"""Warnings and bare due dates, through the commands."""

import json
from datetime import date, datetime

import openpyxl
import pytest

from tests.support.bench import plant_of
from tests.support.order_files import order_events
from tests.support.processes import dispatcher

PLANT = '[plant]\ntimezone = "Europe/Warsaw"\ndue_time = "16:00"\n[cells.c]\nkind = "priority"\nmachines = ["m"]\n'
TOPIC = "plant/c/event/job.started"


@pytest.fixture
def config(tmp_path):
    path = tmp_path / "plant.toml"
    path.write_text(PLANT)
    return path


def test_check_shows_a_warning_and_passes(config):
    printed = dispatcher("check", "--config", config, "--message", TOPIC, '{"machine": "m", "scrap": 1}').stdout
    assert "Warning: scrap: job.started does not use it" in printed


def test_replay_prints_a_warning_once(config, tmp_path):
    log = tmp_path / "log.jsonl"
    payload = {"machine": "m", "until": "2026-03-02T09:00Z", "at": "2026-03-02T08:00Z"}
    log.write_text(2 * (json.dumps({"topic": "plant/c/event/machine.ready", "payload": payload}) + "\n"))
    printed = dispatcher("replay", log, "--config", config).stdout
    assert printed.count("Warning on plant/c/event/machine.ready: until:") == 1


def dues(path):
    return [order["due"] for order in order_events(path, plant_of(PLANT), "c")]


@pytest.mark.parametrize(
    ("written", "meant"),
    [
        *(
            (bare, "2026-03-20T15:00:00Z")
            for bare in ("2026-03-20", "20.03.2026", "20 March 2026", "46101", "20260320")
        ),
        *((night, "2026-03-19T23:00:00Z") for night in ("2026-03-20 00:00", "20.03.2026 0.00", "20 March 2026 12 am")),
        ("2026-03-20 09:30", "2026-03-20T08:30:00Z"),
    ],
)
def test_a_bare_due_date_in_a_csv_file_gets_the_plants_time_of_day(tmp_path, written, meant):
    path = tmp_path / "orders.csv"
    path.write_text(f"order,duration,due\nA,5,{written}\n")
    assert dues(path) == [meant]


def test_a_bare_due_date_in_a_workbook_gets_the_plants_time_of_day(tmp_path):
    book = openpyxl.Workbook()
    morning = datetime.fromisoformat("2026-03-20 09:30")
    for row in (["order", "duration", "due"], ["A", 5, date(2026, 3, 20)], ["B", 5, morning]):
        book.active.append(row)
    book.save(tmp_path / "orders.xlsx")
    assert dues(tmp_path / "orders.xlsx") == ["2026-03-20T15:00:00Z", "2026-03-20T08:30:00Z"]
