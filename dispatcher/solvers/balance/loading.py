"""One stage of the beam search: loads a station of a partial line with tasks, and scores what that leaves."""

from dispatcher.colony.kernels import EPSILON, INFINITY, Ints, inlined, inner
from dispatcher.colony.streams import Stream, below, uniform
from dispatcher.solvers.balance import parameters
from dispatcher.solvers.balance.line import LEFT_ONLY, RIGHT_ONLY, Line, layers, linked, may_be_on, people_moved
from dispatcher.solvers.balance.partial_lines import DIRECTION, FASTEST_KEPT, LONG_TASK_PENALTY, OPEN, TARGET, Beam


@inner
def survey(line: Line, beam: Beam, row: Ints) -> tuple[int, int]:
    """Lists the free workers and the open tasks of a partial line, and returns their numbers."""
    _, places, workers = layers(line, row)
    for worker in range(len(beam.free_workers)):
        beam.free_workers[worker] = worker
    for worker in workers:
        if worker != OPEN:
            beam.free_workers[worker] = OPEN
    free = 0
    for worker in beam.free_workers:
        if worker != OPEN:
            beam.free_workers[free] = worker
            free += 1
    against = 1 - beam.state[DIRECTION]
    open_count = 0
    for task in range(len(places)):
        if places[task] != OPEN:
            continue
        beam.open_tasks[open_count] = task
        open_count += 1
        predecessors = 0
        for link in linked(line, against, task):
            if places[line.links[against, link]] == OPEN:
                predecessors += 1
        beam.open_predecessors[task] = predecessors
        fastest = beam.fastest[task]
        fastest_worker = beam.fastest_worker[task]
        fastest[:] = line.impossible
        fastest_worker[:] = OPEN
        for worker in beam.free_workers[:free]:
            rank = FASTEST_KEPT
            while rank > 0 and line.time[worker, task] < fastest[rank - 1]:
                rank -= 1
                if rank + 1 < FASTEST_KEPT:
                    fastest[rank + 1] = fastest[rank]
                    fastest_worker[rank + 1] = fastest_worker[rank]
                fastest[rank] = line.time[worker, task]
                fastest_worker[rank] = worker
    return free, open_count


@inlined
def _time_without(beam: Beam, task: int, left_worker: int, right_worker: int) -> float:
    """The task's shortest time once these two workers are taken."""
    rank = 0
    while rank + 1 < FASTEST_KEPT and beam.fastest_worker[task, rank] in (left_worker, right_worker):
        rank += 1
    return float(beam.fastest[task, rank])


