"""Why an order is late, from a timetable alone. Times are hours after a Monday's midnight."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from dispatcher.cells.delays.causes import Past, why_late
from dispatcher.cells.delays.spans import length, less, merged
from dispatcher.cells.delays.status import status_of
from dispatcher.cells.delays.waiting import Shifts, Work
from schemas.plant import PlantSettings
from schemas.shop import ShopSettings
from schemas.times import to_instant
from schemas.views import CellTimetable, TimedOrder, TimedStep

MONDAY = to_instant("2030-03-04T00:00:00Z")
SHOP = ShopSettings(kind="shop", machines=["saw", "mill"], workers=["ann"])
ALWAYS = Shifts(PlantSettings(), SHOP)
DAYS = Shifts(PlantSettings(calendar={"shifts": ["mon-fri 08:00-16:00"]}), SHOP)


def at(hour):
    return MONDAY + 3600 * hour


def job(machine, start, end, **more):
    return TimedStep(kind="job", machine=machine, start=at(start), end=at(end), **more)


def order(name, *steps, due=10, **more):
    end = steps[-1].end if steps else None
    return TimedOrder(order=name, due=at(due), planned_end=end, steps=list(steps), **{"arrived": at(8)} | more)


def causes(*orders, shifts=ALWAYS, past=None, now=8, **floor):
    timetable = CellTimetable(cell="shop", decision=1, at=at(now), orders=list(orders), **floor)
    return why_late(orders[0], timetable, shifts, past)


def hours(found):
    return [(cause.kind, cause.seconds and cause.seconds / 3600) for cause in found]


def test_an_order_that_is_on_time_needs_no_reason():
    assert causes(order("A", job("saw", 9, 10)), order("B", job("saw", 8, 9))) == []


def test_a_queue_names_the_longest_orders_ahead_and_leaves_out_the_night():
    ahead = [
        order(name, job("saw", *span)) for name, span in zip("BCDE", [(8, 9), (9, 12), (12, 14), (14, 33)], strict=True)
    ]
    found = causes(order("A", job("saw", 33, 34)), *ahead, order("F", job("mill", 8, 16)), shifts=DAYS)
    assert hours(found) == [("queue", 9), ("shift", 16)]
    assert found[0].words == "It waits 9 h in the queue at saw, behind orders C, E, D and 1 more."


@pytest.mark.parametrize(
    ("fields", "other", "floor", "expected"),
    [
        ({}, job("mill", 8, 11, worker="ann"), {}, [("worker", 3)]),
        ({}, job("mill", 8, 11), {"absent": ["ann"]}, [("worker", 3)]),
        ({}, job("saw", 10, 11), {"down": {"saw": at(10)}}, [("machine", 2), ("queue", 1)]),
        ({"awaits": ["B"]}, job("mill", 8, 10), {}, [("component", 2), ("idle", 1)]),
        ({"earliest_start": at(9)}, job("saw", 8, 11), {}, [("queue", 2), ("start", 1)]),
        ({"blocked": "waits for material tin"}, job("mill", 8, 9), {}, [("material", None), ("material", 3)]),
    ],
)
def test_each_hour_of_waiting_goes_to_one_cause(fields, other, floor, expected):
    assert hours(causes(order("A", job("saw", 11, 12, worker="ann"), **fields), order("B", other), **floor)) == expected


def test_an_order_that_never_had_a_chance_says_so():
    assert causes(order("A", job("saw", 8, 13)))[0].words == (
        "It had too little time from the start: its own work takes 5 h, and its due date allows 2 h."
    )
    assert causes(order("A", job("saw", 8, 9), due=7))[0].words == "Its due date had passed when it arrived, 08:00."


def test_an_order_with_little_to_spare_is_at_risk():
    tight = order("A", job("saw", 8, 9.75), late_chance=0.6)
    assert status_of(tight, at(8)) == "at-risk"
    assert causes(tight)[0].words.startswith("It has only 15 min to spare")


def test_a_finished_order_is_explained_by_its_past():
    work = [Work(at(12), at(15), "A", "saw"), Work(at(8), at(12), "B", "saw")]
    past = Past(work, holds=[(at(8), at(9))], outages={"saw": [(at(13), at(15))]}, finished_at=at(15))
    found = causes(order("A"), past=past, now=99)
    assert hours(found) == [("queue", 3), ("machine", 2), ("hold", 1)]
    assert found[1].words == "It waited 2 h while saw was down."


SPANS = st.lists(st.tuples(st.integers(0, 20), st.integers(0, 20)))


@given(SPANS, SPANS)
def test_spans_subtract_as_sets_do(spans, taken):
    def moments(some):
        return {moment for start, end in some for moment in range(start, end)}

    left = less(merged(spans), taken)
    assert moments(left) == moments(spans) - moments(taken)
    assert length(left) == len(moments(left))
