import pytest

from dispatcher.floor.orders import Order, OrderBook
from dispatcher.floor.recent import MOST_REMEMBERED
from dispatcher.floor.refusal import Refused
from dispatcher.floor.saving import restore, save
from schemas.events import OrderHeld
from schemas.messages import Totals


def test_an_event_before_its_order_is_kept_for_it():
    book = OrderBook()
    assert book.find_or_keep(OrderHeld(order="A")) is None
    assert book.add(Order(order="A", arrived=0)) == [("order.held", {"order": "A"})]
    assert book.early == {}


def test_a_finished_order_counts_in_the_totals_and_takes_no_more_events():
    book = OrderBook()
    order = Order(order="A", arrived=0, due=600, penalty=2, revenue=50, finished=1)
    book.add(order)
    book.close_finished(order, at=900, unit_seconds=60)
    assert book.totals == Totals(finished=1, late=1, revenue=50, penalty=10, flow_time=15)
    with pytest.raises(Refused, match="already finished"):
        book.find_or_keep(OrderHeld(order="A"))


@pytest.mark.parametrize(("remake", "unreleased", "lost"), [(True, 3, 0), (False, 0, 3)])
def test_scrap_is_made_again_or_lost(remake, unreleased, lost):
    order = Order(order="A", arrived=0, quantity=10, released=10)
    OrderBook().scrap(order, 3, remake)
    assert (order.unreleased, order.lost, order.in_work) == (unreleased, lost, 7)


def test_an_overtaken_change_does_not_undo_a_newer_one():
    order = Order(order="A", arrived=0)
    order.note_change(["due"], stamp=20)
    assert order.newer({"due": 1, "penalty": 2}, stamp=10) == {"penalty": 2}
    with pytest.raises(Refused, match="overtaken"):
        order.newer({"due": 1}, stamp=10)


def test_the_book_does_not_grow_with_history():
    book = OrderBook()
    for number in range(MOST_REMEMBERED + 5):
        order = Order(order=str(number), arrived=0)
        book.add(order)
        book.close_cancelled(order)
    assert (len(book.closed), book.knows("4"), book.knows("5")) == (MOST_REMEMBERED, False, True)


def test_a_book_comes_back_from_its_saved_form_among_other_parts_keys():
    book = OrderBook()
    book.add(Order(order="A", arrived=1, held=True))
    saved = save(book, OrderBook[Order])
    assert "A" in saved["orders"]
    assert restore(OrderBook[Order], {**saved, "machines": {}}) == book
