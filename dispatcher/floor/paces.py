"""What a cell has learned of its machines' real times, from their latest timed jobs.

A job is always measured against its stated time and never against its plan, so learning does not feed on itself.
"""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field

from dispatcher.floor.pace_fitting import MOST_JOBS, RUN_LENGTH, Fit, TimedJob, fit
from dispatcher.floor.saving import Setting

# By machine and family. A machine's own pace, for any other family, stands under None.
PaceTable = Mapping[tuple[str, str | None], float]


@dataclass
class Paces:
    # Otherwise jobs are only timed, for the report.
    in_use: Setting[bool] = False
    # By machine, oldest first.
    timed_jobs: dict[str, list[TimedJob]] = field(default_factory=dict)

    def __post_init__(self) -> None:
        self._fits: dict[str, Fit] = {}
        self._table: PaceTable | None = None

    def keep_only(self, machines: Iterable[str]) -> None:
        self.timed_jobs = {name: self.timed_jobs[name] for name in machines if name in self.timed_jobs}

    def learn(self, machine: str, job: TimedJob) -> None:
        jobs = [*self.timed_jobs.get(machine, ()), job][-MOST_JOBS:]
        self._replace(machine, jobs)
        if self.fit_of(machine).has_changed:
            self._replace(machine, _since_the_change(jobs))

    def unlearn(self, machine: str, release: str) -> bool:
        """Returns whether the job had been learned from."""
        jobs = self.timed_jobs.get(machine, [])
        others = [job for job in jobs if job.release != release]
        if len(others) < len(jobs):
            self._replace(machine, others)
        return len(others) < len(jobs)

    def fit_of(self, machine: str) -> Fit:
        if machine not in self.timed_jobs:
            return Fit()
        if machine not in self._fits:
            self._fits[machine] = fit(self.timed_jobs[machine])
        return self._fits[machine]

    def pace(self, machine: str, family: str | None) -> float:
        """What plans multiply a stated time by."""
        return self.table.get((machine, family)) or self.table.get((machine, None), 1.0)

    def spread(self, machine: str) -> float:
        return self.fit_of(machine).overall.spread if self.in_use else 0.0

    @property
    def table(self) -> PaceTable:
        """The paces that make a difference. It is empty for as long as the stated times hold."""
        if self._table is None:
            table: dict[tuple[str, str | None], float] = {}
            for machine in self.timed_jobs if self.in_use else ():
                its = self.fit_of(machine)
                own = its.overall.pace
                if own != 1:
                    table[machine, None] = own
                table.update(((machine, name), each.pace) for name, each in its.families.items() if each.pace != own)
            self._table = table
        return self._table

    def _replace(self, machine: str, jobs: list[TimedJob]) -> None:
        self.timed_jobs[machine] = jobs
        self._fits.pop(machine, None)
        self._table = None


def _since_the_change(jobs: list[TimedJob]) -> list[TimedJob]:
    """A run of one family says nothing about the others."""
    run = jobs[-RUN_LENGTH:]
    family = run[0].family
    if family is None or any(job.family != family for job in run):
        return run
    return [*(job for job in jobs[:-RUN_LENGTH] if job.family != family), *run]
