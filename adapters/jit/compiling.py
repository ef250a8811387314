"""Compiles solvers before they are needed, or loads them from the cache, so that no budget is spent on that.

Run as a module, with a kind and a method, it fills the cache ahead of a start.
"""

import logging
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import NamedTuple

from adapters.jit.cores import usable_cores
from adapters.jit.helper import Helper
from adapters.jit.kernel_cache import is_in_use, use_kernel_cache
from dispatcher.registry import KINDS, PROBLEMS
from schemas.cells import CellSettings
from schemas.plant import Plant

log = logging.getLogger(__name__)

_SLOWER_THAN_THE_CACHE_SECONDS = 1.5
_NOTICE = "compiling the %s solver; this happens once, please wait"
# The shop's rule is the slowest as plain Python, and its solver the slowest to compile. No machine waits for a balance.
_MOST_NEEDED_FIRST = ("shop", "priority", "conwip", "line-balance")
_warm: set[tuple[str, str, bool]] = set()


class Solver(NamedTuple):
    """The kernels that one method needs in one kind of cell."""

    kind: str
    method: str


def solver_of(settings: CellSettings) -> Solver | None:
    """Kinds that share their code have the same solver, and some kinds have none."""
    module = KINDS[settings.kind].module
    return next((Solver(kind, settings.method) for kind in _MOST_NEEDED_FIRST if KINDS[kind].module == module), None)


def solvers_of(plant: Plant) -> list[Solver]:
    """The most needed first."""
    in_use = set(filter(None, map(solver_of, plant.cells.values())))
    return sorted(in_use, key=lambda solver: (_MOST_NEEDED_FIRST.index(solver.kind), solver.method))


def warm_up(kind: str, method: str, live: bool = False) -> None:
    with _after(_SLOWER_THAN_THE_CACHE_SECONDS, lambda: log.info(_NOTICE, kind)):
        rehearse(kind, method, live)


def rehearse(kind: str, method: str, live: bool) -> None:
    """Calls every kernel of a solver, and with `live` those that only a cell needs."""
    if (kind, method, live) in _warm or kind not in PROBLEMS:
        return
    KINDS[kind].solver().warm_up(method)
    if live:
        KINDS[kind].cell().warm_up(method)
    _warm.add((kind, method, live))


def load(solver: Solver) -> bool:
    """Whether all its kernels are now in memory. Nothing is compiled."""
    from adapters.jit.uncompiled import NotCached, only_loading

    try:
        with only_loading():
            rehearse(*solver, live=True)
    except NotCached:
        return False
    return True


def load_cells(plant: Plant) -> bool:
    """Whether every solver of the plant was in the cache."""
    return all(map(load, solvers_of(plant)))


def warm_up_cells(plant: Plant) -> None:
    """Waits for all solvers. numba compiles on one core, so other processes take all but the first that is missing."""
    missing = [solver for solver in solvers_of(plant) if not load(solver)]
    helpers: dict[Solver, Helper] = {}
    try:
        if usable_cores() > 1 and is_in_use():
            with suppress(OSError):
                for solver in missing[1:]:
                    helpers[solver] = Helper(*solver, yields=False)
        for solver in missing:
            log.info(_NOTICE, solver.kind)
            if solver in helpers:
                helpers[solver].wait()
            rehearse(*solver, live=True)
    finally:
        for helper in helpers.values():
            helper.end()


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
