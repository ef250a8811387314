from collections import Counter, defaultdict
from itertools import permutations

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from dispatcher.registry import SETTINGS
from dispatcher.simulation.plant import SimulatedPlant, play
from dispatcher.simulation.signals import Scenario, Signal
from schemas.messages import Plan, Release
from schemas.plant import Plant
from tests.dispatcher.cells.test_conwip import order
from tests.dispatcher.solvers.test_shop import cost_of, random_problem
from tests.support.bench import START, Bench, minutes

SHOP = """kind = "lot-streaming"
machines = ["a", "b", "c"]
budget_ms = 5
transfer_lot = 10
parts.top = { setup = 1, route = [{ a = 0.5 }, { b = 0.5 }] }
parts.bottom = { route = [{ c = 0.2 }] }
parts.plate = { route = [{ a = 0.1, b = 9 }] }
parts.slow = { route = [{ b = 30 }] }
"""


def ready(*machines):
    return [("machine.ready", {"machine": machine}) for machine in machines]


def finish(bench, release, now=None):
    events = [("job.finished", {"release": release.release}), *ready(release.machine)]
    return bench.batch(events, minutes(release.planned_end) if now is None else now)


def run_out(bench, running):
    while running:
        running.sort(key=lambda release: release.planned_end)
        running += finish(bench, running.pop(0))


def plant_for(problem, **settings):
    cell = {key: value for key, value in problem.items() if key not in ("demand", "due", "penalty")}
    return Plant.parse({"cells": {"c": {**cell, "budget_ms": 3, **settings}}}, SETTINGS)


def played(plant, scenario, script):
    """Plays the script, checks precedence and overlap, and returns the plans and the finished sub-batches."""
    seen, releases, busy, lots = [], {}, {}, defaultdict(list)
    cell = play(plant, scenario, START, {"c": script}, watch=seen.append)["c"]
    for each in seen:
        if isinstance(each, Release):
            steps = lots[each.order, each.lot]
            assert "failed" not in each.reason
            assert each.machine not in busy
            assert each.machine in plant.cells["c"].parts[each.part].route[each.step - 1]
            assert [(r.step, r.quantity) for r, _ in steps] == [(step, each.quantity) for step in range(1, each.step)]
            assert all((other.order, other.lot) != (each.order, each.lot) for other in busy.values())
            releases[each.release] = busy[each.machine] = each
        elif isinstance(each, Signal) and each.type == "job.finished":
            release = busy.pop(releases[each.fields["release"]].machine)
            lots[release.order, release.lot].append((release, minutes(each.at)))
    made = Counter()
    for (name, _), steps in lots.items():
        assert len(steps) == len(plant.cells["c"].parts[steps[0][0].part].route)
        made[name] += steps[0][0].quantity
    assert made == {signal.fields["order"]: signal.fields["quantity"] for signal in script}
    assert not cell.floor.book.open
    return [each for each in seen if isinstance(each, Plan)], lots


@pytest.mark.slow
@pytest.mark.parametrize("objective", ["makespan", "flow-time"])
@pytest.mark.parametrize("split", ["none", "equal", "unequal"])
def test_with_exact_times_the_shop_does_no_worse_than_its_first_plan(objective, split):
    for seed in range(4):
        problem = random_problem(seed, parts=6, objective=objective, split=split)
        script = [Signal("c", "order.arrived", START, order(part, part, n)[1]) for part, n in problem["demand"].items()]
        plans, lots = played(plant_for(problem), Scenario(), script)
        rows = [(steps[0][0].part, steps[0][0].quantity, 0, steps[-1][1]) for steps in lots.values()]
        assert cost_of(problem, rows) <= plans[0].objective + 1e-5
        for part in problem["demand"]:
            sizes = [quantity for name, quantity, *_ in rows if name == part]
            assert split == "unequal" or max(sizes) - min(sizes) <= 3


