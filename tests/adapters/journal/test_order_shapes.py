"""Every shape of export gives the same orders. All data is made up."""

import csv
from dataclasses import replace

import pytest

from adapters.files.problems import parse_problem
from adapters.files.reading.options import ReadingOptions
from adapters.files.reading.problem import table_problem
from adapters.files.reading.reading import Refusal
from adapters.files.sheets import Grid
from adapters.journal.sync.order_import import order_book
from schemas.errors import InputError
from schemas.limits import MOST_ORDERS
from tests.support.bench import plant_of

PLANT = plant_of("""
[cells.cutting]
kind = "priority"
machines = ["jet", "laser"]
lead_time = 60
parts.plate = { time = 2 }
[cells.shop]
kind = "shop"
machines = ["saw", "L1", "L2"]
groups.lathes = ["L1", "L2"]
parts.top = { route = [{ saw = 1 }] }
parts.leg = { route = [{ L1 = 1 }] }
""")
DUE = "2026-03-16T00:00:00Z"
A = {"order": "A", "quantity": 10, "due": DUE}
A["steps"] = [{"on": "saw", "time": 1, "setup": 5}, {"on": "lathes", "time": 2.5, "setup": 20}]
B = {"order": "B", "quantity": 4, "due": DUE, "steps": [{"on": "L1", "time": 3}]}
HEADER = "Order,Quantity,Due,Sequence,Work centre,Setup,Cycle time"
OPERATIONS = f"{HEADER}\nA,10,2026-03-16,90,saw,5,1\nA,10,2026-03-16,100,lathes,20,2.5\nB,4,2026-03-16,10,L1,0,3"
ORDERS = "Order,Quantity,Due\nA,10,2026-03-16\nB,4,2026-03-16"
ROUTINGS = "Order,Sequence,Work centre,Setup,Cycle time\nB,10,L1,,3\nA,100,lathes,20,2.5\nA,90,saw,5,1\nZ,10,saw,1,1"


def grid(text, name=None, hidden=()):
    rows = [[cell or None for cell in row] for row in csv.reader(text.splitlines())]
    return Grid(rows, None if name else ",", name=name, hidden_rows=frozenset(row - 1 for row in hidden))


def files(*texts):
    return [(f"{number}.csv", [grid(each)] if isinstance(each, str) else each) for number, each in enumerate(texts, 1)]


def read(*texts, cell="shop", **options):
    return order_book(files(*texts), PLANT, cell, ReadingOptions(**options))


def ids(book):
    return {cell: [order["order"] for order in orders] for cell, orders in book.orders.items()}


def passed_over(book, table=0):
    return {row: why for why, rows in book.account.tables[table].passed_over.items() for row in rows}


def faults(*texts, **options):
    with pytest.raises(Refusal) as refusal:
        read(*texts, **options)
    return refusal.value.reading.faults


@pytest.mark.parametrize(
    "texts",
    [
        [OPERATIONS],
        [f"{HEADER}\nA,10,2026-03-16,100,lathes,20,2.5\nB,4,2026-03-16,10,l1,,3\nA,10,2026-03-16,90,SAW,5,1"],
        [OPERATIONS.replace("A,10,2026-03-16,100", ",,,100")],
        [OPERATIONS.replace("A,10,2026-03-16,100", "A,,,100")],
        [f"{HEADER}\nA,10,2026-03-16,,,,\n,,,90,saw,5,1\n,,,100,lathes,20,2.5\nB,4,2026-03-16,,,,\n,,,10,L1,0,3"],
        [OPERATIONS.replace("Sequence", "Line")],
        [OPERATIONS.replace("Cycle time", "Duration").replace(",1\n", ",10\n").replace("2.5", "25")[:-1] + "12"],
        [ORDERS, ROUTINGS],
        [ROUTINGS, ORDERS],
        [[grid(ROUTINGS, "Routings"), grid(ORDERS, "Orders")]],
    ],
    ids=range(10),
)
@pytest.mark.parametrize("cell", ["shop", None])
def test_shapes_of_operations(texts, cell):
    assert read(*texts, cell=cell).orders == {"shop": [A, B]}


def test_routings_by_part():
    orders = "Order,Part,Quantity,Due\nA,axle,10,2026-03-16\nB,pin,4,2026-03-16\nC,top,1,2026-03-16"
    book = read(orders, ROUTINGS.replace("Order", "Part").replace("\nA,", "\naxle,").replace("\nB,", "\npin,"))
    assert book.orders["shop"] == [
        A | {"info": {"part": "axle"}},
        B | {"info": {"part": "pin"}},
        {"order": "C", "part": "top", "quantity": 1, "due": DUE},
    ]
    assert passed_over(book, 1) == {5: "its part is not among the orders"}


