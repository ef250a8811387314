"""How cells plan orders that wait for, or are needed by, other cells. The day starts at 08:00."""

import pytest

from dispatcher.cells.other_cells import Deadline, blended
from dispatcher.cells.timetables import timetable_of
from schemas.messages import Notice, Quote
from tests.support.bench import at
from tests.support.plant_bench import PlantBench

KINDS = {
    "priority": 'kind = "priority"',
    "conwip": 'kind = "conwip"\ncards = 1\nparts.p.times = [10]\nparts.q.times = [10]',
    "shop": 'kind = "shop"',
}
each_kind = pytest.mark.parametrize("kind", KINDS)
each_method = pytest.mark.parametrize("method", ["abc", "edd"])


class Plant(PlantBench):
    """Each cell has one machine, `m`, and every order takes 10 minutes."""

    def __init__(self, method="abc", **kinds):
        self.kinds = kinds
        common = f'machines = ["m"]\nmethod = "{method}"\nbudget_ms = 3\ncolonies = 1'
        cells = (f"[cells.{name}]\n{common}\n{KINDS[kind]}\n" for name, kind in kinds.items())
        super().__init__('[plant]\nclock = "events"\n' + "".join(cells))

    def order(self, cell, name, due, after=None, transfer=0, event="order.arrived", **fields):
        work = {
            "priority": {"duration": 10},
            "conwip": {"part": "p" if name == "A" else "q", "quantity": 1},
            "shop": {"steps": [{"on": "m", "time": 10}]},
        }
        if after:
            fields["after"] = [{"cell": after, "order": fields.pop("of", name), "transfer": transfer}]
        return self.send(cell, event, order=name, due=at(due), at=at(self.now), **work[self.kinds[cell]], **fields)

    def ready(self, cell, now=0):
        return self.send(cell, "machine.ready", now, machine="m", at=at(now))

    def need(self, cell, order):
        [need] = self.cell(cell).floor.links.needs_of(order)
        return (need.by - at(0)) / 60, need.penalty


@pytest.mark.slow
@each_kind
@each_method
def test_a_needed_order_goes_first_and_says_why(kind, method):
    plant = Plant(method, up=kind, line="priority")
    plant.order("up", "B", due=15)
    plant.order("up", "A", due=500)
    plant.order("line", "A", due=20, after="up", penalty=9)
    [release] = plant.ready("up")
    assert release.order == "A"
    assert "line needs it by " in release.reason
    plan = plant.plan("up")
    assert [each.order for each in plan.at_risk] == ["B"]
    assert plan.expected_penalty == 5


@each_kind
def test_a_need_that_is_far_off_leaves_the_cells_own_dates_first(kind):
    plant = Plant(up=kind, line="priority")
    plant.order("up", "A", due=500)
    plant.order("up", "B", due=10)
    plant.order("line", "A", due=400, after="up", penalty=9)
    assert [each.order for each in plant.ready("up")] == ["B"]


@each_kind
def test_followers_add_up(kind):
    plant = Plant(up=kind, left="priority", right="priority")
    plant.order("up", "B", due=0, penalty=3)
    plant.order("up", "A", due=500)
    plant.order("left", "A", due=5, after="up", penalty=2)
    assert plant.plan("up").sequence == ["B", "A"]
    plant.order("right", "A", due=5, after="up", penalty=2)
    assert plant.plan("up").sequence == ["A", "B"]


@each_kind
def test_urgency_and_a_rush_climb_a_chain(kind):
    plant = Plant(first=kind, second=kind, third=kind)
    plant.order("first", "B", due=10)
    plant.order("first", "A", due=900, penalty=0)
    plant.order("second", "A", due=900, after="first", transfer=5, penalty=0)
    plant.order("third", "A", due=300, after="second", transfer=5, penalty=7)
    second_by, _ = plant.need("second", "A")
    first_by, penalty = plant.need("first", "A")
    assert second_by <= 300 - 15
    assert first_by <= second_by - 15
    assert penalty == 7
    assert plant.plan("first").sequence == ["B", "A"]
    plant.send("third", "order.rushed", order="A")
    [release] = plant.ready("first")
    assert release.order == "A"
    assert "second needs it for order A, which is rushed" in release.reason


@each_kind
def test_the_needed_date_allows_for_dearer_work_and_ignores_the_forecast(kind):
    plant = Plant(up="priority", down=kind)
    plant.order("up", "A", due=900)
    plant.order("down", "A", due=0, after="up")
    assert plant.need("up", "A")[0] < 0
    for name in "XYZ":
        plant.order("down", name, due=0, penalty=5)
    assert plant.need("up", "A") == (30, 1)
    plant.messages.clear()
    plant.order("up", "R", due=0, penalty=99)
    assert [each.type for each in plant.sent(Notice)] == ["link.progress"]


def test_orders_with_one_due_date_are_needed_one_after_another():
    plant = Plant(up="priority", down="priority")
    for name in "ABC":
        plant.order("down", name, due=100, after="up")
    assert sorted(plant.need("up", name)[0] for name in "ABC") == [65, 75, 85]


def test_an_order_that_could_not_go_is_not_overtaken_on_a_line():
    plant = Plant(up="priority", line="conwip")
    plant.order("line", "A", due=0, after="up")
    plant.now = 5
    plant.order("line", "B", due=900)
    assert [each.order for each in plant.ready("line", now=6)] == ["B"]
    assert plant.cell("line").floor.book.open["A"].overtaken == 0


@each_kind
@each_method
def test_a_follower_is_planned_from_the_forecast_and_no_machine_waits_for_it(kind, method):
    plant = Plant(method, up="priority", down=kind)
    plant.order("up", "A", due=900)
    plant.ready("up")
    plant.order("down", "A", due=20, after="up", transfer=5, penalty=50)
    assert plant.ready("down") == []
    assert [(job.order, job.start) for job in plant.plan("down").jobs] == [("A", at(15))]
    assert timetable_of(plant.cell("down")).orders[0].planned_end == at(25)
    plant.order("down", "Q", due=900, after="up", of="A", transfer=60, event="order.quote")
    assert plant.sent(Quote)[-1].planned_end == at(80)
    plant.now = 40
    assert [each.order for each in plant.order("down", "B", due=900)] == ["B"]


@pytest.mark.parametrize(
    ("deadlines", "expected"),
    [
        ([(-20, 1), (-5, 2)], (-20, 3)),
        ([(10, 1), (500, 99)], (10, 1)),
        ([(0, 0.1), (50, 100)], (50, 100.2)),
    ],
)
def test_several_dates_become_the_one_that_fits_their_sum(deadlines, expected):
    assert blended([Deadline(*each) for each in deadlines], now=0, until=100) == pytest.approx(expected)
