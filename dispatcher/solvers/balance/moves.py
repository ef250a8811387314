"""Small changes to a balance that keep every task behind its predecessors and on a side where it may be."""

from dispatcher.colony.kernels import Ints, inner, move
from dispatcher.colony.streams import Stream, below
from dispatcher.solvers.balance import parameters
from dispatcher.solvers.balance.line import BACKWARD, FORWARD, Line, layers, linked, may_be_on

# A move is made if the draw is below its end, and below no earlier one.
_SEND_HOME_END = parameters.SEND_HOME_WEIGHT
_MOVE_WORKER_END = _SEND_HOME_END + parameters.MOVE_WORKER_WEIGHT
_FAR_SHIFT_END = _MOVE_WORKER_END + parameters.FAR_SHIFT_WEIGHT
_NEAR_SHIFT_END = _FAR_SHIFT_END + parameters.NEAR_SHIFT_WEIGHT
_SWAP_END = _NEAR_SHIFT_END + parameters.SWAP_WEIGHT


@inner
def _fits(line: Line, places: Ints, task: int) -> bool:
    station = places[task] // line.sides
    fits = may_be_on(line, task, places[task] % line.sides)
    for link in linked(line, BACKWARD, task):
        fits = fits and places[line.links[BACKWARD, link]] // line.sides <= station
    for link in linked(line, FORWARD, task):
        fits = fits and places[line.links[FORWARD, link]] // line.sides >= station
    return bool(fits)


@inner
def _resequence(line: Line, stream: Stream, order: Ints, position: int) -> None:
    """Moves a task a random way along the sequence, but not past a task that it is linked to."""
    task = order[position]
    direction = below(stream, 2)
    step = 1 if direction == FORWARD else -1
    target = position
    for _ in range(below(stream, len(order))):
        blocked = not 0 <= target + step < len(order)
        for link in linked(line, direction, task):
            blocked = blocked or line.links[direction, link] == order[target + step]
        if blocked:
            break
        target += step
    move(order, position, target)


@inner
def _near(stream: Stream, centre: int, reach: int, stop: int) -> int:
    """A number within `reach` of `centre`, held to [0, stop)."""
    drawn = centre - reach + below(stream, 2 * reach + 1)
    return min(max(drawn, 0), stop - 1)


@inner
def mutate(line: Line, stream: Stream, row: Ints) -> bool:
    """Shifts a task, swaps two, or puts another worker at a workstation. False if that is not allowed."""
    order, places, workers = layers(line, row)
    draw = below(stream, _SWAP_END)
    position = below(stream, len(order))
    if draw < _MOVE_WORKER_END:
        place = below(stream, len(workers))
        worker = below(stream, len(line.time))
        if draw < _SEND_HOME_END and line.keep_homes and line.home[worker] >= 0:
            place = line.home[worker]
        for other in range(len(workers)):
            if workers[other] == worker:
                workers[other] = workers[place]
        workers[place] = worker
        return True
    task = other = order[position]
    if draw < _NEAR_SHIFT_END:
        reach = len(workers) if draw < _FAR_SHIFT_END else parameters.NEAR_SHIFT_STATIONS * line.sides
        places[task] = _near(stream, places[task], reach, len(workers))
    else:
        other = order[_near(stream, position, parameters.SWAP_REACH, len(order))]
        places[task], places[other] = places[other], places[task]
    if not (_fits(line, places, task) and _fits(line, places, other)):
        return False
    if line.sides == 2:
        _resequence(line, stream, order, position)
    return True
