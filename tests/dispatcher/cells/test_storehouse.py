"""The plant's materials, with every notice delivered at once. All data is made up."""

import pytest

from schemas.errors import InputError
from schemas.messages import Caution, Notice, Quote
from tests.support.bench import at, minutes, plant_of
from tests.support.plant_bench import PlantBench

PLANT = """
[cells.stores]
kind = "storehouse"
materials = ["sheet", "blank"]

[cells.jet]
kind = "priority"
machines = ["j"]
budget_ms = 2
parts.blank = { time = 2, material = "sheet", material_quantity = 0.25, into_stock = "blank" }

[cells.laser]
kind = "priority"
machines = ["l"]
budget_ms = 2

[cells.line]
kind = "conwip"
machines = ["a", "b"]
cards = 2
budget_ms = 2
parts.box = { times = [1, 1], material = "blank" }

[cells.shop]
kind = "shop"
machines = ["m"]
budget_ms = 2
parts.lid = { steps = [{ on = "m", time = 5 }], material = "blank", material_quantity = 2 }
"""


@pytest.fixture
def plant():
    return PlantBench(PLANT)


def cut(plant, cell, order, due=60, duration=10, **fields):
    return plant.send(cell, "order.arrived", order=order, duration=duration, due=at(due), material="sheet", **fields)


def count(plant, quantity, material="sheet", **fields):
    return plant.send("stores", "stock.changed", material=material, quantity=quantity, **fields)


def ready(plant, *cells, now=None):
    machines = {"jet": "j", "laser": "l", "line": "a", "shop": "m"}
    return plant.batch([(cell, "machine.ready", {"machine": machines[cell]}) for cell in cells], now)


def standing(plant, material="sheet"):
    return next(each for each in plant.plan("stores").materials if each.material == material)


def names(releases):
    return [release.order for release in releases]


def why_blocked(plant, cell):
    return plant.plan(cell).blocked[0].reason


@pytest.mark.parametrize(("jet", "laser", "winner"), [(1, 9, "L"), (9, 1, "J")])
def test_the_last_sheet_goes_once_to_where_it_spares_most(plant, jet, laser, winner):
    cut(plant, "jet", "J", penalty=jet)
    cut(plant, "laser", "L", penalty=laser)
    assert ready(plant, "jet", "laser") == []
    assert "not been counted" in why_blocked(plant, "jet")
    assert names(count(plant, 1)) == [winner]
    assert standing(plant).level == 0
    assert len(count(plant, 1, now=1)) == 1


def test_a_grant_moves_to_a_dearer_or_rushed_order_but_not_for_a_trifle(plant):
    count(plant, 1)
    cut(plant, "jet", "J", penalty=100)
    cut(plant, "laser", "L", penalty=102)
    assert standing(plant).granted == {"jet": 1}
    assert "other cells save more" in why_blocked(plant, "laser")
    plant.send("laser", "order.changed", order="L", penalty=120)
    assert standing(plant).granted == {"laser": 1}
    plant.send("jet", "order.rushed", order="J")
    assert standing(plant).granted == {"jet": 1}
    plant.send("jet", "order.held", order="J")
    assert names(ready(plant, "jet", "laser")) == ["L"]


def test_an_order_with_time_to_spare_leaves_the_sheet_and_is_planned_from_the_delivery(plant):
    count(plant, 1)
    cut(plant, "jet", "dear", due=500, penalty=50)
    cut(plant, "laser", "soon", due=30, penalty=1)
    assert standing(plant).granted == {"jet": 1}
    plant.send("stores", "stock.expected", material="sheet", quantity=1, arrives=at(120), delivery="PO-1")
    assert standing(plant).granted == {"laser": 1}
    assert minutes(plant.plan("jet").jobs[0].start) == 120
    (shortage,) = plant.plan("stores").shortages
    assert (shortage.short, shortage.to_order) == (1, 0)
    assert [(each.order, minutes(each.covered_at), each.late) for each in shortage.orders] == [("dear", 120, 0)]
    assert names(ready(plant, "jet", "laser")) == ["soon"]
    assert names(count(plant, 1, now=110)) == ["dear"]
    assert standing(plant).expected == []


def test_an_overdue_delivery_is_not_counted_on(plant):
    cut(plant, "jet", "J")
    plant.send("stores", "stock.expected", material="sheet", quantity=1, arrives=at(20))
    assert plant.plan("stores").wake_at == at(20)
    plant.tick("stores", now=21)
    assert standing(plant).expected[0].overdue
    assert plant.plan("jet").jobs == []


def test_the_shortage_list_says_what_when_and_who(plant):
    count(plant, 2)
    for order, due, penalty in (("A", 100, 9), ("B", 200, 8)):
        cut(plant, "jet", order, due=due, duration=100, penalty=penalty)
    cut(plant, "laser", "C", due=50, penalty=2)
    (shortage,) = plant.plan("stores").shortages
    assert (shortage.material, minutes(shortage.runs_out), shortage.to_order) == ("sheet", 100, 1)
    (delayed,) = shortage.orders
    assert (delayed.cell, delayed.order, delayed.lacks, delayed.late, delayed.penalty) == ("laser", "C", 1, 1400, 2800)
    plant.send("laser", "order.cancelled", order="C")
    assert plant.plan("stores").shortages == []


