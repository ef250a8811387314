"""A real broker, daemon and floor in a temporary folder, borrowed from the tests."""

import tempfile
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from tests.support.plants import cell_tables
from tests.support.processes import Mosquitto, Site


@contextmanager
def running_site(cell=None):
    with tempfile.TemporaryDirectory() as folder:
        broker = Mosquitto(Path(folder, "broker"))
        broker.start()
        site = Site(Path(folder), broker)
        if cell:
            site.configure(cell_tables({"c": cell}))
        try:
            yield site
        finally:
            site.close()
            broker.stop()


def resident_megabytes(process):
    status = Path(f"/proc/{process.pid}/status").read_text()
    return int(status.split("VmRSS:")[1].split()[0]) / 1024


def processor_ticks():
    """Since the machine started: those used, and those that a hypervisor took away."""
    user, nice, system, _, _, interrupts, soft, stolen = map(int, Path("/proc/stat").read_text().split()[1:9])
    return np.array([user + nice + system + interrupts + soft, stolen])
