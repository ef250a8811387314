"""Linked cells whose notices are delayed, repeated and reordered."""

import random

import pytest

from dispatcher.colony.effort import Effort
from dispatcher.engine import Engine, configured, counted
from dispatcher.payloads import read_event
from schemas.links import LinkNeeded
from schemas.messages import Notice
from tests.dispatcher.cells.test_links import KINDS, M, of, plant_text
from tests.support.bench import START, at, plant_of

CELLS = ("up", "mid", "down")


class SlowPost:
    """Notices lie in `bag` until they are delivered. No repeat is dropped on the way."""

    def __init__(self, kind):
        self.plant = plant_of(plant_text(kind))
        self.engines = {name: Engine(name) for name in CELLS}
        self.bag, self.delivered, self.releases, self.warnings = [], [], [], []
        self.now = 0
        for name, engine in self.engines.items():
            engine.apply(configured(self.plant, name), START)

    def floor(self, cell):
        return self.engines[cell].cell.floor

    def send(self, cell, event_type, fields, decide=counted):
        self.take(cell, read_event(self.plant.cells[cell], event_type, fields, self.plant.plant.context), decide)

    def take(self, cell, event, decide=counted):
        engine = self.engines[cell]
        self.warnings += [each.reason for each in engine.apply(event, at(self.now))]
        if engine.cell.progress.stale:
            decision = decide(engine.cell).decision
            assert decision.fallback is None
            engine.cell.enact(decision)
            self.bag += decision.notices or []
            self.releases += decision.releases

    def arrive(self, cell, order, after=(), **fields):
        self.send(cell, "order.arrived", {"order": order, "part": "p", "quantity": 1, "after": list(after), **fields})

    def deliver(self, notice: Notice):
        self.delivered.append(notice)
        self.send(notice.to, notice.type, notice.payload)

    def drain(self, chance):
        for _ in range(1000):
            if not self.bag:
                return
            self.deliver(self.bag.pop(chance.randrange(len(self.bag))))
        pytest.fail("the cells do not fall silent")


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("kind", KINDS)
def test_no_follower_starts_early_and_the_cells_fall_silent(kind, seed):
    chance = random.Random(seed)
    post = SlowPost(kind)
    places = [(chance.choice(CELLS), f"o{number}") for number in range(10)]
    after = {
        place: [
            of(cell, order, transfer=0 if cell == place[0] else chance.choice([0, 7]))
            for cell, order in chance.sample(places[:number], min(number, chance.randint(0, 2)))
        ]
        for number, place in enumerate(places)
    }
    to_come = chance.sample(places, len(places))
    finished = {}

    def work(cell):
        for job in list(post.floor(cell).jobs.open.values()):
            post.send(cell, "job.finished", {"release": job.id})
            finished[cell, job.release.order] = at(post.now)
        post.send(cell, "machine.ready", M)

    for _ in range(150):
        post.now += chance.choice([0, 0, 1, 4])
        draw = chance.random()
        if draw < 0.15 and to_come:
            place = to_come.pop()
            post.arrive(*place, after[place], due=at(chance.randint(20, 200)), penalty=chance.randint(1, 9))
        elif draw < 0.25:
            work(chance.choice(CELLS))
        elif draw < 0.4:
            cell, order = chance.choice(places)
            if order in post.floor(cell).book.open:
                events = chance.choice([["held"], ["rushed"], ["resumed"], ["cancelled", "resumed"]])
                for event in events:
                    post.send(cell, f"order.{event}", {"order": order})
        elif draw < 0.55 and post.delivered:
            post.deliver(chance.choice(post.delivered))
        elif post.bag:
            post.deliver(post.bag.pop(chance.randrange(len(post.bag))))
    for place in to_come:
        post.arrive(*place, after[place])
    for cell, order in places:
        if order in post.floor(cell).book.open:
            post.send(cell, "order.resumed", {"order": order})
    for _ in range(2 * len(places) + 1):
        post.drain(chance)
        post.now += 10
        for cell in CELLS:
            work(cell)
    post.drain(chance)
    assert finished.keys() == set(places)
    for release in post.releases:
        for each in after[release.cell, release.order]:
            assert release.at >= finished[each["cell"], each["order"]] + 60 * each["transfer"]
    for notice in list(post.delivered):
        post.deliver(notice)
    assert post.bag == []
    assert not any(post.floor(cell).links for cell in CELLS)


def finish_upstream(post, decide=counted):
    post.arrive("up", "A")
    post.arrive("down", "A", [of("up")])
    post.drain(random.Random(0))
    post.send("up", "machine.ready", M)
    post.send("up", "job.finished", M, decide)


@pytest.mark.parametrize("kind", KINDS)
def test_a_brief_decision_tells_of_a_finish(kind):
    post = SlowPost(kind)
    finish_upstream(post, lambda cell: cell.decide(Effort(colonies=1, rounds=1, brief=True)))
    assert post.bag[-1].payload["state"] == "finished"


def test_an_answer_to_an_earlier_link_is_not_believed():
    post = SlowPost("priority")
    finish_upstream(post)
    stale = post.bag.pop()
    post.send("down", "order.cancelled", {"order": "A"})
    post.drain(random.Random(0))
    post.send("up", "job.reopened", M)
    post.send("down", "order.resumed", {"order": "A"})
    post.deliver(stale)
    assert post.floor("down").book.open["A"].awaits == ["A in cell up"]


def test_a_forgotten_order_is_taken_to_be_finished_with_a_warning():
    post = SlowPost("priority")
    post.arrive("down", "A", [of("up")])
    post.take("up", LinkNeeded.model_validate(post.bag.pop().payload | {"arrived_before": ["A"]}))
    post.drain(random.Random(0))
    assert post.floor("down").book.open["A"].awaits == []
    assert ["closed too long ago" in each for each in post.warnings] == [True]
