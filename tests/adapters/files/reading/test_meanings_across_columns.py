"""What groups, flags, rates and neighbouring columns say about an order. The exports are made up."""

import pytest

from adapters.files.plant_file import read_plant
from adapters.files.reading.options import ReadingOptions
from adapters.files.sheets import grids_of
from adapters.journal.sync.order_import import order_book
from schemas.errors import InputError

PLANT = """
[plant]
name = "madeup"
timezone = "Europe/Warsaw"
[cells.saw]
kind = "priority"
machines = ["saw"]
lead_time = 480
[cells.shop]
kind = "lot-streaming"
machines = ["M1", "M2"]
parts.top = { route = [{ M1 = 0.5 }] }
"""


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    path = tmp_path_factory.mktemp("plant") / "plant.toml"
    path.write_text(PLANT)
    plant = read_plant(path).plant

    def read(text, cell="saw", **options):
        grids = grids_of(text.replace("|", "\n").encode())
        book = order_book([("orders.csv", grids)], plant, cell, ReadingOptions(**options))
        return book.orders[cell], book.closed.get(cell, [])

    return read


@pytest.mark.parametrize(
    ("text", "sent", "closed"),
    [
        ("Order,Duration|Cancelled (2),9|A,4|B,5|Confirmed (1),6|C,6", "C", "AB"),
        ("Order,Duration|Cancelled (1),4|A,4|B,5", "B", "A"),
        ("Order,Duration|In progress|A,4|Done|B,5|C,6", "A", "BC"),
        ("Order,Duration|Status: Closed|A,4|Status: On hold|B,5|Status: Open|C,6", "C", "A"),
        ("Order,Duration|Done|A,4|Customer: Acme|B,5", "B", "A"),
        ("Order,Duration,Status|Done|A,4,Released|B,5,", "A", "B"),
        ("Order,Duration,Closed,Cancelled|A,4,no,no|B,5,yes,no|C,6,no,x", "A", "BC"),
        ("Order,Duration,Status,On hold|A,4,Open,TRUE|B,5,Open,FALSE", "B", ""),
        ("Order,Duration,Is completed|A,4,1|B,5,0", "B", "A"),
        ("Order,Duration,Qty,Completed|A,4,9,1|B,5,9,0", "AB", ""),
        ("Order,Duration|Acme (2),9|A,4|B,5|Bolt (1),6|C,6", "ABC", ""),
        ("Order,Duration|A (1),5|A (2),5", ["A (1)", "A (2)"], ""),
        ("Order,Duration|W1,5|W2,6|Avg,5.5|Max,6", ["W1", "W2"], ""),
        ("Order,Duration|Ann,5|Max,6", ["Ann", "Max"], ""),
        ("Cancelled orders|Order,Duration|A,5||Open orders|Order,Duration|B,5", "B", "A"),
        ("Order,Duration,Active|A,4,no|B,5,yes|C,6,", "BC", "A"),
        ("Order,Duration,Deletion flag|A,4,X|B,5,", "B", "A"),
        ("Order,Duration,Qty,Shipped|A,4,9,1|B,5,9,0", "AB", ""),
        ("Order,Duration,Prod. status|A,4,CANC|B,5,Closed short|C,6,Open", "C", "AB"),
    ],
)
def test_closed_orders_are_not_sent(read, text, sent, closed):
    orders, ids = read(text)
    assert [order["order"] for order in orders] == list(sent)
    assert ids == list(closed)


@pytest.mark.parametrize("heading", ["Qty (k)", "Qty (1000 pcs)", "Qty (000s)"])
def test_quantities_in_thousands(read, heading):
    (order,), _ = read(f"Order,Part,{heading}|A,top,2", "shop")
    assert order["quantity"] == 2000


def test_flags_and_groups_can_be_turned_off(read):
    orders, _ = read("Order,Duration,Closed|Done|A,4,no|B,5,yes", columns={"status": ""})
    assert len(orders) == 2


@pytest.mark.parametrize("flag", ["Completed", "Closed"])
def test_a_flag_that_differs_within_an_order_is_the_operations(read, flag):
    text = f"Order,Qty,Op,Machine,Cycle time,{flag}|A,5,10,M1,1,x|A,5,20,M2,2,|B,5,10,M1,1,x"
    (order,), closed = read(text, "shop")
    assert [step["on"] for step in order["steps"]] == ["M2"]
    assert closed == ["B"]


@pytest.mark.parametrize(
    ("heading", "cells", "minutes"),
    [
        ("Duration (pcs/h)", "50", 240),
        ("Pcs/h", "50", 240),
        ("Parts per hour", "50", 240),
        ("Stk/Std", "50", 240),
        ("Run rate (pcs/h)", "50", 240),
        ("Duration (min/100 pcs)", "30", 60),
        ("Run time per 100", "30", 60),
        ("Run time per 100 pcs (h)", "3", 360),
        ("Hours per 1000 pcs", "5", 60),
        ("Min/pc", "3", 600),
        ("Run time,Unit", "3,Minutes/Piece", 600),
        ("Run time,Unit", "50,Pieces/Hour", 240),
    ],
)
def test_a_rate_gives_the_time_of_200_pieces(read, heading, cells, minutes):
    (order,), _ = read(f"Order,Qty,{heading}|A,200,{cells}")
    assert order["duration"] == pytest.approx(minutes)


@pytest.mark.parametrize(
    ("heading", "cells", "due"),
    [
        ("Due week", "2026-W12", "2026-03-15T23:00:00Z"),
        ("Liefer-KW", "12/2026", "2026-03-15T23:00:00Z"),
        ("Due date UTC+2", "2026-03-16 09:30", "2026-03-16T07:30:00Z"),
        ("Due JST", "2026-03-16 09:30", "2026-03-16T00:30:00Z"),
        ("Due,Time zone", "2026-03-16 09:30,America/Chicago", "2026-03-16T14:30:00Z"),
        ("Due,Time zone", "2026-03-16 09:30,", "2026-03-16T08:30:00Z"),
        ("Due,Time zone", "2026-03-16T09:30Z,Asia/Tokyo", "2026-03-16T09:30:00Z"),
        ("Due,Created", "03/04/2026,25/02/2026", "2026-04-02T22:00:00Z"),
        ("Due,Created", "03/04/2026,02/25/2026", "2026-03-03T23:00:00Z"),
    ],
)
def test_due_dates(read, heading, cells, due):
    (order,), _ = read(f"Order,Duration,{heading}|A,2,{cells}")
    assert order["due"] == due


@pytest.mark.parametrize(
    ("text", "advice"),
    [
        ("Order,Duration,Due,Created|A,2,03/04/2026,25.02.2026", "--date-order"),
        ("Order,Duration,Due,Created,Changed|A,2,03/04/2026,25/02/2026,02/26/2026", "--date-order"),
        ("Order,Duration,Due,Time zone|A,2,2026-03-16 09:30,Plant 2", "--unit due="),
    ],
)
def test_what_stays_in_doubt_is_refused(read, text, advice):
    with pytest.raises(InputError, match=advice):
        read(text)