def test_an_order_that_the_routings_lack_is_refused():
    assert faults(ORDERS + "\nC,1,2026-03-16", ROUTINGS) == ["1.csv: row 4, column Order: has no operations in 2.csv"]


@pytest.mark.parametrize("column", ["Status,Done,,Done", "Op status,Done,Ready,Done", "Complete,TRUE,FALSE,TRUE"])
def test_finished_operations_are_left_out(column):
    rows = zip(OPERATIONS.splitlines(), column.split(","), strict=True)
    book = read("\n".join(map(",".join, rows)))
    assert book.orders["shop"] == [A | {"steps": A["steps"][1:]}]
    assert book.closed == {"shop": ["B"]}
    assert passed_over(book) == {2: "a finished operation", 4: "all its operations are finished"}


def test_a_status_in_the_first_row_is_the_orders():
    book = read(f"Status,{HEADER}\nCancelled,A,10,2026-03-16,10,saw,5,1\n,,,,20,L1,5,1\nOpen,B,4,2026-03-16,10,L1,0,3")
    assert (book.orders, book.closed) == ({"shop": [B]}, {"shop": ["A"]})


def test_a_status_in_the_orders_own_row_is_the_orders():
    text = f"Status,{HEADER}\nCancelled,A,10,2026-03-16,,,,\nOpen,,,,10,saw,5,1\nOpen,B,4,2026-03-16,10,L1,0,3"
    assert (read(text).orders, read(text).closed) == ({"shop": [B]}, {"shop": ["A"]})


def test_a_sheet_that_is_not_read_is_named():
    assert "'Staff'" in "".join(read([grid(OPERATIONS, "Jobs"), grid("Ann,day\nBo,night", "Staff")]).reading)


def test_names_alternatives_waits_and_outside_work():
    text = (
        "Order,Quantity,Sequence,Operation name,Work centre,Cycle time,Wait time,Subcontractor\n"
        "A,2,10,Turn,L1,2,,\nA,2,10,Turn,L2,3,,\nA,2,20,Harden,,,600,Ovens Ltd\nA,2,30,Turn,L1,1,15,"
    )
    assert read(text).orders["shop"][0]["steps"] == [
        {"name": "Turn 10", "on": {"L1": 2, "L2": 3}},
        {"name": "Harden", "outside": "Ovens Ltd", "wait": 600},
        {"name": "Turn 30", "on": "L1", "time": 1},
        {"wait": 15},
    ]


def test_predecessors_of_operations():
    text = "Order,Sequence,Work centre,Duration,Predecessors\nA,10,saw,1,\nA,20,L1,1,10\nA,30,L2,1,10"
    assert [step.get("after") for step in read(text).orders["shop"][0]["steps"]] == [None, ["1"], ["1"]]


def test_work_centres_are_mapped_or_left_out():
    text = OPERATIONS.replace("saw", "4711") + "\nB,4,2026-03-16,20,QA,0,1"
    first, second = faults(text)
    assert "row 2, column Work centre: unknown machine or group '4711'" in first
    assert "--work-centre 'QA=NAME'" in second
    assert read(text, work_centres={"4711": "saw", "QA": ""}).orders["shop"] == [A, B]


@pytest.mark.parametrize("second", ["SO-1,20,leg,6,2026-03-16", ",20,leg,6,"])
def test_lines_of_a_sales_order(second):
    book = read(f"Order,Line,Part,Quantity,Due\nSO-1,10,top,5,2026-03-16\n{second}")
    assert book.orders["shop"] == [
        {"order": "SO-1/10", "part": "top", "quantity": 5, "due": DUE},
        {"order": "SO-1/20", "part": "leg", "quantity": 6, "due": DUE},
    ]


def test_an_only_line_is_in_the_id_if_the_user_says_so():
    text = "Order,Line,Part,Quantity\nSO-1,10,top,5"
    assert ids(read(text)) == {"shop": ["SO-1"]}
    assert ids(read(text, columns={"line": "Line"})) == {"shop": ["SO-1/10"]}


def test_lines_with_no_numbers():
    text = "Order,Part,Quantity\nSO-1,top,5\nSO-1,leg,5"
    assert "row 3, column Order: 'SO-1' is also in row 2; if they are lines" in faults(text)[0]
    assert ids(read(text, columns={"line": "Part"})) == {"shop": ["SO-1/top", "SO-1/leg"]}


def test_a_parent_waits_for_its_children_that_are_not_finished():
    text = "Order,Parent order,Part,Quantity,Status\nT,,top,1,Open\nL,T,leg,4,Open\nM,T,leg,4,Done\nN,T,leg,1,On hold"
    book = read(text)
    assert [order.get("after") for order in book.orders["shop"]] == [["L", "N"], None]
    assert (book.closed, book.left_out) == ({"shop": ["M"]}, {"shop": ["N"]})
    assert "wait for each other" in faults(text.replace("T,,", "T,L,"))[0]


