import heapq
import random

import pytest

from dispatcher.cells.chances import BANDS, Odds, Standing
from dispatcher.cells.margins import CAUTIOUS, LEAST, Margins
from dispatcher.cells.timetables import timetable_of
from dispatcher.cells.track_record import MOST_WATCHED
from schemas.messages import Quote
from tests.support.bench import Bench, at, minutes
from tests.support.loaded_cells import CELLS, loaded, orders, work

CUTTER = f"budget_ms = 2\n{CELLS['cutter']}"


def ask(bench, now=None, **fields):
    bench.send("order.quote", now, **fields, due=at(99_000))
    return bench.sent(Quote)[-1]


def take_promise(bench, now=None, **fields):
    quote = ask(bench, now, **fields)
    bench.send("order.arrived", **fields, due=quote.promise)
    return quote


def margins(bench):
    return bench.cell.progress.track_record.margins


def timed(bench):
    return {order.order: order for order in timetable_of(bench.cell).orders}


def cut(bench, takes):
    (release,) = bench.send("machine.ready", machine="a")
    bench.send("job.started", release=release.release)
    bench.send("job.finished", bench.now + takes, release=release.release)


@pytest.mark.parametrize("kind", CELLS)
def test_an_order_that_takes_its_promise_is_planned_ahead_of_it_whatever_comes_later(kind):
    bench = loaded(kind, 12, seed=1)
    quote = take_promise(bench, order="new", penalty=0.01, **work(kind, random.Random(1)))
    aim = bench.decisions[-1].aims["new"]
    assert quote.planned_end < aim < quote.promise
    assert bench.decisions[-1].trials["new"].taken
    urgent = [{**order, "order": f"u{number}", "due": at(0)} for number, order in enumerate(orders(kind, 20, seed=2))]
    bench.batch([("order.arrived", order) for order in urgent])
    assert timed(bench)["new"].planned_end <= aim + 1e-3
    assert timed(bench)["new"].late_chance < 0.5


def test_with_no_history_the_lead_time_is_doubled_but_not_the_wait_for_the_earliest_start():
    bench = Bench(CUTTER)
    assert minutes(ask(bench, order="Q", duration=30).promise) == 60
    assert minutes(ask(bench, order="Q", duration=30, earliest_start=at(1000)).promise) == 1060


def test_the_margin_is_working_time_on_the_orders_own_machine():
    bench = Bench('kind = "shop"\nmachines = ["a", "b", "c"]\ncalendars.c = {shifts = ["06:00-14:00"]}')
    by_day, always = (ask(bench, order="Q", steps=[{"on": machine, "time": 300}]) for machine in "ca")
    assert (minutes(by_day.planned_end), minutes(by_day.promise)) == (300, 24 * 60 + 120)
    assert (minutes(always.planned_end), minutes(always.promise)) == (300, 600)


def test_there_is_no_promise_without_a_date():
    bench = Bench(CUTTER)
    bench.send("machine.down", machine="a")
    quote = ask(bench, order="Q", duration=30)
    assert (quote.promise, quote.blocked) == (None, "machine a is down")


def test_the_planned_end_as_due_is_no_promise_taken():
    bench = Bench(CUTTER)
    bench.send("order.arrived", order="A", duration=30, due=ask(bench, order="A", duration=30).planned_end)
    assert bench.decisions[-1].aims is None
    assert not bench.decisions[-1].trials["A"].taken


def test_a_promise_is_missed_once_its_date_has_passed_and_only_once():
    bench = Bench(CUTTER)
    take_promise(bench, order="A", duration=30)
    bench.tick(59)
    assert margins(bench).for_quotes == CAUTIOUS
    bench.tick(61)
    raised = margins(bench).for_quotes
    assert raised > CAUTIOUS
    cut(bench, takes=30)
    assert margins(bench).for_quotes == raised
    assert minutes(ask(bench, order="B", duration=30).promise) == pytest.approx(91 + 30 + 30 * raised, abs=1e-3)


def test_an_order_is_judged_by_when_it_ended_and_not_by_when_that_was_heard():
    bench = Bench(CUTTER)
    take_promise(bench, order="A", duration=30)
    (release,) = bench.send("machine.ready", machine="a")
    bench.send("job.finished", 90, release=release.release, at=at(40))
    assert margins(bench).for_quotes < CAUTIOUS


@pytest.mark.parametrize(
    ("event", "fields"),
    [
        ("order.held", {}),
        ("order.cancelled", {}),
        ("order.changed", {"due": at(900)}),
        ("order.changed", {"quantity": 9}),
    ],
)
def test_a_promise_teaches_nothing_once_its_terms_have_changed(event, fields):
    bench = Bench(CUTTER)
    take_promise(bench, order="A", duration=30, quantity=1)
    bench.send(event, order="A", **fields)
    bench.tick(500)
    assert margins(bench) == Margins()


@pytest.mark.slow
@pytest.mark.parametrize(
    ("allowed", "takes", "low", "high"),
    [(12, 10, 0, 0.6), (12, 35, 2, 5), (500, 10, 0, 0.6), (500, 35, 1, 1), (None, 35, 2, 5)],
    ids=["tight and true", "tight and slow", "loose and true", "loose and slow", "undated and slow"],
)
def test_a_plant_that_sends_its_own_dates_teaches_the_margin(allowed, takes, low, high):
    bench = Bench(CELLS["shop"].split("\ncalendar")[0])
    for number in range(24):
        due = {"due": at(bench.now + allowed)} if allowed else {}
        bench.send("order.arrived", order=f"o{number}", steps=[{"on": "a", "time": 10}], **due)
        # The delay is before the start, so it says nothing of the job's own time.
        bench.now += takes - 10
        cut(bench, takes=10)
    assert low <= margins(bench).for_quotes <= high


