"""Seconds and memory to read 20,000 made-up orders of five operations, beside a library that only reads the cells."""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from tests.support.exports import PLANT, Style, made_up_orders, write_export

ORDERS = 20_000
OPERATIONS = 5
STYLES = {
    "CSV, a row for each operation": Style(),
    "two CSV files, German, in hours": Style(shape="two files", locale="de", unit="h"),
    "xlsx, a row for each operation": Style(container="xlsx"),
}
# All that `import-orders` does before it compares the orders with a cell's limits.
READ = f"""
import sys
from adapters.cli import cli
from adapters.cli.order_reading import read_and_show
from adapters.files.plant_file import read_plant

given = cli.commands["import-orders"].make_context("import-orders", sys.argv[1:]).params
own = ("file", "config", "cell", "dry_run", "sync", "source", "cancel_many", "no_cancel", "adopt", "wait")
table = {{key: value for key, value in given.items() if key not in own}}
book = read_and_show(given["file"], read_plant(given["config"]), "shop", table)
assert sum(len(order["steps"]) for order in book.orders["shop"]) == {ORDERS * OPERATIONS}
"""
CELLS_ONLY = """
import csv, sys

for name in sys.argv[1:]:
    if name.endswith(".xlsx"):
        import openpyxl

        rows = list(openpyxl.load_workbook(name, read_only=True).active.values)
    else:
        rows = list(csv.reader(open(name, encoding="cp1252")))
"""


def measured(script, *arguments):
    """Seconds by the clock, seconds of the processor, and the peak of memory in MB, of a new process."""
    started = time.monotonic()
    process = subprocess.Popen([sys.executable, "-c", script, *arguments], stderr=subprocess.PIPE, text=True)
    said = process.stderr.read()
    _, status, usage = os.wait4(process.pid, 0)
    assert status == 0, said
    return time.monotonic() - started, usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024


def main():
    orders = made_up_orders(ORDERS, seed=0, operations=OPERATIONS)
    print("| file | seconds | of the processor | MB | the cells alone, seconds of the processor |")
    print("| --- | --- | --- | --- | --- |")
    with tempfile.TemporaryDirectory() as folder:
        (config := Path(folder) / "plant.toml").write_text(PLANT)
        for name, style in STYLES.items():
            file, *routings = write_export(Path(folder), orders, style)
            second = [word for path in routings for word in ("--routings", path)]
            seconds, busy, megabytes = measured(READ, file, "--config", config, *second)
            _, bare, _ = measured(CELLS_ONLY, file, *routings)
            print(f"| {name} | {seconds:.1f} | {busy:.1f} | {megabytes:.0f} | {bare:.1f} |", flush=True)


if __name__ == "__main__":
    main()
