from dispatcher.floor.job_reports import JobReports
from schemas.events import JobStarted
from tests.support.floors import new_ledger, open_order


def test_the_floors_own_choice_is_booked_and_set_beside_the_advice():
    ledger = new_ledger(plant={"shadow": True})
    floor = ledger.floor
    open_order(ledger, "B")
    floor.shadow.advice = {"saw": ("A", "it is due first")}
    JobReports(ledger).take(JobStarted(machine="saw", order="B"))
    booking, choice = floor.replies
    assert booking.kind == "chosen"
    assert (choice.started, choice.advised, choice.agreed, floor.shadow.advice) == ("B", "A", False, {})
    assert floor.job_on(floor.machines["saw"]).release.order == "B"
    assert [floor.is_ready(floor.machines[name]) for name in ("saw", "jet")] == [False, True]
