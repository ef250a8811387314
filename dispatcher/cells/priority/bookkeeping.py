"""A cutter's bookkeeping: the latest arrivals, from which look-ahead samples. Scrap means that the job has failed."""

from dataclasses import dataclass, field
from typing import ClassVar, NamedTuple

from dispatcher.cells.priority.orders import CutterFloor, CutterOrder
from dispatcher.floor.jobs import Job
from dispatcher.floor.protocols import Work, Yield
from dispatcher.floor.saving import Setting, save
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

    def order_closed(self, order: CutterOrder) -> None:
        """Nothing is kept by order."""

    def book(self, floor: CutterFloor, job: Job) -> None:
        """The order book and the machine say it all."""

    def unbook(self, floor: CutterFloor, job: Job) -> None:
        """Nothing was booked."""

    def credit(self, floor: CutterFloor, job: Job, at: float, scrap: int) -> Yield:
        return Yield(good=0, scrap=1) if scrap else Yield(good=1, scrap=0)

    def length_of(self, floor: CutterFloor, job: Job) -> float:
        return (job.release.setup or 0.0) + floor.order_of(job).duration

    def next_work(self, floor: CutterFloor, order: CutterOrder, machine: str, quantity: int | None) -> Work | None:
        if order.released:
            return None
        last = floor.machines[machine].setup_for
        setup = 0.0 if last == order.material else self.settings.changeover_between(last, order.material)
        return Work(duration=setup + order.duration, setup=setup)

    def save(self) -> dict[str, object]:
        return save(self)
