"""The events that each of a tablet's buttons stands for."""

from collections.abc import Callable
from functools import partial
from typing import Annotated, Literal, NamedTuple

from pydantic import Field

from adapters.web.tablet.choices import lot_left_by
from adapters.web.tablet.machines import Cell, jobs_at, last_finished, mark_of
from schemas.base import Count, Model, Name, Whole
from schemas.errors import InputError
from schemas.times import to_text

_YEAR_IN_MINUTES = 366 * 24 * 60


class Tap(Model):
    tap: Literal["start", "pause", "part", "done", "down", "ready", "undo"]
    machine: Name
    # The machine's mark on the screen that was tapped.
    mark: str
    release: Name | None = None
    # Work that has no release yet, and who starts it.
    order: Name | None = None
    step: Count | None = None
    lot: Count | None = None
    quantity: Count | None = None
    worker: Name | None = None
    # The releases that are given back first.
    instead_of: Annotated[tuple[Name, ...], Field(max_length=50)] = ()
    good: Whole = 0
    scrap: Whole = 0
    # The operator has confirmed that the rest will not be made, or that there are more pieces than the job had.
    final: bool = False
    extra: bool = False
    reason: Name | None = None
    minutes: Annotated[int, Field(gt=0, le=_YEAR_IN_MINUTES)] | None = None


class Report(NamedTuple):
    type: str
    fields: dict[str, object]


# Each is worked out from the cell as the one before has left it. None means that there is nothing to send.
Step = Callable[[Cell], Report | None]


def is_out_of_date(tap: Tap, cell: Cell) -> bool:
    return tap.mark != mark_of(cell, tap.machine)


def steps_of(tap: Tap, now: float) -> list[Step]:
    match tap.tap:
        case "start":
            names = tap.model_dump(include={"machine", "release", "order", "step", "lot", "quantity", "worker"})
            return [*(_fixed("job.paused", release=each) for each in tap.instead_of), _fixed("job.started", **names)]
        case "pause":
            return [_fixed("job.paused", release=tap.release)]
        case "part":
            return [partial(_count, tap), partial(_go_on_with_the_rest, tap)]
        case "done":
            return [partial(_count, tap), partial(_ask_for_the_next, tap)]
        case "down":
            until = to_text(now + 60 * tap.minutes) if tap.minutes else None
            return [_fixed("machine.down", machine=tap.machine, reason=tap.reason, until=until)]
        case "ready":
            return [_fixed("machine.ready", machine=tap.machine)]
        case "undo":
            given_back = [_fixed("job.paused", release=each, quantity=0) for each in tap.instead_of]
            return [*given_back, _fixed("job.reopened", release=tap.release)] if tap.release else given_back


def _report(event_type: str, **fields: object) -> Report:
    return Report(event_type, {name: value for name, value in fields.items() if value is not None})


def _fixed(event_type: str, **fields: object) -> Step:
    return lambda cell: _report(event_type, **fields)


def _count(tap: Tap, cell: Cell) -> Report:
    job = next((job for job in jobs_at(cell, tap.machine) if job.id == tap.release), None)
    if job is None:
        raise InputError(f"That job is no longer on {tap.machine}.")
    counted = tap.good + tap.scrap
    if not counted and not tap.final:
        raise InputError("Give the good or the scrap pieces. To stop with none, use Pause.")
    if tap.tap == "part" and counted >= job.pieces:
        raise InputError(f"The job has only {job.pieces} pieces left. To report them all, use Done.")
    if counted > job.pieces and not tap.extra:
        raise InputError(f"That is {counted} pieces, and the job has {job.pieces}. Tick the box if it is right.")
    return _report("job.finished", release=job.id, quantity=tap.good, scrap=tap.scrap, final=tap.final or None)


def _go_on_with_the_rest(tap: Tap, cell: Cell) -> Report | None:
    closed = last_finished(cell, tap.machine)
    if closed is None or closed.job.id != tap.release or not closed.output.returned:
        return None
    release = closed.job.release
    return _report(
        "job.started",
        machine=tap.machine,
        order=release.order,
        step=release.step,
        lot=lot_left_by(cell, closed),
        quantity=closed.output.returned,
        worker=release.worker,
    )


def _ask_for_the_next(tap: Tap, cell: Cell) -> Report | None:
    """A ready would finish another job, end a breakdown, or with the ready-only handshake start work unasked."""
    floor = cell.floor
    is_free = not floor.jobs.on_machine(tap.machine) and not floor.machines[tap.machine].is_down
    gets_offers = tap.machine in floor.fed_machines and not floor.jobs.start_at_release
    return _report("machine.ready", machine=tap.machine) if is_free and gets_offers else None
