"""Data as business systems send it, in each kind of dispatching cell."""

import random
from datetime import date

import pytest

from schemas.errors import InputError
from schemas.messages import Caution, Quote, Release, Storehouse
from schemas.times import to_text
from tests.dispatcher.cells.test_real_floor import CELLS, READY, STARTED, stock
from tests.support.bench import Bench, at, minutes, plant_of
from tests.support.event_rows import KINDS


@pytest.fixture(params=CELLS)
def kind(request):
    return request.param


@pytest.fixture
def bench(kind):
    return new_bench(kind)


def new_bench(kind, plant=""):
    return Bench(f"budget_ms = 2\n{CELLS[kind]}", plant)


def order(kind, name, material="steel", event="order.arrived", **fields):
    what = {"duration": 10, "material": material} if kind == "priority" else {"part": material, "quantity": 1}
    return event, {"order": name, "due": at(100), **what, **fields}


def expected(quantity, arrives, **fields):
    return "stock.expected", {"material": "steel", "quantity": quantity, "arrives": arrives and at(arrives), **fields}


def ends(bench):
    return {job.order: minutes(job.end) for job in bench.plan.jobs}


def blocked(bench):
    return {each.order: each.reason for each in bench.plan.blocked}


def warnings(bench):
    return [warning.reason for warning in bench.sent(Caution)]


def test_a_negative_level_leaves_nothing_to_use(kind, bench):
    released = bench.batch([stock(-2), order(kind, "A"), order(kind, "B", "brass", due=at(500)), READY])
    assert [release.order for release in released] == ["B"]
    assert "-2 is in stock" in blocked(bench)["A"]
    assert bench.cell.floor.stock.levels["steel"].level == -2


def test_a_delivery_first_fills_the_hole_of_a_negative_level(kind, bench):
    bench.batch([stock(-2), expected(2, 60), expected(1, 200), order(kind, "A")])
    assert ends(bench) == {"A": 210}


@pytest.mark.parametrize("empty", [None, False, "", " \t"])
def test_an_empty_field_is_one_left_out(kind, bench, empty):
    bench.batch([order(kind, "A", penalty=empty, earliest_start=empty, revenue=empty, id=empty, at=empty)])
    assert (bench.cell.floor.book.open["A"].penalty, warnings(bench)) == (1, [])
    with pytest.raises(InputError, match="order: is required"):
        bench.batch([order(kind, empty)])


def test_zero_is_not_empty(kind, bench):
    bench.batch([order(kind, "A", penalty=0)])
    assert bench.cell.floor.book.open["A"].penalty == 0


@pytest.mark.parametrize(
    ("due_time", "due", "meant"),
    [
        ('"16:00"', "2026-03-02", "2026-03-02T15:00:00Z"),
        ("16:00:00", date(2026, 3, 2), "2026-03-02T15:00:00Z"),
        ('"16:00"', "2026-03-29", "2026-03-29T14:00:00Z"),
        ('"24:00"', " 2026-03-02 ", "2026-03-02T23:00:00Z"),
        ('"16:00"', "2026-03-03T00:00", "2026-03-02T23:00:00Z"),
        (None, "2026-03-03", "2026-03-02T23:00:00Z"),
    ],
)
def test_a_bare_due_date_gets_the_plants_time_of_day(kind, due_time, due, meant):
    bench = new_bench(kind, 'timezone = "Europe/Warsaw"\n' + (f"due_time = {due_time}" if due_time else ""))
    bench.batch([order(kind, "A", due=due), order(kind, "B"), ("order.changed", {"order": "B", "due": due})])
    assert [to_text(each.due) for each in bench.cell.floor.book.open.values()] == [meant, meant]


def test_a_quote_reads_a_bare_due_date_likewise(kind):
    bench = new_bench(kind, 'due_time = "06:04"')
    bench.batch([order(kind, "Q", event="order.quote", due="2026-03-02")])
    assert bench.sent(Quote)[0].own_penalty == 6


@pytest.mark.parametrize("due_time", ['"4 pm"', '"24:01"', "16"])
def test_a_due_time_must_be_a_time_of_day(due_time):
    with pytest.raises(InputError, match=r"plant\.due_time: must be a time of day"):
        plant_of(f"[plant]\ndue_time = {due_time}\n[cells.c]\n{CELLS['priority']}")


def test_the_plan_counts_on_a_delivery_and_the_release_waits_for_the_stock(kind, bench):
    assert bench.batch([stock(0), expected(5, 120), order(kind, "A"), READY]) == []
    assert (ends(bench), bench.plan.expected_penalty, minutes(bench.plan.wake_at)) == ({"A": 130}, 30, 120)
    assert "enough is expected at 08:00" in blocked(bench)["A"]
    assert bench.tick(now=119) == []
    assert bench.sent(Storehouse) == []
    assert bench.tick(now=120) == []
    assert ends(bench) == {}
    assert "expected at 08:00 is overdue" in blocked(bench)["A"]
    assert [release.order for release in bench.batch([stock(5)], now=125)] == ["A"]
    assert bench.cell.floor.stock.deliveries.expected == {}


@pytest.mark.parametrize("rushed", [False, True])
def test_a_ready_machine_takes_other_work_meanwhile(kind, bench, rushed):
    orders = [order(kind, "A", due=at(11), penalty=100), order(kind, "B", "brass", due=at(900))]
    rush = [("order.rushed", {"order": "A"})] if rushed else []
    assert [release.order for release in bench.batch([stock(0), expected(1, 1), *orders, *rush, READY])] == ["B"]
    assert ends(bench) == {"B": 10, "A": 20}


