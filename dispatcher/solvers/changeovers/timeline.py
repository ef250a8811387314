"""A sequence with its times and running sums, from which most moves are refused in constant time.

A move exchanges two runs of jobs. Each run, the jobs between them and the jobs after them then end earlier or later as
a whole. Tardiness is convex in such a delay, so its slope at the present times gives a lower bound on the rise in cost.
"""

from typing import NamedTuple

import numpy as np

from dispatcher.colony.kernels import Floats, Ints, inlined, inner, private
from dispatcher.solvers.changeovers.jobs import Jobs

# Unsigned indexes spare the check for a negative one.
_at = np.uint32


class Timeline(NamedTuple):
    """Places count from 1. Place 0 holds the machine as it is set up."""

    job: Ints
    family: Ints
    end: Floats
    # The sums up to each place: of the late jobs' penalties for a time unit, and of the costs.
    slope: Floats
    cost: Floats
    # By job.
    place: Ints
    spare: Ints


class Exchange(NamedTuple):
    """Four cuts, each after a place. The run from `a` to `b` changes places with that from `c` to `d`."""

    a: int
    b: int
    c: int
    d: int


def new_timeline(jobs: Jobs) -> Timeline:
    places = len(jobs.family)
    timeline = Timeline(
        job=private(places, np.int32),
        family=private(places, np.int32),
        end=private(places, np.float64),
        slope=private(places, np.float64),
        cost=private(places, np.float64),
        place=private(places, np.int32),
        spare=private(places, np.int32),
    )
    timeline.job[0] = places - 1
    timeline.family[0] = jobs.family[-1]
    return timeline


@inner
def retime(jobs: Jobs, timeline: Timeline, unchanged: int) -> None:
    """Times the jobs after the place `unchanged`."""
    family = timeline.family[unchanged]
    end = timeline.end[unchanged]
    slope = timeline.slope[unchanged]
    cost = timeline.cost[unchanged]
    for signed in range(unchanged + 1, len(timeline.job)):
        place = _at(signed)
        job = _at(timeline.job[place])
        end += jobs.setups[_at(family), job] + jobs.duration[job]
        family = jobs.family[job]
        penalty = jobs.penalty[job] * (end > jobs.due[job])
        slope += penalty
        cost += penalty * (end - jobs.due[job])
        timeline.place[job] = place
        timeline.family[place] = family
        timeline.end[place] = end
        timeline.slope[place] = slope
        timeline.cost[place] = cost


@inlined
def _delay(jobs: Jobs, timeline: Timeline, cut: int, after: int, its_delay: float) -> float:
    """Of the run that begins at `cut`, if it followed the place `after`, which has `its_delay`."""
    first = _at(cut + 1)
    job = _at(timeline.job[first])
    setup = jobs.setups[_at(timeline.family[_at(after)]), job]
    return float(timeline.end[_at(after)] + its_delay + setup + jobs.duration[job] - timeline.end[first])


@inlined
def _least_rise(timeline: Timeline, cut: int, last: int, delay: float) -> float:
    along_slope = delay * (timeline.slope[_at(last)] - timeline.slope[_at(cut)])
    return float(max(along_slope, timeline.cost[_at(cut)] - timeline.cost[_at(last)]))


@inlined
def _room_left(jobs: Jobs, timeline: Timeline, cut: int, last: int, delay: float, room: float) -> float:
    """Takes from `room` what a run's delay costs beyond its bound, and stops once that is too much."""
    if room < 0:
        return room
    room += _least_rise(timeline, cut, last, delay) - delay * (timeline.slope[_at(last)] - timeline.slope[_at(cut)])
    for place in range(last, cut, -1):
        job = _at(timeline.job[_at(place)])
        lateness = timeline.end[_at(place)] - jobs.due[job]
        # The slope errs only for a job that crosses its due date, and by as much as it passes it.
        overshoot = -(lateness + delay) if lateness > 0 else lateness + delay
        room -= jobs.penalty[job] * max(0.0, overshoot)
        if room < 0:
            break
    return float(room)


@inlined
def judge(jobs: Jobs, timeline: Timeline, move: Exchange, allowed: float) -> tuple[bool, int]:
    """Whether the cost would rise by no more than `allowed`, and how many places that may have taken to find out."""
    a, b, c, d = move
    count = len(timeline.job) - 1
    back = _delay(jobs, timeline, c, a, 0.0)
    if b < c:
        middle = _delay(jobs, timeline, b, d, back)
        front = _delay(jobs, timeline, a, c, middle)
    else:
        middle = 0.0
        front = _delay(jobs, timeline, a, d, back)
    rest = _delay(jobs, timeline, d, b, front) if d < count else 0.0
    room = allowed - _least_rise(timeline, a, b, front) - _least_rise(timeline, b, c, middle)
    room -= _least_rise(timeline, c, d, back) + _least_rise(timeline, d, count, rest)
    if room < 0:
        return False, 0
    room = _room_left(jobs, timeline, a, b, front, room)
    if room < 0:
        return False, b - a
    room = _room_left(jobs, timeline, c, d, back, room)
    room = _room_left(jobs, timeline, b, c, middle, room)
    if room < 0 or rest == 0:
        return room >= 0, d - a
    return _room_left(jobs, timeline, d, count, rest, room) >= 0, count - a


@inner
def make(jobs: Jobs, timeline: Timeline, move: Exchange) -> None:
    a, b, c, d = move
    for place in range(a + 1, d + 1):
        timeline.spare[_at(place)] = timeline.job[_at(place)]
    target = a
    for cut, last in ((c, d), (b, c), (a, b)):
        for place in range(cut + 1, last + 1):
            target += 1
            timeline.job[_at(target)] = timeline.spare[_at(place)]
    retime(jobs, timeline, a)
