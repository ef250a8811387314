"""The simulated operator, who takes each release, starts it, and reports on it. How people behave belongs here."""

from collections.abc import Callable, Sequence

from dispatcher.simulation.context import Context, Process
from dispatcher.simulation.disturbances import SHARE
from dispatcher.simulation.habits import Habit, habit_for, miscount, picked_instead
from dispatcher.simulation.link import Link
from dispatcher.simulation.machines import SimulatedMachines
from dispatcher.simulation.routing import Reports, Routing
from dispatcher.simulation.transport import Place
from schemas.messages import Message, Plan, PlannedJob, Release, Withdrawn

# A spoilt job loses one piece, and one more for each so many.
_PIECES_TO_A_FURTHER_SCRAP = 10


class SimulatedOperator:
    """One who `starts_slowly` waits for up to half a job's duration, and drops it if it is withdrawn meanwhile.

    Habits need job reports. Under the ready-only handshake the operator does as told.
    """

    def __init__(
        self, context: Context, *, link: Link, machines: SimulatedMachines, routing: Routing, starts_slowly: bool
    ) -> None:
        self._context = context
        self._transport = context.transport
        self._link = link
        self._machines = machines
        self._routing = routing
        self._starts_slowly = starts_slowly
        self._taken: set[str] = set()
        self._withdrawn: set[str] = set()
        self._passed_over: set[str] = set()
        # Machines that have said ready, and have got nothing since.
        self._idle: set[str] = set()
        self._planned: Sequence[PlannedJob] = ()

    def ask_for_work(self) -> None:
        for machine in self._routing.fed_machines:
            self._report_ready(machine)

    def hear(self, message: Message) -> None:
        if isinstance(message, Release) and message.release not in self._taken:
            self._taken.add(message.release)
            self._idle.discard(message.machine)
            is_ours = message.machine in self._routing.fed_machines
            self._context.env.process(self._take(message) if is_ours else self._send_out(message))
        elif isinstance(message, Withdrawn):
            self._withdrawn.add(message.release)
        elif isinstance(message, Plan):
            self._planned = message.jobs

    def _take(self, release: Release) -> Process:
        yield from self._transport.wait_for(self._place(release), self._context.env)
        if self._starts_slowly:
            yield self._context.env.timeout(self._seconds_before_starting(release))
        if release.release in self._withdrawn:
            return
        has_choice = self._link.reports_jobs and release.release not in self._passed_over
        habit = habit_for(self._context, release) if has_choice else None
        if habit is Habit.OTHER_ORDER and (other := picked_instead(release, self._at_hand())):
            yield from self._do_instead(other)
        elif habit is Habit.OTHER_MACHINE and (machine := self._idle_machine_for(release)):
            yield from self._do_elsewhere(release, machine)
        elif habit is Habit.PAUSE:
            yield from self._do_half(release)
        else:
            yield from self._do(release, habit)

    def _send_out(self, release: Release) -> Process:
        """An outside firm takes any number of jobs, and works in real time. A late one takes up to twice as long."""
        context = self._context
        job = (release.order, release.step)
        seconds = context.seconds_for(release.duration, job)
        if "late-return" in context.scenario.disturbances and context.chance.draw("late", *job) < SHARE:
            seconds *= 1 + context.chance.draw("how late", *job)
        yield from self._transport.wait_for(self._place(release), context.env)
        self._transport.job_began(self._place(release))
        yield context.env.timeout(round(seconds, 3))
        self._hand_on(release)
        self._link.send_anyway("job.finished", release=release.release)

    def _do(self, release: Release, habit: Habit | None) -> Process:
        self._link.send("job.started", release=release.release)
        if habit is Habit.WRONG_BUTTON:
            self._link.send("job.finished", release=release.release)
            self._link.send("job.reopened", release=release.release)
        yield from self._work(release, lambda done: self._report_finished(done, habit))

    def _do_instead(self, job: Release) -> Process:
        """`job` bears the id of the offer. If that is not withdrawn, the next ready brings it again, and it is done."""

        def report_finished(done: Release) -> None:
            self._hand_on(done)
            self._link.send("job.finished", order=done.order, **self._routing.place_of(done))

        def report_ready(machine: str) -> None:
            self._taken.discard(job.release)
            self._report_ready(machine)

        self._passed_over.add(job.release)
        pieces = {"quantity": job.quantity} if job.step else {}
        worker = {"worker": job.worker} if job.worker else {}
        place = {"machine": job.machine, **self._routing.place_of(job)}
        self._link.send("job.started", order=job.order, **place, **pieces, **worker)
        self._transport.job_began(self._place(job))
        yield from self._routing.work(job, self._machines, Reports(report_ready, report_finished))

    def _do_elsewhere(self, release: Release, machine: str) -> Process:
        self._idle.remove(machine)
        self._idle.add(release.machine)
        self._link.send("job.started", release=release.release, machine=machine)
        moved = release.model_copy(update={"machine": machine})
        yield from self._work(moved, lambda done: self._report_finished(done, None))

    def _do_half(self, release: Release) -> Process:
        self._link.send("job.started", release=release.release)
        job = (release.order, release.step)
        yield from self._machines.occupy(release.machine, release.duration / 2, job=job, worker=release.worker)
        self._link.send("job.paused", release=release.release)
        self._report_ready(release.machine)

    def _work(self, release: Release, report_finished: Callable[[Release], None]) -> Process:
        self._transport.job_began(self._place(release))
        yield from self._routing.work(release, self._machines, Reports(self._report_ready, report_finished))

    def _place(self, job: Release | PlannedJob) -> Place:
        return self._context.cell, job.order

    def _at_hand(self) -> list[PlannedJob]:
        now = self._context.env.now
        return [job for job in self._planned if self._transport.have_come(self._place(job), now)]

    def _hand_on(self, done: Release, *, all_spoilt: bool = False) -> None:
        """A job that is all scrap may be its order's last, so the next cell does not wait for more."""
        is_last = all_spoilt or self._routing.is_last_step(done)
        self._transport.job_ended(self._place(done), self._context.env.now, sends_pieces=is_last)

    def _idle_machine_for(self, release: Release) -> str | None:
        able = self._routing.machines_for(release)
        return next((each for each in able if each in self._idle and not self._machines.is_down(each)), None)

    def _report_ready(self, machine: str) -> None:
        """A machine that is down says so when it is repaired."""
        if not self._machines.is_down(machine):
            self._idle.add(machine)
            self._link.send("machine.ready", machine=machine)

    def _report_finished(self, release: Release, habit: Habit | None) -> None:
        numbers = miscount(habit, release)
        if not numbers and self._is_spoilt(release):
            numbers = {"scrap": 1 + (release.quantity or 1) // _PIECES_TO_A_FURTHER_SCRAP}
        self._hand_on(release, all_spoilt=numbers.get("scrap") == (release.quantity or 1))
        self._link.send("job.finished", release=release.release, **numbers)
        if habit is Habit.REPEAT:
            self._link.send("job.finished", release=release.release, **numbers)
        elif habit is Habit.REWORK and not numbers:
            place = {"step": release.step} if release.step else {}
            self._link.send("order.reworked", order=release.order, quantity=1, **place)

    def _seconds_before_starting(self, release: Release) -> float:
        share = self._context.chance.draw("slow", release.release)
        return round(share * release.duration * self._context.plant.unit_seconds / 2, 3)

    def _is_spoilt(self, release: Release) -> bool:
        if "scrap" not in self._context.scenario.disturbances:
            return False
        return self._context.chance.draw("scrap", release.release) < SHARE
