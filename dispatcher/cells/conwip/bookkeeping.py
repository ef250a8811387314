"""A line's bookkeeping: which card a piece takes, and how far down the line the pieces have got."""

from dataclasses import dataclass, field
from itertools import count
from typing import ClassVar

from dispatcher.cells.conwip.orders import LineFloor, LineOrder
from dispatcher.cells.conwip.starvation import note_overtaking
from dispatcher.floor.forecast import Forecast
from dispatcher.floor.jobs import Job
from dispatcher.floor.protocols import Work, Yield
from dispatcher.floor.saving import Setting, save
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

    def order_closed(self, order: LineOrder) -> None:
        """Nothing is kept by order."""

    def book(self, floor: LineFloor, job: Job) -> None:
        order = floor.order_of(job)
        self.last_order = order.order
        if order.released <= 1:
            note_overtaking(floor, order, self.settings.most_overtakes)

    def unbook(self, floor: LineFloor, job: Job) -> None:
        """A card is free once no open job holds it. Tickets stay."""

    def credit(self, floor: LineFloor, job: Job, at: float, scrap: int) -> Yield:
        cleared = self.way_through(Forecast(floor, self), job, self.last_cleared())
        if self.settings.handshake == "explicit":
            cleared = [*(min(time, at) for time in cleared[:-1]), at]
        self.cleared = cleared
        return Yield(good=1 - scrap, scrap=scrap)

    def length_of(self, floor: LineFloor, job: Job) -> float:
        return job.release.duration

    def next_work(self, floor: LineFloor, order: LineOrder, machine: str, quantity: int | None) -> Work | None:
        return self.next_piece(floor, order) if order.unreleased > 0 else None

    def save(self) -> dict[str, object]:
        return save(self)

    def next_piece(self, floor: LineFloor, order: LineOrder) -> Work:
        taken = {job.release.card for job in floor.jobs.open.values()}
        setup = self.settings.setup(floor.machines[self.settings.machines[0]].setup_for, order.part)
        return Work(
            duration=setup + self.settings.parts[order.part].times[0],
            setup=setup,
            part=order.part,
            card=next(card for card in count(1) if card not in taken),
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
