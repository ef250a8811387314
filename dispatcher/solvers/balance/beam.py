"""Rebuilds a stretch of stations by beam search, aiming at a given cycle time (after Blum and Miralles, 2011).

Stations are filled one after another, from either end. Each partial line is continued with many random workers and
loads, and those that leave the least work for the workers who remain are kept. The last station takes all that is
left, so there is always a result. One call of `widen` continues one partial line.
"""

from typing import NamedTuple

import numpy as np

from dispatcher.colony.kernels import INFINITY, Floats, Ints, Longs, copy, inner, private
from dispatcher.colony.streams import Stream, below, shuffle, uniform
from dispatcher.solvers.balance.line import FORWARD, Line, layers, linked, people_moved, row_width

WIDEST = 300
_OPEN = -1
_FIRST, _STOP, _DIRECTION, _STAGE, _CURSOR, _WIDTH, _SIZE, _NEXT_SIZE, _WORST = range(9)
_TARGET, _BULK = range(2)


class Beam(NamedTuple):
    """A partial line is a solution's row in which open tasks and workstations are -1, and whose sequence holds only
    the tasks placed so far, in the order of placing."""

    rows: Ints  # by the stage's parity and the place in the beam
    placed: Ints
    score: Floats
    key: Longs  # the same for lines that have used the same tasks and workers
    state: Longs
    aims: Floats
    # Scratch space: the line being continued, and for each task its open predecessors and its three fastest workers.
    child: Ints
    pool: Ints
    open_tasks: Ints
    blockers: Ints
    waiting: Ints
    candidates: Ints
    ready: Floats
    appeal: Floats
    fastest: Floats
    fastest_worker: Ints
    clock: Floats


def new_beam(line: Line) -> Beam:
    tasks, width = len(line.allowed), row_width(line)
    return Beam._make(
        [
            private(2 * WIDEST * width, np.int32).reshape(2, WIDEST, width),
            private(2 * WIDEST, np.int32).reshape(2, WIDEST),
            *(
                private(size, kind)
                for size, kind in ((WIDEST, np.float64), (WIDEST, np.int64), (9, np.int64), (2, np.float64))
            ),
            *(private(size, np.int32) for size in (width, len(line.time), tasks, tasks, tasks, tasks)),
            *(private(tasks, np.float64) for _ in range(2)),
            private(3 * tasks, np.float64).reshape(tasks, 3),
            private(3 * tasks, np.int32).reshape(tasks, 3),
            private(2, np.float64),
        ]
    )


@inner
def begin(line: Line, beam: Beam, stream: Stream, row: Ints, first: int, stop: int, target: float, width: int) -> None:
    """Empties stations `first` to `stop` of `row`."""
    copy(row, beam.rows[0, 0])
    _, places, workers = layers(line, beam.rows[0, 0])
    for task in range(len(places)):
        if first <= places[task] // line.sides < stop:
            places[task] = _OPEN
    workers[first * line.sides : stop * line.sides] = _OPEN
    state = beam.state
    state[:] = beam.placed[0, 0] = 0
    state[_FIRST], state[_STOP], state[_DIRECTION], state[_WIDTH], state[_SIZE] = (
        first,
        stop,
        below(stream, 2),
        width,
        1,
    )
    beam.aims[_TARGET], beam.aims[_BULK] = target * (1 + 1e-9), 0.02 * uniform(stream)


@inner
def _survey(line: Line, beam: Beam, row: Ints) -> tuple[int, int]:
    """Lists the free workers and the open tasks of a partial line, and returns their numbers."""
    _, places, workers = layers(line, row)
    for worker in range(len(beam.pool)):
        beam.pool[worker] = worker
    for worker in workers:
        if worker != _OPEN:
            beam.pool[worker] = _OPEN
    free = count = 0
    for worker in beam.pool:
        if worker != _OPEN:
            beam.pool[free] = worker
            free += 1
    against = 1 - beam.state[_DIRECTION]
    for task in range(len(places)):
        if places[task] == _OPEN:
            beam.open_tasks[count], beam.blockers[task] = task, 0
            count += 1
            for link in linked(line, against, task):
                beam.blockers[task] += places[line.links[against, link]] == _OPEN
            fastest, who = beam.fastest[task], beam.fastest_worker[task]
            fastest[:], who[:] = line.impossible, _OPEN
            for worker in beam.pool[:free]:
                rank = 3
                while rank > 0 and line.time[worker, task] < fastest[rank - 1]:
                    rank -= 1
                    if rank < 2:
                        fastest[rank + 1], who[rank + 1] = fastest[rank], who[rank]
                    fastest[rank], who[rank] = line.time[worker, task], worker
    return free, count


