"""Chooses among the colony's candidates by playing each through sampled futures.

A future is drawn from the cell's own recent arrivals. Its gaps are a run of recorded gaps that begins with one longer
than the present wait, so a daily batch stays a daily batch, and once orders have stopped there is no future at all.
Every candidate meets the same futures, under a rule. A candidate is dropped from a future as soon as it has done the
same orders as the plan's own choice, since from there on the two are alike.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from dispatcher.colony.kernels import INFINITY, Floats, Ints, Longs, inlined, inner, kernel
from dispatcher.colony.streams import Stream, below, new_stream
from dispatcher.solvers.hours import Hours, work_through
from dispatcher.solvers.priority import parameters
from dispatcher.solvers.priority.backlog import Backlog

# What a cell must know to keep a history, and to tell when looking ahead is of use.
LEAST_HISTORY = parameters.LEAST_HISTORY
MOST_HISTORY = parameters.MOST_HISTORY
MOST_ORDERS = parameters.LOOK_AHEAD_MOST_ORDERS

# Keeps a duration of zero out of a divisor.
_TINY = 1e-9
# In place of a position in the queue: the rule chooses.
_BY_RULE = -1


class Past(NamedTuple):
    """Recent arrivals, oldest first, in time units."""

    arrived: Floats  # from now, so below zero
    duration: Floats
    allowance: Floats  # from arrival to due date
    penalty: Floats


class _Futures(NamedTuple):
    """What futures are drawn from."""

    past: Past
    gaps: Floats  # between its arrivals
    openers: Longs  # the gaps that a future may begin with; with none, there is one future, and it is empty
    stream: Stream


class _Rollout(NamedTuple):
    """The candidates' runs through one future, and their results over all futures."""

    candidates: Longs
    waiting: int  # the size of the backlog
    hours: Hours
    # By order: the backlog, then the future's orders.
    arrival: Floats
    duration: Floats
    due: Floats
    penalty: Floats
    # By candidate, in the present future.
    queue: Ints
    queued: Longs
    admitted: Longs
    clock: Floats
    cost: Floats
    done: Longs  # a sum over the orders done, the same for the same set
    alive: Longs
    # By candidate: the sum over futures of what it costs more than the first candidate, and of the squares.
    total: Floats
    squares: Floats


def look_ahead(
    backlog: Backlog, sequence: Sequence[int], if_first: Floats, past: Past, hours: Hours, seed: int, work: int
) -> tuple[int, float] | None:
    """An order that should go before the plan's first, and the penalty that it is expected to save.

    `if_first` is by order: the plan's penalty with that order first, if no more orders come.
    """
    if len(past.arrived) < LEAST_HISTORY or not 2 <= len(sequence) <= MOST_ORDERS:
        return None
    gaps = np.diff(past.arrived)
    openers = np.flatnonzero(gaps > -past.arrived[-1])
    if not len(openers) or gaps.sum() < parameters.LEAST_HISTORY_SPAN * past.duration.mean():
        return None
    # The share of the backlog that is done before the next arrival. That much of the colony's edge is real.
    until_arrival = gaps[openers] + past.arrived[-1]
    undisturbed = float(np.minimum(1.0, until_arrival / max(backlog.duration.sum(), _TINY)).mean())
    if undisturbed >= 1:
        return None
    candidates = _candidates(backlog, sequence, if_first)
    rollout = _new_rollout(backlog, candidates, hours)
    futures = _Futures(past, gaps, openers, new_stream(seed))
    _play_futures(rollout, futures._replace(openers=openers[:0], stream=new_stream(seed)), work)
    rule_alone = rollout.total.copy()
    played = _play_futures(rollout, futures, work)
    mean = rollout.total / played
    error = np.sqrt(np.maximum(0.0, rollout.squares / played - mean * mean) / played)
    extra = mean + undisturbed * (if_first[candidates] - if_first[candidates[0]] - rule_alone)
    cautious_extra = extra + parameters.LEAST_STANDARD_ERRORS * error
    best = int(np.argmin(cautious_extra))
    if cautious_extra[best] < -parameters.LEAST_SAVING:
        return int(candidates[best]), -float(extra[best])
    return None


def _candidates(backlog: Backlog, sequence: Sequence[int], if_first: Floats) -> Longs:
    """The plan's first, then in turn those that pay most for their time and those that cost least to put first."""
    order = np.array(sequence)
    cheapest = order[np.argsort(np.round(if_first[order], 9), kind="stable")]
    duration = backlog.duration[order] + _TINY
    slack = np.maximum(0.0, backlog.due[order] - duration) / duration.mean()
    most_urgent = order[np.argsort(-backlog.penalty[order] / duration / (1 + slack), kind="stable")]
    ranked = dict.fromkeys([sequence[0], *np.column_stack([most_urgent, cheapest]).ravel().tolist()])
    return np.array(list(ranked)[: parameters.CANDIDATES], np.int64)


