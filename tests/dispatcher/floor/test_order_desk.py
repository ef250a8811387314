import pytest

from dispatcher.floor.order_desk import OrderDesk
from dispatcher.floor.refusal import Refused
from dispatcher.floor.tally import Tally
from schemas.events import OrderCancelled, OrderHeld, OrderRushed, PartOrderChanged
from schemas.priority import JobOrderArrived
from tests.support.bench import at
from tests.support.floors import new_ledger, offer


@pytest.mark.parametrize(
    ("event", "withdrawn"),
    [
        (OrderHeld(order="A"), True),
        (OrderCancelled(order="A"), True),
        (OrderRushed(order="A"), False),
        (PartOrderChanged(order="A", due=at(5)), False),
        (PartOrderChanged(order="A", quantity=12), False),
        (PartOrderChanged(order="A", quantity=8), True),
    ],
)
def test_an_offer_is_withdrawn_only_if_the_event_makes_it_wrong(event, withdrawn):
    ledger = new_ledger()
    offer(ledger, "A")
    assert OrderDesk(ledger).handlers[event.type](event)
    assert list(ledger.floor.jobs.withdrawn) == (["c-1"] if withdrawn else [])


def test_started_work_goes_on_and_a_cancelled_order_closes_with_it():
    ledger = new_ledger()
    job = offer(ledger, "A")
    job.started = at(0)
    desk = OrderDesk(ledger)
    with pytest.raises(Refused, match="10 pieces"):
        desk.change(PartOrderChanged(order="A", quantity=8))
    desk.cancel(OrderCancelled(order="A"))
    assert "A" in ledger.floor.book.open
    ledger.finish(job, at(10), Tally())
    assert ledger.floor.book.closed == {"A": "cancelled"}


def test_a_hold_that_overtook_its_order_is_applied_on_arrival():
    ledger = new_ledger()
    desk = OrderDesk(ledger)
    assert not desk.hold(OrderHeld(order="A"))
    desk.arrive(JobOrderArrived(order="A", duration=1, due=at(9)))
    assert ledger.floor.book.open["A"].held