@inner
def _time_without(beam: Beam, task: int, a: int, b: int) -> float:
    """The task's shortest time once workers `a` and `b` are taken."""
    rank = 0
    while rank < 2 and (beam.fastest_worker[task, rank] == a or beam.fastest_worker[task, rank] == b):
        rank += 1
    return float(beam.fastest[task, rank])


@inner
def _fill(line: Line, beam: Beam, stream: Stream, station: int, placed: int, count: int, last: bool) -> tuple[int, int]:
    """Loads one station of the child. Returns how many tasks are placed then, and the work done."""
    order, places, workers = layers(line, beam.child)
    left, direction, limit = station * line.sides, beam.state[_DIRECTION], beam.aims[_TARGET]
    a, b, candidates, work = workers[left], workers[left + line.sides - 1], 0, 12 * count
    foresight, noise = 3.0 * uniform(stream), 1.5 * uniform(stream)
    for task in beam.open_tasks[:count]:
        beam.waiting[task], beam.ready[task] = beam.blockers[task], 0.0
        # What others would need for the task, the more so if much follows it. It is set against the time it takes here.
        beam.appeal[task] = (_time_without(beam, task, a, b) + 1e-9) * (1.0 + foresight * line.weight[direction, task])
        if beam.blockers[task] == 0:
            beam.candidates[candidates] = task
            candidates += 1
    beam.clock[:] = 0.0
    while candidates > 0:
        chosen, chosen_side, chosen_end, highest = -1, 0, 0.0, 0.0
        # The side that is behind chooses first, as a rule.
        behind = int(line.sides == 2 and (beam.clock[1] < beam.clock[0]) != (below(stream, 10) == 0))
        for turn in range(line.sides):
            side = behind ^ turn
            for index in range(candidates if chosen < 0 else 0):
                task = beam.candidates[index]
                time = line.time[workers[left + side], task]
                end = max(beam.clock[side], beam.ready[task]) + time
                if end <= limit and line.allowed[task] >> side & 1:
                    idle = end - time - beam.clock[side]
                    value = beam.appeal[task] / (time + 4.0 * idle + 1e-9) * (1.0 + noise * uniform(stream))
                    value *= 1.0 + 0.5 * time / beam.aims[_TARGET] * (end <= beam.aims[_TARGET])
                    value *= 1.5 if abs(limit - end) < 0.5 * line.grain else 1.0
                    if chosen < 0 or value > highest:
                        chosen, chosen_side, chosen_end, highest = index, side, end, value
            work += 6 * candidates + 20
        if chosen < 0 and (not last or limit == INFINITY):
            break
        if chosen < 0:
            limit = INFINITY
            continue
        task, candidates = beam.candidates[chosen], candidates - 1
        beam.candidates[chosen], order[placed], places[task] = beam.candidates[candidates], task, left + chosen_side
        beam.clock[chosen_side], placed = chosen_end, placed + 1
        for link in linked(line, direction, task):
            follower = line.links[direction, link]
            if places[follower] == _OPEN:
                beam.waiting[follower] -= 1
                beam.ready[follower] = max(beam.ready[follower], chosen_end)
                if beam.waiting[follower] == 0:
                    beam.candidates[candidates] = follower
                    candidates += 1
    return placed, work


@inner
def _judge(line: Line, beam: Beam, station: int, count: int, people: int, stages_left: int) -> tuple[float, int]:
    """The child's score and key. `people` is how many of the free workers, before this station, are no stand-ins."""
    _, places, workers = layers(line, beam.child)
    a, b, target = workers[station * line.sides], workers[(station + 1) * line.sides - 1], beam.aims[_TARGET]
    moves = people_moved(line, workers) * 0.02 * target if line.calm else 0.0
    rest = left_only = right_only = 0.0
    key = 0
    for task in beam.open_tasks[:count]:
        if places[task] == _OPEN:
            time = _time_without(beam, task, a, b)
            # Long tasks are the hard ones to fit in later, and one over the target never fits.
            rest += time * (1.0 + beam.aims[_BULK] * min(time / target, 1.0)) + (time > target) * target
            left_only, right_only = (
                left_only + time * (line.allowed[task] == 1),
                right_only + time * (line.allowed[task] == 2),
            )
            key += (task + 7) * (task + 1013) * (task + 77_777) * 2_654_435_761 % 1_000_000_007
    for worker in workers:
        key += (worker + 11) * (worker + 911) * (worker + 55_555) * 40_503 % 998_244_353 * (not line.calm or worker)
    if stages_left == 0:
        end = max(beam.clock[0], beam.clock[1])
        return (moves if line.calm and end <= target else end + line.calm * target * line.people), key
    rest += (line.sides - 1) * 2.0 * max(0.0, max(left_only, right_only) - stages_left * target)
    hands = min(people - (a < line.people) - (line.sides == 2 and b < line.people), stages_left * line.sides)
    return rest / max(hands, 0.01) + moves, key


