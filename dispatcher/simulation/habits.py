"""The ways in which a simulated operator departs from a release, and the numbers that are then reported."""

from collections.abc import Sequence
from enum import StrEnum

from dispatcher.simulation.context import Context
from dispatcher.simulation.signals import Fields
from schemas.messages import PlannedJob, Release

_SHARE = 0.05  # of the releases that each habit strikes
# Of a job's pieces, the share that is missing or is made on top. It is at least one piece.
_PIECES_OFF = 0.2


class Habit(StrEnum):
    OTHER_ORDER = "other-order"
    OTHER_MACHINE = "other-machine"
    PART_DONE = "part-done"
    CLOSED_SHORT = "closed-short"
    TOO_MANY = "too-many"
    PAUSE = "pause"
    WRONG_BUTTON = "wrong-button"
    REWORK = "rework"
    REPEAT = "repeat"


def habit_for(context: Context, release: Release) -> Habit | None:
    """At most one habit strikes a release. Switching one on moves no other."""
    place = int(context.chance.draw("habit", release.release) / _SHARE)
    habits = list(Habit)
    if place < len(habits) and habits[place] in context.scenario.disturbances:
        return habits[place]
    return None


def miscount(habit: Habit | None, release: Release) -> Fields:
    """What a finish says of the good pieces, if they are not those released. A single piece is never miscounted."""
    pieces = release.quantity or 1
    if pieces == 1:
        return {}
    off = max(1, int(pieces * _PIECES_OFF))
    match habit:
        case Habit.PART_DONE:
            return {"quantity": pieces - off}
        case Habit.CLOSED_SHORT:
            return {"quantity": pieces - off, "final": True}
        case Habit.TOO_MANY if (release.step or 1) == 1:
            return {"quantity": pieces + off}
    return {}


def picked_instead(release: Release, planned: Sequence[PlannedJob]) -> Release | None:
    """The next job of another order that the plan would begin on this machine, as if it had been released."""
    under_way = {release.order} | {job.order for job in planned if job.release}
    for job in planned:
        if job.machine == release.machine and job.order not in under_way and (job.step or 1) == 1:
            work = {"order": job.order, "part": job.part, "quantity": job.quantity, "step": job.step}
            times = {"duration": job.duration or release.duration, "setup": job.setup}
            return release.model_copy(update=work | times | {"name": job.name, "worker": job.worker})
    return None
