"""The facts about the jobs that an event or a decision has changed."""

from collections import defaultdict
from collections.abc import Iterator

from adapters.store.records.facts import JobReport, JobStanding, Span, Withdrawal
from adapters.store.records.queries import JobState
from dispatcher.floor.calendars import windows_of
from dispatcher.floor.changes import JobChange
from dispatcher.floor.floor import Floor
from dispatcher.floor.jobs import ClosedJob, Job
from dispatcher.floor.orders import Order
from schemas.events import Event
from schemas.messages import ShadowChoice
from schemas.times import to_instant, to_text


def job_facts(floor: Floor[Order], event: Event | None) -> Iterator[JobReport | Withdrawal]:
    # One event can withdraw a job and book another under its id, so jobs are told apart by identity.
    by_job: dict[int, list[JobChange]] = defaultdict(list)
    for change in floor.changes.jobs:
        by_job[id(change.job)].append(change)
    for changes in by_job.values():
        is_new = changes[0].act == "handed out"
        last = changes[-1]
        if last.act != "withdrawn":
            choice = _shadow_choice(floor, last.job) if event else None
            yield job_report(floor, last.job, is_new=is_new, closed=last.closed, choice=choice)
        elif not is_new:
            yield Withdrawal(last.job.id)


def job_report(
    floor: Floor[Order], job: Job, *, is_new: bool, closed: ClosedJob | None = None, choice: ShadowChoice | None = None
) -> JobReport:
    release = job.release
    started = job.started
    if started is None and (floor.jobs.start_at_release or job.outside):
        started = release.at
    followed = None
    if floor.plant.shadow:
        followed = choice.agreed if choice else None
    elif closed or not job.is_offer:
        followed = not job.by_floor
    standing = JobStanding(
        job=job.id,
        order=release.order,
        step=release.step,
        name=release.name,
        lot=release.lot,
        machine=release.machine,
        worker=release.worker,
        state=_state(floor, job, closed),
        quantity=job.pieces,
        good=closed.output.good if closed else 0,
        scrap=closed.output.scrap if closed else 0,
        released=release.at,
        planned_start=release.planned_start,
        # As a snapshot would round it, so that a restart changes nothing.
        planned_end=to_instant(to_text(release.planned_end)),
        started=started,
        ended=closed.at if closed else None,
        estimate=round(release.duration * floor.clock.unit_seconds, 3),
        followed=followed,
    )
    working = None
    if closed and started is not None:
        left = closed.at if job.moved_on is None else min(closed.at, job.moved_on)
        working = _working_spans(floor, job, started, max(started, left))
    return JobReport(standing, is_new, working)


def _state(floor: Floor[Order], job: Job, closed: ClosedJob | None) -> JobState:
    if closed:
        return "paused" if closed.paused else "finished"
    return "started" if floor.jobs.has_started(job) else "released"


def _shadow_choice(floor: Floor[Order], job: Job) -> ShadowChoice | None:
    """The comparison that the event in hand has made for this job."""
    choices = (reply for reply in floor.replies if isinstance(reply, ShadowChoice))
    started = (job.release.machine, job.release.order, job.release.at)
    return next((each for each in choices if (each.machine, each.started, each.at) == started), None)


def _working_spans(floor: Floor[Order], job: Job, start: float, end: float) -> list[Span]:
    """The shifts of its machine and its worker. A job that lies wholly outside them was overtime, and counts whole."""
    spans = [(start, end)]
    if job.outside:
        return spans
    for name in filter(None, [job.release.machine, job.release.worker if job.attended else None]):
        calendars = (floor.plant.calendar, floor.settings.calendar, floor.settings.calendars.get(name))
        windows = windows_of(calendars, floor.plant.timezone, floor.clock.now)
        shifts = windows[(windows[:, 1] > start) & (windows[:, 0] < end)].tolist()
        overlaps = [(max(first, opens), min(last, closes)) for first, last in spans for opens, closes in shifts]
        spans = [(first, last) for first, last in overlaps if first < last]
    return spans or [(start, end)]
