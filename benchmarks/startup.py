"""Seconds from launching the daemon to `online`, with an empty kernel cache and then with a full one."""

import subprocess
import sys
import time
from statistics import median

from benchmarks.rig import running_site
from tests.support.plants import CELLS, cell_tables
from tests.support.processes import DISPATCHER, ROOT


def seconds(work):
    started = time.monotonic()
    work()
    return time.monotonic() - started


def report(name, cells):
    with running_site() as site:
        site.configure(cell_tables(cells), http='listen = "127.0.0.1:0"')
        env, starts = {"NUMBA_CACHE_DIR": str(site.folder / "cache")}, []
        for _ in range(6):
            starts.append(seconds(lambda: site.start(env=env)))
            site.stop()
        print(f"| {name} | {starts[0]:.0f} | {median(starts[1:]):.1f} |", flush=True)
        if len(cells) > 1:
            layout = [DISPATCHER, "solve", ROOT / "examples/floor.json", "--rounds", "1"]
            first, warm = (
                seconds(lambda: subprocess.run(layout, env=env, check=True, capture_output=True)) for _ in "12"
            )
            print(f"| `dispatcher solve` of a layout | {first:.0f} | {warm:.1f} |")


print("| seconds | first | later |\n| --- | --- | --- |")
report("a cutter", {"c": CELLS["priority"]})
report("all four kinds of cell", CELLS)
floor = median(seconds(lambda: subprocess.run([sys.executable, "-c", "import numba"], check=True)) for _ in range(5))
print(f"| importing numba, as a yardstick | | {floor:.1f} |")
