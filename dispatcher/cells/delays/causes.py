"""The causes of an order's lateness, in plain words."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from math import inf

from dispatcher.cells.delays.spans import Span
from dispatcher.cells.delays.status import ends_late, is_at_risk, is_late
from dispatcher.cells.delays.waiting import Obstacles, Reason, Shifts, Wait, Work, waits_of, working_seconds
from dispatcher.floor.orders import label_of
from dispatcher.floor.wording import clock_time, span
from schemas.views import Cause, CauseKind, CellTimetable, TimedOrder

_MOST_WAITS = 6
_MOST_NAMED = 3
# A wait below this share of the longest is not worth a sentence.
_NOTICEABLE_SHARE = 0.05
_LEAST_SECONDS = 1.0
# A blocked order's reason begins with, or holds, these words. Any other reason is a machine's.
_BLOCKS: tuple[tuple[str, CauseKind], ...] = (("waits for order ", "component"), ("waits for material ", "material"))


@dataclass(frozen=True)
class Past:
    """What has happened since the order arrived."""

    # The jobs of the order that have ended, and the jobs of others that may have kept it waiting.
    work: Sequence[Work] = ()
    holds: Sequence[Span] = ()
    outages: Mapping[str, Sequence[Span]] = field(default_factory=dict)
    # When each of its finished components ended.
    components: Mapping[str, float] = field(default_factory=dict)
    # By machine: the seconds by which its jobs took longer than their estimates.
    overruns: Mapping[str, float] = field(default_factory=dict)
    finished_at: float | None = None


def why_late(
    order: TimedOrder,
    timetable: CellTimetable,
    shifts: Shifts,
    past: Past | None = None,
    duration: Callable[[float], str] = span,
) -> list[Cause]:
    """What blocks the order, then what costs it most time. Nothing for one that is on time and free to go.

    With no `past`, only the time from the timetable's `at` is explained.
    """
    if order.cancelled:
        return []
    finished_at = past.finished_at if past else None
    late = is_late(order, timetable.at) if finished_at is None else ends_late(finished_at, order.due)
    at_risk = finished_at is None and is_at_risk(order, timetable.at)
    blocks = _blocks(order)
    if order.due is None or not (late or at_risk):
        return blocks

    since = order.arrived if past and order.arrived is not None else timetable.at
    past = past or Past()
    own_work = [*(work for work in past.work if work.order == order.order), *_planned_work(order)]
    obstacles = _obstacles(order, timetable, shifts, past, has_no_material=any(c.kind == "material" for c in blocks))
    voice = _Voice(duration, lambda at: clock_time(at, timetable.at, shifts.plant.zone), finished_at is not None)
    losses = [voice.wait(reason, wait, order) for reason, wait in waits_of(own_work, since, obstacles).items()]
    losses += [voice.overrun(machine, seconds) for machine, seconds in past.overruns.items()]
    work_seconds = working_seconds(own_work, obstacles) - sum(past.overruns.values())
    causes = [*blocks, *voice.too_little_time(order, order.due, since, work_seconds)]
    if at_risk and order.planned_end is not None:
        causes.append(voice.thin_margin(order.due - order.planned_end))
    causes += _greatest(losses)
    return causes or [voice.no_wait(order.due)]


def _blocks(order: TimedOrder) -> list[Cause]:
    if order.held:
        return [Cause(kind="hold", words="It is on hold, and nothing more of it is planned until it is released.")]
    if order.blocked is None:
        return []
    for opening, kind in _BLOCKS:
        if order.blocked.startswith(opening):
            named = [name for name in order.after if kind == "component" and f"order {name}," in order.blocked]
            return [Cause(kind=kind, words=f"It {order.blocked}.", orders=named)]
    kind = "worker" if " waits for a worker: " in order.blocked else "machine"
    return [Cause(kind=kind, words=f"It is blocked: {order.blocked}.")]


def _planned_work(order: TimedOrder) -> list[Work]:
    return [Work(step.start, step.end, order.order, step.machine, step.worker) for step in order.steps]


def _obstacles(
    order: TimedOrder, timetable: CellTimetable, shifts: Shifts, past: Past, has_no_material: bool
) -> Obstacles:
    others = [each for each in timetable.orders if each.order != order.order] if order.steps else []
    last_start = max((step.start for step in order.steps), default=-inf)
    needed = {name for step in order.steps for name in (step.machine, step.worker) if name}
    planned = [
        Work(step.start, step.end, each.order, step.machine, step.worker)
        for each in others
        for step in each.steps
        if step.start < last_start and (step.machine in needed or step.worker in needed)
    ]
    outages = {machine: list(spans) for machine, spans in past.outages.items()}
    for machine, until in timetable.down.items():
        outages.setdefault(machine, []).append((timetable.at, until or inf))
    awaited = {each.order: each.planned_end for each in others if each.order in order.awaits and each.planned_end}
    awaited |= {label_of(each.cell, each.order): each.at for each in order.links if each.at}
    first_unreleased = min((step.start for step in order.steps if step.release is None), default=None)
    return Obstacles(
        shifts=shifts,
        earliest_start=order.earliest_start,
        holds=past.holds,
        components={**past.components, **awaited},
        outages=outages,
        absences={worker: [(timetable.at, inf)] for worker in timetable.absent},
        no_material_until=first_unreleased if has_no_material else None,
        other_work=[*(work for work in past.work if work.order != order.order), *planned],
    )


def _greatest(losses: list[Cause]) -> list[Cause]:
    """Nights and weekends come last, since they are long and nobody's fault."""
    ranked = sorted(losses, key=lambda cause: (cause.kind == "shift", -(cause.seconds or 0.0)))
    longest = max((cause.seconds or 0.0 for cause in ranked if cause.kind != "shift"), default=0.0)
    least = max(_LEAST_SECONDS, _NOTICEABLE_SHARE * longest)
    return [cause for cause in ranked if (cause.seconds or 0.0) >= least][:_MOST_WAITS]