@inner
def _offer(beam: Beam, parity: int, placed: int, score: float, key: int) -> None:
    state = beam.state
    size = state[_NEXT_SIZE]
    if size == state[_WIDTH] and score >= beam.score[state[_WORST]]:
        return
    place = state[_WORST] if size == state[_WIDTH] else size
    for other in range(size):
        if beam.key[other] == key:
            if score >= beam.score[other]:
                return
            place = other
    copy(beam.child, beam.rows[parity, place])
    beam.placed[parity, place], beam.score[place], beam.key[place] = placed, score, key
    state[_NEXT_SIZE] += place == size
    for other in range(state[_NEXT_SIZE]):
        if other == 0 or beam.score[other] > beam.score[state[_WORST]]:
            state[_WORST] = other


@inner
def widen(line: Line, beam: Beam, stream: Stream, row: Ints) -> tuple[bool, int]:
    """Continues the next partial line. After the last, it writes the best into `row` and returns True with the work."""
    state = beam.state
    stage, stages = state[_STAGE], state[_STOP] - state[_FIRST]
    station = state[_FIRST] + stage if state[_DIRECTION] == FORWARD else state[_STOP] - 1 - stage
    parent = beam.rows[stage & 1, state[_CURSOR]]
    free, count = _survey(line, beam, parent)
    pool, workers, people, work = beam.pool[:free], layers(line, beam.child)[2], 0, 4 * count * free
    for worker in pool:
        people += worker < line.people
    shuffle(stream, pool)
    for sample in range(8 * line.sides + min(2 * free, 40)):
        copy(parent, beam.child)
        first = sample % free
        second = (first + 1 + below(stream, free - 1)) % free
        for index in range(free if line.calm and below(stream, 3) > 0 else 0):
            if line.home[pool[index]] == station * line.sides:
                first, second = index, first if second == index else second
            elif line.sides == 2 and line.home[pool[index]] == station * 2 + 1:
                first, second = second if first == index else first, index
        workers[station * line.sides + line.sides - 1], workers[station * line.sides] = pool[second], pool[first]
        placed, effort = _fill(
            line, beam, stream, station, beam.placed[stage & 1, state[_CURSOR]], count, stage == stages - 1
        )
        score, key = _judge(line, beam, station, count, people, stages - 1 - stage)
        _offer(beam, 1 - (stage & 1), placed, score, key)
        work += effort + 100
    state[_CURSOR] += 1
    if state[_CURSOR] == state[_SIZE]:
        state[_STAGE], state[_CURSOR], state[_SIZE], state[_NEXT_SIZE] = stage + 1, 0, state[_NEXT_SIZE], 0
        if stage + 1 == stages:
            _conclude(line, beam, row)
    return bool(state[_STAGE] == stages), work


@inner
def _conclude(line: Line, beam: Beam, row: Ints) -> None:
    state, best = beam.state, 0
    for place in range(state[_SIZE]):
        best = place if beam.score[place] < beam.score[best] else best
    built, placed = beam.rows[state[_STAGE] & 1, best], beam.placed[state[_STAGE] & 1, best]
    copy(row, beam.child)
    copy(built, row)
    places, written = layers(line, row)[1], 0
    for task in layers(line, beam.child)[0]:
        if places[task] // line.sides < state[_FIRST]:
            row[written] = task
            written += 1
    for index in range(placed):
        row[written + index] = built[index if state[_DIRECTION] == FORWARD else placed - 1 - index]
    written += placed
    for task in layers(line, beam.child)[0]:
        if places[task] // line.sides >= state[_STOP]:
            row[written] = task
            written += 1
