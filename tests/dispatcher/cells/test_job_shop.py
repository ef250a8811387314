"""Orders that bring their own steps. Times are minutes after 06:00 on a Monday."""

import pytest

from dispatcher.cells.shop import catalogue
from schemas.errors import InputError
from schemas.messages import Alert, Withdrawn
from tests.support.bench import Bench, at, minutes

SHOP = 'kind = "shop"\nbudget_ms = 2\nmachines = ["saw", "drill", "weld"]\n'
CREW = SHOP + 'workers = ["w1", "w2"]\ngroups.welders = ["w1", "w2"]\n'
READY = [("machine.ready", {"machine": name}) for name in ("saw", "drill", "weld")]


def order(name, *steps, **fields):
    return "order.arrived", {"order": name, "steps": list(steps), **fields}


def on(machine, time, **fields):
    return {"on": machine, "time": time, **fields}


def where(releases):
    return sorted((each.order, each.step, each.machine) for each in releases)


def done(bench, machine, now):
    return bench.batch([("job.finished", {"machine": machine}), ("machine.ready", {"machine": machine})], now)


def woken(bench):
    return bench.tick(minutes(bench.cell.progress.wake_at))


def blocked(bench):
    return {each.order: each.reason for each in bench.plan.blocked}


def test_a_release_has_the_steps_name_and_its_setup_piece_and_load_times():
    bench = Bench(SHOP)
    (release,) = bench.batch([order("A", on("saw", "2 min", name="cut", setup=5, fixed=7), quantity=10), *READY])
    assert (release.name, release.step, release.setup, release.duration, release.part) == ("cut", 1, 5, 32, None)
    bench.send("job.finished", 32, order="A", step="cut")
    assert bench.plan.totals.finished == 1


def test_branches_run_side_by_side_and_the_step_that_joins_them_waits_for_both():
    bench = Bench(SHOP)
    steps = on("saw", 10, name="a"), on("drill", 20, name="b", after=[]), on("weld", 5, after=["a", "b"])
    assert where(bench.batch([order("A", *steps, due=at(0)), *READY])) == [("A", 1, "saw"), ("A", 2, "drill")]
    assert bench.plan.expected_penalty == 25
    assert done(bench, "saw", 10) == []
    assert where(done(bench, "drill", 20)) == [("A", 3, "weld")]


def test_withdrawing_both_branches_gives_the_material_back_once():
    bench = Bench(SHOP + 'parts.p = { material = "rod", steps = [{ on = "saw" }, { on = "drill", after = [] }] }')
    bench.send("stock.changed", material="rod", quantity=10)
    bench.batch([("order.arrived", {"order": "A", "part": "p", "quantity": 4}), *READY])
    assert bench.cell.floor.stock.available("rod") == 6
    bench.send("order.held", order="A")
    assert (len(bench.sent(Withdrawn)), bench.cell.floor.stock.available("rod")) == (2, 10)


def test_a_wait_runs_through_the_night_and_holds_no_machine():
    bench = Bench(SHOP + 'calendar.shifts = ["06:00-07:00"]')
    bench.batch(
        [order("A", on("saw", 10), {"wait": "1 d"}, on("saw", 5), due=at(0)), order("B", on("saw", 30)), *READY]
    )
    assert where(done(bench, "saw", 10)) == [("B", 1, "saw")]
    assert done(bench, "saw", 40) == []
    while not (releases := woken(bench)):
        pass
    assert (where(releases), bench.now) == ([("A", 3, "saw")], 1450)


@pytest.mark.parametrize("steps", [[{"wait": 30}], [{"wait": 10}, {"wait": 20}]])
def test_an_order_of_waits_alone_ends_by_itself(steps):
    bench = Bench(SHOP)
    bench.batch([order("A", *steps, due=at(20))])
    assert bench.plan.expected_penalty == 10
    while bench.plan.open_orders:
        woken(bench)
    assert (bench.now, bench.plan.totals.penalty) == (30, 10)


def test_a_first_wait_runs_from_the_arrival_and_a_last_one_delays_the_finish_which_can_be_undone():
    bench = Bench(SHOP)
    assert bench.batch([order("A", {"wait": 15}, on("saw", 10), {"wait": 60}, due=at(0)), *READY]) == []
    assert (where(woken(bench)), bench.now) == ([("A", 2, "saw")], 15)
    done(bench, "saw", 25)
    assert bench.plan.open_orders == 1
    bench.tick(100)
    assert (bench.plan.open_orders, bench.plan.totals.penalty) == (0, 85)
    bench.send("job.reopened", 101, release="c-1")
    assert (bench.plan.open_orders, bench.plan.totals.finished, bench.refusals) == (1, 0, [])


