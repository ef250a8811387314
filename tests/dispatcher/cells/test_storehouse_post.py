"""The last sheet is promised once, however notices are delayed, repeated, reordered or lost.

The test keeps the real shelf itself: a release takes from it, and a count reports it.
"""

import itertools
import random

import pytest

from dispatcher.engine import Engine, Entry, configured, counted, event_json
from dispatcher.payloads import read_event
from schemas.events import Tick
from schemas.messages import Notice, Release, Withdrawn
from tests.support.bench import START, at, plant_of

CUTTERS = ("x", "y", "z")
PLANT = plant_of(
    '[cells.stores]\nkind = "storehouse"\nmaterials = ["sheet"]\n'
    + "".join(
        f'[cells.{name}]\nkind = "priority"\nmachines = ["m"]\nmethod = "edd"\non_scrap = "remake"\n'
        for name in CUTTERS
    )
)


class SlowPost:
    def __init__(self, seed):
        self.random = random.Random(seed)
        self.engines = {}
        for name in PLANT.cells:
            self.begin_anew(name)
        self.numbers = itertools.count(1)
        self.now = 0
        self.post = []
        self.shelf = 0
        self.per_piece = {}
        self.took = {}
        self.releases = 0

    def begin_anew(self, name):
        self.engines[name] = Engine(name)
        self.engines[name].apply(configured(PLANT, name), START)

    def floor(self, cell):
        return self.engines[cell].cell.floor

    def send(self, cell, event_type, **fields):
        self.step(cell, read_event(PLANT.cells[cell], event_type, fields, PLANT.plant.context))

    def step(self, cell, event):
        self.now += 0.01
        entry = Entry(next(self.numbers), at(self.now), event.type, event_json(event))
        for message in self.engines[cell].step([entry], counted).messages:
            if isinstance(message, Notice):
                self.post.append(message)
            elif isinstance(message, Withdrawn):
                self.shelf += self.took[message.release]
            elif isinstance(message, Release):
                pieces = self.floor(cell).jobs.open[message.release].entered
                self.took[message.release] = pieces * self.per_piece[message.order]
                self.shelf -= self.took[message.release]
                self.releases += 1
        usable = sum(self.floor(name).stock.available("sheet") for name in CUTTERS)
        assert 0 <= usable <= self.shelf

    def deliver(self, notice):
        self.send(notice.to, notice.type, **notice.payload)

    def settle(self):
        for cell in CUTTERS:
            self.step(cell, Tick(retell="stores"))
            self.step("stores", Tick(retell=cell))
        for _ in range(len(self.post) + 300):
            if not self.post:
                return
            self.deliver(self.post.pop(0))
        raise AssertionError("the notices do not come to rest")

    def count(self, delivered=0):
        self.shelf += delivered
        self.send("stores", "stock.changed", material="sheet", quantity=self.shelf)

    def next_job(self, cell):
        for job in list(self.floor(cell).jobs.open):
            self.send(cell, "job.finished", release=job)
        self.send(cell, "machine.ready", machine="m")

    def carry_one(self):
        notice = self.post.pop(self.random.randrange(len(self.post)))
        fate = self.random.random()
        if fate < 0.15:
            self.post.append(notice)
        if fate < 0.9:
            self.deliver(notice)

    def act(self):
        draw = self.random
        cell = draw.choice(CUTTERS)
        floor = self.floor(cell)
        match draw.choice(["order", "order", "ready", "ready", "ready", "count", "expect", "upset", "upset", "scrap"]):
            case "order":
                name, pieces, each = f"o{len(self.per_piece)}", draw.randint(1, 2), draw.randint(1, 2)
                self.per_piece[name] = each
                terms = {"due": at(self.now + draw.randint(5, 200)), "penalty": draw.randint(1, 30), "duration": 5}
                use = {"material": "sheet", "quantity": pieces, "material_quantity": pieces * each}
                self.send(cell, "order.arrived", order=name, **terms, **use)
            case "ready":
                self.next_job(cell)
            case "count":
                self.count(delivered=draw.choice([0, 0, 1, 2, 4, 12]))
            case "expect":
                self.send("stores", "stock.expected", material="sheet", quantity=2, arrives=at(self.now + 30))
            case "upset" if floor.book.open:
                upset = draw.choice(["cancelled", "held", "resumed", "resumed", "rushed"])
                self.send(cell, f"order.{upset}", order=draw.choice(list(floor.book.open)))
            case "scrap" if floor.jobs.open:
                self.send(cell, "job.finished", release=next(iter(floor.jobs.open)), scrap=1)

    @property
    def level(self):
        return self.engines["stores"].cell.shelves.shelves["sheet"].level


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(8))
def test_cells_never_hold_more_than_is_on_the_shelf(seed):
    plant = SlowPost(seed)
    for _ in range(400):
        if plant.post and plant.random.random() < 0.7:
            plant.carry_one()
        else:
            plant.act()
    plant.settle()
    assert plant.level <= plant.shelf
    # Nothing is stranded: with enough for all, every cell has what its orders need.
    plant.count(delivered=500)
    plant.settle()
    assert plant.releases > 3
    assert plant.level == plant.shelf
    for cell in CUTTERS:
        floor = plant.floor(cell)
        assert floor.stock.available("sheet") >= sum(order.material_left for order in floor.book.open.values())


def order(plant, cell, name, penalty=1):
    plant.per_piece[name] = 1
    plant.send(cell, "order.arrived", order=name, duration=5, due=at(30), penalty=penalty, material="sheet")


def test_use_that_is_in_the_post_during_a_count_is_taken_off_once():
    plant = SlowPost(0)
    plant.count(delivered=12)
    plant.settle()
    order(plant, "x", "A")
    plant.next_job("x")
    assert plant.releases == 1, "a release needs no round trip"
    plant.count()
    plant.settle()
    assert plant.level == 11


def test_a_grant_stays_with_a_cell_that_is_away():
    plant = SlowPost(0)
    order(plant, "x", "A")
    plant.count(delivered=1)
    plant.settle()
    order(plant, "y", "B", penalty=9)
    while waiting := [each for each in plant.post if each.to != "x"]:
        plant.post.remove(waiting[0])
        plant.deliver(waiting[0])
    assert plant.floor("y").grants.grants["sheet"].why == "more is to be given back by x"
    plant.settle()
    assert plant.floor("y").stock.available("sheet") == 1


@pytest.mark.parametrize("lost", ["x", "stores"])
def test_a_cell_that_begins_anew_takes_up_the_totals(lost):
    plant = SlowPost(0)
    plant.count(delivered=4)
    for name in "ABC":
        order(plant, "x", name)
        plant.next_job("x")
        plant.settle()
    plant.begin_anew(lost)
    plant.settle()
    plant.count()
    order(plant, "x", "D")
    order(plant, "x", "E")
    for _ in range(2):
        plant.next_job("x")
        plant.settle()
    assert (plant.releases, plant.level) == (4, 0)
