from dispatcher.floor.alerts import ReportDue, silences
from dispatcher.floor.calendars import windows_of
from dispatcher.floor.forecast import Forecast
from dispatcher.solvers.hours import NEVER
from schemas.calendars import Calendar
from tests.support.bench import START, at
from tests.support.floors import new_ledger, offer, set_time


def forecast_of(ledger):
    return Forecast(ledger.floor, ledger.bookkeeping)


def test_the_narrowest_calendar_gives_the_shifts_and_holidays_add_up():
    plant = Calendar(shifts=("mon-fri 06:00-22:00",), holidays=("2026-03-03",))
    windows = windows_of([plant, None, Calendar(shifts=("mon-wed 06:00-07:00",))], "UTC", START)
    this_week = windows[(windows[:, 0] >= START) & (windows[:, 0] < at(7 * 1440))]
    assert this_week.tolist() == [[at(0), at(60)], [at(2880), at(2940)]]


def test_work_pauses_over_a_break():
    ledger = new_ledger(calendar={"shifts": ["06:00-06:04", "07:00-08:00"]})
    assert forecast_of(ledger).expected_end(offer(ledger, "A")) == at(66)


def test_a_job_that_overruns_is_expected_to_be_as_long_over_again():
    ledger = new_ledger()
    job = offer(ledger, "A")
    job.started = at(0)
    set_time(ledger, 14)
    assert forecast_of(ledger).expected_end(job) == at(18)


def test_a_machine_is_planned_for_only_if_its_breakdown_has_an_end():
    ledger = new_ledger()
    ledger.floor.machines["saw"].break_down(at(0), until=None)
    ledger.floor.machines["jet"].break_down(at(0), until=at(30))
    forecast = forecast_of(ledger)
    assert (forecast.free_in("saw"), forecast.opens("jet")) == (NEVER, at(30))
    assert forecast.hindrance("jet") == ("machine jet is down until 06:30", False)


def test_a_silent_job_raises_one_alert():
    ledger = new_ledger(alert_after_s=300)
    job = offer(ledger, "A")

    def look(minute):
        set_time(ledger, minute)
        return silences(ledger.floor, forecast_of(ledger), [ReportDue(job, at(10))], going_out=[])

    assert look(14) == ([], [at(15)])
    (alert,) = look(15).alerts
    assert "should have started and finished by 06:10" in alert.reason
    job.alerted = True
    assert look(16) == ([], [])