def test_outside_work_goes_at_once_in_any_number_and_ends_only_when_reported():
    bench = Bench(SHOP)
    plating = {"name": "plate", "outside": "plater", "wait": 60}
    releases = bench.batch([order(name, plating, on("drill", 5)) for name in "AB"] + READY)
    assert where(releases) == [("A", 1, "plater"), ("B", 1, "plater")]
    while not bench.sent(Alert):
        assert woken(bench) == []
    assert bench.now == 75
    assert [(alert.kind, alert.order) for alert in bench.sent(Alert)] == [("overdue", "A"), ("overdue", "B")]
    bench.send("job.finished", 90, machine="plater")
    assert "cannot be told" in bench.refusals.pop()
    assert where(bench.send("job.finished", 90, order="B", machine="plater")) == [("B", 2, "drill")]


def test_a_changeover_is_paid_as_listed_and_saved_within_a_family():
    bench = Bench(SHOP + 'changeovers.saw = { steel = { brass = 20 } }\nset_up_for.saw = "steel"')
    orders = [order(name, on("saw", 10, setup=5, family=name), due=at(0)) for name in ("brass", "steel")]
    (first,) = bench.batch(orders + READY)
    assert (first.order, first.setup) == ("steel", 0)
    assert "saves a changeover of 20 min" in first.reason
    assert [each.setup for each in done(bench, "saw", 10)] == [20]


def test_a_worker_attends_one_job_until_it_is_reported_done():
    bench = Bench(CREW)
    orders = order("A", on("saw", 20, by="w1"), due=at(20)), order("B", on("drill", 20, by="w1"), due=at(900))
    assert [(each.order, each.worker) for each in bench.batch([*orders, *READY])] == [("A", "w1")]
    assert blocked(bench) == {"B": "step 1 waits for a worker: w1 is not free until 06:20"}
    bench.send("job.started", machine="saw")
    assert bench.tick(25) == []
    assert where(bench.send("job.finished", 30, machine="saw")) == [("B", 1, "drill")]


def test_an_unattended_job_frees_its_worker_after_the_setup():
    bench = Bench(CREW)
    unattended = on("saw", 60, setup=10, by="w1", attended=False)
    bench.batch([order("A", unattended, due=at(70)), order("B", on("drill", 20, by="w1"), due=at(30)), *READY])
    bench.send("job.started", machine="saw")
    assert (where(woken(bench)), bench.now) == ([("B", 1, "drill")], 10)


def test_work_waits_for_its_workers_shift_and_says_so():
    bench = Bench(CREW + 'calendars.w1.shifts = ["14:00-22:00"]\ncalendars.w2.shifts = ["15:00-22:00"]')
    assert bench.batch([order("A", on("weld", 20, by="welders", name="weld")), *READY]) == []
    assert blocked(bench) == {"A": "step 1 (weld) waits for a worker: none of welders is free until 14:00"}
    assert ([each.worker for each in woken(bench)], bench.now) == (["w1"], 480)


def test_an_absent_workers_offer_goes_to_another_and_earlier_steps_go_on_without_any():
    bench = Bench(CREW)
    (first,) = bench.batch([order("A", on("weld", 20, by="welders")), *READY])
    (second,) = bench.send("worker.absent", worker=first.worker)
    assert {first.worker, second.worker} == {"w1", "w2"}
    assert bench.send("worker.absent", worker=second.worker) == []
    assert where(bench.batch([order("B", on("saw", 5), on("weld", 5, by="w1"))])) == [("B", 1, "saw")]
    assert blocked(bench) == {"A": "step 1 waits for a worker: all of welders are absent"}
    assert where(bench.send("worker.present", worker="w2")) == [("A", 1, "weld")]


def test_cards_cap_the_orders_in_work():
    bench = Bench(SHOP + "cards = 1")
    orders = order("A", on("saw", 10), on("drill", 10), due=at(0), penalty=9), order("B", on("weld", 10), due=at(0))
    assert where(bench.batch([*orders, *READY])) == [("A", 1, "saw")]
    assert (bench.plan.cards, bench.plan.cards_in_use) == (1, 1)
    assert where(done(bench, "saw", 10)) == [("A", 2, "drill")]
    assert where(done(bench, "drill", 20)) == [("B", 1, "weld")]


