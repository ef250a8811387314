"""The order desk and the cells on a way. Five frames take 10 minutes to cut, 15 to weld and 11 on the line."""

import math
import random

import pytest

from dispatcher.cells.desk.views import order_view
from schemas.errors import InputError
from schemas.events import Event
from schemas.limits import MOST_PIECES
from schemas.messages import Caution, Notice, Quote
from schemas.products import DeskSettings
from tests.support.bench import at, minutes, plant_of
from tests.support.plant_bench import PlantBench
from tests.support.product_plant import CELLS, WAY

FRAMES = {"order": "A", "product": "frame", "quantity": 5, "due": at(60), "penalty": 3}


@pytest.fixture
def bench():
    return PlantBench(CELLS)


def orders(bench, name="A"):
    return [bench.cell(cell).floor.book.open.get(name) for cell in WAY]


def seen(bench, name="A"):
    desk = bench.cell("sales")
    return order_view(desk.book.find(name), desk.clock)


def held_back(bench):
    """From now on, notices go into this list and not to their cells."""
    kept = []
    bench.engines._deliver = kept.append
    return kept


def deliver(bench, notice):
    """Past the check for repeats, too."""
    bench.send(notice.to, notice.type, **notice.payload)


def work(bench, cell, machine, start, end):
    (release,) = bench.send(cell, "machine.ready", start, machine=machine)
    bench.send(cell, "job.started", release=release.release)
    bench.send(cell, "job.finished", end, release=release.release)
    return release


@pytest.mark.slow
def test_one_order_becomes_linked_orders_and_only_the_last_has_the_penalty(bench):
    bench.send("sales", "order.arrived", **FRAMES, info={"customer": "Ash"})
    cutting, welding, line = orders(bench)
    assert [(each.quantity, each.penalty) for each in (cutting, welding, line)] == [(20, 0), (5, 0), (5, 3)]
    assert (cutting.duration, welding.due, line.due, line.info) == (10, None, at(60), {"customer": "Ash"})
    assert [(link.cell, link.transfer) for link in (*welding.links, *line.links)] == [("cutting", 10), ("welding", 20)]
    plan = bench.plan("sales")
    assert [minutes(leg.end) for leg in plan.orders[0].way] == [10, 35, 66]
    assert [(each.order, each.late, each.penalty) for each in plan.at_risk] == [("A", 6, 18)]
    assert (bench.refusals, bench.sent(Caution)) == ([], [])


def test_the_order_is_finished_with_its_last_cell_and_open_again_with_it(bench):
    bench.send("sales", "order.arrived", **FRAMES | {"quantity": 1, "due": at(30)})
    work(bench, "cutting", "jet", 0, 2)
    work(bench, "welding", "welder", 12, 15)
    assert [leg.state for leg in seen(bench).way] == ["finished", "finished", "open"]
    release = work(bench, "line", "fit", 35, 38)
    totals = bench.plan("sales").totals
    assert (totals.finished, totals.late, totals.penalty, totals.flow_time) == (1, 1, 24, 38)
    assert (seen(bench).status, seen(bench).good) == ("finished-late", 1)
    bench.send("line", "job.reopened", 39, release=release.release)
    assert (bench.plan("sales").totals.finished, bench.plan("sales").open_orders) == (0, 1)


@pytest.mark.slow
def test_each_event_reaches_every_cell(bench):
    bench.send("sales", "order.arrived", **FRAMES)
    bench.send("sales", "order.changed", order="A", quantity=7, due=at(90), penalty=5, earliest_start=at(4))
    cutting, _, line = orders(bench)
    assert [each.quantity for each in orders(bench)] == [28, 7, 7]
    assert (cutting.duration, cutting.earliest_start, line.due, line.penalty) == (14, at(4), at(90), 5)
    for event_type, held, rushed in [("held", 1, 0), ("rushed", 1, 1), ("resumed", 0, 1), ("unrushed", 0, 0)]:
        bench.send("sales", f"order.{event_type}", order="A")
        assert {(each.held, each.rush is not None) for each in orders(bench)} == {(held, rushed)}
    bench.send("sales", "order.cancelled", order="A")
    assert (orders(bench), seen(bench).status) == ([None] * 3, "cancelled")
    assert not any(bench.cell(cell).floor.links.audiences for cell in WAY)
    bench.send("sales", "order.resumed", order="A")
    assert [each.quantity for each in orders(bench)] == [28, 7, 7]
    assert (seen(bench).status, bench.refusals) == ("on-time", [])


def test_an_event_before_its_order_is_kept_and_an_overtaken_one_is_refused(bench):
    bench.send("sales", "order.held", 10, order="A", at=at(9))
    bench.send("sales", "order.arrived", **FRAMES)
    bench.send("sales", "order.resumed", order="A", at=at(8))
    assert [each.held for each in orders(bench)] == [True] * 3
    assert ["overtaken" in reason for reason in bench.refusals] == [True]