def test_rivals_share_the_stock_and_each_delivery(kind, bench):
    dues = {"D": 900, "C": 130, "B": 70, "A": 10}
    orders = [order(kind, name, due=at(due)) for name, due in dues.items()]
    bench.batch([stock(1), expected(1, 120), expected(1, 60), *orders, READY, STARTED])
    assert ends(bench) == {"A": 10, "B": 70, "C": 130}
    assert "will not cover it" in blocked(bench)["D"]


@pytest.mark.parametrize("kind", ["conwip", "lots"])
def test_the_pieces_on_hand_start_and_the_rest_are_planned_from_the_delivery(kind, bench):
    released = bench.batch([stock(2), expected(9, 120), order(kind, "A", quantity=5), READY])
    assert [release.order for release in released] == ["A"]
    assert (minutes(bench.plan.at_risk[0].planned_end), bench.plan.sequence) == (150, ["A"])
    assert [request.quantity for request in bench.sent(Storehouse)] == [2]
    bench.batch([STARTED, ("clock.tick", {})], now=0)
    assert minutes(bench.plan.at_risk[0].planned_end) == 150


def test_a_quote_counts_on_a_delivery(kind, bench):
    bench.batch([stock(0), expected(1, 120), order(kind, "Q", event="order.quote")])
    assert minutes(bench.sent(Quote)[0].planned_end) == 130


@pytest.mark.parametrize(
    ("events", "left"),
    [
        ([expected(5, 60, delivery="p"), expected(4, 90, delivery="p")], [(4, 90)]),
        ([expected(5, 60, delivery="p"), expected(4, 60, delivery="q")], [(5, 60), (4, 60)]),
        ([expected(5, 60, delivery="p"), expected(0, None, delivery="p")], []),
        ([expected(5, 60), expected(4, 60), expected(3, 30)], [(3, 30), (4, 60)]),
        ([expected(5, 60), expected(0, 60)], []),
        ([expected(5, 60), expected(3, 30), stock(6)], [(4, 60)]),
        ([expected(5, 60), stock(1), stock(1)], [(5, 60)]),
    ],
    ids=["new date", "two ids", "withdrawn", "same time", "withdrawn by time", "a rise", "a fall"],
)
def test_what_is_still_expected(events, left):
    bench = new_bench("priority")
    bench.batch([stock(2), *events])
    deliveries = bench.cell.floor.stock.deliveries.coming("steel", at(0))
    assert [(each.quantity, minutes(each.arrives)) for each in deliveries] == left
    assert warnings(bench) == []


def test_a_delivery_that_changes_nothing_says_why(bench):
    bench.batch([expected(1, 60), expected(1, 70), stock(0), expected(0, 80), expected(1, -5)])
    no_level, not_expected, overdue = warnings(bench)
    assert "no effect yet" in no_level
    assert "no such delivery" in not_expected
    assert "has passed" in overdue


def test_overtaken_word_of_a_delivery_is_refused(bench):
    bench.batch([expected(1, 60, delivery="p", at=at(-1)), expected(1, 90, delivery="p", at=at(-2))])
    assert "overtaken" in bench.refusals[0]


def test_stock_of_a_material_in_another_case_is_warned_of_once(kind, bench):
    bench.batch([order(kind, "A"), stock(0, "Steel"), stock(1, "Steel"), expected(1, 60, material="Steel"), stock(3)])
    assert warnings(bench) == [
        "material: 'Steel' differs from 'steel' only by case, and is taken to be another material"
    ]


def test_an_order_for_a_material_in_another_case_is_warned_of_once():
    bench = new_bench("priority")
    bench.batch([stock(0), order("priority", "A", "STEEL")])
    bench.batch([order("priority", "B", "STEEL")])
    assert ["'STEEL' differs from 'steel'" in warning for warning in warnings(bench)] == [True]


@pytest.mark.parametrize("kind", ["conwip", "lots"])
def test_a_part_in_another_case_cannot_be_made(kind, bench):
    bench.batch([order(kind, "A", "Steel")])
    assert bench.refusals == ["part: unknown part 'Steel'; did you mean 'steel'?"]


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize(
    ("kind", "split"),
    [("priority", None), ("conwip", None), *(("lot-streaming", split) for split in ("none", "equal", "unequal"))],
)
def test_no_release_takes_material_that_is_only_expected(kind, split, seed):
    chance = random.Random(seed)
    settings = KINDS[kind].replace('split = "none"', f'split = "{split}"')
    bench = Bench(f'kind = "{kind}"\nbudget_ms = 1\n{settings}')
    bench.batch([stock(0, "rod")])
    for now in range(60):
        machine = {"machine": chance.choice("mn")}
        part = chance.choice(["peg", "peg", "pin"])
        events = [
            ("order.arrived", {"order": now, "part": part, "quantity": chance.randint(1, 9), "due": at(now + 20)}),
            expected(chance.randint(1, 12), now + chance.randint(1, 30), material="rod"),
            stock(chance.randint(-3, 9), "rod"),
            ("machine.ready", machine),
            ("job.finished", machine),
        ]
        event_type, fields = chance.choice(events)
        level = fields["quantity"] if event_type == "stock.changed" else bench.cell.floor.stock.available("rod")
        decided = len(bench.decisions)
        bench.batch([(event_type, fields)], now)
        released = [release for decision in bench.decisions[decided:] for release in decision.releases]
        taken = [each.quantity for each in released if each.part == "peg" and each.step in (None, 1)]
        assert sum(taken) <= max(0, level)
    assert bench.sent(Release)