@pytest.mark.parametrize(
    "text",
    [
        "Order,Part,Quantity\nA,top,5\nB,plate,5",
        "Order,Part,Quantity,Cell\nA,top,5,Shop\nB,plate,5,cutting",
        "Order,Part,Quantity,Work center\nA,top,5,shop\nB,plate,5,cutting",
        "Order,Sequence,Work centre,Duration\nA,10,saw,5\nA,20,L1,5\nB,10,laser,5",
        [grid("Order,Part,Quantity\nA,top,5", "Shop"), grid("Order,Part,Quantity\nB,plate,5", "Cutting")],
    ],
    ids=range(5),
)
def test_several_cells_in_one_file(text):
    assert ids(read(text, cell=None)) == {"shop": ["A"], "cutting": ["B"]}
    book = read(text)
    assert ids(book) == {"shop": ["A"]}
    assert list(passed_over(book, -1).values()) == ["is for cutting"]


def test_a_cell_that_the_plant_lacks():
    text = "Order,Part,Quantity,Cell\nA,top,5,shop\nB,hinge,5,paint"
    assert "'paint'" in passed_over(read(text))[3]
    assert "--cell-name 'paint=CELL'" in faults(text, cell=None)[0]
    assert ids(read(text, cell=None, cells={"paint": ""})) == {"shop": ["A"]}


def test_an_order_that_passes_two_cells():
    book = read(f"{HEADER}\nA,10,2026-03-16,10,laser,5,2\n,,,20,saw,0,1", cell=None)
    assert book.orders["cutting"] == [{"order": "A", "quantity": 10, "due": DUE, "duration": 25, "machines": ["laser"]}]
    assert book.orders["shop"] == [A | {"steps": [{"on": "saw", "time": 1}]}]
    assert "one cell does not wait for another" in "".join(book.reading)


def test_child_rows_with_no_id():
    book = read("ID,Item,Qty,Operation (Operations)\nWO-1,top,5,Cut\n,,,Bend\nWO-2,leg,5,Cut")
    assert (ids(book), list(passed_over(book))) == ({"shop": ["WO-1", "WO-2"]}, [3])
    assert faults("Order,Part,Quantity\nA,top,5\n,leg,7") == ["1.csv: row 3, column Order: is required"]


BOOK = "Order,Part,Quantity,Due,Customer\nA,top,5,2026-03-16 14:00,Acme\nB,leg,50,2026-03-17,Bolt\nC,leg,7,2026-03-18,"


@pytest.mark.parametrize(
    ("where", "selected"),
    [
        (["customer=acme, Bolt"], "AB"),
        (["Customer!=Acme"], "BC"),
        (["Customer="], "C"),
        (["Customer~ol"], "B"),
        (["Quantity>=7", "Part=leg", "Quantity<10"], "C"),
        (["Due<=2026-03-16"], "A"),
        (["due>2026-03-16 12:00"], "ABC"),
    ],
)
def test_where(where, selected):
    book = read(BOOK, where=where)
    assert ids(book) == {"shop": list(selected)}
    assert book.left_out.get("shop", []) == sorted(set("ABC") - set(selected))


def test_where_takes_whole_orders_and_ignores_the_faults_of_others():
    text = f"Site,{HEADER}\nN,A,10,2026-03-16,10,saw,5,1\n,,,,20,lathes,20,2.5\nS,B,many,soon,10,mill,0,3"
    assert read(text, where=["Site=N"]).orders["shop"] == [A]


def test_info():
    orders = read(BOOK, info=["Customer", "pieces=Quantity"]).orders["shop"]
    assert [order["info"] for order in orders[1:]] == [{"Customer": "Bolt", "pieces": "50"}, {"pieces": "7"}]


def test_hidden_rows():
    sheet = [grid(BOOK, "Orders", hidden=[3])]
    assert (ids(read(sheet)), read(sheet).left_out) == ({"shop": ["A", "C"]}, {"shop": ["B"]})
    assert ids(read(sheet, hidden_rows="read")) == {"shop": ["A", "B", "C"]}


def test_an_operation_under_a_hidden_row_stays_with_its_own_order():
    text = f"{HEADER}\nB,4,2026-03-16,10,L1,0,3\nA,10,2026-03-16,10,saw,5,1\n,,,20,lathes,20,2.5"
    assert read([grid(text, "Orders", hidden=[3])]).orders["shop"] == [B, A | {"steps": A["steps"][1:]}]


