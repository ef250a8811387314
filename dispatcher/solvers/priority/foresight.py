"""Chooses among the colony's candidates by playing each through sampled futures.

A future is drawn from the cell's own recent arrivals. Its gaps are a run of recorded gaps that begins with one longer
than the present wait, so a daily batch stays a daily batch, and once orders have stopped there is no future at all.
Every candidate meets the same futures, under a rule. A candidate is dropped from a future as soon as it has done the
same orders as the plan's own choice, since from there on the two are alike.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from dispatcher.colony.kernels import INFINITY, Floats, Ints, Longs, inner, kernel
from dispatcher.colony.streams import Stream, below, new_stream
from dispatcher.solvers.hours import Hours, work_through
from dispatcher.solvers.priority.backlog import Backlog

LEAST_HISTORY, MOST_HISTORY = 30, 300
# Beyond this, what comes matters little beside what is there, and a rule is a poor stand-in for the colony.
MOST_ORDERS = 60
_CANDIDATES, _FUTURE_ORDERS, _MOST_FUTURES = 6, 60, 1500
# Arrivals that span less than this many jobs are one burst, and say nothing of a rate.
_LEAST_SPAN = 10
_LEAST_STANDARD_ERRORS = 0.5


class Past(NamedTuple):
    """Recent arrivals, oldest first, in time units."""

    arrived: Floats  # from now, so below zero
    duration: Floats
    allowance: Floats  # from arrival to due date
    penalty: Floats


class _Play(NamedTuple):
    # By order: the backlog, then the future's orders.
    arrival: Floats
    duration: Floats
    due: Floats
    penalty: Floats
    # By candidate.
    queue: Ints
    queued: Longs
    admitted: Longs
    clock: Floats
    cost: Floats
    done: Longs  # a sum over the orders done, the same for the same set
    alive: Longs
    total: Floats
    squares: Floats


def look_ahead(
    backlog: Backlog, sequence: Sequence[int], if_first: Floats, past: Past, hours: Hours, seed: int, work: int
) -> tuple[int, float] | None:
    """An order that should go before the plan's first, and the penalty that it is expected to save.

    `if_first` is by order: the plan's penalty with that order first, if no more orders come.
    """
    size, gaps = len(sequence), np.diff(past.arrived)
    if len(past.arrived) < LEAST_HISTORY or not 2 <= size <= MOST_ORDERS:
        return None
    openers = np.flatnonzero(gaps > -past.arrived[-1])
    if not len(openers) or gaps.sum() < _LEAST_SPAN * past.duration.mean():
        return None
    # How much of the backlog gets done undisturbed. That much of the colony's edge over the rule is real.
    calm = float(np.minimum(1.0, (gaps[openers] + past.arrived[-1]) / max(backlog.duration.sum(), 1e-9)).mean())
    if calm >= 1:
        return None
    candidates = _candidates(backlog, sequence, if_first)
    count, orders = len(candidates), size + _FUTURE_ORDERS
    play = _Play._make(
        [
            *(np.concatenate([column, np.zeros(_FUTURE_ORDERS)]) for column in (np.zeros(size), *backlog)),
            np.zeros((count, orders), np.int32),
            *(np.zeros(count, kind) for kind in (np.int64, np.int64, float, float, np.int64, np.int64, float, float)),
        ]
    )
    _play_futures(play, size, candidates, past, gaps, openers[:0], hours, new_stream(seed), work)
    rule_alone = play.total.copy()
    futures = _play_futures(play, size, candidates, past, gaps, openers, hours, new_stream(seed), work)
    mean = play.total / futures
    error = np.sqrt(np.maximum(0.0, play.squares / futures - mean * mean) / futures)
    extra = mean + calm * (if_first[candidates] - if_first[candidates[0]] - rule_alone)
    best = int(np.argmin(extra + _LEAST_STANDARD_ERRORS * error))
    return (
        (int(candidates[best]), -float(extra[best]))
        if extra[best] + _LEAST_STANDARD_ERRORS * error[best] < -1e-6
        else None
    )


def _candidates(backlog: Backlog, sequence: Sequence[int], if_first: Floats) -> Longs:
    """The plan's first, then in turn those that cost least to put first and those that pay most for their time."""
    order = np.array(sequence)
    cheapest = order[np.argsort(np.round(if_first[order], 9), kind="stable")]
    duration = backlog.duration[order] + 1e-9
    slack = np.maximum(0.0, backlog.due[order] - duration) / duration.mean()
    keenest = order[np.argsort(-backlog.penalty[order] / duration / (1 + slack), kind="stable")]
    ranked = dict.fromkeys([sequence[0], *np.column_stack([keenest, cheapest]).ravel().tolist()])
    return np.array(list(ranked)[:_CANDIDATES], np.int64)


