"""What a source's rows come to, without a daemon."""

import sqlite3
from contextlib import closing

import pytest

from adapters.erp.failures import RemoteError
from adapters.erp.sources.process import SourceProcess
from adapters.erp.sources.reading import fetch_source, own_sources, read_source
from adapters.erp.sources.stock_difference import stock_difference
from adapters.erp.sources.synced_export import SyncedExport
from adapters.erp.sources.trial import try_source
from adapters.files.plant_file import read_plant
from adapters.files.reading.stock import MaterialStock
from adapters.journal.sync.order_difference import Export
from schemas.errors import InputError

CELLS = """
[plant]
timezone = "Europe/Warsaw"
[cells.cutting]
kind = "priority"
machines = ["jet"]
parts.top = { time = 2, material = "sheet" }
[cells.shop]
kind = "lot-streaming"
machines = ["M1", "M2"]
[cells.stores]
kind = "storehouse"
materials = ["blank"]
[[sources]]
name = "erp"
"""
SHOP_ORDERS = "order,quantity,due\nA,1,2037-03-10\nB,2,2037-03-10\nC,3,2037-03-10\n"
OPERATIONS = "order,sequence,work centre,time\nA,1,M1,2\nA,2,M2,2\nC,1,M1,3\nGONE,1,M1,3\n"
MARCH = "2037-03-09T23:00:00Z"


def plant_with(folder, settings, cells=(), **tables):
    for name, text in tables.items():
        (folder / f"{name}.csv").write_text(text)
        settings += f'\n{name} = {{ folder = "{name}.csv", settled_s = 0 }}'
    (folder / "plant.toml").write_text(CELLS + settings)
    return read_plant(folder / "plant.toml", cells)


def read(folder, settings='cell = "cutting"', cells=(), **tables):
    file = plant_with(folder, settings, cells, **tables)
    [source] = file.plant.sources
    return read_source(file.plant, source, fetch_source(file, source))


def names(export):
    return [order["order"] for order in export.orders]


@pytest.mark.parametrize(
    "row",
    [
        "B,soon,2037-03-10,,",
        "B,5,someday,,",
        "B,,2037-03-10,,",
        "B,5,2037-03-10,saw,",
        "B,5,2037-03-10,,\nB,6,2037-03-11,,",
        "B,,,,",
    ],
)
def test_a_bad_row_leaves_out_only_its_order(tmp_path, row):
    book = read(
        tmp_path, orders=f"order,duration,due,machine,after\nA,5,2037-03-10,jet,\n{row}\nC,5,2037-03-10,jet,B\n"
    )
    export = book.exports["cutting"]
    assert (names(export), export.left_out, book.doubt) == (["A", "C"], ["B"], None)
    assert export.orders[1]["after"] == ["B"]


@pytest.mark.parametrize("operation", ["", "B,1,M1,2\nB,2,M2,long\n", "B,1,M1,2\nB,2,M9,2\n"])
def test_an_order_never_goes_with_only_some_of_its_operations(tmp_path, operation):
    book = read(tmp_path, 'cell = "shop"', orders=SHOP_ORDERS, operations=OPERATIONS + operation)
    assert (names(book.exports["shop"]), book.exports["shop"].left_out) == (["A", "C"], ["B"])
    assert book.bad_rows


def test_a_row_without_an_id_may_be_any_orders(tmp_path):
    book = read(tmp_path, orders="order,duration,due\nA,5,2037-03-10\n,6,2037-03-11\nC,5,2037-03-10\n")
    assert names(book.exports["cutting"]) == ["A", "C"]
    assert book.doubt == "a row has no order id that can be read"


def test_a_file_with_only_its_header_cancels_nothing(tmp_path):
    assert read(tmp_path, orders="order,duration,due\n").doubt == "the answer has no orders"


def test_orders_that_need_their_operations_wait_for_them(tmp_path):
    with pytest.raises(InputError, match="the answer has no operations"):
        read(tmp_path, 'cell = "shop"', orders=SHOP_ORDERS, operations="order,sequence,work centre,time\n")


def test_a_table_that_lacks_a_column_is_refused(tmp_path):
    with pytest.raises(InputError, match="no column for order"):
        read(tmp_path, orders="quantity,duration,due\n1,5,2037-03-10\n")