def test_a_hold_in_one_cell_is_shown_and_outlasts_a_change(bench):
    bench.send("sales", "order.arrived", **FRAMES)
    bench.send("welding", "order.held", order="A")
    bench.send("sales", "order.changed", order="A", due=at(90))
    assert [(each.order, each.reason) for each in bench.plan("sales").blocked] == [("A", "on hold in welding")]


@pytest.mark.parametrize("seed", range(12))
def test_notices_in_any_order_and_twice_leave_the_cells_as_the_desk_has_it(bench, seed):
    draw = random.Random(seed)
    kept = held_back(bench)
    bench.send("sales", "order.arrived", **FRAMES)
    for _ in range(8):
        event_type = draw.choice(["changed", "held", "resumed", "resumed", "rushed", "unrushed", "cancelled"])
        fields = {"quantity": draw.randint(1, 9)} if event_type == "changed" else {}
        bench.send("sales", f"order.{event_type}", order="A", **fields)
    while kept:
        notice = kept.pop(draw.randrange(len(kept)))
        deliver(bench, notice)
        if draw.random() < 0.2:
            kept.append(notice)
    wanted = bench.cell("sales").book.find("A")
    if wanted.cancelled:
        assert orders(bench) == [None] * 3
        return
    assert [each.quantity for each in orders(bench)] == [4 * wanted.quantity, wanted.quantity, wanted.quantity]
    assert {(each.held, each.rush is None) for each in orders(bench)} == {(wanted.held, wanted.rush is None)}
    assert seen(bench).why == ("on hold" if wanted.held else None)


def test_lost_notices_are_made_good_by_telling_again(bench):
    held_back(bench)
    bench.send("sales", "order.arrived", **FRAMES)
    assert seen(bench).why == "cutting has not taken it yet"
    for cell in WAY:
        bench.messages.clear()
        bench.tick("sales", retell=cell)
        for notice in bench.sent(Notice, "sales"):
            deliver(bench, notice)
    del bench.engines._deliver
    for cell in WAY:
        for other in ("sales", *WAY):
            bench.tick(cell, retell=other)
    assert minutes(seen(bench).end) == 66


def test_a_refused_order_is_cancelled_everywhere_and_can_be_tried_again(bench):
    bench.send("line", "order.arrived", order="big", part="frame", quantity=MOST_PIECES)
    bench.send("sales", "order.arrived", **FRAMES)
    assert (orders(bench), seen(bench).status) == ([None] * 3, "refused")
    assert [leg.state for leg in seen(bench).way] == ["cancelled", "cancelled", "refused"]
    (warning,) = bench.sent(Caution, "sales")
    assert warning.reason.startswith("order 'A': line refuses it (")
    bench.send("line", "order.cancelled", order="big")
    bench.send("sales", "order.resumed", order="A")
    assert minutes(seen(bench).end) == 66


def test_a_refused_order_can_be_put_right_or_given_up(bench):
    for name in "AB":
        bench.send("sales", "order.arrived", order=name, product="frame", quantity=5)
    assert ["due: is required" in each.refusal for each in bench.plan("sales").refused] == [True, True]
    bench.send("sales", "order.cancelled", order="B")
    bench.send("sales", "order.changed", order="A", due=at(90), quantity=4)
    bench.send("sales", "order.resumed", order="A")
    assert [each.quantity for each in orders(bench)] == [16, 4, 4]
    assert (seen(bench).status, bench.plan("sales").refused, bench.refusals) == ("on-time", [], [])


def test_another_order_with_the_same_id_is_never_touched(bench):
    bench.send("cutting", "order.arrived", order="A", duration=99, due=at(500))
    bench.send("sales", "order.arrived", **FRAMES)
    assert [each and each.order for each in orders(bench)] == ["A", None, None]
    assert "cutting refuses it (order: the cell has another order 'A')" in seen(bench).refusal
    bench.send("sales", "order.arrived", **FRAMES | {"order": "B"})
    bench.send("cutting", "order.arrived", order="B", duration=99, due=at(500))
    assert bench.refusals == ["order: 'B' has arrived before, from the order desk sales"]


def test_a_refused_quantity_is_taken_back_everywhere_and_the_rest_of_the_change_stands(bench):
    bench.send("sales", "order.arrived", **FRAMES)
    bench.send("sales", "order.changed", order="A", quantity=MOST_PIECES + 1, due=at(90))
    assert [each.quantity for each in orders(bench)] == [20, 5, 5]
    assert orders(bench)[-1].due == at(90)
    assert seen(bench).refusal.endswith("so it is 5 again in every cell")


@pytest.mark.parametrize(
    ("event_type", "fields", "reason"),
    [
        ("order.changed", {"quantity": 6}, "since cutting has finished"),
        ("order.changed", {"product": "gate"}, "product: cannot be changed"),
        ("order.arrived", FRAMES | {"order": "B", "product": "fram"}, "product: unknown product 'fram'"),
        ("order.quote", FRAMES | {"product": "gate"}, "product: unknown product 'gate'"),
    ],
)
def test_what_cannot_be_done_is_refused_at_the_desk(bench, event_type, fields, reason):
    bench.send("sales", "order.arrived", **FRAMES)
    work(bench, "cutting", "jet", 0, 10)
    bench.send("sales", event_type, **{"order": "A"} | fields)
    assert [reason in each for each in bench.refusals] == [True]


