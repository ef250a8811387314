"""Stock, changed orders, breakdowns and scrap, in each kind of dispatching cell."""

import pytest

from schemas.messages import Alert, Quote, Release, Storehouse, Withdrawn
from tests.support.bench import Bench, at, minutes

# In each, an order is ten minutes on machine m and takes one unit of its material.
CELLS = {
    "priority": 'kind = "priority"\nmachines = ["m"]\n',
    "conwip": 'kind = "conwip"\nmachines = ["m"]\ncards = 1\n'
    'parts.steel = { times = [10], material = "steel" }\nparts.brass = { times = [10], material = "brass" }\n',
    "lots": 'kind = "lot-streaming"\nmachines = ["m"]\nobjective = "tardiness"\n'
    'parts.steel = { route = [{ m = 10 }], material = "steel" }\n'
    'parts.brass = { route = [{ m = 10 }], material = "brass" }\n',
}
READY = "machine.ready", {"machine": "m"}
STARTED = "job.started", {"machine": "m"}


def order(name, due=100, material="steel", event="order.arrived", **fields):
    both = {"duration": 10, "material": material, "part": material, "quantity": 1}
    return event, {"order": name, "due": at(due), **both, **fields}


def about(event, name, **fields):
    return f"order.{event}", {"order": name, **fields}


def stock(quantity, material="steel", **fields):
    return "stock.changed", {"material": material, "quantity": quantity, **fields}


def names(releases):
    return [release.order for release in releases]


def blocked(bench):
    return {each.order: each.reason for each in bench.plan.blocked}


def next_job(bench, *events):
    """Finishes the machine's job ten minutes on, and returns what it is given then."""
    return names(bench.batch([*events, ("job.finished", {"machine": "m"}), READY], bench.now + 10))


@pytest.fixture(params=CELLS)
def cell(request):
    return CELLS[request.param] + "budget_ms = 3\n"


@pytest.fixture
def bench(cell):
    return Bench(cell)


def test_an_order_waits_visibly_for_stock_and_a_release_uses_it_up(bench):
    assert bench.batch([stock(0), order("a", 10), order("b", 20), READY]) == []
    assert blocked(bench)["a"] == "waits for material steel: it needs 1 and 0 is in stock"
    assert names(bench.batch([stock(1)])) == ["a"]
    assert next_job(bench) == []
    assert names(bench.batch([order("never reported", material="brass")])) == ["never reported"]
    assert next_job(bench, stock(5)) == ["b"]


def test_scarce_stock_goes_where_it_saves_most(bench):
    assert names(bench.batch([stock(1), order("soon", 10), order("dear", 60, penalty=9), READY])) == ["dear"]
    assert "other orders save more" in blocked(bench)["soon"]


def test_material_is_asked_for_ahead_of_need_and_withdrawn_if_the_plan_changes(bench):
    bench.batch([order("a", 10), order("b", 20, "brass"), READY, STARTED])
    assert [(each.order, each.material, each.quantity) for each in bench.sent(Storehouse)] == [("a", "steel", 1)]
    assert minutes(bench.cell.progress.wake_at) == 5
    bench.tick(5)
    bench.tick(6)
    bench.batch([about("held", "b")])
    asked, withdrawn = bench.sent(Storehouse)[1:]
    assert (asked.order, minutes(asked.needed_at), withdrawn.order, withdrawn.quantity) == ("b", 10, "b", 0)
    assert withdrawn.withdrawn


@pytest.mark.parametrize("event", ["held", "cancelled"])
def test_an_unstarted_release_is_withdrawn_with_its_stock_and_the_machine_gets_other_work(bench, event):
    (first,) = bench.batch([stock(1), order("a", 10), order("b", 30), READY])
    assert names(bench.batch([about(event, "a")])) == ["b"]
    assert [each.release for each in bench.sent(Withdrawn)] == [first.release]
    assert next_job(bench, stock(1)) == []
    assert names(bench.batch([about("resumed", "a")])) == ["a"]


def test_started_work_is_not_interrupted_by_a_cancellation_or_a_rush(bench):
    bench.batch([order("a", 10), order("b", 20), order("c", 900, "brass"), READY, STARTED])
    assert bench.batch([about("cancelled", "a"), about("rushed", "c")]) == bench.sent(Withdrawn) == []
    assert next_job(bench) == ["c"]
    assert "rushed" in bench.sent(Release)[-1].reason
    assert (bench.plan.totals.finished, bench.plan.open_orders) == (0, 2)


def test_a_change_is_applied_even_if_it_comes_before_its_order(bench):
    early = [about("changed", "b", due=at(10), penalty=5), about("held", "c"), about("cancelled", "d")]
    assert names(bench.batch([*early, *(order(name, 15) for name in "abcd"), READY])) == ["b"]
    assert (blocked(bench), bench.plan.open_orders, bench.refusals) == ({"c": "on hold"}, 3, [])


def test_a_change_that_makes_a_release_wrong_withdraws_it(bench):
    bench.batch([order("a"), READY])
    assert bench.batch([about("changed", "a", due=at(5))]) == []
    assert names(bench.batch([about("changed", "a", part="brass", material="brass")])) == ["a"]
    assert len(bench.sent(Withdrawn)) == 1


def test_an_overtaken_event_does_not_undo_a_newer_one(bench):
    bench.batch([order("a"), about("held", "a", at=at(4)), stock(0, at=at(4))], 5)
    bench.batch([about("resumed", "a", at=at(3)), stock(9, at=at(3)), READY])
    assert (bench.sent(Release), len(bench.refusals)) == ([], 2)


