"""Turns an order of machines into rows the way text wraps into lines."""

from dispatcher.colony.kernels import Ints, kernel
from dispatcher.solvers.layout.floor import CENTRED, ROUNDING, Floor


@kernel
def wrap(floor: Floor, order: Ints, solution: Ints) -> None:
    """A row ends when the next machine does not fit. The last row that the floor can hold takes the rest."""
    tokens = len(solution) - 1
    row_break = len(order)
    written = 0
    taken = -floor.gap
    for machine in order:
        taken += floor.gap + floor.length[machine]
        if taken > floor.floor_length + ROUNDING and row_break < tokens:
            solution[written] = row_break
            written += 1
            row_break += 1
            taken = floor.length[machine]
        solution[written] = machine
        written += 1
    for position in range(written, tokens):
        solution[position] = position
    solution[CENTRED] = 0
