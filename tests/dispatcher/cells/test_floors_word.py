"""What the floor really did, in every kind of cell. The bench's clock is the wall's, and no event has an `at`."""

import pytest

from schemas.messages import Alert, Booking, Caution, Release, ShadowChoice, Withdrawn
from tests.support.bench import Bench, at

# In each, a piece is ten minutes on machine m, and takes one rod.
KINDS = {
    "cutter": 'kind = "priority"\nmachines = ["m"]\nparts.p = { time = 10, material = "rod" }\n',
    "line": 'kind = "conwip"\nmachines = ["m", "n"]\ncards = 1\nparts.p = { times = [10, 1], material = "rod" }\n',
    "shop": 'kind = "lot-streaming"\nmachines = ["m"]\nsplit = "none"\nobjective = "tardiness"\n'
    'parts.p = { route = [{ m = 10 }], material = "rod" }\n',
}
TWO_STEPS = (
    'kind = "lot-streaming"\nmachines = ["m", "twin", "n"]\nsplit = "none"\n'
    'parts.p = { route = [{ m = 1, twin = 2 }, { n = 1 }], material = "rod" }\n'
)
every_kind = pytest.mark.parametrize("cell", KINDS.values(), ids=KINDS)
with_batches = pytest.mark.parametrize("cell", [KINDS["cutter"], KINDS["shop"]], ids=["cutter", "shop"])


def with_orders(cell, plant="", ready="m", **quantities):
    """The first order is the most urgent. Each machine in `ready` has asked for work."""
    bench = Bench(cell + "budget_ms = 2", plant)
    bench.send("stock.changed", material="rod", quantity=100)
    for place, (name, quantity) in enumerate(quantities.items()):
        bench.send("order.arrived", order=name, part="p", quantity=quantity, due=at(10 + 500 * place))
    for machine in ready.split():
        bench.send("machine.ready", machine=machine)
    return bench


def rods_used(bench):
    return 100 - bench.cell.floor.stock.available("rod")


def work(releases):
    return [(each.order, each.machine, each.quantity) for each in releases]


def alerts(bench):
    return [(each.kind, each.order) for each in bench.sent(Alert)]


@every_kind
@pytest.mark.parametrize("names", [{"order": "b"}, {"order": "b", "machine": "m"}, {"order": "b", "release": "c-1"}])
def test_another_order_is_booked_and_the_offer_comes_again(cell, names):
    bench = with_orders(cell, a=1, b=1)
    assert bench.send("job.started", 1, **names) == []
    assert [each.order for each in bench.sent(Withdrawn)] == ["a"]
    assert [(each.kind, each.release, each.order) for each in bench.sent(Booking)] == [("chosen", "c-floor-1", "b")]
    assert rods_used(bench) == 1
    bench.send("job.finished", 12, order="b")
    assert work(bench.send("machine.ready", 13, machine="m")) == [("a", "m", 1)]
    assert (bench.plan.totals.finished, bench.refusals) == (1, [])


@every_kind
def test_a_finish_with_no_start_closes_the_order_that_it_names(cell):
    bench = with_orders(cell, a=1, b=1)
    bench.send("job.finished", 12, order="b", machine="m")
    assert list(bench.cell.floor.book.open) == ["a"]
    assert work(bench.send("machine.ready", 13, machine="m")) == [("a", "m", 1)]
    assert rods_used(bench) == 2


@every_kind
@pytest.mark.parametrize("stop", ["order.held", "order.cancelled"])
def test_starting_a_stopped_order_raises_an_alert(cell, stop):
    bench = with_orders(cell, a=1, b=1)
    bench.send(stop, order="b")
    bench.send("job.started", 1, order="b")
    assert (alerts(bench), bench.refusals) == ([("hold", "b")], [])


@every_kind
@pytest.mark.parametrize("names", [{"machine": "m"}, {"order": "a"}, {"release": "c-1"}])
def test_a_finish_that_is_repeated_after_the_next_release_closes_nothing(cell, names):
    bench = with_orders(cell, a=1, b=1)
    bench.send("job.started", machine="m")
    bench.send("job.finished", 11, **names)
    bench.send("machine.ready", 11.1, machine="m")
    bench.send("job.finished", 11.2, **names)
    assert (list(bench.cell.floor.book.open), list(bench.cell.floor.jobs.open)) == (["b"], ["c-2"])