def _new_rollout(backlog: Backlog, candidates: Longs, hours: Hours) -> _Rollout:
    count = len(candidates)
    orders = len(backlog.due) + parameters.FUTURE_ORDERS
    to_come = np.zeros(parameters.FUTURE_ORDERS)
    return _Rollout(
        candidates=candidates,
        waiting=len(backlog.due),
        hours=hours,
        arrival=np.zeros(orders),
        duration=np.concatenate([backlog.duration, to_come]),
        due=np.concatenate([backlog.due, to_come]),
        penalty=np.concatenate([backlog.penalty, to_come]),
        queue=np.zeros((count, orders), np.int32),
        queued=np.zeros(count, np.int64),
        admitted=np.zeros(count, np.int64),
        clock=np.zeros(count),
        cost=np.zeros(count),
        done=np.zeros(count, np.int64),
        alive=np.zeros(count, np.int64),
        total=np.zeros(count),
        squares=np.zeros(count),
    )


@inlined
def _fingerprint(order: int) -> int:
    """A hash of the order, such that different sets of orders are unlikely to have the same sum."""
    return (order + 7) * (order + 1013) * (order + 77_777) * 2_654_435_761 % 1_000_000_007


@inlined
def _run_next(rollout: _Rollout, candidate: int, forced: int, orders: int, mean_duration: float) -> int:
    """Runs the order at place `forced` in the candidate's queue, or the rule's choice. Returns the queue's length."""
    queue = rollout.queue[candidate]
    clock = rollout.clock[candidate]
    queued = rollout.queued[candidate]
    admitted = rollout.admitted[candidate]
    if queued == 0:
        clock = max(clock, rollout.arrival[admitted])
    while admitted < orders and rollout.arrival[admitted] <= clock:
        queue[queued] = admitted
        queued += 1
        admitted += 1
    place = forced
    if forced == _BY_RULE:
        highest = -INFINITY
        for index in range(queued):
            order = queue[index]
            # Like ATC, but with a decay that every processor rounds alike, and wider for a long order.
            scale = parameters.ROLLOUT_K * mean_duration + rollout.duration[order]
            decay = 1.0 + max(0.0, rollout.due[order] - rollout.duration[order] - clock) / scale
            urgency = rollout.penalty[order] / ((rollout.duration[order] + _TINY) * decay * decay)
            if urgency > highest or (urgency == highest and order < queue[place]):
                place = index
                highest = urgency
    order = queue[place]
    queue[place] = queue[queued - 1]
    end = clock + rollout.duration[order]
    if rollout.hours.limited:
        end = work_through(rollout.hours, 0, clock, rollout.duration[order])[1]
    rollout.cost[candidate] += rollout.penalty[order] * max(0.0, end - rollout.due[order])
    rollout.done[candidate] += _fingerprint(order)
    rollout.clock[candidate] = end
    rollout.queued[candidate] = queued - 1
    rollout.admitted[candidate] = admitted
    return int(queued)


@inner
def _draw_future(rollout: _Rollout, futures: _Futures) -> None:
    """Fills in the orders to come: each is like a past one, and they arrive after a run of recorded gaps."""
    past, gaps, openers, stream = futures
    opener = openers[below(stream, len(openers))]
    clock = past.arrived[-1]
    for order in range(rollout.waiting, len(rollout.arrival)):
        like = below(stream, len(past.duration))
        clock += gaps[(opener + order - rollout.waiting) % len(gaps)]
        rollout.arrival[order] = clock
        rollout.due[order] = clock + past.allowance[like]
        rollout.duration[order] = past.duration[like]
        rollout.penalty[order] = past.penalty[like]


@inner
def _play_future(rollout: _Rollout, orders: int, mean_duration: float) -> int:
    """Runs the candidates in step, each until it has done the same orders as the first. Returns the work done."""
    rollout.queued[:] = 0
    rollout.admitted[:] = 0
    rollout.done[:] = 0
    rollout.alive[:] = 1
    rollout.clock[:] = 0.0
    rollout.cost[:] = 0.0
    rivals = len(rollout.candidates) - 1
    first_step = True
    work = parameters.FUTURE_ORDER_WORK * orders
    while rivals > 0:
        for index in range(len(rollout.candidates)):
            if not rollout.alive[index]:
                continue
            forced = rollout.candidates[index] if first_step else _BY_RULE
            queued = _run_next(rollout, index, forced=forced, orders=orders, mean_duration=mean_duration)
            work += parameters.ROLLOUT_STEP_WORK + parameters.ROLLOUT_QUEUE_WORK * queued
            if index > 0 and rollout.done[index] == rollout.done[0]:
                more = rollout.cost[index] - rollout.cost[0]
                rollout.total[index] += more
                rollout.squares[index] += more * more
                rollout.alive[index] = 0
                rivals -= 1
        first_step = False
    return work


@kernel
def _play_futures(rollout: _Rollout, futures: _Futures, work: int) -> int:
    """Adds up what each candidate costs more than the first, until `work` is spent. Returns the number of futures."""
    mean_duration = _TINY
    for duration in futures.past.duration:
        mean_duration += duration / len(futures.past.duration)
    rollout.total[:] = 0.0
    rollout.squares[:] = 0.0
    if len(futures.openers) == 0:
        _play_future(rollout, rollout.waiting, mean_duration)
        return 1
    played = 0
    while played == 0 or (work > 0 and played < parameters.MOST_FUTURES):
        _draw_future(rollout, futures)
        work -= _play_future(rollout, len(rollout.arrival), mean_duration)
        played += 1
    return played
