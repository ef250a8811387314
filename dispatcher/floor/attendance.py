"""Who is at work. Everybody in the plant file is present until reported absent."""

from dataclasses import dataclass, field

from dispatcher.floor.refusal import Refused
from dispatcher.floor.saving import Setting
from schemas.errors import shown, unknown


@dataclass
class Attendance:
    workers: Setting[list[str]]
    absent: list[str] = field(default_factory=list)
    # The sender's time of the last report on each worker.
    stamps: dict[str, float] = field(default_factory=dict)

    def present(self) -> list[str]:
        return [worker for worker in self.workers if worker not in self.absent]

    def report(self, worker: str, absent: bool, stamp: float | None) -> bool:
        """Returns whether the report is news."""
        if worker not in self.workers:
            raise Refused(f"worker: {unknown('worker', worker, self.workers)}")
        if stamp is not None and stamp < self.stamps.get(worker, stamp):
            raise Refused(f"at: older than the last report on {shown(worker)}, which has overtaken it")
        self.stamps[worker] = stamp or 0.0
        is_news = absent != (worker in self.absent)
        self.absent = sorted({*self.absent, worker} if absent else set(self.absent) - {worker})
        return is_news
