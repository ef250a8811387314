import pytest

from dispatcher.colony.effort import Effort
from tests.support.bench import Bench, at, minutes

CUTTER = 'kind = "priority"\nmachines = ["jet"]\nbudget_ms = 3\n'


def order(name, duration=10, due=60, **fields):
    return "order.arrived", {"order": name, "duration": duration, "due": at(due), **fields}


READY = "machine.ready", {"machine": "jet"}


@pytest.fixture
def bench():
    bench = Bench(CUTTER)
    bench.batch([order("a", due=10), order("b", due=20), order("c", due=30)])
    return bench


def test_work_goes_out_only_after_a_ready_and_one_ready_buys_one_release(bench):
    assert bench.plan.sequence == ["a", "b", "c"]
    (release,) = bench.send("machine.ready", 2, machine="jet")
    assert (release.order, minutes(release.planned_start), minutes(release.planned_end)) == ("a", 2, 12)
    assert bench.send("job.finished", 12, release=release.release) == []


def test_a_machine_stays_ready_until_something_can_go():
    bench = Bench(CUTTER)
    assert bench.batch([READY, READY]) == []
    assert [release.order for release in bench.batch([order("a"), order("b")], 5)] == ["a"]


def test_a_further_ready_or_a_tick_repeats_an_unanswered_release(bench):
    first = bench.batch([READY])
    assert bench.batch([READY], 1) == bench.tick(2, reannounce=True) == first
    bench.send("job.started", machine="jet")
    assert bench.tick(reannounce=True) == []


def test_a_ready_after_the_start_ends_the_job_and_a_late_finish_is_harmless(bench):
    (first,) = bench.batch([READY])
    bench.send("job.started", release=first.release)
    assert bench.batch([READY], 14)[0].order == "b"
    bench.send("job.finished", release=first.release)
    assert (bench.plan.totals.finished, bench.plan.totals.penalty, bench.refusals) == (1, 4, [])
    assert list(bench.cell.floor.jobs.open) == ["c-2"]


def test_ready_only_takes_each_ready_as_the_end_of_the_last_job():
    bench = Bench(CUTTER + 'handshake = "ready-only"')
    bench.batch([order("a", due=10), order("b", due=20), READY])
    assert bench.tick(1, reannounce=True) == []
    assert bench.batch([READY], 10)[0].order == "b"
    assert bench.batch([READY], 23) == []
    assert (bench.plan.totals.finished, bench.plan.totals.penalty) == (2, 3)


@pytest.mark.parametrize(("now", "first"), [(0, "cheap"), (30, "dear")])
def test_it_solves_from_the_true_time(now, first):
    bench = Bench(CUTTER)
    bench.batch([order("cheap", due=10, penalty=1), order("dear", due=20, penalty=5)])
    assert bench.batch([READY], now)[0].order == first


def test_the_reason_and_the_runner_up():
    bench = Bench(CUTTER, 'timezone = "Europe/Warsaw"')
    (release,) = bench.batch([order("a", due=12, penalty=0.5), order("b", due=25), READY])
    assert release.reason == (
        "Order a goes next: the next best choice, order b, would add 4 in penalties."
        " It is due 07:12 and should finish with 2 min to spare."
    )
    rival = bench.decisions[-1].runners_up["c-1"]
    assert (rival.order, rival.extra_cost, rival.exact) == ("b", 4, True)


def test_an_overrun_moves_the_plan_and_shows_the_orders_at_risk(bench):
    bench.batch([READY, ("job.started", {"machine": "jet"})])
    assert bench.plan.at_risk == []
    bench.tick(15)
    assert {(risk.order, risk.late) for risk in bench.plan.at_risk} == {("a", 5), ("b", 5), ("c", 5)}
    assert bench.plan.objective == -15


def test_a_burst_is_one_decision():
    bench = Bench(CUTTER)
    bench.batch([READY, *(order(f"o{number}", due=number) for number in range(1000))])
    assert len(bench.decisions) == 1
    assert (len(bench.plan.sequence), len(bench.plan.jobs)) == (1000, 200)


def test_on_the_events_clock_a_waiting_machine_is_served_before_time_moves_on():
    bench = Bench(CUTTER, 'clock = "events"')
    releases = bench.batch([order("a", at=at(0)), READY, order("b", due=0, at=at(5))])
    assert [(release.order, minutes(release.at)) for release in releases] == [("a", 0)]


@pytest.mark.parametrize(
    ("event", "fields", "reason"),
    [
        ("machine.ready", {"machine": "jot"}, "machine: unknown machine 'jot'; did you mean 'jet'?"),
        ("job.started", {"release": "c-1"}, "release: 'c-1' is not a release of this cell"),
        ("job.finished", {"release": "c-²"}, "release: 'c-²' is not a release of this cell"),
        ("job.started", {"machine": "jet"}, "machine: 'jet' has no current release"),
    ],
)
def test_events_that_do_not_fit_are_refused(bench, event, fields, reason):
    bench.send(event, 3, **fields)
    assert bench.refusals == [reason]


def test_when_the_search_fails_a_rule_decides_and_says_so():
    bench = Bench(CUTTER)
    bench.batch([order(f"o{number}", due=number) for number in range(30)])
    bench.cell.floor.machines["jet"].ready = True
    decision = bench.cell.decide(Effort(progress=lambda: 1 / 0)).decision
    assert (decision.method, decision.fallback) == ("atc", "ZeroDivisionError: division by zero")
    assert decision.releases[0].reason.endswith("The search failed, so the ATC rule decided.")
