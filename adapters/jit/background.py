"""Gets a daemon's solvers ready while it runs: helpers compile them, and a thread loads each as it is finished."""

import logging
import threading
import time
from contextlib import ExitStack, suppress

from adapters.jit.compiling import Solver, load, rehearse, solver_of, solvers_of
from adapters.jit.cores import usable_cores
from adapters.jit.helper import Helper
from adapters.jit.kernel_cache import is_in_use
from adapters.jit.uncompiled import really_compiling, uncompiled_meanwhile
from schemas.cells import CellSettings
from schemas.plant import Plant

log = logging.getLogger(__name__)

_LOOK_EVERY_SECONDS = 0.2
# Even on one core, a quick solver does not queue behind the shop's.
_FEWEST_HELPERS = 2


class BackgroundCompiler:
    """For any thread."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        # The most needed first, each with the time since which it is missed. It is replaced, and never changed.
        self._missing: dict[Solver, float] = {}
        # None stands for a helper that could not be had.
        self._helpers: dict[Solver, Helper | None] = {}
        self._closed = False

    @property
    def is_busy(self) -> bool:
        return bool(self._missing)

    def is_compiling(self, settings: CellSettings) -> bool:
        """Whether a cell with these settings lacks kernels."""
        return bool(self._missing) and solver_of(settings) in self._missing

    def prepare(self, plant: Plant) -> None:
        """Loads what the cache has, and returns without waiting for the rest."""
        missing = [solver for solver in solvers_of(plant) if solver not in self._missing and not load(solver)]
        if not missing:
            return
        with self._lock:
            was_busy = self.is_busy
            self._missing = self._missing | dict.fromkeys(missing, time.monotonic())
            if not was_busy:
                meanwhile = ExitStack()
                meanwhile.enter_context(uncompiled_meanwhile())
                threading.Thread(target=self._work, args=(meanwhile,), name="compiler", daemon=True).start()
        for solver in missing:
            log.info("compiling the %s solver in the background; this happens once", solver.kind)

    def close(self) -> None:
        with self._lock:
            self._closed = True
            for helper in filter(None, self._helpers.values()):
                helper.end()
            self._helpers.clear()

    def _work(self, meanwhile: ExitStack) -> None:
        with meanwhile:
            while not self._closed:
                solver = self._next_to_load()
                if solver is None:
                    time.sleep(_LOOK_EVERY_SECONDS)
                    continue
                self._take_up(solver)
                with self._lock:
                    self._missing = {each: since for each, since in self._missing.items() if each != solver}
                    if not self._missing:
                        return

    def _next_to_load(self) -> Solver | None:
        """Keeps the helpers at work, and returns a solver whose helper has ended or could not be had."""
        with self._lock:
            if self._closed:
                return None
            running = sum(helper.is_running for helper in self._helpers.values() if helper)
            waiting = [solver for solver in self._missing if solver not in self._helpers]
            for solver in waiting[: max(_FEWEST_HELPERS, usable_cores()) - running]:
                self._helpers[solver] = _helper_for(solver)
            for solver, helper in self._helpers.items():
                if helper is None or not helper.is_running:
                    del self._helpers[solver]
                    if helper:
                        helper.end()
                    return solver
        return None

    def _take_up(self, solver: Solver) -> None:
        """If even this fails, the cell's own search reports the cause, and its rule goes on deciding."""
        try:
            if not load(solver):
                log.warning("no helper could put the %s solver in the cache, so the daemon compiles it", solver.kind)
                with really_compiling():
                    rehearse(*solver, live=True)
        except Exception:
            log.exception("the %s solver cannot be compiled", solver.kind)
        else:
            log.info("the %s solver is ready, after %.0f s", solver.kind, time.monotonic() - self._missing[solver])


def _helper_for(solver: Solver) -> Helper | None:
    if is_in_use():
        with suppress(OSError):
            return Helper(*solver, yields=True)
    return None