@every_kind
def test_a_start_ends_a_breakdown(cell):
    bench = with_orders(cell, a=1, b=1)
    bench.send("job.started", machine="m")
    bench.send("machine.down", 2, machine="m")
    bench.send("job.started", 4, machine="m")
    bench.send("job.finished", 14, machine="m")
    assert work(bench.send("machine.ready", machine="m")) == [("b", "m", 1)]


@pytest.mark.slow
@every_kind
@pytest.mark.parametrize("handshake", ["explicit", "ready-only"])
@pytest.mark.parametrize(("numbers", "left"), [({}, 6), ({"remaining": 9}, 9)])
def test_a_paused_job_comes_back_after_other_work_with_the_rest_of_its_time(cell, handshake, numbers, left):
    bench = with_orders(f'{cell}handshake = "{handshake}"\n', a=1, b=1)
    if handshake == "explicit":
        bench.send("job.started", machine="m")
    bench.send("job.paused", 4, machine="m", **numbers)
    assert work(bench.send("machine.ready", 5, machine="m")) == [("b", "m", 1)]
    bench.send("job.finished", 16, order="b")
    (rest,) = bench.send("machine.ready", machine="m")
    assert (rest.order, rest.duration, rods_used(bench)) == ("a", pytest.approx(left), 2)


@every_kind
def test_a_reopened_finish_leaves_the_totals_and_takes_back_the_next_offer(cell):
    bench = with_orders(cell, a=1, b=1)
    bench.send("job.started", machine="m")
    bench.send("job.finished", 1, machine="m")
    bench.send("machine.ready", machine="m")
    bench.send("job.reopened", 2, release="c-1")
    assert [each.order for each in bench.sent(Withdrawn)] == ["b"]
    assert (bench.plan.totals.finished, rods_used(bench)) == (0, 1)
    bench.send("job.finished", 15, machine="m")
    assert work(bench.send("machine.ready", machine="m")) == [("b", "m", 1)]
    assert (bench.plan.totals.finished, bench.plan.totals.penalty) == (1, 5)


@every_kind
def test_rework_reopens_a_finished_order_and_takes_no_material(cell):
    bench = with_orders(cell, a=1)
    bench.send("job.finished", 11, release="c-1")
    bench.send("machine.ready", machine="m")
    assert work(bench.send("order.reworked", 20, order="a", quantity=1, step=1)) == [("a", "m", 1)]
    assert (bench.plan.totals.finished, rods_used(bench)) == (0, 1)
    bench.send("job.finished", 31, machine="m")
    assert (bench.plan.totals.finished, bench.plan.totals.penalty) == (1, 21)


@every_kind
def test_a_cancellation_and_a_rush_are_taken_back(cell):
    bench = with_orders(cell, ready="", a=1, b=1)
    for event_type, name in (("cancelled", "a"), ("rushed", "b"), ("resumed", "a"), ("unrushed", "b")):
        bench.send(f"order.{event_type}", order=name)
    assert work(bench.send("machine.ready", machine="m")) == [("a", "m", 1)]


@with_batches
@pytest.mark.parametrize("handshake", ["explicit", "ready-only"])
def test_the_rest_of_a_job_takes_the_rest_of_its_time_and_no_material(cell, handshake):
    bench = with_orders(f'{cell}handshake = "{handshake}"\n', a=10)
    bench.send("job.finished", 80, machine="m", quantity=7, scrap=1)
    (rest,) = bench.send("machine.ready", machine="m")
    assert (rest.quantity, rest.duration, rods_used(bench)) == (2, 20, 10)


@with_batches
def test_closing_short_and_making_more(cell):
    bench = with_orders(cell, a=10, b=10)
    bench.send("job.finished", 60, release="c-1", quantity=6, final=True)
    bench.send("machine.ready", machine="m")
    bench.send("job.finished", 180, release="c-2", quantity=12)
    assert (bench.plan.open_orders, alerts(bench), rods_used(bench)) == (0, [("short", "a")], 22)


@with_batches
def test_numbers_that_come_just_after_the_ready_amend_the_job_that_it_closed(cell):
    bench = with_orders(cell, a=10, b=10)
    bench.send("job.started", machine="m")
    bench.send("machine.ready", 80, machine="m")
    bench.send("job.finished", 80.1, machine="m", quantity=8)
    book = bench.cell.floor.book
    assert {name: order.finished for name, order in book.open.items()} == {"a": 8, "b": 0}


