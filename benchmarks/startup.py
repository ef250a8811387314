"""Seconds from launch to the first release, for the demo and for a daemon, with an empty kernel cache and a full one.

Each run is stopped at its first release. With `--whole`, a daemon also runs until it has compiled all its solvers.
"""

import os
import random
import subprocess
import sys
import tempfile
import time
from statistics import median

from adapters.files.plant_file import read_plant, shipped
from adapters.jit.compiling import warm_up_cells
from benchmarks.rig import running_site
from tests.support.plants import CELLS, cell_tables, new_order
from tests.support.processes import DISPATCHER, until

ORDERS = 50
RUNS = 3
FIRST_RELEASE = "The first job is for"


def demo(env):
    started = time.monotonic()
    env = {**os.environ, **env, "PYTHONUNBUFFERED": "1"}
    with subprocess.Popen([DISPATCHER, "demo"], env=env, stdout=subprocess.PIPE, text=True) as process:
        try:
            next(line for line in process.stdout if FIRST_RELEASE in line)
            return time.monotonic() - started
        finally:
            process.kill()


def daemon(env, whole=False):
    """It has all four kinds of cell, and the release is the shop's."""
    with running_site() as site:
        site.configure(cell_tables(CELLS), http='listen = "127.0.0.1:0"')
        started = time.monotonic()
        site.start(env=env)
        draw = random.Random(0)
        for number in range(ORDERS):
            order = new_order("lot-streaming", number, draw, time.time())
            site.floor.send("order.arrived", "lot-streaming", wait=False, **order)
        for machine in CELLS["lot-streaming"]["machines"]:
            site.floor.send("machine.ready", "lot-streaming", wait=False, machine=machine)
        site.floor.release(1)
        if whole:
            until(lambda: time.sleep(0.5) or "compiling" not in site.floor.on("_dispatcher")[-1], 1800, "the solvers")
        return time.monotonic() - started


def with_empty_cache(run, **options):
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        return run({"NUMBA_CACHE_DIR": folder}, **options)


def import_numba():
    started = time.monotonic()
    subprocess.run([sys.executable, "-c", "import numba"], check=True)
    return time.monotonic() - started


warm_up_cells(read_plant(shipped("demo.toml")).plant)
print(f"| seconds to the first release, median of {RUNS} | nothing compiled | all compiled |\n| --- | --- | --- |")
for name, run in (("the demo", demo), (f"a daemon with four kinds of cell, and {ORDERS} orders in its shop", daemon)):
    cold = median(with_empty_cache(run) for _ in range(RUNS))
    warm = median(run({}) for _ in range(RUNS))
    print(f"| {name} | {cold:.1f} | {warm:.1f} |", flush=True)
print(f"| importing numba, as a yardstick | | {median(import_numba() for _ in range(RUNS)):.1f} |", flush=True)
if "--whole" in sys.argv:
    print(f"\nThat daemon had compiled all its solvers after {with_empty_cache(daemon, whole=True):.0f} s.")
