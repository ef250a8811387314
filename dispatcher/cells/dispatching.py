"""The handshake between a cell and its machines.

    the machine is      machine.ready                 job.started    job.finished
    without a job       it is ready                   refused        refused
    holding a release   the same release again (1)    it runs        the job is done
    running             the job is done; it is ready  nothing        the job is done

A decision gives a ready machine one release, after which it is no longer ready. News of a job that is already done
is ignored. (1) With the ready-only handshake, this ready stands for the start and the end of the job instead.
"""

from abc import abstractmethod
from typing import TypeVar

from dispatcher.cells.base import Cell, Proposal, Refused
from dispatcher.cells.drafts import MOST_LISTED, Draft, risks
from dispatcher.cells.state import FloorState, Job, Machine, Order
from dispatcher.colony.effort import Effort
from schemas.cells import CellSettings, DispatchingSettings
from schemas.errors import shown, unknown
from schemas.events import Event, JobEvent, JobFinished, JobStarted, MachineReady, OrderArrived, Tick
from schemas.limits import MOST_ORDERS
from schemas.messages import Decision, Message, Plan, PlannedJob, Release, Totals
from schemas.plant import PlantSettings

_OUTLOOK = 8

Settings = TypeVar("Settings", bound=DispatchingSettings)
State = TypeVar("State", bound=FloorState)


