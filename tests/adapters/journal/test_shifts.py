"""Every shipped mapping through a whole shift, on the real intake, engine and database file."""

import json
from dataclasses import dataclass
from functools import partial

import pytest

from adapters.daemon.sparkplug_checks import trial_message
from adapters.files.plant_file import read_plant
from adapters.journal.intake import Intake
from adapters.journal.recorder import Recorder
from adapters.store.database import Store
from dispatcher.engine import configured, counted
from schemas.messages import Rejected
from schemas.times import to_text
from tests.support.bench import START, at
from tests.support.processes import ROOT

EXAMPLES = ROOT / "config/mappings"


@dataclass
class Step:
    """A message, the order that the machine holds after it, and how many orders are finished by then."""

    minute: float
    message: tuple[str, object]
    holds: str | None
    finished: int


def own(event_type, **fields):
    return f"plant/cutting/event/{event_type}", {"machine": "jet-cutter", **fields}


def kepware(*readings, good=True):
    values = [{"id": "Hall.Jet.State", "v": state, "q": good, "t": at(minute) * 1000} for minute, state in readings]
    return "iotgateway", {"values": values}


def sparkplug(kind, state):
    return f"spBv1.0/Hall/{kind}/gateway/jet", {"State": state}


def siemens(*readings, quality=3):
    ids = {"waits": "101", "cuts": "102"}
    values = [{"id": ids[tag], "val": on, "ts": to_text(at(minute)), "qc": quality} for minute, tag, on in readings]
    return "ie/d/j/simatic/v1/s7c1/dp/r/jet-cutter/default", {"vals": values}


def umh(verb, order, **fields):
    return f"umh/v1/acme/hall-1/jet-cutter/_analytics/work-order/{verb}", {"external_work_order_id": order, **fields}


def create(order):
    return umh("create", order, product={"external_product_id": "5678"}, quantity=10)


def start(order, minute):
    return umh("start", order, start_time_unix_ms=at(minute) * 1000)


def stop(order, minute):
    return umh("stop", order, end_time_unix_ms=at(minute) * 1000)


def job_order(order):
    made = {"MaterialUse": "material produced", "MaterialDefinitionID": "bracket", "Quantity": "10"}
    return "mes/cutting/job-orders", {"JobOrderID": order, "MaterialRequirements": [made]}


def button(value):
    return "hall/jet-cutter/ready", value


def backlog():
    """Orders so late, and so unlike in penalty, that they go in the order of their names."""
    orders = [{"order": name, "duration": 10, "due": START, "penalty": 9 - n} for n, name in enumerate("abcde")]
    return Step(0, ("plant/cutting/event/order.arrived", orders), None, 0)


