"""A watched folder gives its newest export, once that is whole."""

import os
from threading import Event

import openpyxl
import pytest

from adapters.erp.failures import RemoteError, Stopped
from adapters.erp.sources.folders import newest_files
from schemas.errors import InputError
from schemas.origins import Origin
from tests.support.web_services import fetched, plant_file_in


class Meanwhile(Event):
    """Does something in place of each wait."""

    def __init__(self, action):
        super().__init__()
        self.action = action

    def wait(self, timeout):
        self.action()
        return self.is_set()


def newest(folder, pattern, stop=None):
    return fetched(folder, {}, stop, orders={"folder": pattern, "settled_s": 0})["orders"]


def test_the_newest_export_is_read_and_no_lock_or_temporary_file(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["order", 5])
    book.save(tmp_path / "Orders-1.XLSX")
    for name in ("orders-2.csv", "stock.csv"):
        (tmp_path / name).write_text("order,quantity\nA,1\n")
    os.utime(tmp_path / "Orders-1.XLSX", (2000, 2000))
    os.utime(tmp_path / "orders-2.csv", (1000, 1000))
    for name in ("~$orders.xlsx", ".~lock.orders.ods#", "orders.csv.part", "orders.TMP", "orders.tmp.csv", "orders~"):
        (tmp_path / name).write_text("x")
    (tmp_path / "orders-old").mkdir()
    table = newest(tmp_path, "*orders*")
    assert (table.name, table.modified_at, table.grids[0].rows) == ("Orders-1.XLSX", 2000, [["order", 5]])
    assert newest(tmp_path, ".").name == "stock.csv"


def test_a_file_that_grows_is_waited_for_though_it_looks_old(tmp_path):
    (tmp_path / "earlier.csv").write_text("order,quantity\n")
    os.utime(tmp_path / "earlier.csv", (1000, 1000))
    lines = ["order,quantity\n", "A,1\n", "B,2\n"]

    def write_on():
        if lines:
            with (tmp_path / "later.csv").open("a") as file:
                file.write(lines.pop(0))
            os.utime(tmp_path / "later.csv", (2000, 2000))

    write_on()
    assert newest(tmp_path, "*.csv", Meanwhile(write_on)).grids[0].rows[-1] == ["B", "2"]
    lines += ["C,3\n"] * 100_000
    with pytest.raises(RemoteError, match=r"orders: 'later\.csv' is still being written"):
        newest_files(plant_file_in(tmp_path), {"orders": Origin(folder="*.csv")}, 0.1, Meanwhile(write_on))
    with pytest.raises(Stopped):
        newest(tmp_path, "*.csv", stop := Meanwhile(lambda: stop.set()))


def test_what_is_missing_empty_or_damaged_is_an_error(tmp_path):
    (tmp_path / "empty.csv").touch()
    (tmp_path / "half.xlsx").write_bytes(b"PK\x03\x04 and no more")
    for pattern, message in (
        ("gone/*.csv", "gone cannot be read: No such file"),
        ("*.ods", r"has no file like '\*.ods'"),
        ("*.csv", "'empty.csv' is empty"),
        ("*.xlsx", "'half.xlsx': .*damaged or cut off"),
    ):
        with pytest.raises((RemoteError, InputError), match=f"^orders: .*{message}"):
            newest(tmp_path, pattern)
