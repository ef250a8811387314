"""Small changes to a balance that keep every task behind its predecessors and on a side where it may be."""

from dispatcher.colony.kernels import Ints, inner, move
from dispatcher.colony.streams import Stream, below
from dispatcher.solvers.balance.line import BACKWARD, FORWARD, Line, layers, linked


@inner
def _fits(line: Line, places: Ints, task: int) -> bool:
    station = places[task] // line.sides
    fits = line.allowed[task] >> places[task] % line.sides & 1 == 1
    for link in linked(line, BACKWARD, task):
        fits = fits and places[line.links[BACKWARD, link]] // line.sides <= station
    for link in linked(line, FORWARD, task):
        fits = fits and places[line.links[FORWARD, link]] // line.sides >= station
    return bool(fits)


@inner
def _resequence(line: Line, stream: Stream, order: Ints, position: int) -> None:
    """Moves a task a random way along the sequence, but not past a task that it is linked to."""
    direction, task, target = below(stream, 2), order[position], position
    step = 1 if direction == FORWARD else -1
    for _ in range(below(stream, len(order))):
        blocked = not 0 <= target + step < len(order)
        for link in linked(line, direction, task):
            blocked = blocked or line.links[direction, link] == order[target + step]
        if blocked:
            break
        target += step
    move(order, position, target)


@inner
def mutate(line: Line, stream: Stream, row: Ints) -> bool:
    """Shifts a task, swaps two, or puts another worker at a workstation. False if that is not allowed."""
    order, places, workers = layers(line, row)
    draw, position = below(stream, 10), below(stream, len(order))
    if draw < 2:
        place, worker = below(stream, len(workers)), below(stream, len(line.time))
        if line.calm and line.home[worker] >= 0 and draw == 0:
            place = line.home[worker]
        for other in range(len(workers)):
            workers[other] = workers[place] if workers[other] == worker else workers[other]
        workers[place] = worker
        return True
    task = other = order[position]
    if draw < 7:
        reach = len(workers) if draw == 2 else 2 * line.sides
        places[task] = min(max(places[task] + below(stream, 2 * reach + 1) - reach, 0), len(workers) - 1)
    else:
        other = order[min(max(position + below(stream, 41) - 20, 0), len(order) - 1)]
        places[task], places[other] = places[other], places[task]
    if not (_fits(line, places, task) and _fits(line, places, other)):
        return False
    if line.sides == 2:
        _resequence(line, stream, order, position)
    return True
