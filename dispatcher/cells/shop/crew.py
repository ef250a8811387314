"""The shop's workers at one moment: who could take a job now, and when the others are expected to be free."""

from collections.abc import Sequence

from dispatcher.cells.shop.orders import ShopFloor, ShopOrder
from dispatcher.floor.clock import SAME_INSTANT_SECONDS
from dispatcher.floor.forecast import Forecast
from schemas.messages import PlannedJob
from schemas.routes import RouteStep

# Nobody says when an absent worker is back. Plans take it to be this long, so that the steps before theirs go on.
ABSENCE_SECONDS = 86_400.0


class Crew:
    def __init__(self, floor: ShopFloor, forecast: Forecast[ShopOrder]) -> None:
        self._floor = floor
        self._forecast = forecast
        now = floor.clock.now
        absent = floor.attendance.absent
        self.free_at = {name: now + ABSENCE_SECONDS if name in absent else now for name in floor.attendance.workers}
        # Those who may be kept for longer than planned.
        self.doubtful = {name for name in absent if name in self.free_at}
        # The instants at which a setup ends, of which no machine will tell.
        self.setups_end: list[float] = []
        self._engaged = set(self.doubtful)
        for job in floor.jobs.open.values():
            name = job.release.worker
            if name not in self.free_at or floor.machines[job.release.machine].is_down:
                continue
            until = forecast.expected_end(job) if job.attended else forecast.setup_end(job)
            if job.attended or until > now + SAME_INSTANT_SECONDS:
                self._engaged.add(name)
                self.free_at[name] = max(self.free_at[name], until)
            if not job.attended:
                self.setups_end.append(until)
            elif forecast.due_back(job) + floor.settings.grace_s <= now + SAME_INSTANT_SECONDS:
                self.doubtful.add(name)

    def engage(self, job: PlannedJob, step: RouteStep) -> None:
        """Notes a job that is going out now."""
        name = job.worker or ""
        setup = self._floor.paces.pace(job.machine, step.family) * (job.setup or 0.0)
        until = job.end if step.attended else self._forecast.after_work(name, job.start, setup)
        if step.attended or job.setup:
            self._engaged.add(name)
            self.free_at[name] = until
        if not step.attended:
            self.setups_end.append(until)

    def is_available(self, name: str) -> bool:
        return name not in self._engaged and self.is_at_work(name)

    def is_at_work(self, name: str) -> bool:
        on_shift = self._forecast.opens(name) <= self._floor.clock.now + SAME_INSTANT_SECONDS
        return on_shift and name not in self._floor.attendance.absent

    def next_available(self, name: str) -> float:
        return self._forecast.after_work(name, self.free_at[name], 0.0)

    def shortage(self, workers: Sequence[str], skill: str) -> str:
        """Why none of these can take a job now."""
        present = [name for name in workers if name not in self._floor.attendance.absent]
        nobody = f"{skill} is not free" if len(workers) == 1 else f"none of {skill} is free"
        if not present:
            return f"{skill} is absent" if len(workers) == 1 else f"all of {skill} are absent"
        return f"{nobody} until {self._floor.clock.spoken(min(map(self.next_available, present)))}"