@inner
def load_station(
    line: Line, beam: Beam, stream: Stream, station: int, placed: int, open_count: int, is_last: bool
) -> tuple[int, int]:
    """Loads one station of the child. Returns how many tasks are placed then, and the work done."""
    order, places, workers = layers(line, beam.child)
    left = station * line.sides
    left_worker = workers[left]
    right_worker = workers[left + line.sides - 1]
    direction = beam.state[DIRECTION]
    target = beam.aims[TARGET]
    successor_weight = parameters.MOST_SUCCESSOR_WEIGHT * uniform(stream)
    noise = parameters.MOST_PRIORITY_NOISE * uniform(stream)
    candidates = 0
    for task in beam.open_tasks[:open_count]:
        beam.waiting[task] = beam.open_predecessors[task]
        beam.ready[task] = 0.0
        # What others would need for the task, the more so if much follows it. It is set against the time it takes here.
        elsewhere = _time_without(beam, task, left_worker, right_worker) + EPSILON
        beam.priority[task] = elsewhere * (1.0 + successor_weight * line.weight[direction, task])
        if beam.open_predecessors[task] == 0:
            beam.candidates[candidates] = task
            candidates += 1
    beam.clock[:] = 0.0
    limit = target
    work = parameters.WORK_PER_OPEN_TASK * open_count
    while candidates > 0:
        work += line.sides * (parameters.WORK_PER_CHOICE + parameters.WORK_PER_CANDIDATE * candidates)
        first_side = 0
        if line.sides == 2:
            # The side that is behind chooses first, as a rule.
            right_is_behind = beam.clock[1] < beam.clock[0]
            leader_first = below(stream, parameters.LEADING_SIDE_FIRST_ONE_IN) == 0
            first_side = 1 if right_is_behind != leader_first else 0
        chosen = -1
        chosen_side = 0
        chosen_end = 0.0
        highest = 0.0
        for turn in range(line.sides):
            side = first_side ^ turn
            for index in range(candidates):
                task = beam.candidates[index]
                time = line.time[workers[left + side], task]
                end = max(beam.clock[side], beam.ready[task]) + time
                if end <= limit and may_be_on(line, task, side):
                    idle = end - time - beam.clock[side]
                    value = beam.priority[task] / (time + parameters.IDLE_WEIGHT * idle + EPSILON)
                    value *= 1.0 + noise * uniform(stream)
                    if end <= target:
                        value *= 1.0 + parameters.LONG_TASK_BONUS * time / target
                    if abs(limit - end) < 0.5 * line.resolution:
                        value *= parameters.EXACT_FIT_FACTOR
                    if chosen < 0 or value > highest:
                        chosen = index
                        chosen_side = side
                        chosen_end = end
                        highest = value
            if chosen >= 0:
                break
        if chosen < 0:
            if not is_last or limit == INFINITY:
                break
            limit = INFINITY
            continue
        task = beam.candidates[chosen]
        candidates -= 1
        beam.candidates[chosen] = beam.candidates[candidates]
        order[placed] = task
        placed += 1
        places[task] = left + chosen_side
        beam.clock[chosen_side] = chosen_end
        for link in linked(line, direction, task):
            follower = line.links[direction, link]
            if places[follower] == OPEN:
                beam.waiting[follower] -= 1
                beam.ready[follower] = max(beam.ready[follower], chosen_end)
                if beam.waiting[follower] == 0:
                    beam.candidates[candidates] = follower
                    candidates += 1
    return placed, work


@inlined
def _task_hash(task: int) -> int:
    return (task + 7) * (task + 1013) * (task + 77_777) * 2_654_435_761 % 1_000_000_007


@inlined
def _worker_hash(worker: int) -> int:
    return (worker + 11) * (worker + 911) * (worker + 55_555) * 40_503 % 998_244_353


@inner
def score_child(
    line: Line, beam: Beam, station: int, open_count: int, people: int, stages_left: int
) -> tuple[float, int]:
    """The child's score and key. `people` is how many of the free workers, before this station, are no stand-ins."""
    _, places, workers = layers(line, beam.child)
    left_worker = workers[station * line.sides]
    right_worker = workers[(station + 1) * line.sides - 1]
    target = beam.aims[TARGET]
    open_work = left_work = right_work = 0.0
    key = 0
    for task in beam.open_tasks[:open_count]:
        if places[task] == OPEN:
            time = _time_without(beam, task, left_worker, right_worker)
            # Long tasks are the hard ones to fit in later, and one over the target never fits.
            burden = time * (1.0 + beam.aims[LONG_TASK_PENALTY] * min(time / target, 1.0))
            open_work += burden + target if time > target else burden
            left_work += time if line.allowed[task] == LEFT_ONLY else 0.0
            right_work += time if line.allowed[task] == RIGHT_ONLY else 0.0
            key += _task_hash(task)
    for worker in workers:
        key += _worker_hash(worker) * worker if line.keep_homes else _worker_hash(worker)
    moving = people_moved(line, workers) * parameters.MOVED_WORKER_PENALTY * target if line.keep_homes else 0.0
    if stages_left == 0:
        end = max(beam.clock[0], beam.clock[1])
        if not line.keep_homes:
            return end, key
        # To miss the target is worse than to move everybody.
        return (moving if end <= target else end + target * line.people), key
    if left_worker < line.people:
        people -= 1
    if line.sides == 2:
        if right_worker < line.people:
            people -= 1
        overload = max(0.0, max(left_work, right_work) - stages_left * target)
        open_work += parameters.SIDE_OVERLOAD_WEIGHT * overload
    people = min(people, stages_left * line.sides)
    return open_work / max(people, parameters.LEAST_PEOPLE) + moving, key
