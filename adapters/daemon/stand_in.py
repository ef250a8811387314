"""A rule stands in for a cell's solver until that is compiled, and then hands over."""

import logging

from adapters.jit.background import BackgroundCompiler
from dispatcher.cells.cell import Cell
from dispatcher.engine import Engine, Entry
from schemas.cells import CellSettings
from schemas.events import OrderQuote
from schemas.messages import COMPILING, Decision
from schemas.plant import Plant
from schemas.ways import WayAsked

log = logging.getLogger(__name__)

# Any other method is a rule itself, and needs no stand-in.
_SEARCHES = ("abc", "abc1", "abc2", "abc3", "paper")
_QUESTIONS = (OrderQuote.type, WayAsked.type)


class StandIn:
    """For one cell."""

    def __init__(self, compiler: BackgroundCompiler) -> None:
        self._compiler = compiler
        self._was_deciding = False
        # The last decision after which a fresh plan was called for.
        self._handed_over_after: int | None = None

    def reason(self, cell: Cell) -> str | None:
        """Why the rule must decide, if it must."""
        return COMPILING if _needs_stand_in(self._compiler, cell.settings) else None

    def must_begin(self, cell: Cell) -> bool:
        """Whether the rule has yet to make its first decision. Until then a quote would call for the solver."""
        return self.reason(cell) is not None and not cell.progress.awaits_solver

    def safe_to_take(self, engine: Engine, entries: list[Entry]) -> list[Entry]:
        """The entries before the first question that might call for a missing solver. The rest wait for a decision."""
        if not self._compiler.is_busy:
            return entries
        is_stale = engine.setup is not None and engine.cell.progress.stale
        has_begun = engine.setup is not None and engine.cell.progress.awaits_solver
        for place, entry in enumerate(entries):
            if entry.type in _QUESTIONS and not has_begun and (place or (is_stale and self.must_begin(engine.cell))):
                return entries[:place]
        return entries

    def hands_over(self, cell: Cell) -> bool:
        """True once when the solver is ready, and the plan in force is still the rule's."""
        progress = cell.progress
        if not progress.awaits_solver or self.reason(cell) or self._handed_over_after == progress.decisions:
            return False
        self._handed_over_after = progress.decisions
        return True

    def report(self, decision: Decision) -> None:
        """Logs the rule's first decision, and the first after its last."""
        is_deciding = decision.fallback == COMPILING
        if is_deciding and not self._was_deciding:
            log.info("%s: %s, so the %s rule decides meanwhile", decision.cell, COMPILING, decision.method.upper())
        elif self._was_deciding and not is_deciding:
            log.info("%s: its own method has taken over from the rule, with a fresh plan", decision.cell)
        self._was_deciding = is_deciding


def cells_with_stand_in(compiler: BackgroundCompiler, plant: Plant) -> list[str]:
    return [name for name, settings in plant.cells.items() if _needs_stand_in(compiler, settings)]


def _needs_stand_in(compiler: BackgroundCompiler, settings: CellSettings) -> bool:
    return settings.method in _SEARCHES and compiler.is_compiling(settings)
