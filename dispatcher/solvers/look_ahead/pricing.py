"""What a future costs: the penalties so far, and an estimate for the work that is left at the horizon."""

import numpy as np

from dispatcher.colony.kernels import inlined, inner
from dispatcher.solvers.hours import work_through
from dispatcher.solvers.look_ahead import parameters
from dispatcher.solvers.look_ahead.futures import ORDERS, Future, Scene
from dispatcher.solvers.look_ahead.playing import Play, machine_count


@inlined
def _expect_end(scene: Scene, future: Future, play: Play, number: int, start: float) -> None:
    operation = future.operations[np.uint32(number)]
    penalty = max(operation["penalty"] / scene.usual_penalty, parameters.LEAST_PENALTY_SHARE)
    pace = 1.0 + scene.congestion * (parameters.WAIT_FACTOR + parameters.WAIT_FACTOR_AT_USUAL_PENALTY / penalty)
    length = pace * (operation["time"] + operation["later_work"])
    end = work_through(scene.hours, scene.timekeeper, start, length)[1] if scene.hours.limited else start + length
    end += operation["waits_left"]
    order = np.uint32(operation["order"])
    product = np.uint32(operation["product"])
    play.end[order] = max(play.end[order], end)
    play.end[product] = max(play.end[product], end + pace * operation["product_work"])


@inner
def cost_at_horizon(scene: Scene, future: Future, play: Play) -> float:
    cost = 0.0
    for machine in range(machine_count(scene)):
        for place in range(play.queued[machine]):
            _expect_end(scene, future, play, play.queue[machine, place], scene.horizon)
        busy_for = min(max(0.0, play.free[machine] - scene.horizon), parameters.MOST_BUSY * scene.usual_time)
        backlog = play.load[machine] + busy_for
        cost += parameters.QUEUE_COST * scene.usual_penalty * backlog * backlog / scene.usual_time
    heap = play.on_their_way
    for entry in range(heap.size[0]):
        _expect_end(scene, future, play, heap.items[entry], max(scene.horizon, heap.keys[entry]))
    for order in range(future.counts[ORDERS]):
        cost += future.penalty[order] * max(0.0, play.end[order] - future.due[order])
    return cost
