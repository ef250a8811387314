"""Rebuilds a stretch of stations by beam search, aiming at a given cycle time (after Blum and Miralles, 2011).

Stations are filled one after another, from either end. Each partial line is continued with many random workers and
loads, and those that leave the least work for the workers who remain are kept. The last station takes all that is
left, so there is always a result. One call of `expand` continues one partial line.
"""

from dispatcher.colony.kernels import EPSILON, Ints, copy, inlined, inner
from dispatcher.colony.streams import Stream, below, shuffle, uniform
from dispatcher.solvers.balance import parameters
from dispatcher.solvers.balance.line import FORWARD, Line, layers
from dispatcher.solvers.balance.loading import load_station, score_child, survey
from dispatcher.solvers.balance.partial_lines import (
    CURSOR,
    DIRECTION,
    FIRST,
    LONG_TASK_PENALTY,
    NEXT_SIZE,
    OPEN,
    SIZE,
    STAGE,
    STOP,
    TARGET,
    WIDTH,
    WORST,
    Beam,
)


@inner
def begin(line: Line, beam: Beam, stream: Stream, row: Ints, first: int, stop: int, target: float, width: int) -> None:
    """Empties stations `first` to `stop` of `row`."""
    copy(row, beam.rows[0, 0])
    _, places, workers = layers(line, beam.rows[0, 0])
    for task in range(len(places)):
        if first <= places[task] // line.sides < stop:
            places[task] = OPEN
    workers[first * line.sides : stop * line.sides] = OPEN
    beam.placed[0, 0] = 0
    state = beam.state
    state[:] = 0
    state[FIRST] = first
    state[STOP] = stop
    state[DIRECTION] = below(stream, 2)
    state[WIDTH] = width
    state[SIZE] = 1
    beam.aims[TARGET] = target * (1 + EPSILON)
    beam.aims[LONG_TASK_PENALTY] = parameters.MOST_LONG_TASK_PENALTY * uniform(stream)


@inner
def _offer(beam: Beam, placed: int, score: float, key: int) -> None:
    """Takes the child into the next stage, if need be in place of its worst line or of a worse one with its key."""
    state = beam.state
    size = state[NEXT_SIZE]
    if size == state[WIDTH] and score >= beam.score[state[WORST]]:
        return
    place = state[WORST] if size == state[WIDTH] else size
    for other in range(size):
        if beam.key[other] == key:
            if score >= beam.score[other]:
                return
            place = other
    parity = (state[STAGE] + 1) & 1
    copy(beam.child, beam.rows[parity, place])
    beam.placed[parity, place] = placed
    beam.score[place] = score
    beam.key[place] = key
    if place == size:
        state[NEXT_SIZE] += 1
    for other in range(state[NEXT_SIZE]):
        if other == 0 or beam.score[other] > beam.score[state[WORST]]:
            state[WORST] = other


@inlined
def _draw_workers(line: Line, stream: Stream, free_workers: Ints, station: int, sample: int) -> tuple[int, int]:
    """A station's left and right worker. The samples take each free worker in turn for the left."""
    free = len(free_workers)
    left = sample % free
    right = (left + 1 + below(stream, free - 1)) % free
    if line.keep_homes and below(stream, parameters.IGNORE_HOMES_ONE_IN) > 0:
        for index in range(free):
            home = line.home[free_workers[index]]
            if home == station * line.sides:
                if right == index:
                    right = left
                left = index
            elif line.sides == 2 and home == station * 2 + 1:
                if left == index:
                    left = right
                right = index
    return free_workers[left], free_workers[right]


@inner
def expand(line: Line, beam: Beam, stream: Stream, row: Ints) -> tuple[bool, int]:
    """Continues the next partial line. After the last, it writes the best into `row` and returns True with the work."""
    state = beam.state
    stage = state[STAGE]
    stages = state[STOP] - state[FIRST]
    stages_left = stages - 1 - stage
    station = state[FIRST] + stage if state[DIRECTION] == FORWARD else state[STOP] - 1 - stage
    parent = beam.rows[stage & 1, state[CURSOR]]
    parent_placed = beam.placed[stage & 1, state[CURSOR]]
    free, open_count = survey(line, beam, parent)
    work = parameters.WORK_PER_SURVEYED_TIME * open_count * free
    free_workers = beam.free_workers[:free]
    people = 0
    for worker in free_workers:
        if worker < line.people:
            people += 1
    shuffle(stream, free_workers)
    _, _, workers = layers(line, beam.child)
    samples_for_workers = min(parameters.SAMPLES_PER_WORKER * free, parameters.MOST_SAMPLES_FOR_WORKERS)
    for sample in range(parameters.SAMPLES_PER_SIDE * line.sides + samples_for_workers):
        copy(parent, beam.child)
        left_worker, right_worker = _draw_workers(line, stream, free_workers, station=station, sample=sample)
        workers[station * line.sides] = left_worker
        if line.sides == 2:
            workers[station * 2 + 1] = right_worker
        placed, loading_work = load_station(
            line, beam, stream, station=station, placed=parent_placed, open_count=open_count, is_last=stages_left == 0
        )
        score, key = score_child(line, beam, station, open_count=open_count, people=people, stages_left=stages_left)
        _offer(beam, placed, score, key)
        work += parameters.WORK_PER_SAMPLE + loading_work
    state[CURSOR] += 1
    if state[CURSOR] == state[SIZE]:
        state[STAGE] += 1
        state[CURSOR] = 0
        state[SIZE] = state[NEXT_SIZE]
        state[NEXT_SIZE] = 0
        if stages_left == 0:
            _conclude(line, beam, row)
    return bool(state[STAGE] == stages), work


@inner
def _conclude(line: Line, beam: Beam, row: Ints) -> None:
    """Writes the best line into `row`, with the rebuilt stretch between the tasks that stayed before and behind it."""
    state = beam.state
    best = 0
    for place in range(state[SIZE]):
        if beam.score[place] < beam.score[best]:
            best = place
    built = beam.rows[state[STAGE] & 1, best]
    placed = beam.placed[state[STAGE] & 1, best]
    copy(row, beam.child)
    copy(built, row)
    old_order, _, _ = layers(line, beam.child)
    order, places, _ = layers(line, row)
    written = 0
    for task in old_order:
        if places[task] // line.sides < state[FIRST]:
            order[written] = task
            written += 1
    for index in range(placed):
        order[written + index] = built[index if state[DIRECTION] == FORWARD else placed - 1 - index]
    written += placed
    for task in old_order:
        if places[task] // line.sides >= state[STOP]:
            order[written] = task
            written += 1
