"""What a beam search holds: its partial lines, how far it has come, and its scratch space."""

from typing import NamedTuple

import numpy as np

from dispatcher.colony.kernels import Floats, Ints, Longs, private, private_matrix
from dispatcher.solvers.balance import parameters
from dispatcher.solvers.balance.line import Line, row_width

OPEN = -1
# A station takes up to two workers, so one of a task's three fastest is always left.
FASTEST_KEPT = 3
# The places in `Beam.state`: the stretch of stations and the way in which it is filled; the stage, and the next of its
# lines to continue; the room in the beam, the lines of this stage and of the next, and the worst of the next.
FIRST, STOP, DIRECTION, STAGE, CURSOR, WIDTH, SIZE, NEXT_SIZE, WORST = range(9)
# The places in `Beam.aims`.
TARGET, LONG_TASK_PENALTY = range(2)


class Beam(NamedTuple):
    """A partial line is a solution's row in which open tasks and workstations are `OPEN`, and whose sequence holds
    only the tasks placed so far, in the order of placing."""

    rows: Ints  # by the stage's parity and the place in the beam
    placed: Ints
    score: Floats
    key: Longs  # the same for lines that have used the same tasks and workers
    state: Longs
    aims: Floats
    # Of the line being continued.
    free_workers: Ints
    open_tasks: Ints
    open_predecessors: Ints  # by task
    fastest: Floats  # by task: the times of its fastest free workers
    fastest_worker: Ints
    # Of its continuation, while a station is loaded.
    child: Ints
    waiting: Ints  # by task: its predecessors that are still open
    candidates: Ints
    ready: Floats
    priority: Floats
    clock: Floats  # by side


def new_beam(line: Line) -> Beam:
    tasks = len(line.allowed)
    width = row_width(line)
    lines = parameters.MOST_BEAM_WIDTH
    return Beam(
        rows=private(2 * lines * width, np.int32).reshape(2, lines, width),
        placed=private_matrix(2, lines, np.int32),
        score=private(lines, np.float64),
        key=private(lines, np.int64),
        state=private(9, np.int64),
        aims=private(2, np.float64),
        free_workers=private(len(line.time), np.int32),
        open_tasks=private(tasks, np.int32),
        open_predecessors=private(tasks, np.int32),
        fastest=private_matrix(tasks, FASTEST_KEPT, np.float64),
        fastest_worker=private_matrix(tasks, FASTEST_KEPT, np.int32),
        child=private(width, np.int32),
        waiting=private(tasks, np.int32),
        candidates=private(tasks, np.int32),
        ready=private(tasks, np.float64),
        priority=private(tasks, np.float64),
        clock=private(2, np.float64),
    )
