import random

import pytest

from dispatcher.cells.timetables import timetable_of
from dispatcher.colony.effort import Effort
from schemas.messages import Quote
from tests.support.bench import Bench, at, minutes
from tests.support.loaded_cells import CELLS, loaded, work


def ask(bench, **fields):
    bench.send("order.quote", **fields)
    return bench.sent(Quote)[-1]


def end_of(bench, name):
    return next(order.planned_end for order in timetable_of(bench.cell).orders if order.order == name)


def search_on(bench):
    proposal = bench.cell.decide(Effort(colonies=1, rounds=25))
    assert proposal.decision.fallback is None
    bench.cell.enact(proposal.decision)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("wish", [{"due": at(99_000)}, {"due": at(200), "penalty": 4}], ids=["no hurry", "urgent"])
@pytest.mark.parametrize("kind", CELLS)
def test_the_plan_keeps_a_quoted_date(kind, wish, seed):
    bench = loaded(kind, 40, seed)
    order = {"order": "new", **work(kind, random.Random(seed))}
    before = bench.plan.expected_penalty
    quote = ask(bench, **order, **wish)
    assert ask(bench, **order, **wish) == quote
    assert "penalty" in wish or quote.added_penalty == 0
    if seed % 2:
        search_on(bench)
    bench.send("order.arrived", **order, due=quote.planned_end, penalty=0.01)
    assert bench.decisions[-1].promised == {"new": quote.planned_end}
    if kind != "cutters":
        # There the allowance for the silent machine changes with the order book.
        assert bench.plan.expected_penalty <= before + quote.added_penalty + 1e-3
    for _ in range(3):
        assert end_of(bench, "new") <= quote.planned_end + 1e-3
        search_on(bench)
    assert end_of(bench, "new") <= quote.planned_end + 1e-3


def test_an_order_that_fits_in_idle_time_adds_nothing():
    bench = Bench(CELLS["shop"])
    bench.send("order.arrived", order="A", due=at(0), steps=[{"on": "a", "time": 60}, {"on": "b", "time": 60}])
    fits = ask(bench, order="Q", steps=[{"on": "b", "time": 50}, {"on": "a", "time": 10}])
    assert (minutes(fits.planned_end), fits.added_penalty) == (70, 0)
    pushes = ask(bench, order="Q", due=at(70), penalty=9, steps=[{"on": "b", "time": 70}])
    assert (minutes(pushes.planned_end), pushes.added_penalty) == (70, 10)


def test_an_earlier_date_than_the_quoted_is_not_promised():
    bench = loaded("cutter", 20, seed=1)
    quote = ask(bench, order="new", duration=30, due=at(0))
    bench.send("order.arrived", order="new", duration=30, due=quote.planned_end - 60)
    assert bench.decisions[-1].promised is None


@pytest.mark.parametrize(
    "event", [("order.changed", {"order": "new", "due": at(1)}), ("machine.down", {"machine": "a", "until": at(9000)})]
)
def test_a_promise_ends_with_another_date_or_when_it_cannot_be_kept(event):
    bench = loaded("cutter", 20, seed=1)
    quote = ask(bench, order="new", duration=30, due=at(0))
    bench.send("order.arrived", order="new", duration=30, due=quote.planned_end)
    assert list(bench.decisions[-1].promised) == ["new"]
    bench.batch([event])
    assert bench.decisions[-1].promised is None