@pytest.mark.slow
@settings(max_examples=25)
@given(
    st.integers(0, 10**6),
    st.sampled_from(["none", "equal", "unequal"]),
    st.sampled_from(["makespan", "flow-time", "sub-batch-flow-time", "tardiness"]),
    st.sampled_from(["abc", "abc", "paper", "mwr"]),
)
def test_with_times_varied_by_30_percent_nothing_breaks_and_no_piece_is_lost(seed, split, objective, method):
    plant = plant_for(random_problem(seed, objective=objective, split=split), method=method, budget_ms=1)
    scenario = Scenario(seed=seed, orders=5, backlog=2, variation=0.3)
    played(plant, scenario, SimulatedPlant(plant, scenario, START).demand()["c"])


def test_finished_pieces_move_on_before_the_order_is_done():
    bench = Bench(SHOP)
    (first,) = bench.batch([order("o", "top", 20), *ready("a", "b")])
    assert (first.machine, first.lot, first.step, first.quantity, first.setup) == ("a", 1, 1, 10, 1)
    assert {(r.machine, r.lot, r.step, r.setup) for r in finish(bench, first)} == {("a", 2, 1, 0), ("b", 1, 2, 1)}


def test_a_machine_waits_for_a_better_job_but_not_for_one_that_is_late():
    bench = Bench(SHOP)
    (first,) = bench.batch([order("o", "top", 10), order("s", "slow", 10), *ready("a", "b")])
    bench.send("job.started", release=first.release)
    assert (first.machine, minutes(bench.cell.progress.wake_at)) == ("a", pytest.approx(6 + 5 / 60))
    (instead,) = bench.tick(minutes(bench.cell.progress.wake_at))
    assert instead.order == "s"
    assert "held up by a late job" in instead.reason


def test_on_the_events_clock_any_later_event_ends_the_wait():
    bench = Bench(SHOP, 'clock = "events"')
    bench.batch([order("o", "top", 10, at=START), order("s", "slow", 10), *ready("a", "b")])
    assert [release.order for release in bench.send("machine.ready", machine="b", at=START + 3600)] == ["s"]


def test_work_planned_for_a_machine_that_never_reports_goes_to_another():
    bench = Bench(SHOP)
    run_out(bench, bench.batch([order("o", "plate", 30), *ready("b")]))
    assert bench.plan.totals.finished == 1


def test_a_machine_that_has_finished_is_waited_for_only_briefly():
    bench = Bench(SHOP)
    (first,) = bench.batch([order("o", "plate", 10), *ready("a", "b")])
    assert bench.batch([("job.finished", {"release": first.release}), order("p", "plate", 10)], 1) == []
    assert bench.cell.expects_ready()
    assert [release.machine for release in bench.tick(impatient=True)] == ["b"]


def test_kits_match_across_orders():
    bench = Bench(SHOP + 'assemblies = [["top", "bottom"]]')
    orders = [order("t1", "top", 20), order("t2", "top", 15), order("b1", "bottom", 30)]
    run_out(bench, bench.batch([*orders, *ready("a", "b", "c")]))
    (kits,) = bench.plan.kits
    assert (kits.complete, kits.waiting) == (30, {"top": 5, "bottom": 0})
    run_out(bench, bench.batch([order("b2", "bottom", 10)]))
    assert (bench.plan.kits[0].complete, bench.plan.kits[0].waiting) == (35, {"top": 0, "bottom": 5})


@pytest.mark.slow
@pytest.mark.parametrize("split", ["none", "equal", "unequal"])
@pytest.mark.parametrize(("old", "new"), list(permutations(["top", "bottom", "plate", "slow"], 2)))
def test_an_order_whose_part_changes_takes_the_new_route(old, new, split):
    bench = Bench(f'{SHOP}split = "{split}"')
    bench.batch([order("x", old, 20)], 0)
    bench.batch([("order.changed", {"order": "x", "part": new})], 0)
    run_out(bench, bench.batch(ready("a", "b", "c"), 0))
    route, pieces = bench.cell.settings.parts[new].route, Counter()
    for release in (message for message in bench.messages if isinstance(message, Release)):
        assert release.machine in route[release.step - 1]
        pieces[release.step] += release.quantity
    assert list(pieces.values()) == [20] * len(route)
