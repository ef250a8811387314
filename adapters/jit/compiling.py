"""Compiles solvers before they are needed, or loads them from the cache, so that no budget is spent on that.

Run as a module, with a kind and a method, it fills the cache for another process.
"""

import logging
import subprocess
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress

from adapters.jit.cores import usable_cores
from adapters.jit.kernel_cache import is_in_use, use_kernel_cache
from dispatcher.registry import KINDS, PROBLEMS
from schemas.plant import Plant

log = logging.getLogger(__name__)

_SLOWER_THAN_THE_CACHE_SECONDS = 1.5
_NOTICE = "compiling the %s solver; this happens once, please wait"
_warm: set[tuple[str, str, bool]] = set()


def warm_up(kind: str, method: str, live: bool = False, if_slow: Callable[[], None] = lambda: None) -> None:
    if (kind, method, live) in _warm or kind not in PROBLEMS:
        return

    def slow() -> None:
        log.info(_NOTICE, kind)
        if_slow()

    solver = KINDS[kind].solver()
    with _after(_SLOWER_THAN_THE_CACHE_SECONDS, slow):
        solver.warm_up(method)
        if live:
            KINDS[kind].cell().warm_up(method)
    _warm.add((kind, method, live))


def warm_up_cells(plant: Plant) -> None:
    """numba compiles on one core. So once a solver turns out not to be cached, other processes compile the rest."""
    waiting = list(dict.fromkeys((settings.kind, settings.method) for settings in plant.cells.values()))
    helpers: dict[str, subprocess.Popen[bytes]] = {}

    def share_out() -> None:
        if usable_cores() == 1 or not is_in_use():
            return
        for other, its_method in waiting:
            if other != kind and other in PROBLEMS and other not in helpers:
                command = [sys.executable, "-P", "-m", __name__, other, its_method]
                with suppress(OSError):
                    helpers[other] = subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)

    try:
        while waiting:
            kind, method = waiting.pop(0)
            if kind in helpers and helpers[kind].poll() is None:
                log.info(_NOTICE, kind)
                helpers[kind].wait()
            warm_up(kind, method, live=True, if_slow=share_out)
    finally:
        for helper in helpers.values():
            helper.kill()
            helper.wait()


@contextmanager
def _after(seconds: float, call: Callable[[], None]) -> Iterator[None]:
    timer = threading.Timer(seconds, call)
    timer.daemon = True
    timer.start()
    try:
        yield
    finally:
        timer.cancel()
        timer.join()


if __name__ == "__main__":
    use_kernel_cache()
    warm_up(sys.argv[1], sys.argv[2], live=True)
