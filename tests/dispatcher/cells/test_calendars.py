from datetime import datetime, timedelta
from zoneinfo import ZoneInfo

import pytest

from schemas.errors import InputError
from tests.dispatcher.cells.test_real_floor import CELLS, READY, blocked, names, order
from tests.dispatcher.cells.test_shop import ready
from tests.support.bench import START, Bench, minutes, plant_of


def local(text, zone="UTC"):
    return minutes(datetime.fromisoformat(text).replace(tzinfo=ZoneInfo(zone)).timestamp())


def next_release(bench):
    while not (releases := bench.tick(minutes(bench.cell.progress.wake_at))):
        pass
    return releases[0]


@pytest.mark.parametrize("cell", CELLS.values(), ids=CELLS)
def test_an_order_that_arrives_on_saturday_before_a_holiday_starts_on_tuesday(cell):
    calendar = 'calendar = { shifts = ["mon-fri 06:00-14:00"], holidays = [2026-03-09] }'
    bench = Bench(cell, f'timezone = "Europe/Warsaw"\n{calendar}')
    assert bench.batch([order("a", local("2026-03-09T05:10")), READY], local("2026-03-07T10:00")) == []
    tuesday = local("2026-03-10T06:00", "Europe/Warsaw")
    assert (minutes(bench.plan.jobs[0].start), bench.plan.at_risk[0].late) == (tuesday, 24 * 60)
    release = next_release(bench)
    assert minutes(release.at) == minutes(release.planned_start) == tuesday


def test_a_6_hour_job_moved_to_a_machine_with_other_shifts_still_takes_6_working_hours():
    shifts = 'calendars.a.shifts = ["06:00-14:00"]\ncalendars.b.shifts = ["06:00-10:00", "13:00-22:00"]'
    bench = Bench(f'kind = "priority"\nmachines = ["a", "b"]\n{shifts}')
    (first,) = bench.batch([order("o", 0, duration="6 h"), *ready("a", "b")])
    (moved,) = bench.send("machine.down", machine="a")
    assert [(each.machine, each.duration, minutes(each.planned_end)) for each in (first, moved)] == [
        ("a", 360, 360),
        ("b", 360, 540),
    ]


@pytest.mark.parametrize(
    ("zone", "evening", "hours"),
    [
        ("Europe/Warsaw", "2026-03-28", 7),
        ("Europe/Warsaw", "2026-10-24", 9),
        ("Australia/Sydney", "2026-04-04", 9),
        ("Australia/Sydney", "2026-10-03", 7),
    ],
)
@pytest.mark.parametrize("cell", CELLS.values(), ids=CELLS)
def test_night_shifts_across_both_clock_changes(cell, zone, evening, hours):
    bench = Bench(cell + "budget_ms = 1", f'timezone = "{zone}"\ncalendar.shifts = ["22:00-06:00", "02:15-02:45"]')
    bench.batch([order(number, 10**6) for number in range(60)], local(f"{evening}T12:00", zone))
    morning = local(f"{datetime.fromisoformat(evening) + timedelta(days=1):%F}T06:00", zone)
    assert all(job.end - job.start == 600 for job in bench.plan.jobs)
    assert sum(minutes(job.end) <= morning for job in bench.plan.jobs) == 6 * hours


def test_the_break_is_inside_the_objective():
    """Without the break, both would be on time in order of due date."""
    maintenance = "calendar.maintenance = [{ start = 2026-03-02T06:15:00, end = 2026-03-02T09:00:00 }]"
    for cell in CELLS.values():
        events = [order("cheap", 10), order("dear", 20, "brass", penalty=5), READY]
        assert names(Bench(cell).batch(events)) == ["cheap"]
        assert names(Bench(cell + maintenance).batch(events)) == ["dear"]


def test_an_order_whose_only_machine_has_no_shift_is_blocked_and_the_others_go_on():
    parts = "parts.steel.route = [{ m = 1 }, { n = 1 }]\nparts.brass.route = [{ m = 1, n = 0.1 }]"
    bench = Bench(f'kind = "lot-streaming"\nmachines = ["m", "n"]\ncalendars.n.shifts = []\n{parts}')
    assert names(bench.batch([order("a"), order("b", material="brass"), *ready("m", "n")])) == ["b"]
    assert blocked(bench) == {"a": "machine n has no shift"}


def test_maintenance_is_in_the_plants_zone():
    window = "calendar.maintenance = [{ start = 2026-03-02T07:00:00, end = 2026-03-02T08:00:00 }]"
    plant = plant_of(f'[plant]\ntimezone = "Europe/Warsaw"\n{window}\n[cells.c]\n{CELLS["priority"]}{window}')
    assert plant.plant.calendar.maintenance[0].start == plant.cells["c"].calendar.maintenance[0].start == START


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('calendar.shifts = ["mon-fry 06:00-14:00"]', r"calendar.shifts\[0\]: unknown day 'fry'; did you mean 'fri'"),
        ('calendar.shifts = ["6 to 2"]', "must look like 'mon-fri 06:00-14:00'"),
        ('calendar.holidays = ["25.12.2026"]', "must be a date such as"),
        ("calendars.x.shifts = []", "calendars: unknown machine 'x'"),
    ],
)
def test_mistakes_in_a_calendar(text, message):
    with pytest.raises(InputError, match=message):
        plant_of(f"[cells.c]\n{CELLS['priority']}{text}")
