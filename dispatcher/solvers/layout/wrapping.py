"""Turns an order of machines into rows the way text wraps into lines."""

from dispatcher.colony.kernels import Ints, kernel
from dispatcher.solvers.layout.floor import Floor


@kernel
def wrap(floor: Floor, order: Ints, solution: Ints) -> None:
    """A row ends when the next machine does not fit. The last row that the floor can hold takes the rest."""
    written, row_break, taken = 0, len(order), -floor.gap
    for machine in order:
        taken += floor.gap + floor.length[machine]
        if taken > floor.floor_length + 1e-9 and row_break < len(solution) - 1:
            solution[written], taken = row_break, floor.length[machine]
            written, row_break = written + 1, row_break + 1
        solution[written] = machine
        written += 1
    for position in range(written, len(solution) - 1):
        solution[position] = position
    solution[-1] = 0
