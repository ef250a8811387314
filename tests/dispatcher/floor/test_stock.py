import pytest

from dispatcher.floor.orders import Order
from dispatcher.floor.refusal import Refused
from dispatcher.floor.stock import Claim, Stock, Use, share
from dispatcher.floor.storehouse import Need, StorehouseRequests


def stock_of(level):
    stock = Stock()
    stock.report("rod", level, stamp=50)
    return stock


def claim(name, pieces, saving, multiple=1, **fields):
    return Claim(Order(order=name, arrived=0, quantity=pieces, **fields), "rod", 1, 0, multiple, saving=saving)


def test_a_material_that_was_never_reported_is_there():
    stock = stock_of(0)
    assert (stock.covers(Use("sheet", 99)), stock.take(Use("sheet", 99))) == (True, None)
    assert not stock.covers(Use("rod", 1))


def test_no_more_is_taken_than_is_there_and_it_can_be_given_back():
    stock = stock_of(3)
    taken = stock.take(Use("rod", 5))
    assert (taken, stock.available("rod")) == (Use("rod", 3), 0)
    stock.give_back(taken)
    assert stock.available("rod") == 3


def test_an_overtaken_level_is_refused():
    with pytest.raises(Refused, match="overtaken"):
        stock_of(3).report("rod", 9, stamp=49)


@pytest.mark.parametrize(
    ("claims", "short"),
    [
        ([claim("A", 4, 1), claim("B", 6, 1)], {}),
        ([claim("A", 8, 1), claim("B", 6, 9)], {"A": 4}),
        ([claim("A", 8, 1, multiple=3), claim("B", 6, 9)], {"A": 3}),
        ([claim("A", 8, 1, rush=1), claim("B", 6, 9)], {"B": 2}),
        ([claim("A", 1, 2), claim("B", 10, 15)], {"A": 0}),
    ],
    ids=["enough", "by saving", "in transfer lots", "rushed first", "one large saving"],
)
def test_scarce_stock_goes_where_it_saves_most(claims, short):
    assert share(10, claims) == short


def test_material_is_asked_for_once_in_time_and_the_request_is_withdrawn_when_the_need_goes():
    storehouse = StorehouseRequests("c", retrieval_s=300)
    needs = {"A": Need(Use("rod", 4), at=1000)}
    assert storehouse.due(needs, now=0) == ([], [700])
    (request,) = storehouse.due(needs, now=700).messages
    storehouse.note_sent([request])
    assert (request.quantity, storehouse.due(needs, now=710).messages) == (4, [])
    (withdrawal,) = storehouse.due({}, now=720).messages
    assert (withdrawal.withdrawn, withdrawal.quantity) == (True, 0)
