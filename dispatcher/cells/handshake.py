"""The handshake between a cell and its machines.

    the machine is      machine.ready                 job.started   job.finished      machine.down
    without a job       it is ready                   refused       nothing           it is not ready
    holding a release   the same release again (1)    it runs       the job is done   the release is withdrawn (1)
    running             the job is done; it is ready  nothing       the job is done   the job pauses
    down                it is back (2)                              the job is done

A decision gives a ready machine one release, after which it is no longer ready. A withdrawal gives the ready back.
(1) With the ready-only handshake a release counts as started at once.
(2) A paused job resumes, and its release is repeated. Otherwise the machine is ready.

Events may overtake each other. Where the sender's own times show that, they are applied as they happened.
"""

from abc import abstractmethod

from dispatcher.cells.base import Refused
from dispatcher.cells.forecasts import ForecastingCell, Settings, State
from dispatcher.cells.state import Job, Machine, remember
from dispatcher.colony.kernels import INFINITY
from schemas.errors import shown, unknown
from schemas.events import Event, JobEvent, JobFinished, JobStarted, MachineDown, MachineReady, Tick
from schemas.messages import Decision, Message, Release, Withdrawn

# An older report that comes later than this is not an overtaken one: the sender's clock has stepped back.
_OVERTAKING_SECONDS = 60.0
_OUTAGES_KEPT = 20