def test_an_earliest_start(bench):
    assert names(bench.batch([order("a", 10, earliest_start=at(30)), order("b"), READY])) == ["b"]
    assert next_job(bench) == []
    while not (releases := bench.tick(minutes(bench.cell.progress.wake_at))):
        pass
    assert (names(releases), bench.now) == (["a"], 30)


def test_a_breakdown_withdraws_unstarted_work_and_blocks_its_orders(bench):
    (first,) = bench.batch([order("a"), READY])
    bench.send("machine.down", 1, machine="m")
    assert ([each.release for each in bench.sent(Withdrawn)], blocked(bench)) == (
        [first.release],
        {"a": "machine m is down"},
    )
    (again,) = bench.batch([READY], 20)
    assert (again.order, again.release != first.release, blocked(bench)) == ("a", True, {})


def test_started_work_pauses_over_a_breakdown_and_resumes(bench):
    first = bench.batch([order("a", 10), order("b"), READY, STARTED])
    bench.send("machine.down", 4, machine="m", until=at(24))
    assert ([minutes(job.end) for job in bench.plan.jobs], blocked(bench)["b"]) == (
        [30, 40],
        "machine m is down until 06:24",
    )
    assert bench.batch([READY], 34) == first
    assert [minutes(job.end) for job in bench.plan.jobs] == [40, 50]


def test_a_start_that_crossed_its_withdrawal_restores_the_release(bench):
    (first,) = bench.batch([order("a"), READY])
    bench.send("machine.down", 2, machine="m")
    bench.send("job.started", release=first.release)
    assert [(job.release, job.order) for job in bench.plan.jobs] == [(first.release, "a")]
    bench.send("job.finished", 12, machine="m")
    assert (bench.plan.totals.finished, bench.refusals) == (1, [])


def test_a_silent_job_raises_one_alert(bench):
    bench.batch([order("a"), READY, STARTED])
    assert minutes(bench.cell.progress.wake_at) == 25
    bench.tick(24)
    assert bench.sent(Alert) == []
    bench.tick(25)
    bench.tick(99)
    assert ([alert.kind for alert in bench.sent(Alert)], bench.cell.progress.wake_at) == (["silent"], None)


@pytest.mark.parametrize(("setting", "again"), [("report", []), ("remake", ["a"])])
def test_scrap_is_reported_or_made_again(cell, setting, again):
    bench = Bench(f'{cell}on_scrap = "{setting}"')
    bench.batch([order("a"), READY, STARTED])
    assert names(bench.batch([("job.finished", {"machine": "m", "scrap": 1}), READY], 10)) == again
    assert [(alert.kind, alert.quantity) for alert in bench.sent(Alert)] == [("scrap", 1)]


@pytest.mark.parametrize(("setting", "first"), [("", "urgent"), ("freeze = 1", "a"), ("least_gain = 50", "a")])
def test_calm_plans(cell, setting, first):
    bench = Bench(cell + setting)
    bench.batch([order("a", 10, penalty=2), order("urgent", 20, "brass")])
    assert names(bench.batch([about("changed", "urgent", due=at(10), penalty=3), READY])) == [first]


def test_a_quote_gives_a_date_and_the_cost_to_others_and_changes_nothing(bench):
    bench.batch([order("a", 10), order("b", 20), stock(0, "brass")])
    before, decisions = bench.cell.save(), len(bench.decisions)
    bench.batch([order("a", 10, event="order.quote", penalty=50), order("q", material="brass", event="order.quote")])
    urgent, impossible = bench.sent(Quote)
    assert (urgent.order, minutes(urgent.planned_end), urgent.added_penalty, urgent.own_penalty) == ("a", 10, 20, 0)
    assert (impossible.planned_end, impossible.blocked[:24]) == (None, "waits for material brass")
    assert (bench.cell.save() | {"warned": before["warned"], "questions": {}}, len(bench.decisions)) == (
        before,
        decisions,
    )


def test_a_ready_that_overtook_the_start_or_the_finish_is_not_lost(bench):
    (first,) = bench.batch(
        [order("a", 10), order("b", 20), order("c", 30), ("machine.ready", {"machine": "m", "at": at(0)})]
    )
    assert bench.send("machine.ready", 10, machine="m", at=at(10)) == [first]
    late = [
        ("job.started", {"release": first.release, "at": at(1)}),
        ("job.finished", {"release": first.release, "at": at(9)}),
    ]
    (second,) = bench.batch(late)
    bench.send("machine.ready", 20, machine="m", at=at(20))
    assert names(bench.send("job.finished", release=second.release, at=at(20))) == ["c"]


def test_of_100_pieces_10_are_scrapped_in_step_1_and_step_2_is_released_for_90():
    bench = Bench(
        'kind = "lot-streaming"\nmachines = ["m", "n"]\nsplit = "none"\nparts.p.route = [{ m = 1 }, { n = 1 }]'
    )
    bench.batch([about("arrived", "o", part="p", quantity=100), READY, ("machine.ready", {"machine": "n"})])
    bench.send("job.finished", 100, machine="m", scrap=101)
    (second,) = bench.send("job.finished", 100, machine="m", scrap=10)
    assert (second.step, second.quantity, bench.refusals[0][:24]) == (2, 90, "scrap: 101 is more than ")


def test_a_line_starts_the_pieces_that_the_stock_covers():
    bench = Bench(CELLS["conwip"])
    bench.batch([stock(2), order("a", quantity=5), READY])
    assert [next_job(bench), next_job(bench)] == [["a"], []]
    assert "it needs 3 and 0 is in stock" in blocked(bench)["a"]
