"""The daemon in a storm: `dispatcher run`, forked from a process that has the solver loaded, so a start is quick."""

import multiprocessing
import os
import resource
import signal
import sys
from contextlib import suppress

from adapters.cli import main

_FORKS = multiprocessing.get_context("forkserver")
_FORKS.set_forkserver_preload(["tests.support.storm.preloaded"])

_PLANT = """
[mqtt]
url = "mqtt://127.0.0.1:{port}"
protocol = "{protocol}"
keepalive_s = 1
[store]
retention_days = {retention_days:.9f}
[http]
enabled = false

[cells.cutting]
kind = "priority"
machines = ["jet", "laser"]
budget_ms = {budget_ms}
reannounce_s = 1

[cells.sawing]
kind = "priority"
machines = ["saw"]
budget_ms = 2
handshake = "ready-only"

[[mappings]]
topic = "{level_filter}"
cell = "cutting"
where = "quantity > `0`"
event = "stock.changed"
set = {{ material = "water" }}
get = {{ quantity = "quantity" }}
"""
LEVEL_TOPIC = "hall/tank/level"
LEVEL_FILTERS = (LEVEL_TOPIC, "hall/+/level", "hall/tank/+", "hall/#")


def _run(folder, defect, arguments):
    with (folder / "daemon.log").open("a") as log:
        os.dup2(log.fileno(), sys.stderr.fileno())
    if defect:
        defect()
    sys.argv = ["dispatcher", "run", "--config", str(folder / "plant.toml"), *arguments]
    main()


class ForkedDaemon:
    """`defect` is called in each new process, to plant a fault in it. With `cells`, it runs only those of `plant`."""

    def __init__(self, folder, port, protocol, defect=None, *, plant=_PLANT, cells=()):
        self.folder = folder
        self.cells = cells
        self.database = folder / f"{'-'.join(['dispatcher', *sorted(cells)])}.db"
        self._plant = plant
        self._arguments = ["--cells", ",".join(cells)] if cells else []
        self._defect = defect
        self._settings = {
            "port": port,
            "protocol": protocol,
            "retention_days": 0,
            "budget_ms": 2,
            "level_filter": LEVEL_TOPIC,
        }
        self._file_limit = resource.RLIM_INFINITY
        self._process = None
        self._disk_was_full = False
        self.configure()

    def configure(self, **changes):
        self._settings.update(changes)
        draft = self.folder / "draft.toml"
        draft.write_text(self._plant.format(**self._settings))
        draft.replace(self.folder / "plant.toml")

    def keep_running(self):
        """As the systemd unit does. Only a start on a full disk may fail, and only so that it is tried again."""
        if self._process and self._process.exitcode is not None:
            assert self._disk_was_full, f"the daemon ended by itself, with status {self._process.exitcode}"
            assert self._process.exitcode != 2, "on a full disk the daemon ended with status 2, which is not restarted"
            self._process = None
        if self._process is None:
            self._disk_was_full = False
            process = _FORKS.Process(target=_run, args=[self.folder, self._defect, self._arguments])
            process.start()
            self._process = process
            self.limit_files(self._file_limit)

    def end(self, number):
        if self._process:
            self.signal(number)
            self._process.join(60)
            assert self._process.exitcode is not None, "the daemon does not stop"
            self._process = None

    def signal(self, number):
        if self._process and self._process.exitcode is None:
            with suppress(ProcessLookupError):
                os.kill(self._process.pid, number)

    def limit_files(self, size=resource.RLIM_INFINITY):
        """A write beyond `size` bytes of any file fails, as on a full disk, in this process and the next."""
        self._file_limit = size
        if self._process and self._process.exitcode is None:
            self._disk_was_full |= size != resource.RLIM_INFINITY
            with suppress(ProcessLookupError):
                resource.prlimit(self._process.pid, resource.RLIMIT_FSIZE, (size, resource.RLIM_INFINITY))

    def close(self):
        self.end(signal.SIGKILL)
