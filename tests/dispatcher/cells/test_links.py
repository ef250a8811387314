"""Orders that wait for orders in other cells, in each kind of dispatching cell."""

import pytest

from schemas.messages import Alert, Caution, Notice, Rejected, Withdrawn
from tests.support.bench import at, minutes
from tests.support.plant_bench import PlantBench

KINDS = {
    "priority": "lead_time = 5000\nparts.p = { time = 10 }",
    "conwip": "cards = 2\nparts.p = { times = [10] }",
    "lot-streaming": 'split = "none"\nparts.p = { route = [{ m = 10 }] }',
    "shop": 'parts.p = { steps = [{ on = "m", time = 10 }] }',
}
M = {"machine": "m"}


def plant_text(kind):
    return "".join(
        f'[cells.{name}]\nkind = "{kind}"\nmachines = ["m"]\nbudget_ms = 1\n{KINDS[kind]}\n'
        for name in ("up", "mid", "down")
    )


@pytest.fixture(params=KINDS)
def plant(request):
    return PlantBench(plant_text(request.param))


def of(cell, order="A", **more):
    return {"cell": cell, "order": order, **more}


def arrive(plant, cell, *after, order="A", now=None, **fields):
    fields = {"part": "p", "quantity": 1, "after": list(after), **fields}
    return plant.send(cell, "order.arrived", now, order=order, **fields)


def run(plant, cell, now, **tally):
    (release,) = plant.send(cell, "machine.ready", **M)
    plant.send(cell, "job.started", release=release.release)
    return plant.send(cell, "job.finished", now, release=release.release, **tally)


def blocked(plant, cell):
    return {each.order: each.reason for each in plant.plan(cell).blocked}


def starts(plant, cell):
    return {job.order: minutes(job.start) for job in plant.plan(cell).jobs}


def warnings(plant, cell):
    return [each.reason for each in plant.sent(Caution, cell)]


def where(releases):
    return [(each.cell, each.order) for each in releases]


@pytest.mark.slow
@pytest.mark.parametrize("follower_first", [False, True])
def test_the_later_order_waits_for_the_finish_and_the_transfer(plant, follower_first):
    arrivals = [("up",), ("down", of("up", transfer="20 min"))]
    for arrival in reversed(arrivals) if follower_first else arrivals:
        arrive(plant, *arrival)
    assert plant.send("down", "machine.ready", **M) == []
    assert starts(plant, "down") == {"A": 30}
    assert run(plant, "up", now=15) == []
    assert minutes(plant.plan("down").wake_at) == 35
    assert plant.tick("down", now=34) == []
    assert where(plant.tick("down", now=35)) == [("down", "A")]


@pytest.mark.slow
def test_it_waits_for_the_last_of_several_and_many_may_wait_for_one(plant):
    arrive(plant, "up")
    arrive(plant, "mid", of("up"))
    arrive(plant, "down", order="own")
    arrive(plant, "down", of("up"), of("mid"), "own")
    run(plant, "down", now=10)
    assert plant.send("down", "machine.ready", **M) == []
    assert run(plant, "up", now=20) == []
    assert where(run(plant, "mid", now=30)) == [("down", "A")]


def test_an_order_that_was_finished_before_counts_from_its_real_end(plant):
    arrive(plant, "up")
    run(plant, "up", now=10)
    arrive(plant, "down", of("up", transfer=50), now=40)
    assert starts(plant, "down") == {"A": 60}


@pytest.mark.slow
@pytest.mark.parametrize(("event", "words"), [("order.held", "is on hold"), ("order.cancelled", "is cancelled")])
def test_a_hold_and_a_cancellation_travel_down_until_they_are_taken_back(plant, event, words):
    arrive(plant, "mid", of("up"))
    assert blocked(plant, "mid") == {"A": "waits for order A in cell up, which is unknown"}
    arrive(plant, "up")
    arrive(plant, "down", of("mid"))
    plant.send("up", event, order="A")
    reason = f"waits for order A in cell up, which {words}"
    assert blocked(plant, "mid") == {"A": reason}
    assert blocked(plant, "down") == {"A": f"waits for order A in cell mid, which is blocked: {reason}"}
    assert len(warnings(plant, "mid")) == (event == "order.cancelled")
    plant.send("up", "order.resumed", order="A")
    assert (blocked(plant, "down"), starts(plant, "down")) == ({}, {"A": 20})


def test_a_breakdown_under_the_earlier_order_moves_or_blocks_the_later(plant):
    arrive(plant, "up")
    arrive(plant, "down", of("up"))
    plant.send("up", "machine.ready", **M)
    plant.send("up", "job.started", **M)
    plant.send("up", "machine.down", **M, until=at(100))
    assert starts(plant, "down") == {"A": 110}
    plant.send("up", "machine.down", **M)
    assert "which is blocked" in blocked(plant, "down")["A"]


@pytest.mark.slow
def test_a_rush_a_hold_and_a_cancellation_travel_up(plant):
    arrive(plant, "up")
    arrive(plant, "mid", of("up"))
    arrive(plant, "down", of("mid"), due=at(100), penalty=7)
    first, second = (plant.cell(name).floor.links for name in ("up", "mid"))
    plant.send("down", "order.rushed", order="A")
    assert first.rush_of("A") is not None
    plant.send("down", "order.held", order="A")
    assert (first.rush_of("A"), second.needs_of("A")[0].by) == (None, None)
    plant.send("down", "order.cancelled", order="A")
    assert second.needs_of("A") == []
    assert warnings(plant, "mid") == [
        "order A in cell down was cancelled, and no longer waits for order A, which stays open here"
    ]
    plant.send("down", "order.resumed", order="A")
    assert [need.penalty for need in second.needs_of("A")] == [7]


