"""A flow line with cards, as arrays, and its simulator.

A piece enters once the first machine and a card are both free, and then pays the setup if its part differs from
the last. Buffers are unlimited and nothing overtakes, so piece i takes the card that piece i - cards gave back.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from dispatcher.colony.kernels import INFINITY, Floats, Ints, Longs, inlined, inner, kernel, private, private_matrix
from dispatcher.solvers.conwip import parameters
from dispatcher.solvers.hours import Hours, always, work_through
from schemas.conwip import LineModel

Cost = tuple[float, float]  # weighted lateness, then makespan


class Demand(NamedTuple):
    """Pieces of one order. Consecutive demands of one part make a run."""

    part: str
    quantity: int
    due: float = INFINITY
    penalty: float = 0.0
    earliest: float = 0.0


@dataclass(frozen=True)
class Condition:
    """The line as it stands, in time from now."""

    free: Sequence[float]
    # When each piece that is on the line will leave it, in order.
    exits: Sequence[float] = ()
    last_part: str | None = None
    hours: Hours | None = None


class Line(NamedTuple):
    """A solution is a sequence of runs. The first `fixed` runs keep their places."""

    times: Floats  # by part and machine
    setup: Floats  # from part to part; the last row is from the line's present part
    part: Longs
    size: Longs
    # The orders of run r are first_order[r] to first_order[r + 1].
    first_order: Longs
    quantity: Longs
    due: Floats
    penalty: Floats
    earliest: Floats
    hours: Hours
    free: Floats
    exits: Floats
    cards: int
    fixed: int
    timed: bool  # whether dates matter, so that a makespan is not simply a longest path


class Trace(NamedTuple):
    """The line's state before each position of a sequence, and when each piece leaves."""

    free: Floats
    pieces: Longs
    lateness: Floats
    left: Floats


def new_line(model: LineModel, runs: Sequence[Sequence[Demand]], condition: Condition, fixed: int = 0) -> Line:
    """The line with as many cards as there are pieces."""
    index = {part: number for number, part in enumerate(dict.fromkeys(run[0].part for run in runs))}
    setup = np.zeros((len(index) + 1, len(index)))
    for row, previous in enumerate([*index, condition.last_part]):
        if previous in model.parts:
            for part in model.parts[previous].setup_to.keys() & index.keys():
                setup[row, index[part]] = model.setup(previous, part)
    demands = [demand for run in runs for demand in run]
    quantity = np.array([demand.quantity for demand in demands], np.int64)
    due = np.array([demand.due for demand in demands], float)
    earliest = np.array([demand.earliest for demand in demands], float)
    hours = condition.hours or always(len(condition.free))
    first_order = np.cumsum([0, *map(len, runs)])
    return Line(
        times=np.array([model.parts[part].times for part in index], float),
        setup=setup,
        part=np.array([index[run[0].part] for run in runs], np.int64),
        size=np.add.reduceat(quantity, first_order[:-1]),
        first_order=first_order,
        quantity=quantity,
        due=due,
        penalty=np.array([demand.penalty for demand in demands], float),
        earliest=earliest,
        hours=hours,
        free=np.array(condition.free, float),
        exits=np.array(condition.exits, float),
        cards=int(quantity.sum()) + len(condition.exits),
        fixed=fixed,
        timed=bool(np.isfinite(due).any() or earliest.any() or hours.limited),
    )


def all_pieces(line: Line) -> int:
    return int(line.size.sum()) + len(line.exits)


def new_trace(line: Line) -> Trace:
    # A row before each position, one after the last, and a spare one for trying a run out.
    rows = len(line.part) + 2
    trace = Trace(
        free=private_matrix(rows, len(line.free), np.float64),
        pieces=private(rows, np.int64),
        lateness=private(rows, np.float64),
        left=private(all_pieces(line), np.float64),
    )
    trace.free[0] = line.free
    trace.pieces[0] = len(line.exits)
    trace.left[: len(line.exits)] = line.exits
    return trace


def cost_of(line: Line, sequence: Sequence[int] | Ints) -> Cost:
    return simulate(line, new_trace(line), np.asarray(sequence, np.int32), 0)


@inlined
def steps_for(line: Line, pieces: int) -> int:
    """The effort of sending that many pieces down the line."""
    return pieces * (len(line.free) + parameters.PIECE_STEPS)


@inlined
def part_before(line: Line, sequence: Ints, position: int) -> int:
    return int(line.part[sequence[position - 1]]) if position > 0 else len(line.times)


@inlined
def pass_run(line: Line, trace: Trace, run: int, previous_part: int, before: int, after: int) -> None:
    """Sends one run down the line: from the state in row `before` of the trace to that in row `after`."""
    if line.timed:
        _pass_by_the_calendar(line, trace, run, previous_part, before=before, after=after)
        return
    part = line.part[run]
    piece = trace.pieces[before]
    times = line.times[part]
    source = trace.free[before]
    free = trace.free[after]
    left = trace.left
    setup = line.setup[previous_part, part]
    for _ in range(line.size[run]):
        clock = (max(source[0], left[piece - line.cards]) if piece >= line.cards else source[0]) + setup
        for machine in range(len(free)):
            clock = max(clock, source[machine]) + times[machine]
            free[machine] = clock
        left[piece] = clock
        source = free
        setup = 0.0
        piece += 1
    trace.pieces[after] = piece


@inner
def _pass_by_the_calendar(line: Line, trace: Trace, run: int, previous_part: int, before: int, after: int) -> None:
    part = line.part[run]
    piece = trace.pieces[before]
    lateness = trace.lateness[before]
    times = line.times[part]
    source = trace.free[before]
    free = trace.free[after]
    left = trace.left
    setup = line.setup[previous_part, part]
    for order in range(line.first_order[run], line.first_order[run + 1]):
        clock = 0.0
        for _ in range(line.quantity[order]):
            clock = max(line.earliest[order], left[piece - line.cards] if piece >= line.cards else 0.0)
            for machine in range(len(free)):
                start = max(clock, source[machine])
                length = times[machine] + setup
                setup = 0.0
                clock = work_through(line.hours, machine, start, length)[1] if line.hours.limited else start + length
                free[machine] = clock
            left[piece] = clock
            source = free
            piece += 1
        if clock > line.due[order]:
            lateness += line.penalty[order] * (clock - line.due[order])
    trace.pieces[after] = piece
    trace.lateness[after] = lateness


@kernel
def simulate(line: Line, trace: Trace, sequence: Ints, first: int) -> Cost:
    """Fills in the trace from position `first`, before which it must already be right."""
    for position in range(first, len(sequence)):
        previous_part = part_before(line, sequence, position)
        pass_run(line, trace, sequence[position], previous_part, before=position, after=position + 1)
    return trace.lateness[len(sequence)], trace.free[len(sequence), -1]
