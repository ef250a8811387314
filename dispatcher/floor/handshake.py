"""The handshake between a cell and its machines.

A decision gives a ready machine one release, after which it is no longer ready. A withdrawal gives the ready back.
With the ready-only handshake a release counts as started at once, so no machine is ever OFFERED.

A report on a job is first traced to its job, by `job_finder`, and `job_reports` then acts on it by this table.
Events may overtake each other. Where the sender's own times show that, they are applied as they happened.
"""

from enum import Enum, auto
from typing import Generic

from dispatcher.floor.floor import Floor
from dispatcher.floor.jobs import Job
from dispatcher.floor.ledger import Ledger
from dispatcher.floor.machines import Machine
from dispatcher.floor.orders import OrderT
from schemas.events import MachineDown, MachineReachable, MachineReady, MachineUnreachable


class Stage(Enum):
    IDLE = auto()  # it has no job
    OFFERED = auto()  # it holds a release that it has not started
    RUNNING = auto()
    INTERRUPTED = auto()  # it broke down while it ran a job


class Action(Enum):
    NOTHING = auto()
    BECOME_READY = auto()
    REPEAT_RELEASE = auto()
    FINISH_AND_BECOME_READY = auto()
    START = auto()
    RESUME = auto()
    FINISH = auto()
    GIVE_BACK = auto()
    STOP = auto()
    WITHDRAW_AND_STOP = auto()


# A ready or a start also ends a breakdown, at every stage. An idle machine's report is of work that it chose itself.
TRANSITIONS = {
    (Stage.IDLE, "machine.ready"): Action.BECOME_READY,
    (Stage.IDLE, "job.started"): Action.START,
    (Stage.IDLE, "job.finished"): Action.FINISH,
    (Stage.IDLE, "job.paused"): Action.GIVE_BACK,
    (Stage.IDLE, "machine.down"): Action.STOP,
    (Stage.OFFERED, "machine.ready"): Action.REPEAT_RELEASE,
    (Stage.OFFERED, "job.started"): Action.START,
    (Stage.OFFERED, "job.finished"): Action.FINISH,
    (Stage.OFFERED, "job.paused"): Action.GIVE_BACK,
    (Stage.OFFERED, "machine.down"): Action.WITHDRAW_AND_STOP,
    (Stage.RUNNING, "machine.ready"): Action.FINISH_AND_BECOME_READY,
    (Stage.RUNNING, "job.started"): Action.NOTHING,
    (Stage.RUNNING, "job.finished"): Action.FINISH,
    (Stage.RUNNING, "job.paused"): Action.GIVE_BACK,
    (Stage.RUNNING, "machine.down"): Action.STOP,
    (Stage.INTERRUPTED, "machine.ready"): Action.REPEAT_RELEASE,
    (Stage.INTERRUPTED, "job.started"): Action.RESUME,
    (Stage.INTERRUPTED, "job.finished"): Action.FINISH,
    (Stage.INTERRUPTED, "job.paused"): Action.GIVE_BACK,
    (Stage.INTERRUPTED, "machine.down"): Action.STOP,
}


def stage_of(floor: Floor[OrderT], job: Job | None) -> Stage:
    """The stage of the machine that has this job."""
    if job is None:
        return Stage.IDLE
    if not floor.jobs.has_started(job):
        return Stage.OFFERED
    return Stage.INTERRUPTED if floor.machines[job.release.machine].is_down else Stage.RUNNING


class Handshake(Generic[OrderT]):
    """Each public method takes one report, and returns whether the plan needs another look."""

    def __init__(self, ledger: Ledger[OrderT]) -> None:
        self._ledger = ledger
        self._floor = ledger.floor
        self._clock = ledger.floor.clock

    def ready(self, event: MachineReady) -> bool:
        floor = self._floor
        stamp = self._clock.stamp(event)
        machine = floor.machines.hear_from(event.machine, stamp, self._clock)
        job = floor.job_on(machine)
        action = TRANSITIONS[stage_of(self._floor, job), event.type]
        was_down = machine.is_down
        floor.repair(event.machine, self._clock.when(event))
        if job and action is Action.REPEAT_RELEASE:
            job.ready_at = None if was_down else stamp
            if not job.by_floor:
                floor.replies.append(job.release)
            return was_down
        if job and action is Action.FINISH_AND_BECOME_READY:
            for each in floor.jobs.on_machine(event.machine):
                self._ledger.vacate(each, self._clock.when(event), stamp)
            machine.owes_finish = True
        if event.machine not in floor.fed_machines and not was_down and floor.edition > 1:
            reason = "machine: on a line, only the first machine gets releases; another's ready only ends its breakdown"
            floor.warn(event, reason, once="down the line")
        was_ready = machine.ready
        machine.ready = event.machine in floor.fed_machines
        return was_down or machine.ready != was_ready

    def down(self, event: MachineDown) -> bool:
        machine = self._floor.machines.hear_from(event.machine, self._clock.stamp(event), self._clock)
        job = self._floor.job_on(machine)
        if job and TRANSITIONS[stage_of(self._floor, job), event.type] is Action.WITHDRAW_AND_STOP:
            self._ledger.withdraw(job, f"machine {event.machine} is down")
        machine.break_down(self._clock.when(event), event.until, event.reason)
        return True

    def unreachable(self, event: MachineUnreachable) -> bool:
        """An offer is not withdrawn: the machine may have begun it, and could not be told."""
        self._floor.machines.named(event.machine).unreachable = event.reason or "no reason was given"
        return True

    def reachable(self, event: MachineReachable) -> bool:
        machine = self._floor.machines.named(event.machine)
        was_unreachable = machine.unreachable is not None
        machine.unreachable = None
        return was_unreachable

    def stop_expecting_ready(self) -> None:
        """No machine is any longer counted on for the ready that should follow its last job."""
        for machine in self._floor.machines.by_name.values():
            if machine.idle_since is not None:
                machine.idle_since = 0.0

    def expects_ready(self) -> bool:
        """Whether a machine may be waiting for the ready of another that has finished its job."""
        machines = self._floor.machines.by_name.values()
        one_waits = any(machine.ready for machine in machines)
        one_owes = any(machine.idle_since and not machine.ready and not machine.job for machine in machines)
        return bool(self._floor.book.open) and one_waits and one_owes


def ready_came_first(machine: Machine, job: Job, finished: float | None) -> bool:
    """Whether the ready that follows a finish has overtaken it."""
    if machine.job != job.id or job.ready_at is None or finished is None:
        return False
    return job.release.at < job.ready_at and finished <= job.ready_at
