from datetime import datetime
from zoneinfo import ZoneInfo

from pytest import approx

from adapters.web.pages.charts.gantt import gantt_data
from adapters.web.pages.charts.hours import CellHours
from adapters.web.pages.charts.load import load_of, machine_groups
from schemas.conwip import ConwipSettings
from schemas.plant import PlantSettings
from schemas.shop import ShopSettings
from schemas.views import CellTimetable, TimedOrder, TimedStep

PLANT = PlantSettings(timezone="Europe/Berlin", calendar={"shifts": ["mon-fri 08:00-16:00"]})
SHOP = ShopSettings(
    machines=["saw", "m1", "m2"],
    workers=["ana"],
    groups={"mills": ["m1", "m2"], "crew": ["ana"]},
    calendars={"ana": {"shifts": ["mon-fri 08:00-12:00"]}, "m2": {"holidays": ["2027-03-09"]}},
)


def march(day, hour=0):
    """In 2027 the 1st is a Monday, and the clocks go forward on the 28th."""
    return datetime(2027, 3, day, hour, tzinfo=ZoneInfo("Europe/Berlin")).timestamp()


def job(machine, start, end, **fields):
    return TimedStep(kind="job", machine=machine, start=start, end=end, **fields)


def order(name, due, *steps):
    return TimedOrder(order=name, due=due, planned_end=steps[-1].end if steps else None, steps=list(steps))


def timetable(*orders):
    return CellTimetable(cell="shop", decision=1, at=march(1), orders=list(orders))


def load(*orders, plant=PLANT, settings=SHOP, **known):
    return load_of(timetable(*orders), CellHours(plant, settings, march(1), **known), machine_groups(settings))


def weekly(result, name, figure):
    return [getattr(week, figure) for group in result.groups if group.name == name for week in group.weeks]


def test_capacity_is_shifts_less_holidays_and_breakdowns():
    result = load(down={"m1": march(2, 12), "saw": None})
    assert weekly(result, "mills", "capacity") == [68, 72, 80, 80]
    assert weekly(result, "saw", "capacity") == [40] * 4
    assert (result.down_with_no_date, result.bottleneck, result.weeks[0]) == (["saw"], None, "W9 · 1 Mar")
    assert weekly(load(plant=PlantSettings(timezone="Europe/Berlin")), "saw", "capacity") == [168, 168, 168, 167]


def test_due_dates_show_the_shortage_that_a_feasible_plan_hides():
    result = load(
        order("a", march(5, 16), job("saw", march(1, 8), march(4, 16))),
        order("b", march(5, 16), job("saw", march(5, 8), march(9, 16))),
        order("c", None, job("m1", march(1, 8), march(19, 16))),
        order("held", march(2)),
    )
    assert weekly(result, "saw", "planned") == [40, 16, 0, 0]
    assert weekly(result, "saw", "asked") == [56, 0, 0, 0]
    assert weekly(result, "saw", "short") == [16, 0, 0, 0]
    assert weekly(result, "mills", "asked") == [40, 40, 40, 0]
    assert (result.bottleneck.name, result.unplanned) == ("saw", ["held"])


def test_earlier_steps_are_asked_for_before_later_steps_and_waits():
    away = TimedStep(kind="outside", machine="plater", start=march(1, 16), end=march(8, 16))
    steps = job("saw", march(1, 8), march(1, 16)), away, job("m1", march(9, 8), march(9, 16))
    result = load(order("a", march(22, 12), *steps))
    assert weekly(result, "mills", "asked") == [0, 0, 4, 4]
    assert weekly(result, "saw", "asked") == [0, 8, 0, 0]


def test_spare_hours_of_earlier_weeks_make_up_for_a_full_one():
    first = order("a", march(12, 16), job("saw", march(1, 8), march(4, 16)))
    result = load(first, order("b", march(12, 16), job("saw", march(5, 8), march(9, 16))))
    assert weekly(result, "saw", "over") == [False, True, False, False]
    assert (result.bottleneck.name, result.bottleneck.short) == ("saw", 0)


def test_overdue_and_far_off_work_is_not_lost():
    day = march(1, 8), march(1, 16)
    result = load(order("a", march(1) - 1e6, job("saw", *day)), order("b", march(1) + 4e7, job("m1", *day)))
    assert (weekly(result, "saw", "asked")[0], len(result.weeks), result.asked_later) == (8, 26, 8)


def test_a_job_pauses_for_its_worker_unless_it_runs_unattended():
    two_days = order("a", None, job("saw", march(1, 8), march(2, 12), worker="ana", step=1))
    assert weekly(load(two_days), "saw", "planned")[0] == 8
    assert weekly(load(two_days, unattended={("a", 1)}), "saw", "planned")[0] == 12


def test_a_line_loads_each_machine_by_its_own_times():
    line = ConwipSettings(machines=["first", "second"], parts={"p": {"times": [6, 30]}})
    result = load(order("a", march(12), job("first", march(1, 8), march(1, 14), part="p", quantity=10)), settings=line)
    assert weekly(result, "first", "planned") == approx([1, 0, 0, 0])
    assert weekly(result, "second", "asked") == approx([0, 5, 0, 0])
    assert result.bottleneck.name == "second"


def test_the_gantt_shades_each_row_by_its_own_hours_and_marks_late_orders():
    orders = [order(name, due, job("saw", march(1, 8), march(1, 9))) for name, due in (("a", march(1, 9)), ("b", 0.0))]
    data = gantt_data(timetable(*orders), CellHours(PLANT, SHOP, march(1), {"m1": march(1, 10)}), absent=["ana"])
    rows = {row["name"]: (row["note"], data["breaks"][row["breaks"]]) for by in data["rows"].values() for row in by}
    assert rows["saw"] == (None, ((march(1), march(1, 8)), (march(1, 16), march(2, 8))))
    assert rows["m1"] == ("down", ((march(1), march(1, 10)), (march(1, 16), march(2, 8))))
    assert rows["ana"] == ("absent", ((march(1), march(1, 8)), (march(1, 12), march(2, 8))))
    assert [each["late"] for each in data["orders"]] == [False, True]