@inner
def _run_next(play: _Play, candidate: int, forced: int, orders: int, hours: Hours, typical: float) -> int:
    """Runs the order at place `forced` in the candidate's queue, or the rule's choice. Returns the queue's length."""
    queue, clock = play.queue[candidate], play.clock[candidate]
    queued, admitted = play.queued[candidate], play.admitted[candidate]
    if queued == 0:
        clock = max(clock, play.arrival[admitted])
    while admitted < orders and play.arrival[admitted] <= clock:
        queue[queued], queued, admitted = admitted, queued + 1, admitted + 1
    place, highest = forced, -INFINITY
    for index in range(queued if forced < 0 else 0):
        order = queue[index]
        # Like ATC, but with a decay that every processor rounds alike, and wider for a long order.
        scale = 1.5 * typical + play.duration[order]
        decay = 1.0 + max(0.0, play.due[order] - play.duration[order] - clock) / scale
        urgency = play.penalty[order] / ((play.duration[order] + 1e-9) * decay * decay)
        if urgency > highest or (urgency == highest and order < queue[place]):
            place, highest = index, urgency
    order, queue[place] = queue[place], queue[queued - 1]
    end = work_through(hours, 0, clock, play.duration[order])[1] if hours.limited else clock + play.duration[order]
    play.cost[candidate] += play.penalty[order] * max(0.0, end - play.due[order])
    play.done[candidate] += (order + 7) * (order + 1013) * (order + 77_777) * 2_654_435_761 % 1_000_000_007
    play.clock[candidate], play.queued[candidate], play.admitted[candidate] = end, queued - 1, admitted
    return int(queued)


@kernel
def _play_futures(
    play: _Play,
    size: int,
    candidates: Longs,
    past: Past,
    gaps: Floats,
    openers: Longs,
    hours: Hours,
    stream: Stream,
    work: int,
) -> int:
    """Adds up what each candidate costs more than the first. With no `openers` there is one future, and it is empty."""
    futures, typical, orders = 0, 1e-9, len(play.arrival) if len(openers) else size
    for duration in past.duration:
        typical += duration / len(past.duration)
    play.total[:], play.squares[:] = 0.0, 0.0
    while futures == 0 or (work > 0 and futures < _MOST_FUTURES and len(openers) > 0):
        gap, clock = openers[below(stream, len(openers))] if len(openers) else 0, past.arrived[-1]
        for order in range(size, orders):
            like, clock = below(stream, len(past.duration)), clock + gaps[(gap + order - size) % len(gaps)]
            play.arrival[order], play.due[order] = clock, clock + past.allowance[like]
            play.duration[order], play.penalty[order] = past.duration[like], past.penalty[like]
        play.queued[:], play.admitted[:], play.done[:], play.alive[:] = 0, 0, 0, 1
        play.clock[:], play.cost[:] = 0.0, 0.0
        steps, rivals, work = 0, len(candidates) - 1, work - 12 * orders
        while rivals > 0:
            for index in range(len(candidates)):
                if play.alive[index]:
                    work -= 25 + 4 * _run_next(play, index, -1 if steps else candidates[index], orders, hours, typical)
                    if index > 0 and play.done[index] == play.done[0]:
                        more = play.cost[index] - play.cost[0]
                        play.alive[index], rivals = 0, rivals - 1
                        play.total[index] += more
                        play.squares[index] += more * more
            steps += 1
        futures += 1
    return futures