@pytest.mark.slow
def test_nine_in_ten_are_kept_on_a_noisy_cutter():
    draw = random.Random(3)
    bench = Bench(CUTTER)
    events = [(number * 30 + draw.uniform(0, 90), f"o{number}", None) for number in range(100)]
    heapq.heapify(events)
    bench.send("machine.ready", machine="a")
    while events:
        now, name, finished = heapq.heappop(events)
        seen = len(bench.decisions)
        if finished:
            bench.batch([("job.finished", {"release": finished}), ("machine.ready", {"machine": "a"})], now)
        else:
            take_promise(bench, now, order=name, duration=draw.randint(5, 40))
        for release in (release for decision in bench.decisions[seen:] for release in decision.releases):
            end = now + release.duration * draw.lognormvariate(0, 0.3)
            heapq.heappush(events, (end, release.order, release.release))
    totals = bench.plan.totals
    assert totals.finished == 100
    assert 0.85 <= 1 - totals.late / totals.finished <= 0.97
    assert margins(bench).for_quotes < CAUTIOUS
    assert not bench.cell.progress.track_record.watched and not bench.cell.progress.aims


@pytest.mark.parametrize("scale", [0.1, 1, 4])
def test_the_margin_finds_nine_in_ten_even_if_orders_use_up_their_slack(scale):
    draw = random.Random(0)
    learned = Margins()
    misses = 0
    for _ in range(1000):
        tried = learned.for_quotes
        missed = 0.5 * tried + scale * draw.expovariate(4) > tried
        learned.learn_from_promise(tried, missed)
        misses += missed
    assert 70 <= misses <= 130


def test_one_breakdown_does_not_compound_and_the_margin_never_vanishes():
    learned = Margins()
    for _ in range(100):
        learned.learn_from_promise(CAUTIOUS, missed=True)
    assert CAUTIOUS < learned.for_quotes < 2 * CAUTIOUS
    for _ in range(2000):
        learned.learn_from_promise(learned.for_quotes, missed=False)
    assert learned.for_quotes == pytest.approx(LEAST)


def test_what_is_watched_is_bounded_and_a_promise_still_finds_room():
    bench = Bench(CUTTER)
    bench.batch([("order.arrived", order) for order in orders("cutter", MOST_WATCHED + 50, seed=1)])
    take_promise(bench, order="new", duration=5)
    watched = bench.cell.progress.track_record.watched
    assert len(watched) == MOST_WATCHED
    assert watched["new"].trial.taken


@pytest.mark.slow
def test_a_shop_goes_on_looking_ahead_with_promised_orders():
    bench = Bench('kind = "shop"\nmachines = ["a"]\nbudget_ms = 2')
    for number in range(22):
        bench.send("order.arrived", order=f"o{number}", steps=[{"on": "a", "time": 10}], due=at(bench.now + 15))
        cut(bench, takes=10)
    bench.send("order.arrived", order="long", steps=[{"on": "a", "time": 12}], due=at(bench.now))
    take_promise(bench, order="new", steps=[{"on": "a", "time": 10}])
    assert "new" in bench.cell.progress.aims
    bench.send("machine.ready", machine="a")
    # One search by the colony, and one race of the choices.
    assert len(bench.decisions[-1].rounds) == 2


def test_the_chance_falls_with_the_room_and_needs_a_date():
    bench = Bench('kind = "shop"\nmachines = ["a", "b", "c", "d", "e", "f"]')
    dues = {"a": at(-1), "b": at(50), "c": at(60), "d": at(600), "e": None, "f": at(600)}
    for name, due in dues.items():
        bench.send("order.arrived", order=name, steps=[{"on": name, "time": 60}], due=due)
    bench.send("order.held", order="f")
    chances = {name: order.late_chance for name, order in timed(bench).items()}
    assert 1 == chances["a"] > chances["b"] > 0.5 > chances["c"] > chances["d"] > 0
    assert chances["e"] is chances["f"] is None
    assert {risk.order: risk.late_chance for risk in bench.plan.at_risk} == {"a": 1, "b": chances["b"]}


def test_a_night_is_no_room():
    def chance(due):
        bench = Bench(f'{CUTTER}\ncalendar = {{shifts = ["06:00-14:00"]}}')
        bench.send("order.arrived", order="A", duration=480, due=at(due))
        return timed(bench)["A"].late_chance

    assert chance(481) == chance(23 * 60) > chance(30 * 60)


def test_an_order_that_is_planned_on_time_is_at_risk_where_such_orders_were_late():
    bench = Bench(CUTTER)
    listed = []
    for number in range(12):
        bench.send("order.arrived", order=f"o{number}", duration=10, due=at(bench.now + 12))
        listed.append(bench.plan)
        bench.now += 5
        cut(bench, takes=10)
    assert listed[0].at_risk == []
    (risk,) = listed[-1].at_risk
    assert (risk.late, risk.penalty, listed[-1].at_risk_count, listed[-1].expected_penalty) == (0, 0, 1, 0)
    assert risk.late_chance >= 0.5


def test_chances_come_to_the_observed_shares_and_never_rise_with_the_room():
    draw = random.Random(0)
    truth = [1 - band / BANDS for band in range(BANDS)]
    odds = Odds()
    standing = Standing([str(band) for band in range(BANDS)], list(range(BANDS)))
    for number in range(8000):
        odds.learn({number % BANDS: 1}, was_late=draw.random() < truth[number % BANDS])
        if number % 100 == 0:
            chances = list(odds.chances(standing).values())
            assert chances == sorted(chances, reverse=True)
    assert chances == pytest.approx(truth, abs=0.07)
