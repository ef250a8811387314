"""Syncs from inside a running daemon. The tests share it, and each has its own source and order ids."""

import itertools
import json
import random
import threading

import pytest

from adapters.daemon.local_sync import LocalSync
from adapters.daemon.service import Daemon
from adapters.files.plant_file import read_plant
from adapters.jit.compiling import warm_up_cells
from adapters.journal.sync.order_difference import Export
from adapters.journal.sync.order_import import OrderBook
from adapters.journal.sync.order_sync import CancelsMany, SyncRules, exports_of
from adapters.mqtt.broker import Broker
from adapters.store.database import Store
from dispatcher.floor.recent import MOST_REMEMBERED
from schemas.errors import InputError
from tests.support.processes import Mosquitto, Site, until

CELLS = """
[cells.cutting]
kind = "priority"
machines = ["jet"]
budget_ms = 2
method = "edd"
[cells.saw]
kind = "priority"
machines = ["saw"]
budget_ms = 2
parts.top = { time = 2, setup = 5 }
[cells.shop]
kind = "lot-streaming"
machines = ["M1", "M2"]
budget_ms = 2
[cells.line]
kind = "conwip"
machines = ["M1"]
cards = 2
budget_ms = 2
parts.top = { times = [3] }
"""
MARCH = "2037-03-10T08:00:00Z"
APRIL = "2037-04-10T08:00:00Z"
USUAL = {"penalty": 1, "revenue": 0, "material_quantity": 1, "info": {}}
_numbers = itertools.count()


@pytest.fixture(scope="module")
def daemon(tmp_path_factory):
    folder = tmp_path_factory.mktemp("sync")
    broker = Mosquitto(folder / "broker")
    broker.start()
    site = Site(folder, broker, floor=False)
    site.configure(CELLS)
    file = read_plant(site.config)
    warm_up_cells(file.plant)
    with Store.create(file.database, durable=False) as store:
        daemon = Daemon(file, Broker.of(file), store)
        thread = threading.Thread(target=daemon.run)
        thread.start()
        until(lambda: daemon.cell_threads)
        yield daemon
        daemon.stop()
        thread.join()
    broker.stop()


class Source:
    def __init__(self, daemon, cell="cutting"):
        self.daemon, self.cell, self.name = daemon, cell, f"s{next(_numbers)}"
        self.local = LocalSync(daemon)

    def orders(self, count, **fields):
        fields = fields or {"duration": 5.0, "due": MARCH}
        return [{"order": f"{self.name}-{number}", **fields} for number in range(count)]

    def preview(self, orders, adopt=False, cancel_many=False, **export):
        rules = SyncRules(adopt=adopt, cancel_many=cancel_many)
        return self.local.preview({self.cell: Export(self.name, orders, **export)}, rules)

    def sync(self, orders, **options):
        """Returns the difference. All of it must be accepted, and a second sync must find nothing to send."""
        sync = self.preview(orders, **options)
        assert [receipt.rejected for receipt in self.local.apply(sync).values() if receipt.rejected] == []
        assert self.preview(orders, **options).batches() == {}
        return sync.differences[self.cell]

    def by_hand(self, event_type, **fields):
        assert self.daemon.submit(f"plant/{self.cell}/event/{event_type}", json.dumps(fields).encode()).wait(30)

    def open_orders(self):
        known = self.preview([]).differences[self.cell].known
        return {
            name: USUAL | each.values
            for name, each in known.items()
            if each.source == self.name and each.state == "open"
        }


def names(*orders):
    return [order["order"] for order in orders]


def test_orders_arrive_change_are_cancelled_and_come_back(daemon):
    source = Source(daemon)
    a, b, c, d, e, *rest = orders = source.orders(9)
    assert list(source.sync(orders).new) == names(*orders)
    second = source.sync([a, b | {"due": APRIL}, *rest], closed=names(c), left_out=names(d))
    assert list(second.changed) == names(b)
    assert second.cancelled == {c["order"]: "closed in the export", e["order"]: "missing from the export"}
    assert list(source.open_orders()) == names(a, b, d, *rest)
    assert source.open_orders()[b["order"]]["due"] == APRIL
    assert source.sync([a, b, c | {"duration": 7.0}, d, e, *rest]).resumed == names(c, e)
    assert [values["duration"] for values in source.open_orders().values()].count(7) == 1
    assert len(source.open_orders()) == 9


def test_changes_by_hand_survive_unless_the_export_changes_that_field(daemon):
    source = Source(daemon)
    a, b = source.orders(2)
    source.sync([a, b])
    source.by_hand("order.changed", order=a["order"], due=APRIL, duration=9, penalty=4)
    source.by_hand("order.cancelled", order=b["order"])
    source.sync([a | {"duration": 6.0}, b])
    assert source.open_orders() == {a["order"]: USUAL | {"due": APRIL, "duration": 6, "penalty": 4}}