def test_revenue_and_the_desks_lead_time_count():
    bench = PlantBench(CELLS.replace('"order-desk"', '"order-desk"\nlead_time = "2 h"'))
    bench.send("sales", "order.arrived", order="A", product="frame", quantity=1, revenue=40)
    assert orders(bench)[-1].due == at(120)
    for cell, machine, start in [("cutting", "jet", 0), ("welding", "welder", 20), ("line", "fit", 50)]:
        work(bench, cell, machine, start, start + 3)
    assert bench.plan("sales").totals.revenue == 40


OTHER_VALUES = {"order": "B", "product": "gate", "quantity": 2, "due": at(9), "penalty": 8, "earliest_start": at(30)}
OTHER_VALUES |= {"revenue": 5, "info": {"customer": "Ash"}}


@pytest.mark.slow
@pytest.mark.parametrize("event_type", [name for name in DeskSettings.events if name.startswith("order.")])
def test_every_field_of_a_customer_order_has_an_effect_or_is_refused(event_type):
    def outcome(other):
        bench = PlantBench(CELLS)
        if event_type != "order.arrived":
            bench.send("sales", "order.arrived", **FRAMES)
        bench.send("sales", event_type, **{name: FRAMES[name] for name in fields if name in FRAMES} | other)
        return bench.cell("sales").save(), bench.sent(Quote), bench.refusals

    fields = DeskSettings.events[event_type].model_fields.keys() - Event.model_fields.keys()
    usual = outcome({})
    assert [name for name in fields if outcome({name: OTHER_VALUES[name]}) == usual] == []


def test_one_quote_answers_for_the_whole_way(bench):
    bench.send("sales", "order.quote", id="q", **FRAMES)
    bench.send("sales", "order.quote", id="r", order="A", product="frame", quantity=5)
    dated, undated = bench.sent(Quote)
    assert (dated.cell, dated.id, minutes(dated.planned_end), dated.own_penalty) == ("sales", "q", 66, 18)
    # With no history, each cell's margin is its whole lead time.
    assert minutes(dated.promise) == pytest.approx(66 + math.hypot(10, 15, 11), abs=1e-3)
    assert (undated.planned_end, undated.own_penalty, orders(bench)) == (dated.planned_end, 0, [None] * 3)


def test_a_quote_says_which_cell_cannot_plan_or_does_not_answer(bench):
    bench.send("sales", "order.quote", **FRAMES | {"quantity": MOST_PIECES + 1})
    assert bench.sent(Quote)[-1].blocked.partition(":")[0] in ("welding", "line")
    kept = held_back(bench)
    bench.send("sales", "order.quote", id="q", **FRAMES)
    deliver(bench, kept.pop())
    deliver(bench, kept.pop())
    assert bench.plan("sales").wake_at == at(0) + 5
    bench.tick("sales", 1)
    deliver(bench, kept.pop())
    deliver(bench, kept.pop())
    assert [(each.promise, each.blocked) for each in bench.sent(Quote) if each.id == "q"] == [
        (None, "welding does not answer within 5 s")
    ]


@pytest.mark.parametrize(
    ("old", "new", "complaint"),
    [
        ('cell = "line"', 'cell = "lines"', r"cells.sales.products.frame.way\[2\]: cell: unknown .* 'lines'"),
        ('cell = "line"', 'cell = "sales"', "unknown cell that releases jobs 'sales'"),
        ('cell = "line"', 'cell = "cutting"', "cell 'cutting' is listed 2 times"),
        ('part = "frame"', 'part = "gate"', r"way\[2\]: part: unknown part 'gate'"),
        ('part = "frame"', 'prat = "frame"', r"way\[2\]: unknown key for a conwip cell 'prat'"),
        ('part = "frame"', 'part = "frame"\ntime_per_piece = 1', "an order in a conwip cell has no duration"),
        ('on = "welder"', 'on = "lathe"', r"way\[1\]: .*'lathe'"),
        ('on = "welder"', 'on = "welder", tme = 1', r"way\[1\]: .*tme"),
        ("pieces = 4", "quantity = 4", "quantity: comes from each customer order; pieces says"),
        ("pieces = 4", "transfer = 4", "the first cell has none before it"),
        ("pieces = 4", "duration = 4", "give time_per_piece or duration, not both"),
        ("pieces = 4", 'machines = ["saw"]', "unknown machine 'saw'"),
        ('time_per_piece = "30 s"', "", r"way\[0\]: duration: is required"),
    ],
)
def test_a_way_is_checked_against_its_cells(old, new, complaint):
    with pytest.raises(InputError, match=complaint):
        plant_of(CELLS.replace(old, new))