@with_batches
def test_two_orders_on_one_sheet(cell):
    bench = with_orders(cell, a=1, b=1, c=1)
    bench.send("job.started", 1, order="a")
    bench.send("job.started", order="b")
    (machine,) = bench.cell.view(bench.plan).machines
    assert [machine.job.order, *(job.order for job in machine.further_jobs)] == ["a", "b"]
    bench.send("job.finished", 20, machine="m")
    (refusal,) = bench.refusals
    assert "c-1 (order a" in refusal
    assert "c-floor-1 (order b" in refusal
    assert work(bench.send("machine.ready", machine="m")) == [("c", "m", 1)]
    assert bench.plan.totals.finished == 2


def test_a_shop_job_on_the_other_machine_takes_that_machines_time():
    bench = with_orders(TWO_STEPS, ready="m twin n", a=10)
    bench.send("job.started", 1, release="c-1", machine="twin")
    assert [(job.machine, job.end) for job in bench.plan.jobs] == [("twin", at(21)), ("n", at(31))]
    assert work(bench.send("order.arrived", order="b", part="p", quantity=1)) == [("b", "m", 1)]


def test_a_step_out_of_turn_raises_an_alert_and_the_skipped_one_stays_to_be_done():
    bench = with_orders(TWO_STEPS, ready="", a=10)
    bench.send("job.started", order="a", machine="n")
    bench.send("job.finished", 10, machine="n")
    assert alerts(bench) == [("precedence", "a")]
    assert work(bench.send("machine.ready", machine="m")) == [("a", "m", 10)]
    bench.send("job.finished", 20, machine="m")
    assert (bench.plan.totals.finished, rods_used(bench)) == (1, 10)


def test_a_finish_cannot_be_undone_once_its_remainder_has_started():
    bench = with_orders(TWO_STEPS, a=10)
    bench.send("job.finished", 8, machine="m", quantity=8)
    bench.send("machine.ready", machine="m")
    bench.send("job.started", 9, machine="m")
    bench.send("job.reopened", release="c-1")
    (refusal,) = bench.refusals
    assert "cannot be reopened" in refusal


@every_kind
def test_shadow_mode_books_pauses_and_reopens_and_sends_nothing(cell):
    bench = with_orders(cell, "shadow = true", ready="", a=1, b=1)
    bench.send("job.started", order="b")
    bench.send("job.paused", 4, order="b")
    bench.send("job.started", order="a")
    bench.send("job.finished", 5, order="a")
    bench.send("job.reopened", 6, order="a")
    bench.send("job.finished", 14, order="a")
    bench.send("job.started", order="b")
    bench.send("job.finished", 20, order="b")
    assert [each.started for each in bench.sent(ShadowChoice)] == ["b", "a", "b"]
    assert (bench.sent(Release), bench.sent(Withdrawn), bench.refusals) == ([], [], [])
    assert (bench.plan.totals.finished, bench.plan.totals.penalty, rods_used(bench)) == (2, 4, 2)


@every_kind
def test_under_ready_only_a_start_of_another_order_leaves_the_release_to_be_done(cell):
    bench = with_orders(f'{cell}handshake = "ready-only"\n', a=1, b=1)
    bench.send("job.started", 1, order="b")
    assert work(bench.send("machine.ready", 11, machine="m")) == [("a", "m", 1)]
    assert list(bench.cell.floor.book.open) == ["a"]


@with_batches
def test_pieces_made_on_top_of_a_remainder_take_material(cell):
    bench = with_orders(cell, a=10)
    bench.send("job.finished", 80, release="c-1", quantity=8)
    bench.send("machine.ready", machine="m")
    bench.send("job.finished", 120, release="c-2", quantity=4)
    assert rods_used(bench) == 12


def test_scrap_that_extra_pieces_cover_is_not_made_again():
    bench = with_orders(TWO_STEPS + 'on_scrap = "remake"\n', ready="m n", a=10)
    bench.send("job.finished", 12, machine="m", quantity=12)
    bench.send("job.finished", 24, machine="n", scrap=1)
    assert bench.plan.totals.finished == 1
    assert bench.sent(Alert)[0].reason.endswith("the pieces made on top cover that")


@every_kind
def test_a_rejected_report_does_not_use_up_a_warning(cell):
    bench = with_orders(cell, a=1)
    bench.send("job.finished", 10, release="c-1")
    bench.send("job.finished", release="c-1", step=7, scrap=1)
    assert (len(bench.refusals), bench.sent(Caution)) == (1, [])
    bench.send("job.finished", release="c-1", step=7)
    assert len(bench.sent(Caution)) == 1
