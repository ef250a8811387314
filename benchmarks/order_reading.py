"""Seconds and memory to read 20,000 made-up orders of five operations, beside a library that only reads the cells."""

import os
import subprocess
import sys
import tempfile
import time
from dataclasses import replace
from pathlib import Path

from tests.support.exports import MACHINES, PLANT, Style, made_up_orders, write_export

ORDERS = 20_000
OPERATIONS = 5
STYLES = {
    "CSV, a row for each operation": Style(),
    "two CSV files, German, in hours": Style(shape="two files", locale="de", unit="h"),
    "xlsx, a row for each operation": Style(container="xlsx"),
}
# A shop holds 50,000 open operations, so the orders are for two.
SECOND_SHOP = f'[cells.annex]\nkind = "shop"\nmachines = {list(MACHINES)}\n'
IMPORT = "from adapters.cli import main; main()"
CELLS_ONLY = """
import csv, sys

for name in sys.argv[1:]:
    if name.endswith(".xlsx"):
        import openpyxl

        rows = list(openpyxl.load_workbook(name, read_only=True).active.values)
    else:
        rows = list(csv.reader(open(name, encoding="cp1252")))
"""


def measured(script, *arguments, lines=0):
    """Seconds by the clock, seconds of the processor, and the peak of memory in MB, of a new process."""
    with tempfile.TemporaryFile() as printed:
        started = time.monotonic()
        command = [sys.executable, "-c", script, *arguments]
        process = subprocess.Popen(command, stdout=printed, stderr=subprocess.PIPE, text=True)
        said = process.stderr.read()
        _, status, usage = os.wait4(process.pid, 0)
        seconds = time.monotonic() - started
        printed.seek(0)
        assert (status, len(printed.readlines())) == (0, lines), said
    return seconds, usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024


def main():
    orders = made_up_orders(ORDERS, seed=0, operations=OPERATIONS)
    orders = [replace(order, cell=("shop", "annex")[number % 2]) for number, order in enumerate(orders)]
    print("| file | seconds | of the processor | MB | the cells alone, seconds of the processor |")
    print("| --- | --- | --- | --- | --- |")
    with tempfile.TemporaryDirectory() as folder:
        (config := Path(folder) / "plant.toml").write_text(PLANT + SECOND_SHOP)
        for name, style in STYLES.items():
            file, *routings = write_export(Path(folder), orders, style)
            arguments = ["import-orders", file, "--config", config, "--dry-run"]
            arguments += [word for path in routings for word in ("--routings", path, "--decimal", "comma")]
            seconds, busy, megabytes = measured(IMPORT, *arguments, lines=ORDERS)
            _, bare, _ = measured(CELLS_ONLY, file, *routings)
            print(f"| {name} | {seconds:.1f} | {busy:.1f} | {megabytes:.0f} | {bare:.1f} |", flush=True)


if __name__ == "__main__":
    main()
