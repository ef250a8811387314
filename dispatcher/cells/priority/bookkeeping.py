"""A cutter's bookkeeping: the latest arrivals, from which look-ahead samples."""

from dataclasses import dataclass, field, replace
from typing import ClassVar, NamedTuple

from dispatcher.cells.other_cells import as_it_came
from dispatcher.cells.priority.orders import CutterFloor, CutterOrder
from dispatcher.cells.whole_jobs import credit_whole_job, wants_the_only_job
from dispatcher.floor.jobs import ClosedJob, Job, Yield
from dispatcher.floor.protocols import Completion, Option, Wanted, Work
from dispatcher.floor.saving import Setting, save
from dispatcher.floor.tally import Output, Tally
from dispatcher.solvers.priority import foresight
from schemas.priority import PrioritySettings


class Arrival(NamedTuple):
    at: float
    duration: float
    seconds_until_due: float
    penalty: float


@dataclass
class CutterBookkeeping:
    jobs_move_on: ClassVar[bool] = False

    settings: Setting[PrioritySettings]
    arrivals: list[Arrival] = field(default_factory=list)

    def order_opened(self, floor: CutterFloor, order: CutterOrder) -> None:
        now = floor.clock.now
        self.arrivals.append(Arrival(now, order.duration, (order.due or 0.0) - now, order.penalty))
        del self.arrivals[: -foresight.MOST_HISTORY]

    def order_changed(self, floor: CutterFloor, before: CutterOrder, order: CutterOrder) -> None:
        """Nothing is kept by order."""

    def completions(self, floor: CutterFloor) -> list[Completion]:
        return []

    def order_closed(self, order: CutterOrder) -> None:
        """Nothing is kept by order."""

    def order_reopened(self, order: CutterOrder) -> None:
        """Nothing is kept by order."""

    def book(self, floor: CutterFloor, job: Job) -> int:
        if job.release.order in floor.links.audiences:
            self._note_need(floor, floor.order_of(job))
        return job.pieces

    def unbook(self, floor: CutterFloor, job: Job) -> None:
        """The order book and the machine say it all."""

    def require_believable(self, pieces: int, tally: Tally) -> None:
        """More scrap than pieces means that the whole job has failed."""

    def output(self, floor: CutterFloor, job: Job, tally: Tally) -> Output:
        if not floor.order_of(job).is_counted:
            # The order is one job: any good piece makes it good, and else any scrap makes it fail.
            good = None if tally.good is None else min(1, tally.good)
            tally = replace(tally, good=good, scrap=0 if good else min(1, tally.scrap))
        elif tally.good is None:
            tally = replace(tally, scrap=min(job.pieces, tally.scrap))
        return tally.output(job.pieces, released=job.pieces)

    def credit(self, floor: CutterFloor, job: Job, at: float, output: Output) -> Yield:
        order = floor.order_of(job)
        return credit_whole_job(order, job, output, full_time=order.time_for(output.returned))

    def obstacle_to_undoing(self, floor: CutterFloor, closed: ClosedJob) -> str | None:
        return None

    def uncredit(self, floor: CutterFloor, closed: ClosedJob) -> None:
        """The order book says it all."""

    def reworkable(self, floor: CutterFloor, order: CutterOrder, wanted: Wanted) -> int:
        return order.finished if wants_the_only_job(wanted) else 0

    def rework(self, floor: CutterFloor, order: CutterOrder, wanted: Wanted, pieces: int) -> Yield:
        return Yield(completed=-pieces, given_back=pieces)

    def length_of(self, floor: CutterFloor, job: Job) -> float:
        return (job.release.setup or 0.0) + max(0.0, floor.order_of(job).time_for(job.pieces) - job.worked)

    def waiting_work(self, floor: CutterFloor, order: CutterOrder, machine: str, wanted: Wanted) -> list[Option]:
        if not order.unreleased or not wants_the_only_job(wanted):
            return []
        pieces = min(order.unreleased, wanted.pieces or order.unreleased)
        return [self._option(floor, order, machine, pieces, order.worked)]

    def work_on(self, floor: CutterFloor, job: Job, machine: str) -> Option:
        return self._option(floor, floor.order_of(job), machine, job.pieces, job.worked)

    def save(self) -> dict[str, object]:
        return save(self)

    def _note_need(self, floor: CutterFloor, order: CutterOrder) -> None:
        """The orders to come will be as urgent as other cells have made this one."""
        ordered = Arrival(order.arrived, order.duration, (order.due or 0.0) - order.arrived, order.penalty)
        if ordered in self.arrivals:
            came = as_it_came(floor, order)
            needed = ordered._replace(seconds_until_due=(came.due or 0.0) - order.arrived, penalty=came.penalty)
            self.arrivals[self.arrivals.index(ordered)] = needed

    def _option(self, floor: CutterFloor, order: CutterOrder, machine: str, pieces: int, worked: float) -> Option:
        last = self.settings.material_on(machine, floor.machines[machine].setup_for)
        setup = self.settings.changeover_between(last, order.material)
        work = Work(
            duration=setup + max(0.0, order.time_for(pieces) - worked),
            setup=setup,
            part=order.part or None,
            quantity=pieces if order.is_counted else None,
        )
        return Option(work, eligible=order.machines is None or machine in order.machines)