def test_steps_that_have_not_begun_can_be_changed_added_and_dropped():
    bench = Bench(SHOP)
    cut = on("saw", 10, name="cut")
    bench.batch([order("A", cut, on("drill", 10)), *READY])
    bench.send("job.started", machine="saw")
    bench.send("order.changed", order="A", steps=[on("saw", 11, name="cut")])
    assert bench.refusals.pop() == "steps: step 1 (cut) of order 'A' has begun, so it must stay, unchanged"
    steps = [on("drill", 3, name="mark"), cut | {"after": []}, on("weld", 7, after=["mark", "cut"])]
    assert where(bench.send("order.changed", 2, order="A", steps=steps)) == [("A", 1, "drill")]
    done(bench, "drill", 5)
    assert where(done(bench, "saw", 10)) == [("A", 3, "weld")]
    bench.send("order.changed", 11, order="A", steps=steps[:2])
    assert ([each.machine for each in bench.sent(Withdrawn)], bench.plan.totals.finished) == (["weld"], 1)


def test_a_paused_step_takes_the_rest_of_its_time_and_a_skipped_one_stays_to_be_done():
    bench = Bench(SHOP)
    bench.batch([order("A", on("saw", 10), on("drill", 30), on("weld", 5), due=at(0))])
    bench.send("job.started", order="A", machine="drill")
    bench.send("job.paused", 10, machine="drill")
    assert [alert.kind for alert in bench.sent(Alert)] == ["precedence"]
    assert where(bench.batch(READY)) == [("A", 1, "saw")]
    assert bench.plan.expected_penalty == 10 + 10 + 20 + 5
    assert [each.duration for each in done(bench, "saw", 20)] == [20]


@pytest.mark.parametrize(
    ("steps", "cause"),
    [
        ([on("saw", 1), on("dril", 1, name="hole")], "step 2 (hole): unknown machine or group 'dril'; did you mean"),
        ([on("saw", 1, by="saw")], "step 1: unknown worker or group 'saw'"),
        ([on("saw", 1, name="a", after=["b"]), on("saw", 1, name="b")], "after: the steps wait for each other"),
        ([on("saw", 1, after=["x"])], "step 1: after: unknown step 'x'"),
        ([{"outside": "saw", "wait": 1}], "step 1: outside: 'saw' is one of the cell's own machines"),
    ],
)
def test_a_step_that_does_not_fit_the_cell_is_rejected_and_the_cell_goes_on(steps, cause):
    bench = Bench(CREW)
    assert where(bench.batch([order("A", *steps), order("B", on("saw", 1)), *READY])) == [("B", 1, "saw")]
    (refusal,) = bench.refusals
    assert refusal.startswith(f"order 'A', {cause}")


@pytest.mark.parametrize(
    ("step", "cause"),
    [
        ({"on": "saw", "tiem": 1}, "did you mean 'time'"),
        ({"on": "saw", "time": -1}, "between zero and ten years"),
        ({"on": "saw", "wait": 1}, "cannot have on"),
        ({"outside": "plater"}, "outside needs wait"),
        ({"time": 1}, "needs on"),
    ],
)
def test_a_step_that_is_not_well_formed_is_rejected_with_its_order_and_place(step, cause):
    with pytest.raises(InputError, match=rf"order 'A', step 2: .*{cause}"):
        Bench(SHOP).batch([order("A", on("saw", 1, colour="red"), step)])


def test_the_limit_counts_open_operations(monkeypatch):
    monkeypatch.setattr(catalogue, "MOST_OPERATIONS", 10)
    bench = Bench(SHOP)
    bench.batch([order(name, on("saw", 1)) for name in "ABCD"] + [order("long", *[on("drill", 1)] * 6)])
    assert bench.refusals == []
    bench.batch([order("E", on("saw", 1))])
    assert bench.refusals == ["order: the shop would hold 11 open operations, and its limit is 10"]
    bench.send("job.finished", 1, order="long", step=1)
    bench.batch([order("F", on("saw", 1))])
    assert (len(bench.refusals), bench.plan.open_orders) == (1, 6)


def test_the_board_counts_the_last_waits_into_an_orders_end():
    bench = Bench('kind = "shop"\nmachines = ["m"]')
    bench.send("order.arrived", order="a", steps=[{"on": "m", "time": 5}, {"wait": 20}, {"wait": 10}])
    bench.send("machine.ready", machine="m")
    order = bench.cell.view(bench.plan).orders["a"]
    assert (order.what, order.end) == ("1 piece, 3 steps", at(35))


def test_outside_work_that_takes_a_card_ahead_of_the_plan_is_timed_from_now():
    bench = Bench('kind = "shop"\nmachines = ["m"]\ncards = 1')
    urgent = {"order": "urgent", "due": at(5), "steps": [{"on": "m", "time": 5}]}
    plated = {"order": "plated", "steps": [{"outside": "plater", "wait": 60}]}
    (release,) = bench.batch([("order.arrived", urgent), ("order.arrived", plated)])
    assert (release.planned_start, release.planned_end) == (at(0), at(60))