@pytest.mark.parametrize("cell", ["shop", "cutting"])
def test_a_missing_quantity_is_said_once_and_is_never_taken_for_one(cell):
    part = {"shop": "top", "cutting": "plate"}[cell]
    text = f"Order,Part,Howmany\nA,{part},500\nB,{part},20"
    [fault] = faults(text, cell=cell)
    assert "no column for quantity" in fault
    assert "'Howmany'" in fault
    assert read(text, cell=cell, columns={"quantity": ""}).orders[cell][0]["quantity"] == 1
    assert "no column for quantity" in faults(OPERATIONS.replace("Quantity", "Howmany"))[0]


@pytest.mark.parametrize(("heading", "role"), [("Cycle time", "time"), ("Work centre", "work_centre")])
def test_a_missing_column_of_operations_is_said_once(heading, role):
    [fault] = faults(OPERATIONS.replace(heading, "Zork"))
    assert f"--column {role}=HEADING" in fault


def test_what_has_no_effect_is_named():
    book = read("Order,Part,Quantity,Revenue,Colour,Duration\nA,top,5,100,red,3")
    assert [heading for heading, _ in book.account.tables[0].unused] == ["Revenue", "Colour", "Duration"]
    assert "no column for due" in "".join(book.reading)


def test_every_bad_row_is_reported_with_its_column():
    text = f"{HEADER}\nA,10,soon,10,saw,x,1\nA,10,,20,L1,5,y\nB,4,,10,L1,0,3\nB,5,,20,L1,0,3"
    text += "\nC,1,,10,L1,0,3\nC,1,,10,L1,0,4"
    places = [fault.split(": ")[1] for fault in faults(text)]
    columns = [(2, "Due"), (2, "Setup"), (3, "Cycle time"), (5, "Quantity"), (7, "Sequence")]
    assert places == [f"row {row}, column {column}" for row, column in columns]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"where": ["Custmer=Acme"]}, "--where: unknown heading 'Custmer'; did you mean 'Customer'"),
        ({"where": ["Customer"]}, "--where: must be a heading"),
        ({"where": ["Quantity>few"]}, "--where: > needs a number"),
        ({"where": ["Customer=Nobody"]}, "has no order for shop, since every row is passed over"),
        ({"info": ["Colour"]}, "--info: unknown heading"),
        ({"columns": {"due": "Wanted"}}, "'Wanted'"),
        ({"columns": {"revenue": "Quantity"}}, "no use for revenue"),
        ({"units": {"duration": "h"}}, "leave out its --unit"),
        ({"work_centres": {"1": "sawe"}}, "--work-centre: unknown machine or group 'sawe'"),
        ({"cells": {"1": "paint"}}, "--cell-name: unknown cell"),
    ],
)
def test_an_option_that_can_have_no_effect_is_refused(options, message):
    with pytest.raises(InputError, match=message):
        read(BOOK, **options)


@pytest.mark.parametrize(("cell", "cause"), [("-1", "between zero and ten years"), ("1e12", "between zero and ten")])
def test_a_later_step_is_checked_like_the_first(cell, cause):
    [fault] = faults(OPERATIONS.replace("2.5", cell))
    assert fault.startswith("1.csv: row 3, column Cycle time: ")
    assert cause in fault


def test_the_limit_is_checked_before_any_order_is_built():
    small = grid("Order,Part,Quantity")
    large = replace(small, rows=small.rows + [[f"W{number}", "top", "1"] for number in range(MOST_ORDERS + 1)])
    built = []
    with pytest.raises(Refusal, match="has 20001 open orders for shop; the limit is 20000"):
        order_book(files([large]), PLANT, "shop", ReadingOptions(), lambda *counts: built.append(counts))
    assert not built


def problem(text, start=0.0, **options):
    data, _ = table_problem(files(text), ReadingOptions(**options), start)
    return parse_problem(data)


def test_operations_are_a_shop_problem():
    shop = problem("Order,Operation,Machine,Duration,Due\nA,10,M1,5,20\nA,20,M2,7,20\nB,10,M2,4,15")
    assert (shop.machines, shop.objective) == (["M1", "M2"], "tardiness")
    assert [[step.times for step in route] for route in shop.routes] == [[{"M1": 5}, {"M2": 7}], [{"M2": 4}]]
    assert [order.due for order in shop.orders] == [20, 15]


def test_plain_due_dates_are_on_the_scale_of_the_durations():
    [order] = problem("Job,Processing time (hours),Due date (hours)\nA,1,2").orders
    assert (order.duration, order.due) == (60, 120)
    with pytest.raises(Refusal, match="--unit due=UNIT"):
        problem("Job,Processing time (hours),Due date\nA,1,2")


def test_an_earliest_start_makes_a_shop_of_one_machine():
    [order] = problem("Order,Duration,Due,Earliest start\nA,10,2026-03-16 08:00,2026-03-16 02:00", 1773619200).orders
    assert (order.earliest_start, order.due, order.steps[0].time) == (120, 480, 10)