def test_plenty_is_granted_ahead_and_few_grants_follow(plant):
    count(plant, 100)
    assert plant.cell("jet").floor.stock.available("sheet") == 25
    assert plant.cell("line").floor.stock.available("sheet") == 0
    before = len(plant.sent(Notice, "stores"))
    for number in range(10):
        cut(plant, "jet", f"J{number}", now=number)
        assert names(ready(plant, "jet")) == [f"J{number}"]
        plant.send("jet", "job.finished", machine="j")
    assert standing(plant).level == 90
    assert len(plant.sent(Notice, "stores")) - before <= 4
    cut(plant, "laser", "all", material_quantity=90)
    assert names(ready(plant, "laser")) == ["all"]


def test_a_quote_counts_on_what_no_cell_claims(plant):
    count(plant, 100)
    cut(plant, "laser", "L", material_quantity=30)
    for need, is_possible in ((65, True), (80, False)):
        plant.send("jet", "order.quote", order="Q", duration=5, due=at(60), material="sheet", material_quantity=need)
        assert (plant.sent(Quote)[-1].planned_end is not None) == is_possible


def test_a_withdrawn_release_gives_its_sheet_back_unless_counted_since(plant):
    count(plant, 2)
    cut(plant, "jet", "J")
    ready(plant, "jet", now=1)
    plant.send("jet", "order.held", order="J", now=2)
    assert standing(plant).level == 2
    assert names(plant.send("jet", "order.resumed", order="J", now=3)) == ["J"]
    count(plant, 2, now=4)
    plant.send("jet", "order.cancelled", order="J", now=5)
    assert standing(plant).level == 2


def test_use_after_a_backdated_count_is_taken_off_it(plant):
    count(plant, 5, at=at(0))
    cut(plant, "jet", "J")
    ready(plant, "jet", now=10)
    count(plant, 3, at=at(5), now=12)
    assert standing(plant).level == 2
    count(plant, 9, at=at(4))
    assert "overtaken" in plant.refusals[-1]


def test_finished_parts_go_into_stock_and_out_again_when_reopened(plant):
    count(plant, 10)
    plant.send("jet", "order.arrived", order="blanks", part="blank", quantity=8, due=at(60))
    plant.send("line", "order.arrived", order="boxes", part="box", quantity=2, due=at(90))
    plant.send("shop", "order.arrived", order="lids", part="lid", quantity=2, due=at(90))
    (release,) = ready(plant, "jet")
    assert [(each.order, each.quantity, minutes(each.arrives)) for each in standing(plant, "blank").expected] == [
        ("blanks", 8, 16)
    ]
    assert [minutes(plant.plan(cell).jobs[0].start) for cell in ("line", "shop")] == [16, 16]
    plant.send("jet", "job.finished", release=release.release, scrap=1, now=15)
    assert (standing(plant, "blank").level, standing(plant, "blank").expected) == (7, [])
    plant.send("jet", "job.reopened", release=release.release, now=16)
    assert standing(plant, "blank").level == 0
    assert ready(plant, "line", "shop") == []
    assert sorted(names(plant.send("jet", "job.finished", release=release.release, now=17))) == ["boxes", "lids"]


def test_an_order_may_name_what_it_puts_into_stock(plant):
    count(plant, 1)
    cut(plant, "laser", "L", quantity=3, into_stock="blank")
    ready(plant, "laser")
    plant.send("laser", "job.finished", machine="l", now=10)
    assert standing(plant, "blank").level == 3
    cut(plant, "laser", "M", into_stock="plank")
    assert "into_stock: 'plank' is not among" in plant.refusals[-1]


def test_an_order_does_not_take_the_sheet_from_one_that_it_waits_for(plant):
    count(plant, 2)
    cut(plant, "jet", "first", due=5000, penalty=1, material_quantity=2)
    cut(plant, "laser", "second", penalty=50, after=[{"cell": "jet", "order": "first"}])
    assert len(plant.sent(Notice)) < 25
    assert names(ready(plant, "jet", "laser")) == ["first"]


def test_stock_events_have_their_effect_or_say_why_not(plant):
    plant.send("jet", "stock.changed", material="sheet", quantity=4)
    plant.send("jet", "stock.expected", material="sheet", quantity=4, arrives=at(9))
    assert plant.refusals == ["material: 'sheet' belongs to the plant, so send this to the cell stores"] * 2
    count(plant, 1, material="shet")
    assert "sheet" in plant.refusals[-1]
    plant.send("stores", "stock.expected", material="sheet", quantity=0, delivery="PO-9")
    assert "no such delivery" in plant.sent(Caution)[-1].reason
    plant.send("jet", "stock.changed", material="foil", quantity=1)
    plant.send("jet", "order.arrived", order="F", duration=1, due=at(9), material="foil")
    assert names(ready(plant, "jet")) == ["F"]
    assert plant.sent(Notice) == []


@pytest.mark.parametrize(
    ("text", "reason"),
    [
        (PLANT + '[cells.more]\nkind = "storehouse"\nmaterials = ["sheet"]', "already belongs to stores"),
        (PLANT.replace('"sheet", "blank"', '"sheet"'), "cells.jet.parts.blank.into_stock"),
        (PLANT.replace('"sheet", "blank"', '"sheet", "blank", "sheet"'), "listed 2 times"),
        (PLANT + 'plant_materials = { rod = "stores" }', "leave it out"),
    ],
)
def test_a_plant_file_that_does_not_fit_is_refused(text, reason):
    with pytest.raises(InputError, match=reason):
        plant_of(text)
