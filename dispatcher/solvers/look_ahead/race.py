"""Plays every choice through the same futures, and drops those that fall clearly behind the rule's."""

from typing import NamedTuple

import numpy as np

from dispatcher.colony.hive import ROUND_WORK
from dispatcher.colony.kernels import Floats, Ints, inner, kernel
from dispatcher.colony.streams import Stream, new_stream
from dispatcher.solvers.look_ahead import parameters
from dispatcher.solvers.look_ahead.futures import Future, Scene, draw
from dispatcher.solvers.look_ahead.playing import (
    Play,
    begin,
    leave_to_the_rule,
    machine_count,
    play_until,
    reserve,
)
from dispatcher.solvers.look_ahead.pricing import cost_at_horizon
from dispatcher.solvers.shop.by_reference import by_reference


@by_reference
class Choices(NamedTuple):
    """The first leaves everything to the rule."""

    # By choice and machine: the operation that it takes next, or `NONE` for the rule's.
    reserved: Ints
    # The choice that goes on by the plan until the next order comes, or `NONE`; and by operation, the next one there.
    follows_plan: int
    planned_next: Ints


@by_reference
class Score(NamedTuple):
    # By choice: its futures, the sum of what it cost more than the first choice in them, and of the squares.
    futures: Floats
    total: Floats
    squares: Floats
    is_running: Ints


class Race:
    """One thread's futures. An `Effort` is spent on it as on a colony."""

    def __init__(self, scene: Scene, future: Future, play: Play, choices: Choices, seed: int) -> None:
        count = len(choices.reserved)
        self.score = Score(np.zeros(count), np.zeros(count), np.zeros(count), np.ones(count, np.int32))
        self.rounds = 0
        self.last_gain = 0
        self._arguments = (scene, future, play, choices, self.score, new_stream(seed))
        self._is_over = False

    @property
    def optimal(self) -> bool:
        return self._is_over

    def advance(self) -> None:
        self._is_over = _run_round(*self._arguments)
        self.rounds += 1


@inner
def _set_out(scene: Scene, future: Future, play: Play, choices: Choices, choice: int) -> None:
    begin(scene, future, play)
    for machine in range(machine_count(scene)):
        reserve(play, machine, choices.reserved[choice, machine])


@kernel
def open_with(scene: Scene, future: Future, play: Play, choices: Choices, choice: int) -> None:
    """Leaves in `play` what each machine begins now under a choice."""
    _set_out(scene, future, play, choices, choice)
    play_until(scene, future, play, 0.0, choices.planned_next[:0])


@inner
def _cost_of(scene: Scene, future: Future, play: Play, choices: Choices, choice: int) -> float:
    _set_out(scene, future, play, choices, choice)
    if choice == choices.follows_plan:
        until = min(future.first_arrival[0], scene.horizon)
        play_until(scene, future, play, until, choices.planned_next)
        leave_to_the_rule(scene, play, until)
    play_until(scene, future, play, scene.horizon, choices.planned_next[:0])
    return cost_at_horizon(scene, future, play)


@inner
def _is_beaten(score: Score, choice: int) -> bool:
    futures = score.futures[choice]
    mean = score.total[choice] / futures
    variance_of_mean = (score.squares[choice] / futures - mean * mean) / futures
    is_clear = mean * mean >= parameters.DROPPED_AT_ERRORS * parameters.DROPPED_AT_ERRORS * variance_of_mean
    return bool(futures >= parameters.LEAST_FUTURES and mean >= 0 and is_clear)


@kernel
def _run_round(scene: Scene, future: Future, play: Play, choices: Choices, score: Score, stream: Stream) -> bool:
    """Returns whether the race is over."""
    is_slow = scene.hours.limited or len(scene.worker_free) > 0
    work = ROUND_WORK // (parameters.WORK_FACTOR_WITH_SHIFTS_OR_WORKERS if is_slow else 1)
    play.work[0] = 0
    while play.work[0] < work:
        draw(scene, future, stream)
        first_cost = 0.0
        rivals = 0
        for choice in range(len(score.futures)):
            if not score.is_running[choice]:
                continue
            cost = _cost_of(scene, future, play, choices, choice)
            if choice == 0:
                first_cost = cost
            score.futures[choice] += 1
            score.total[choice] += cost - first_cost
            score.squares[choice] += (cost - first_cost) * (cost - first_cost)
            if choice > 0:
                score.is_running[choice] = not _is_beaten(score, choice)
                rivals += score.is_running[choice]
        if rivals == 0 or score.futures[0] >= parameters.MOST_FUTURES:
            return True
    return False
