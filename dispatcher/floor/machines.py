"""The machines of a cell: which are ready, which are down, and what each was last heard to say."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Annotated

from pydantic import Field

from dispatcher.floor.clock import Clock
from dispatcher.floor.refusal import Refused
from schemas.errors import shown, unknown

# An older report that comes later than this is not an overtaken one: the sender's clock has stepped back.
_OVERTAKING_SECONDS = 60.0
_OUTAGES_KEPT = 21


@dataclass(slots=True)
class Machine:
    ready: bool = False
    # The id of the job that it holds; of the oldest, if it runs several at once.
    job: str | None = None
    # When it finished its last job, and the part or material that it is set up for.
    idle_since: float | None = None
    setup_for: str | None = None
    down_since: float | None = None
    down_until: float | None = None
    down_reason: str | None = None
    # Past breakdowns, for as long as they lengthen an open job.
    outages: list[tuple[float, float]] = field(default_factory=list)
    # Its last job was closed by a ready, so that job's finish may still come.
    owes_finish: bool = False
    # Its latest report: the sender's time, and ours.
    reported: tuple[float, float] | None = None
    # The job that it has just paused or had withdrawn, until it gets another.
    given_back: str | None = None
    # Why nothing can be heard from it or sent to it, while that is so.
    unreachable: str | None = None

    @property
    def is_down(self) -> bool:
        return self.down_since is not None

    def break_down(self, at: float, until: float | None, reason: str | None = None) -> None:
        if self.down_since is None:
            self.down_since = at
        self.down_until = until
        self.down_reason = reason or self.down_reason
        self.ready = False

    def repair(self, at: float, delays_work: bool) -> None:
        if self.down_since is not None and delays_work:
            self.outages = [*self.outages, (self.down_since, at)][-_OUTAGES_KEPT:]
        self.down_since = None
        self.down_until = None
        self.down_reason = None

    def note_report(self, stamp: float, now: float) -> None:
        latest = stamp if self.reported is None else max(stamp, self.reported[0])
        self.reported = (latest, now)


@dataclass
class Machines:
    by_name: Annotated[dict[str, Machine], Field(alias="machines")] = field(default_factory=dict)

    def keep_only(self, names: Iterable[str]) -> None:
        """Follows the plant file, which may have added, removed or reordered machines."""
        self.by_name = {name: self.by_name.get(name, Machine()) for name in names}

    def __getitem__(self, name: str) -> Machine:
        """An outside firm takes any number of jobs, and nothing is kept about it."""
        return self.by_name.get(name) or Machine()

    def named(self, name: str) -> Machine:
        """The machine that an event names."""
        if name not in self.by_name:
            raise Refused(f"machine: {unknown('machine', name, self.by_name)}")
        return self.by_name[name]

    def hear_from(self, name: str, stamp: float | None, clock: Clock) -> Machine:
        """Notes a machine's report, unless a newer one has overtaken it."""
        machine = self.named(name)
        if stamp is not None and machine.reported:
            latest, heard = machine.reported
            if stamp < latest and (clock.follows_events or clock.now < heard + _OVERTAKING_SECONDS):
                raise Refused(f"at: older than the last report from {shown(name)}, which has overtaken it")
        machine.reported = None if stamp is None else (stamp, clock.now)
        return machine

    def forget_outages(self, up_to: float) -> None:
        for machine in self.by_name.values():
            machine.outages = [(start, end) for start, end in machine.outages if end > up_to]
