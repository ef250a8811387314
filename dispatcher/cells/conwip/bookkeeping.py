"""A line's bookkeeping: which card a piece takes, and how far down the line the pieces have got."""

from dataclasses import dataclass, field
from itertools import count
from typing import ClassVar

from dispatcher.cells.conwip.orders import LineFloor, LineOrder
from dispatcher.cells.conwip.starvation import note_overtaking
from dispatcher.cells.whole_jobs import credit_whole_job, wants_the_only_job
from dispatcher.floor.forecast import Forecast
from dispatcher.floor.jobs import ClosedJob, Job, Yield
from dispatcher.floor.protocols import Completion, Option, Wanted, Work
from dispatcher.floor.saving import Setting, save
from dispatcher.floor.tally import Output, Tally
from schemas.conwip import ConwipSettings


@dataclass
class LineBookkeeping:
    jobs_move_on: ClassVar[bool] = True

    settings: Setting[ConwipSettings]
    last_order: str | None = None
    # When each machine was done with the last piece to leave the line, as far as can be told.
    cleared: list[float] = field(default_factory=list)

    def order_opened(self, floor: LineFloor, order: LineOrder) -> None:
        """Nothing is kept by order."""

    def order_changed(self, floor: LineFloor, before: LineOrder, order: LineOrder) -> None:
        """Nothing is kept by order."""

    def completions(self, floor: LineFloor) -> list[Completion]:
        return []

    def order_closed(self, order: LineOrder) -> None:
        """Nothing is kept by order."""

    def order_reopened(self, order: LineOrder) -> None:
        """Nothing is kept by order."""

    def book(self, floor: LineFloor, job: Job) -> int:
        order = floor.order_of(job)
        self.last_order = order.order
        if not order.released:
            note_overtaking(floor, order, self.settings.most_overtakes)
        return job.pieces

    def unbook(self, floor: LineFloor, job: Job) -> None:
        """A card is free once no open job holds it. Tickets stay."""

    def require_believable(self, pieces: int, tally: Tally) -> None:
        tally.require_room_for_scrap(pieces)

    def output(self, floor: LineFloor, job: Job, tally: Tally) -> Output:
        return tally.output(job.pieces, released=job.pieces)

    def credit(self, floor: LineFloor, job: Job, at: float, output: Output) -> Yield:
        order = floor.order_of(job)
        if not output.returned:
            cleared = self.way_through(Forecast(floor, self), job, self.last_cleared())
            if self.settings.handshake == "explicit":
                cleared = [*(min(time, at) for time in cleared[:-1]), at]
            self.cleared = cleared
        return credit_whole_job(order, job, output, full_time=self.settings.parts[order.part].times[0])

    def obstacle_to_undoing(self, floor: LineFloor, closed: ClosedJob) -> str | None:
        return None if closed.job.release.machine == self.settings.machines[0] else "the line has been changed since"

    def uncredit(self, floor: LineFloor, closed: ClosedJob) -> None:
        """If a piece that has started since holds its card, the line runs with one more until that has drained."""
        job = closed.job
        self.cleared = [min(time, job.release.at) for time in self.cleared]
        if any(other.release.card == job.release.card for other in floor.jobs.open.values()):
            job.release = job.release.model_copy(update={"card": _free_card(floor)})

    def reworkable(self, floor: LineFloor, order: LineOrder, wanted: Wanted) -> int:
        return order.finished if wants_the_only_job(wanted) else 0

    def rework(self, floor: LineFloor, order: LineOrder, wanted: Wanted, pieces: int) -> Yield:
        return Yield(completed=-pieces, given_back=pieces)

    def length_of(self, floor: LineFloor, job: Job) -> float:
        return job.release.duration

    def waiting_work(self, floor: LineFloor, order: LineOrder, machine: str, wanted: Wanted) -> list[Option]:
        return [Option(self.next_piece(floor, order))] if order.unreleased and wants_the_only_job(wanted) else []

    def work_on(self, floor: LineFloor, job: Job, machine: str) -> Option:
        release = job.release
        return Option(Work(release.duration, release.setup, release.part, release.card, release.quantity))

    def save(self) -> dict[str, object]:
        return save(self)

    def next_piece(self, floor: LineFloor, order: LineOrder) -> Work:
        setup = self.settings.setup(floor.machines[self.settings.machines[0]].setup_for, order.part)
        return Work(
            duration=setup + max(0.0, self.settings.parts[order.part].times[0] - order.worked),
            setup=setup,
            part=order.part,
            card=_free_card(floor),
            quantity=1,
        )

    def last_cleared(self) -> list[float]:
        machines = len(self.settings.machines)
        return self.cleared if len(self.cleared) == machines else [0.0] * machines

    def way_through(
        self, forecast: Forecast[LineOrder], job: Job, free: list[float], soonest: float = 0.0
    ) -> list[float]:
        """When each machine will be done with a released piece, given when it is done with the one before."""
        times = self.settings.parts[job.release.part or ""].times
        ends = [job.moved_on or max(soonest, forecast.planned_end(job))]
        for machine, time, previous in zip(self.settings.machines[1:], times[1:], free[1:], strict=True):
            ends.append(forecast.after_work(machine, max(ends[-1], previous), time))
        ends[-1] = max(ends[-1], soonest)
        return ends


def _free_card(floor: LineFloor) -> int:
    taken = {job.release.card for job in floor.jobs.open.values()}
    return next(card for card in count(1) if card not in taken)