def test_stock_is_added_up_and_goes_to_its_owner(tmp_path):
    book = read(
        tmp_path,
        'cell = "cutting"\nmaterials = ["glue", "paint", "wax"]',
        stock="Item;On hand\nsheet;1,5\nsheet;2\nblank;-3\nglue;4\nglue;some\npaint;0\npencil;x\n",
        deliveries="Item,Qty,ETA,PO\nblank,5,2037-03-10,P1\nblank,2,2037-03-10,P1\n",
    )
    assert book.stock == {
        "cutting": {"paint": MaterialStock(0), "sheet": MaterialStock(3.5), "wax": None},
        "stores": {"blank": MaterialStock(-3, {f"P1 {MARCH}": (7, MARCH)})},
    }
    [bad_row] = book.bad_rows
    assert "stock.csv: row 6, column On hand" in bad_row


def test_only_what_has_changed_in_stock_is_sent():
    def sent(today, **options):
        found = stock_difference({"sheet": today}, {"sheet": MaterialStock(5, coming)}, **options)
        return [(event.type, event.payload["quantity"]) for event in found.events]

    coming = {"P1": (7, MARCH)}
    assert sent(MaterialStock(5, coming)) == []
    assert sent(MaterialStock(6, coming)) == [("stock.changed", 6), ("stock.expected", 7)]
    assert sent(MaterialStock(12)) == [("stock.expected", 0), ("stock.changed", 12)]
    assert sent(None) == [("stock.expected", 0)]
    assert sent(None, is_partial=True) == []


def test_a_later_sync_looks_only_at_the_news():
    same, rejected = {"order": "same"}, {"order": "rejected"}
    before = Export("erp", [same, rejected, {"order": "changed"}, {"order": "gone"}], ["old"], ["mended", "bad, gone"])
    today = Export("erp", [same, rejected, {"order": "changed", "due": MARCH}, {"order": "mended"}], ["old"], ["bad"])
    news = SyncedExport(before, {"rejected"}).news_in(today)
    assert (names(news), news.closed, news.left_out) == (
        ["rejected", "changed", "mended"],
        ["bad, gone", "gone"],
        ["bad"],
    )


def test_a_daemon_polls_only_for_its_own_cells(tmp_path):
    tables = {"orders": "order,duration,due\nA,5,2037-03-10\n", "stock": "material,quantity\nblank,1\nsheet,2\n"}
    assert own_sources(plant_with(tmp_path, 'cell = "cutting"', ("shop",), **tables).plant) == []
    assert own_sources(plant_with(tmp_path, 'cell = "cutting"', ("stores",), **tables).plant)
    book = read(tmp_path, cells=("stores",), **tables)
    assert (book.exports, book.stock) == ({}, {"stores": {"blank": MaterialStock(1)}})


def test_check_fails_on_a_bad_row_and_shows_the_good_ones(tmp_path):
    file = plant_with(tmp_path, 'cell = "shop"', orders=SHOP_ORDERS, operations=OPERATIONS)
    trial = try_source(file, file.plant.sources[0])
    assert trial.summary == "erp: 2 open orders, 1 fault"
    assert "row 3" in str(trial.failure)
    assert sum(line.startswith("plant/shop/event/order.arrived") for line in trial.lines) == 2


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ("every = 30", "with its unit"),
        ('every = "30"', "with its unit"),
        ('every = "0 s"', "from 0.2 s"),
        ('cell = "cuting"', "cuting"),
        ('cell = "stores"', "takes no orders"),
        ('profile = "sap"', "sap"),
        ('materials = ["glue"]', "no effect without stock"),
        ("cancel_many = true\nno_cancel = true", "not both"),
        ('orders.folder = "a"\n[[sources]]\nname = "erp"', "listed 2 times"),
    ],
)
def test_a_mistake_in_a_source_is_named(tmp_path, settings, words):
    with pytest.raises(InputError, match=words):
        plant_with(tmp_path, settings, orders="")


def test_the_process_reads_a_database_only_when_its_rows_change(tmp_path):
    def run(statement):
        with closing(sqlite3.connect(tmp_path / "erp.db")) as database:
            database.executescript(statement)

    run("CREATE TABLE jobs (job, duration, due); INSERT INTO jobs VALUES ('A', 5, '2037-03-10')")
    query = """orders.query = 'SELECT job AS "order", duration, due FROM jobs'"""
    file = plant_with(tmp_path, f'cell = "cutting"\nurl = "sqlite:///erp.db"\nretries = 0\n{query}')
    process = SourceProcess(file, file.plant.sources[0])
    try:
        first = process.poll()
        assert process.poll() is first
        run("ALTER TABLE jobs RENAME TO away")
        with pytest.raises(RemoteError, match="no such table"):
            process.poll()
        run("ALTER TABLE away RENAME TO jobs; UPDATE jobs SET duration = 6")
        assert process.poll().exports["cutting"].orders[0]["duration"] == 6
    finally:
        process.release()