@dataclass(frozen=True)
class _Voice:
    duration: Callable[[float], str]
    clock: Callable[[float], str]
    is_finished: bool

    def wait(self, reason: Reason, wait: Wait, order: TimedOrder) -> Cause:
        kind, subject = reason
        ahead = sorted((name for name, seconds in wait.behind.items() if seconds), key=lambda name: -wait.behind[name])
        waits = f"It {self._tense('waits', 'waited')} {self.duration(wait.seconds)}"
        busy = f"busy with {_listed(ahead)}" if ahead else "absent or off shift"
        tails = {
            "start": f"for its earliest start, {self.clock(order.earliest_start or 0.0)}",
            "hold": "on hold",
            "component": f"for its component, order {subject}",
            "shift": "outside working hours",
            "machine": f"while {subject} {self._tense('is', 'was')} down",
            "queue": f"in the queue at {subject}, behind {_listed(ahead)}",
            "worker": f"for worker {subject}, who {self._tense('is', 'was')} {busy}",
            "material": "for material",
            "idle": f"before {subject or 'its next step'}, which {self._tense('has', 'had')} no other job at the time",
        }
        return Cause(
            kind=kind,
            words=f"{waits} {tails[kind]}.",
            seconds=round(wait.seconds, 3),
            machine=subject if kind in ("machine", "queue", "idle") else None,
            orders=[subject] if kind == "component" and subject else ahead[:_MOST_NAMED],
        )

    def overrun(self, machine: str, seconds: float) -> Cause:
        words = f"Its work on {machine} took {self.duration(seconds)} longer than estimated."
        return Cause(kind="overrun", words=words, seconds=round(seconds, 3), machine=machine)

    def too_little_time(self, order: TimedOrder, due: float, since: float, work_seconds: float) -> list[Cause]:
        if order.arrived is not None and due <= order.arrived:
            return [Cause(kind="time", words=f"Its due date had passed when it arrived, {self.clock(order.arrived)}.")]
        if order.earliest_start is not None and due <= order.earliest_start:
            return [
                Cause(kind="time", words=f"It is due before its earliest start, {self.clock(order.earliest_start)}.")
            ]
        if due <= since:
            return [Cause(kind="time", words=f"Its due date, {self.clock(due)}, has passed.")]
        allowed = due - max(since, order.earliest_start or since)
        if work_seconds <= allowed:
            return []
        lack = "It had too little time from the start" if since == order.arrived else "Too little time is left"
        words = (
            f"{lack}: its own work {self._tense('takes', 'took')} {self.duration(work_seconds)},"
            f" and its due date {self._tense('allows', 'allowed')} {self.duration(allowed)}."
        )
        return [Cause(kind="time", words=words, seconds=round(work_seconds - allowed, 3))]

    def thin_margin(self, spare: float) -> Cause:
        words = f"It has only {self.duration(spare)} to spare, and orders with so little room have often ended late."
        return Cause(kind="margin", words=words)

    def no_wait(self, due: float) -> Cause:
        words = f"No wait is on record: its own work {self._tense('runs', 'ran')} past {self.clock(due)}."
        return Cause(kind="time", words=words)

    def _tense(self, present: str, past: str) -> str:
        return past if self.is_finished else present


def _listed(orders: list[str]) -> str:
    if len(orders) <= 1:
        return f"order {''.join(orders)}"
    names = orders if len(orders) <= _MOST_NAMED else [*orders[:_MOST_NAMED], f"{len(orders) - _MOST_NAMED} more"]
    return f"orders {', '.join(names[:-1])} and {names[-1]}"