class HandshakeCell(ForecastingCell[Settings, State]):
    def on_machine_ready(self, event: MachineReady) -> bool:
        machine = self._heard_from(event.machine, event)
        job = self.state.jobs.get(machine.job or "")
        repaired = self._repair(machine, self.when(event))
        if job is not None and (repaired or not self.has_started(job)):
            job.ready_at = None if repaired else self.stamp(event)
            self.reply(job.release)
            return repaired
        if job is not None:
            self._vacate(job, self.when(event))
            machine.owes_finish = True
        was_ready, machine.ready = machine.ready, self._is_fed(event.machine)
        return repaired or machine.ready != was_ready

    def on_machine_down(self, event: MachineDown) -> bool:
        machine = self._heard_from(event.machine, event)
        job = self.state.jobs.get(machine.job or "")
        if job is not None and not self.has_started(job):
            self._withdraw(job, f"machine {event.machine} is down")
        if machine.down_since is None:
            machine.down_since = self.when(event)
        machine.ready, machine.down_until = False, event.until
        return True

    def on_job_started(self, event: JobStarted) -> bool:
        job = self._job(event)
        if job is None or job.started is not None:
            return False
        job.started = max(self.when(event), job.release.at)
        machine, stamp = self.state.machines[job.release.machine], self.stamp(event)
        if job.ready_at is not None and stamp is not None and stamp < job.ready_at:
            self._vacate(job, job.ready_at)
            machine.ready = True
        elif stamp is not None:
            machine.reported = (max(stamp, (machine.reported or (stamp,))[0]), self.state.now)
        return True

    def on_job_finished(self, event: JobFinished) -> bool:
        job = self._job(event, event.scrap)
        if job is None and event.scrap:
            raise Refused("scrap: the job is already closed; send job.finished before the next machine.ready")
        if job is not None:
            machine, stamp = self.state.machines[job.release.machine], self.stamp(event)
            overtaken = job.ready_at is not None and stamp is not None and job.release.at < job.ready_at >= stamp
            machine.ready |= overtaken and machine.job == job.release.release
            self._finish(job, self.when(event), event.scrap)
        return job is not None

    def on_tick(self, tick: Tick) -> bool:
        for release in self.unanswered() if tick.reannounce else []:
            self.reply(release)
        for machine in self.state.machines.values():
            if tick.impatient and machine.idle_since is not None:
                machine.idle_since = 0.0
        return not tick.reannounce

    def enact(self, decision: Decision) -> None:
        super().enact(decision)
        for release in decision.releases:
            self.state.releases += 1
            self._hand_out(release)

    def waiting(self) -> bool:
        state = self.state
        return state.stale and bool(state.orders) and any(map(self.is_ready, state.machines.values()))

    def decides_before(self, event: Event) -> bool:
        # In a log, a release and the news of its start can bear the same time.
        if isinstance(event, JobEvent) and event.release is not None:
            unreleased = not self._was_released(event.release)
        else:
            unreleased = (
                isinstance(event, JobStarted) and self.state.machines.get(event.machine or "", Machine(True)).ready
            )
        return unreleased or super().decides_before(event)

    def expects_ready(self) -> bool:
        machines = self.state.machines.values()
        idle = (machine for machine in machines if not machine.ready and not machine.job)
        return self.active() and any(each.ready for each in machines) and any(each.idle_since for each in idle)

    def active(self) -> bool:
        return bool(self.state.orders)

    def unanswered(self) -> list[Message]:
        held = [self.state.jobs[machine.job] for machine in self.state.machines.values() if machine.job]
        releases = [job.release for job in held if not self.has_started(job)]
        return [release for release in releases if self.opens(self.hours(), release.machine) <= self.state.now]

    def release_id(self, number: int) -> str:
        return f"{self.name}-{number}"

    def _machine(self, name: str) -> Machine:
        if name not in self.state.machines:
            raise Refused(f"machine: {unknown('machine', name, self.state.machines)}")
        return self.state.machines[name]

    def _heard_from(self, name: str, event: Event) -> Machine:
        machine, stamp, now = self._machine(name), self.stamp(event), self.state.now
        if stamp is not None and machine.reported:
            latest, heard = machine.reported
            if stamp < latest and (self.plant.clock == "events" or now < heard + _OVERTAKING_SECONDS):
                raise Refused(f"at: older than the last report from {shown(name)}, which has overtaken it")
        machine.reported = None if stamp is None else (stamp, now)
        return machine

    def _repair(self, machine: Machine, at: float) -> bool:
        if machine.down_since is None:
            return False
        if self.state.jobs:
            machine.outages = [*machine.outages[-_OUTAGES_KEPT:], (machine.down_since, at)]
        machine.down_since = machine.down_until = None
        return True

    def _was_released(self, release: str) -> bool:
        number = release.rpartition("-")[2]
        return number.isdecimal() and release == self.release_id(int(number)) and 0 < int(number) <= self.state.releases

    def _job(self, event: JobEvent, scrap: int = 0) -> Job | None:
        """The open job that an event is about, or None if that job is already done."""
        state = self.state
        if event.release is not None and not self._was_released(event.release):
            raise Refused(f"release: {shown(event.release)} is not a release of this cell")
        if event.release is not None:
            job = state.jobs.get(event.release)
        elif event.machine is not None:
            job = self._current_job(event)
        else:
            of_order = (job for job in state.jobs.values() if job.release.order == event.order)
            job = next((job for job in of_order if isinstance(event, JobFinished) or job.started is None), None)
        release = job.release if job else state.withdrawn.get(event.release or "", (None,))[0]
        if release is not None and scrap > (release.quantity or scrap):
            raise Refused(f"scrap: {scrap} is more than the {release.quantity} pieces of release {release.release}")
        if release is None or job is not None:
            return job
        # The machine had begun before the withdrawal reached it. That can be undone while nothing else has changed.
        if state.withdrawn[release.release][1:] != (state.releases, state.revision):
            raise Refused(f"release: {shown(event.release)} was withdrawn, and its work has been planned anew")
        del state.withdrawn[release.release]
        return self._hand_out(release)

    def _current_job(self, event: JobEvent) -> Job | None:
        machine = self._machine(event.machine or "")
        if machine.job is None and (isinstance(event, JobStarted) or not self.state.releases):
            raise Refused(f"machine: {shown(event.machine)} has no current release")
        job, stamp = self.state.jobs.get(machine.job or ""), self.stamp(event)
        if job and job.started is None and isinstance(event, JobFinished) and stamp is not None and machine.reported:
            # A finish that is no later than the ready which bought this release is that of the job before.
            return None if machine.owes_finish and stamp <= machine.reported[0] and job.ready_at is None else job
        return job

    def _hand_out(self, release: Release) -> Job:
        job = self.state.jobs[release.release] = Job(release)
        machine = self.state.machines[release.machine]
        machine.ready, machine.job = False, release.release
        self._book(job)
        return job

    def _withdraw(self, job: Job, reason: str) -> None:
        state, release = self.state, job.release
        del state.jobs[release.release]
        machine = state.machines[release.machine]
        machine.ready, machine.job = machine.down_since is None, None
        self._unbook(job)
        remember(state.withdrawn, release.release, (release, state.releases, state.revision))
        fields = {"release": release.release, "machine": release.machine, "order": release.order}
        self.reply(Withdrawn(cell=self.name, at=state.now, reason=reason, **fields))

    def _finish(self, job: Job, at: float, scrap: int = 0) -> None:
        state = self.state
        del state.jobs[job.release.release]
        machine = state.machines[job.release.machine]
        if machine.job == job.release.release:
            machine.job, machine.idle_since, machine.owes_finish = None, state.now, False
        self._credit(job, max(at, job.started or job.release.at), scrap)
        oldest = min((each.release.at for each in state.jobs.values()), default=INFINITY)
        for each in state.machines.values():
            each.outages = [outage for outage in each.outages if outage[1] > oldest]

    def _is_fed(self, machine: str) -> bool:
        """Whether releases go to this machine."""
        return True

    def _vacate(self, job: Job, at: float) -> None:
        """The machine is done with the job."""
        self._finish(job, at)

    @abstractmethod
    def _book(self, job: Job) -> None:
        """Takes a new release off the backlog."""

    @abstractmethod
    def _unbook(self, job: Job) -> None:
        """Puts a withdrawn release back."""

    @abstractmethod
    def _credit(self, job: Job, at: float, scrap: int) -> None:
        """Counts a finished job towards its order."""