SHIFTS = {
    "sparkplug.toml": [
        Step(0, own("order.arrived", order="A", duration=5, due=at(10)), None, 0),
        Step(0, own("order.arrived", order="B", duration=5, due=at(900)), None, 0),
        Step(1, sparkplug("DBIRTH", 3), "A", 0),
        Step(2, sparkplug("DDATA", 1), "A", 0),
        Step(3, sparkplug("DDEATH", None), "A", 0),
        Step(4, sparkplug("DBIRTH", 1), "A", 0),
        Step(5, sparkplug("DDEATH", None), "A", 0),
        Step(8, sparkplug("DBIRTH", 3), "B", 1),
        Step(9, sparkplug("DBIRTH", 3), "B", 1),
    ],
    "kepware.toml": [
        backlog(),
        Step(1, kepware((1, 3)), "a", 0),
        Step(2, kepware((1, 3)), "a", 0),
        Step(3, kepware((3, 1)), "a", 0),
        Step(4, kepware((4, 9)), "a", 0),
        Step(5, kepware((5, 1)), "a", 0),  # from the fault straight back to work
        Step(10, kepware((10, 3)), "b", 1),
        Step(11, kepware((11, 1)), "b", 1),
        Step(13, kepware((10, 3)), "b", 1),  # an old message comes again
        Step(14, kepware((14, 3), good=False), "b", 1),  # the gateway restarts
        Step(15, kepware((15, 1)), "b", 1),
        Step(16, kepware((16, 9)), "b", 1),
        Step(17, kepware((17, 3)), "b", 1),  # idle after a fault, with the job still to do
        Step(21, kepware((20, 3), (18, 1)), "c", 2),
        Step(22, kepware((22, 1)), "c", 2),
        Step(23, kepware((23, 9)), "c", 2),
        Step(24, own("machine.ready"), "c", 2),  # the fault is cleared by hand as well
        Step(25, kepware((25, 0)), "c", 2),
        Step(26, kepware((26, 1)), "c", 2),
        Step(30, kepware((30, 3)), "d", 3),
        Step(31, kepware((31, 9)), None, 3),  # a fault before the start
        Step(32, kepware((32, 1)), "d", 3),
        Step(40, kepware((40, 3)), "e", 4),
    ],
    "siemens-edge.toml": [
        backlog(),
        Step(1, siemens((1, "waits", True), (1, "cuts", False)), "a", 0),
        Step(2, siemens((2, "waits", False), (2, "cuts", True)), "a", 0),
        Step(3, siemens((3, "cuts", False)), "a", 0),  # a fault
        Step(4, siemens((4, "cuts", True)), "a", 0),
        Step(5, siemens((5, "waits", True), (5, "cuts", False), quality=0), "a", 0),  # the connector restarts
        Step(6, siemens((6, "waits", False), (6, "cuts", True)), "a", 0),
        Step(10, siemens((10, "waits", True), (10, "cuts", False)), "b", 1),
        Step(11, siemens((11, "waits", True), (11, "cuts", False)), "b", 1),
        Step(15, siemens((14, "waits", True), (14, "cuts", False), (12, "waits", False), (12, "cuts", True)), "c", 2),
        Step(16, siemens((16, "waits", False), (16, "cuts", True)), "c", 2),
        Step(18, siemens((10, "waits", True), (10, "cuts", False)), "c", 2),  # an old message comes again
        Step(20, siemens((20, "waits", True), (20, "cuts", False)), "d", 3),
    ],
    "umh.toml": [
        Step(0, create("a"), None, 0),
        Step(1, own("machine.ready"), "a", 0),
        Step(2, start("a", 2), "a", 0),
        Step(3, create("b"), "a", 0),
        Step(4, create("b"), "a", 0),
        Step(10, stop("a", 10), "b", 1),
        Step(11, start("b", 11), "b", 1),
        Step(12, create("c"), "b", 1),
        Step(13, start("a", 2), "b", 1),  # the hub restarts, and sends old messages again
        Step(14, stop("a", 10), "b", 1),
        Step(15, own("machine.down"), "b", 1),
        Step(16, start("b", 16), "b", 1),
        Step(20, stop("b", 20), "c", 2),
        Step(30, stop("c", 30), None, 3),  # its start was lost
        Step(31, create("d"), "d", 3),
    ],
    "node-red.toml": [
        backlog(),
        Step(1, button(True), "a", 0),
        Step(1.01, button(True), "a", 0),  # a double press
        Step(2, button(False), "a", 0),
        Step(3, own("machine.down"), "a", 0),
        Step(4, button("READY"), "a", 0),
        Step(5, button(None), "a", 0),  # the flow restarts
        Step(10, button(1), "b", 1),
        Step(10.01, button(0), "b", 1),
        Step(10.02, button(1), "b", 1),
        Step(20, button(1), "c", 2),
    ],
    "isa95.toml": [
        Step(0, job_order("a"), None, 0),
        Step(1, own("machine.ready"), "a", 0),
        Step(2, own("job.started"), "a", 0),
        Step(3, job_order("b"), "a", 0),
        Step(4, own("machine.down"), "a", 0),
        Step(5, own("machine.ready"), "a", 0),
        Step(10, own("machine.ready"), "b", 1),
        Step(11, job_order("a"), "b", 1),  # the MES restarts, and sends its orders again
        Step(11, job_order("b"), "b", 1),
        Step(12, own("job.started"), "b", 1),
        Step(20, own("machine.ready"), None, 2),
    ],
}


@pytest.mark.slow
@pytest.mark.parametrize("name", sorted(path.name for path in EXAMPLES.glob("*.toml")))
def test_a_shift_with_a_restart_before_every_message(name, tmp_path):
    plant = read_plant(EXAMPLES / name).plant
    database = tmp_path / "plant.db"
    with Store.create(database, durable=False) as store, store.transaction():
        Intake(store, plant).journal_own_event("cutting", configured(plant, "cutting"), START)
    orders = set()
    for step in SHIFTS[name]:
        topic, payload = step.message
        with Store.create(database, durable=False) as store:
            recorder = Recorder(store, "cutting", lambda: plant)
            with store.transaction():
                admitted = Intake(store, plant).admit(
                    [trial_message(plant, topic, json.dumps(payload).encode(), at(step.minute))]
                )
            messages = recorder.commit(recorder.step(recorder.pending(), partial(counted, threads=1)))
        assert [each for each in [*admitted.rejections, *messages] if isinstance(each, Rejected)] == [], step
        floor = recorder.engine.cell.floor
        orders.update(floor.book.open)
        job = floor.job_on(floor.machines["jet-cutter"])
        assert (job and job.release.order, len(orders) - len(floor.book.open)) == (step.holds, step.finished), step
