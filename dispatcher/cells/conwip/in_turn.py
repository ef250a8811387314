"""A line on which orders wait for orders. One enters only once its predecessors' last pieces have left."""

import numpy as np

from dispatcher.cells.turns import Cost, Turns
from dispatcher.solvers.conwip.line import Line, new_trace, simulate


def in_turn(line: Line, turns: Turns, ranking: list[int]) -> tuple[Line, list[int], Cost]:
    """The line with the predecessors' ends as earliest starts, the sequence, and its cost. A run is one order."""
    placer = _LinePlacer(line)
    sequence = turns.take(ranking, placer).sequence
    return placer.line, sequence, placer.cost


class _LinePlacer:
    def __init__(self, line: Line) -> None:
        self.line = line._replace(earliest=line.earliest.copy(), timed=True)
        self.cost: Cost = (0.0, 0.0)
        self._trace = new_trace(line)
        self._sequence = np.zeros(len(line.part), np.int32)
        self._placed = 0

    def begin(self, order: int, cleared: float) -> float:
        trace = self._trace
        piece = trace.pieces.item(self._placed)
        card_free = trace.left.item(piece - self.line.cards) if piece >= self.line.cards else 0.0
        return float(max(trace.free.item(self._placed, 0), card_free, self.line.earliest.item(order), cleared))

    def place(self, order: int, cleared: float) -> float:
        self.line.earliest[order] = max(cleared, self.line.earliest.item(order))
        self._sequence[self._placed] = order
        self.cost = simulate(self.line, self._trace, self._sequence[: self._placed + 1], self._placed)
        self._placed += 1
        return self.cost[1]
