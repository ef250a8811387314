"""The made-up job shop of the manual, through each command."""

import csv
import json

import pytest

from adapters.store.database import Store
from adapters.store.moves import recorded_moves
from tests.adapters.studies.test_compare import results
from tests.support.processes import ROOT, dispatcher

LOG = ROOT / "examples/job-shop.jsonl"
PLANT = ROOT / "examples/job-shop.toml"


@pytest.fixture(scope="module")
def replayed(tmp_path_factory):
    database = tmp_path_factory.mktemp("job-shop") / "shop.db"
    output = dispatcher("replay", LOG, "--config", PLANT, "--db", database, "--json").stdout
    return database, [json.loads(line) for line in output.splitlines()]


def test_every_order_is_finished_and_nothing_is_rejected(replayed):
    _, messages = replayed
    assert not [each for each in messages if each["topic"].endswith(("/rejected", "/warning"))]
    plan = [each["payload"] for each in messages if each["topic"].endswith("/plan")][-1]
    assert (plan["open_orders"], plan["totals"]["finished"]) == (0, 5)


def test_the_export_names_steps_and_workers(replayed):
    rows = list(csv.DictReader(dispatcher("export", replayed[0], "--csv", "decisions").stdout.splitlines()))
    assert [(row["order"], row["worker"]) for row in rows if row["name"] == "weld"] == [
        ("frame", "late-welder"),
        ("stand", "late-welder"),
    ]


def test_branches_travel_apart_until_they_join(replayed):
    with Store.read(replayed[0]) as store:
        moves = {(a.removesuffix("-1").removesuffix("-2"), b) for _, a, b in recorded_moves(store)}
    assert {move for move in moves if move[1] in ("weld", "mill")} == {
        ("brake", "weld"),
        ("mill", "weld"),
        ("laser", "mill"),
    }


def test_what_ifs_reach_the_steps_of_recorded_orders():
    found = results(LOG, "--config", PLANT, "--policies", "edd", "--extra-machine", "laser", "--cards", "1")
    assert {figures["finished"]["mean"] for figures in found.values()} == {5}
    assert found["shop", "edd", "one more laser"]["flow_time"]["difference"] < 0
    assert found["shop", "edd", "1 cards"]["flow_time"]["difference"] > 0


def test_orders_for_parts_are_imported(tmp_path):
    (tmp_path / "orders.csv").write_text("Order,Part,Qty\nA,bracket,12\n")
    done = dispatcher("import-orders", tmp_path / "orders.csv", "--config", PLANT, "--cell", "shop", "--dry-run")
    assert json.loads(done.stdout)["payload"] == {"order": "A", "part": "bracket", "quantity": 12}