def test_a_shortfall_is_warned_of_and_the_later_order_goes_on(plant):
    arrive(plant, "up")
    arrive(plant, "down", of("up"))
    plant.send("down", "machine.ready", **M)
    assert where(run(plant, "up", now=10, scrap=1)) == [("down", "A")]
    assert warnings(plant, "down") == [
        "order A comes after order A in cell up, which was finished 1 short, with 0 good"
    ]


@pytest.mark.slow
@pytest.mark.parametrize("event", ["job.reopened", "order.reworked"])
@pytest.mark.parametrize("started", [False, True])
def test_a_finish_that_is_taken_back_withdraws_an_offer_and_lets_started_work_go_on(plant, event, started):
    arrive(plant, "up")
    arrive(plant, "down", of("up"))
    plant.send("down", "machine.ready", **M)
    run(plant, "up", now=10)
    if started:
        plant.send("down", "job.started", **M)
    assert plant.send("up", event, order="A") == []
    again = "order A waits for order A in cell up again"
    assert [each.reason for each in plant.sent(Withdrawn)] == ([] if started else [again])
    assert [each.partition(";")[0] for each in warnings(plant, "down")] == ([again] if started else [])
    released = plant.send("up", "job.finished", 20, **M) if event == "job.reopened" else run(plant, "up", now=20)
    assert where(released) == ([] if started else [("down", "A")])


def test_a_resumed_order_does_not_trust_what_it_heard_before_its_cancellation(plant):
    arrive(plant, "up")
    arrive(plant, "down", of("up"))
    run(plant, "up", now=10)
    plant.send("down", "order.cancelled", order="A")
    plant.send("up", "job.reopened", order="A")
    plant.send("down", "machine.ready", **M)
    assert plant.send("down", "order.resumed", order="A") == []


def test_after_can_be_changed(plant):
    arrive(plant, "up")
    arrive(plant, "down")
    plant.send("down", "machine.ready", **M)
    assert plant.send("down", "order.changed", order="A", after=[of("up")]) == []
    assert len(plant.sent(Withdrawn)) == 1
    plant.send("down", "order.changed", order="A", after=[of("up", transfer=30)])
    assert starts(plant, "down") == {"A": 40}
    assert where(plant.send("down", "order.changed", order="A", after=[])) == [("down", "A")]
    assert not plant.cell("up").floor.links


def test_a_start_too_soon_is_booked_with_an_alert(plant):
    arrive(plant, "down", of("up"))
    plant.send("down", "job.started", order="A", **M)
    assert [(each.kind, "A in cell up" in each.reason) for each in plant.sent(Alert)] == [("precedence", True)]


def test_a_cycle_through_three_cells_is_refused(plant):
    arrive(plant, "mid", of("up"))
    arrive(plant, "mid", "A", order="B")
    arrive(plant, "down", of("mid", "B"))
    arrive(plant, "up", of("down"))
    arrive(plant, "up")
    plant.send("up", "order.changed", order="A", after=[of("mid", "B")])
    assert ["would make a cycle across cells" in reason for reason in plant.refusals] == [True, True]
    assert blocked(plant, "down") == {}


def test_halves_of_a_cycle_that_cross_are_blocked_until_one_is_changed(plant):
    arrive(plant, "up")
    arrive(plant, "down")
    halves = (("up", "down"), ("down", "up"))
    plant.batch([(cell, "order.changed", {"order": "A", "after": [of(other)]}) for cell, other in halves])
    for cell, _ in halves:
        assert "in a cycle" in blocked(plant, cell)["A"]
        assert ["makes a cycle" in each.reason for each in plant.sent(Rejected, cell)] == [True]
        assert plant.send(cell, "machine.ready", **M) == []
    assert where(plant.send("up", "order.changed", order="A", after=[])) == [("up", "A")]
    assert blocked(plant, "down") == {}


def test_a_small_move_is_not_told_and_a_retell_tells_all(plant):
    arrive(plant, "up", earliest_start=at(1000))
    arrive(plant, "down", of("up"))
    told = len(plant.sent(Notice))
    plant.send("up", "order.changed", order="A", earliest_start=at(1010))
    plant.tick("up", retell="mid")
    assert len(plant.sent(Notice)) == told
    plant.tick("down", retell="up")
    assert [each.type for each in plant.sent(Notice)[told:]] == ["link.needed", "link.progress"]
    assert starts(plant, "down") == {"A": 1020}


def test_nothing_of_a_link_is_kept_once_its_orders_are_closed(plant):
    arrive(plant, "up")
    arrive(plant, "down", of("up"))
    run(plant, "up", now=10)
    run(plant, "down", now=20)
    assert not any(plant.cell(name).floor.links for name in ("up", "down"))
    assert where(plant.batch([("down", "order.reworked", {"order": "A"}), ("down", "machine.ready", M)])) == [
        ("down", "A")
    ]


def test_a_transfer_within_a_cell_is_refused(plant):
    arrive(plant, "up", of("up", "B", transfer=5))
    assert plant.refusals == ["after: order 'B' is in this cell, so it can have no transfer time"]
