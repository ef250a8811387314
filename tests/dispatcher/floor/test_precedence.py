import pytest

from dispatcher.floor.corrections import Corrections
from dispatcher.floor.order_desk import OrderDesk
from dispatcher.floor.recent import MOST_REMEMBERED
from dispatcher.floor.refusal import Refused
from dispatcher.floor.tally import Tally
from schemas.events import OrderCancelled, OrderResumed, PartOrderChanged
from schemas.priority import JobOrderArrived
from tests.support.bench import at
from tests.support.floors import new_ledger, offer, open_order


def arrive(ledger, name, *after, **fields):
    OrderDesk(ledger).arrive(JobOrderArrived(order=name, duration=1, due=at(9), after=list(after), **fields))
    return ledger.floor.book.open[name]


def change(ledger, name, **fields):
    OrderDesk(ledger).change(PartOrderChanged(order=name, **fields))


def make(ledger, name, minute=10):
    return ledger.finish(offer(ledger, name), at(minute), Tally())


def test_an_order_awaits_its_predecessors_whether_they_arrive_before_or_after_it():
    ledger = new_ledger()
    make(ledger, "bolts")
    open_order(ledger, "frame")
    cart = arrive(ledger, "cart", "bolts", "frame", {"cell": "c", "order": "legs"}, "frame")
    assert (cart.after, cart.awaits) == (["bolts", "frame", "legs"], ["frame", "legs"])
    make(ledger, "legs", 20)
    assert (cart.awaits, cart.cleared_at) == (["frame"], None)
    make(ledger, "frame", 30)
    assert (cart.awaits, cart.cleared_at) == ([], at(30))


def test_a_cycle_is_refused_and_named():
    ledger = new_ledger()
    arrive(ledger, "A", "B")
    second = arrive(ledger, "B", "C")
    with pytest.raises(Refused, match="'C' waits for 'A', 'A' waits for 'B', 'B' waits for 'C'"):
        arrive(ledger, "C", "A")
    with pytest.raises(Refused, match=r"in which 'D' waits for 'D'$"):
        arrive(ledger, "D", "D")
    with pytest.raises(Refused, match="'B' waits for 'A', 'A' waits for 'B'"):
        change(ledger, "B", after=["A"])
    assert (list(ledger.floor.book.open), second.after) == (["A", "B"], ["C"])
    change(ledger, "B", after=[])
    assert arrive(ledger, "C", "A").awaits == ["A"]


def test_a_cycle_through_an_order_that_may_be_resumed_is_refused():
    ledger = new_ledger()
    arrive(ledger, "A", "B")
    OrderDesk(ledger).cancel(OrderCancelled(order="A"))
    with pytest.raises(Refused, match="cycle"):
        arrive(ledger, "B", "A")


def test_an_order_of_another_cell_is_not_taken_for_its_namesake():
    ledger = new_ledger()
    arrive(ledger, "A", {"cell": "paint", "order": "A"})
    order = ledger.floor.book.open["A"]
    assert (order.after, order.awaits) == ([], ["A in cell paint"])


@pytest.mark.parametrize(
    ("fields", "withdrawn"), [({"after": ["Z"]}, True), ({"after": ["done"]}, False), ({"info": {"a": 1}}, False)]
)
def test_a_change_withdraws_an_offer_only_if_the_order_comes_to_wait(fields, withdrawn):
    ledger = new_ledger()
    make(ledger, "done")
    job = offer(ledger, "A")
    change(ledger, "A", **fields)
    assert (job.id in ledger.floor.jobs.withdrawn) == withdrawn


@pytest.mark.parametrize(("good", "awaits"), [(10, []), (6, ["frame"])])
def test_late_numbers_withdraw_the_followers_offer_only_if_pieces_are_missing(good, awaits):
    ledger = new_ledger()
    closed = make(ledger, "frame")
    cart = arrive(ledger, "cart", "frame")
    job = offer(ledger, "cart", machine="jet")
    Corrections(ledger).amend(closed, Tally(good=good), stamp=None)
    assert cart.awaits == awaits
    assert (job.id in ledger.floor.jobs.withdrawn) == bool(awaits)


def test_a_resumed_order_catches_up_on_its_predecessors():
    ledger = new_ledger()
    cart = arrive(ledger, "cart", "frame", "legs")
    OrderDesk(ledger).cancel(OrderCancelled(order="cart"))
    make(ledger, "frame")
    OrderDesk(ledger).resume(OrderResumed(order="cart"))
    assert cart.awaits == ["legs"]
    make(ledger, "legs")
    assert cart.awaits == []


def test_what_was_known_of_a_predecessor_outlasts_the_cells_memory():
    ledger = new_ledger()
    cart = arrive(ledger, "cart", "made", "dropped")
    make(ledger, "made")
    ledger.floor.book.close_cancelled(open_order(ledger, "dropped"))
    for number in range(MOST_REMEMBERED):
        ledger.floor.book.close_cancelled(open_order(ledger, f"o{number}"))
    change(ledger, "cart", after=["made", "dropped", "old", "new"], arrived_before=["dropped", "made", "old"])
    assert cart.awaits == ["dropped", "new"]
    assert ["'old' was closed too long ago" in reply.reason for reply in ledger.floor.replies] == [True]