def test_orders_from_elsewhere_are_left_alone_unless_adopted(daemon):
    source, other = Source(daemon), Source(daemon)
    theirs = other.orders(2)
    other.sync(theirs)
    manual, *ours = source.orders(3)
    source.by_hand("order.arrived", **manual)
    assert source.sync(ours, closed=names(manual, theirs[0])).cancelled == {}
    later = [manual | {"due": APRIL}, theirs[0] | {"due": APRIL}]
    assert list(source.sync([*ours, *later]).conflicts) == names(*later)
    assert list(other.open_orders()) == names(*theirs)
    source.sync([*ours, *later], adopt=True)
    assert [source.open_orders()[name]["due"] for name in names(*later)] == [APRIL, APRIL]
    assert list(other.open_orders()) == names(theirs[1])


@pytest.mark.parametrize(("had", "kept", "refused"), [(1, 0, True), (4, 2, False), (20, 15, False), (20, 14, True)])
def test_a_large_share_is_cancelled_only_on_request(daemon, had, kept, refused):
    source = Source(daemon)
    orders = source.orders(had)
    source.sync(orders)
    assert source.sync(orders[:kept], partial=True).cancelled == {}
    if refused:
        with pytest.raises(CancelsMany, match=f"cancel {had - kept} of the {had} open"):
            source.sync(orders[:kept])
        assert len(source.open_orders()) == had
    source.sync(orders[:kept], cancel_many=refused)
    assert len(source.open_orders()) == kept


def test_an_order_that_moves_to_another_cell_is_cancelled_in_the_old_one(daemon):
    source = Source(daemon)
    a, *rest = source.orders(3)
    source.sync([a, *rest])
    exports = exports_of(OrderBook({"cutting": rest, "saw": [a]}), source.name, daemon.plant.cells)
    sync = source.local.preview(exports, SyncRules())
    assert list(sync.differences) == ["cutting", "saw"]
    assert [receipt.accepted for receipt in source.local.apply(sync).values()] == [names(a), names(a)]
    assert list(source.open_orders()) == names(*rest)
    source.cell = "saw"
    assert list(source.open_orders()) == names(a)
    source.sync([], cancel_many=True)


def test_a_finished_order_is_not_made_again(daemon):
    source = Source(daemon, "saw")
    [order] = source.orders(1, part="top", quantity=3, due=MARCH)
    source.sync([order])
    source.sync([order | {"quantity": 10}])
    assert source.open_orders()[order["order"]]["duration"] == 25
    source.by_hand("job.started", machine="saw", order=order["order"])
    source.by_hand("job.finished", machine="saw")
    assert "finished" in source.sync([order]).left[order["order"]]
    assert source.open_orders() == {}


def test_steps_change_and_a_refused_change_is_tried_again(daemon):
    source = Source(daemon, "shop")
    a, b = source.orders(2, quantity=2, steps=[{"on": "M1", "time": 3.0}])
    source.sync([a, b])
    a = a | {"steps": [*a["steps"], {"on": "M2", "time": 1.0}]}
    b = b | {"after": names(a)}
    source.sync([a, b])
    assert len(source.open_orders()[a["order"]]["steps"]) == 2
    in_a_cycle = [a | {"after": names(b), "due": APRIL}, b]
    for _ in range(2):
        assert list(source.local.apply(source.preview(in_a_cycle))["shop"].rejected) == names(a)
    assert source.open_orders()[a["order"]]["due"] == APRIL


def test_a_sync_that_would_overfill_the_line_sends_nothing(daemon):
    source, other = Source(daemon, "line"), Source(daemon, "line")
    with pytest.raises(InputError, match="has 200002 open pieces; the limit is 200000"):
        source.preview(source.orders(2, part="top", quantity=100_001))
    other.sync(other.orders(1, part="top", quantity=5))
    with pytest.raises(InputError, match="after the sync it has 200005 open pieces; the limit is 200000"):
        source.sync(source.orders(1, part="top", quantity=200_000))
    assert source.open_orders() == {}


def test_after_any_run_of_exports_the_cell_has_the_last(daemon):
    draw = random.Random(1)
    source = Source(daemon)
    choices = {"duration": [3.0, 5.5], "due": [MARCH, APRIL]}
    optional = {"penalty": [0.0, 2.0], "revenue": [9.5], "info": [{"customer": "Ä"}, {"note": "=1"}]}
    for _ in range(25):
        export = {
            name: {field: draw.choice(values) for field, values in choices.items()}
            | {field: draw.choice(values) for field, values in optional.items() if draw.random() < 0.5}
            for name in names(*draw.sample(source.orders(8), draw.randint(0, 8)))
        }
        source.sync([{"order": name, **fields} for name, fields in export.items()], cancel_many=True)
        assert source.open_orders() == {name: USUAL | fields for name, fields in export.items()}


def test_an_order_returns_though_the_cell_has_forgotten_it(daemon):
    source = Source(daemon)
    first, *_ = orders = source.orders(MOST_REMEMBERED + 1)
    source.sync(orders)
    source.sync([], cancel_many=True)
    assert list(source.sync([first | {"due": APRIL}]).returning) == names(first)
    assert source.open_orders()[first["order"]]["due"] == APRIL