class DispatchingCell(Cell[Settings, State]):
    def __init__(self, name: str, plant: PlantSettings, settings: Settings, state: State) -> None:
        super().__init__(name, plant, settings, state)
        state.machines = {machine: state.machines.get(machine, Machine()) for machine in settings.machines}

    def on_order_arrived(self, event: OrderArrived) -> bool:
        if event.order in self.state.orders:
            return False
        if len(self.state.orders) >= MOST_ORDERS:
            raise Refused(f"order: the cell already holds its limit of {MOST_ORDERS} open orders")
        fields = {name: value for name, value in event if name not in ("id", "at")}
        order = Order(arrived=self.when(event), wave=self.state.releases, **fields)
        self._admit(order)
        self.state.orders[event.order] = order
        self.state.revision += 1
        return True

    def on_machine_ready(self, event: MachineReady) -> bool:
        machine = self._machine(event.machine)
        if machine.job is not None:
            job = self.state.jobs[machine.job]
            if job.started is None and self.settings.handshake == "explicit":
                self.reply(job.release)
                return False
            self._vacate(job, self.when(event))
        was_ready, machine.ready = machine.ready, True
        return not was_ready

    def on_job_started(self, event: JobStarted) -> bool:
        job = self._job(event)
        if job is None or job.started is not None:
            return False
        job.started = max(self.when(event), job.release.at)
        return True

    def on_job_finished(self, event: JobFinished) -> bool:
        job = self._job(event)
        if job is not None:
            self._finish(job, self.when(event))
        return job is not None

    def on_tick(self, tick: Tick) -> bool:
        if tick.reannounce:
            for release in self.unanswered():
                self.reply(release)
        for machine in self.state.machines.values():
            if tick.impatient and machine.idle_since is not None:
                machine.idle_since = 0.0
        return not tick.reannounce

    def expects_ready(self) -> bool:
        idle = (machine for machine in self.state.machines.values() if not machine.ready and not machine.job)
        return self.alarm() is not None and any(machine.idle_since for machine in idle)

    def enact(self, decision: Decision) -> None:
        super().enact(decision)
        for release in decision.releases:
            self.state.releases += 1
            self.state.jobs[release.release] = job = Job(release)
            machine = self.state.machines[release.machine]
            machine.ready, machine.job = False, release.release
            self._book(job)

    def waiting(self) -> bool:
        state = self.state
        return state.stale and bool(state.orders) and any(machine.ready for machine in state.machines.values())

    def decides_before(self, event: Event) -> bool:
        if isinstance(event, JobEvent):
            # In a log, a release and the news of its start can bear the same time.
            if event.release is not None:
                unreleased = not self._was_released(event.release)
            else:
                machine = self.state.machines.get(event.machine or "", Machine())
                unreleased = isinstance(event, JobStarted) and machine.ready
            if unreleased:
                return True
        return super().decides_before(event)

    def active(self) -> bool:
        return bool(self.state.orders)

    def unanswered(self) -> list[Message]:
        if self.settings.handshake == "ready-only":
            return []
        held = [self.state.jobs[machine.job] for machine in self.state.machines.values() if machine.job]
        return [job.release for job in held if job.started is None]

    def orphaned_by(self, plant: PlantSettings, settings: CellSettings | None) -> str | None:
        if not self.state.orders:
            return None
        open_work = f"{len(self.state.orders)} open orders, such as {shown(next(iter(self.state.orders)))}"
        if not isinstance(settings, type(self.settings)):
            return f"it cannot be removed or change its kind while it has {open_work}"
        if plant.time_unit != self.plant.time_unit:
            return f"time_unit cannot change while it has {open_work}, whose durations are in {self.plant.time_unit}"
        for job in self.state.jobs.values():
            if job.release.machine not in settings.machines:
                return f"machine {job.release.machine!r} cannot be removed while it has release {job.release.release}"
        for order in self.state.orders.values():
            if order.part and order.part not in getattr(settings, "parts", {}):
                return f"part {order.part!r} cannot be removed while order {shown(order.order)} is open"
        return None

    def start_of(self, job: Job) -> float:
        """When a job began, or the soonest that it can."""
        if job.started is not None:
            return job.started
        return job.release.at if self.settings.handshake == "ready-only" else self.state.now

    def _machine(self, name: str) -> Machine:
        if name not in self.state.machines:
            raise Refused(f"machine: {unknown('machine', name, self.state.machines)}")
        return self.state.machines[name]

    def _release_id(self, number: int) -> str:
        return f"{self.name}-{number}"

    def _was_released(self, release: str) -> bool:
        number = release.rpartition("-")[2]
        if not number.isdecimal():
            return False
        return release == self._release_id(int(number)) and 1 <= int(number) <= self.state.releases

    def _job(self, event: JobEvent) -> Job | None:
        """The open job that an event is about, or None if that job is already done."""
        if event.release is not None:
            if not self._was_released(event.release):
                raise Refused(f"release: {shown(event.release)} is not a release of this cell")
            return self.state.jobs.get(event.release)
        machine = self._machine(event.machine or "")
        if machine.job is None and (isinstance(event, JobStarted) or not self.state.releases):
            raise Refused(f"machine: {shown(event.machine)} has no current release")
        return self.state.jobs.get(machine.job or "")

    def _vacate(self, job: Job, at: float) -> None:
        """The machine is done with the job."""
        self._finish(job, at)

    def _finish(self, job: Job, at: float) -> None:
        del self.state.jobs[job.release.release]
        machine = self.state.machines[job.release.machine]
        if machine.job == job.release.release:
            machine.job, machine.idle_since = None, self.state.now
        self._credit(job, max(at, job.started or job.release.at))

    def _complete(self, order: Order, at: float) -> None:
        del self.state.orders[order.order]
        unit, totals = self.plant.unit_seconds, self.state.totals
        late = 0.0 if order.due is None else max(0.0, round(at - order.due, 6)) / unit
        self.state.totals = Totals(
            finished=totals.finished + 1,
            late=totals.late + (late > 0),
            revenue=round(totals.revenue + order.revenue, 9),
            penalty=round(totals.penalty + order.penalty * late, 9),
            flow_time=round(totals.flow_time + (at - order.arrived) / unit, 9),
        )

    def _propose(self, method: str, effort: Effort, failure: str | None) -> Proposal:
        state, draft = self.state, self._draft(method, effort)
        excuse = f" The search failed, so the {method.upper()} rule decided." if failure else ""
        releases = [
            Release(
                cell=self.name,
                release=self._release_id(state.releases + number),
                at=state.now,
                planned_start=job.start,
                planned_end=job.end,
                reason=reason + excuse,
                **job.model_dump(exclude={"start", "end", "release"}),
            )
            for number, (job, reason, _) in enumerate(draft.picks, 1)
        ]
        ids = {id(pick.job): release.release for pick, release in zip(draft.picks, releases, strict=True)}
        jobs = [
            job.model_copy(update={"release": ids[id(job)]}) if id(job) in ids else job
            for job in draft.jobs[:MOST_LISTED]
        ]
        shared = {
            "cell": self.name,
            "at": state.now,
            "method": draft.method,
            "objective": round(draft.objective, 6),
            "objective_name": draft.objective_name,
        }
        decision = Decision(
            **shared,
            number=state.decisions + 1,
            seed=effort.seed,
            rounds=effort.spent,
            fallback=failure,
            releases=releases,
            runners_up={ids[id(pick.job)]: pick.runner_up for pick in draft.picks if pick.runner_up},
            wake_at=draft.wake_at,
            outlook=jobs[:_OUTLOOK] if releases else [],
            memory=draft.memory,
        )
        at_risk, at_risk_count, expected_penalty = risks(state, draft.ends, self.plant.unit_seconds)
        plan = Plan(
            **shared,
            decision=decision.number,
            last_event=state.last_event,
            expected_penalty=expected_penalty,
            open_orders=len(state.orders),
            sequence=draft.sequence,
            jobs=jobs,
            at_risk=at_risk,
            at_risk_count=at_risk_count,
            totals=state.totals,
            **draft.extras,
        )
        return Proposal(decision, plan)

    def _in_progress(self, job: Job, start: float, end: float) -> PlannedJob:
        """A released job as a line of the plan."""
        fields = {name: value for name, value in job.release if name in PlannedJob.model_fields}
        return PlannedJob(start=start, end=end, **fields)

    def _admit(self, order: Order) -> None:
        """Refuses an order that this cell cannot make."""

    @abstractmethod
    def _draft(self, method: str, effort: Effort) -> Draft:
        """Plans the open work, and picks what to release now."""

    @abstractmethod
    def _book(self, job: Job) -> None:
        """Takes a new release off the backlog."""

    @abstractmethod
    def _credit(self, job: Job, at: float) -> None:
        """Counts a finished job towards its order."""
