"""Alerts: what a supervisor should look at."""

from collections.abc import Iterable
from typing import NamedTuple

from dispatcher.floor.clock import SAME_INSTANT_SECONDS
from dispatcher.floor.floor import Floor
from dispatcher.floor.forecast import Forecast
from dispatcher.floor.jobs import Job
from dispatcher.floor.orders import OrderT
from schemas.messages import Alert, AlertKind, PlannedJob


class ReportDue(NamedTuple):
    """When the floor should say that a job is done."""

    job: Job
    at: float


class Silences(NamedTuple):
    alerts: list[Alert]
    # The instants at which further jobs will have been silent for too long.
    later: list[float]


def scrap_alert(floor: Floor[OrderT], job: Job, pieces: int) -> Alert:
    order = floor.order_of(job)
    remade = floor.settings.on_scrap == "remake"
    short = order.quantity - (order.released + order.unreleased - order.lost)
    if remade and order.unsupplied:
        outcome = "they will be made again"
    elif short > 0:
        outcome = f"the order will be {short} short"
    else:
        outcome = "the pieces made on top cover that"
    reason = f"{pieces} scrapped in release {job.id} of order {order.order}; {outcome}"
    return _alert(floor, job, "scrap", reason, quantity=pieces)


def shortfall_alert(floor: Floor[OrderT], job: Job, pieces: int) -> Alert:
    reason = f"release {job.id} of order {job.release.order} was closed {pieces} short"
    return _alert(floor, job, "short", reason, quantity=pieces)


def breaches(floor: Floor[OrderT], job: Job, eligible: bool, in_turn: bool) -> list[Alert]:
    """What the floor has gone against by starting this job."""
    order = floor.order_of(job)
    step = f"step {job.release.step} of " if job.release.step else ""
    started = f"{job.release.machine} has started {step}order {order.order}"
    alerts = []
    if order.cancelled or order.held:
        alerts.append(
            _alert(floor, job, "hold", f"{started}, which is {'cancelled' if order.cancelled else 'on hold'}")
        )
    elif order.earliest_start is not None and order.earliest_start > job.release.at:
        reason = f"{started}, which was not to start before {floor.clock.spoken(order.earliest_start)}"
        alerts.append(_alert(floor, job, "hold", reason))
    if order.awaits:
        alerts.append(_alert(floor, job, "precedence", f"{started}, though order {order.awaits[0]} is not finished"))
    elif not in_turn:
        alerts.append(_alert(floor, job, "precedence", f"{started}, though what comes before it is not finished"))
    if not eligible:
        alerts.append(_alert(floor, job, "machine", f"{started}, for which it is not listed"))
    return alerts


def silences(
    floor: Floor[OrderT], forecast: Forecast[OrderT], reports: Iterable[ReportDue], going_out: Iterable[PlannedJob]
) -> Silences:
    """One alert for each job that has been silent for `alert_after_s` of working time past its end."""
    found = Silences([], [])
    patience = floor.settings.alert_after_s / floor.clock.unit_seconds
    if not patience:
        return found
    found.later.extend(forecast.after_work(job.machine, job.end, patience) for job in going_out)
    for job, due in reports:
        if job.alerted:
            continue
        limit = forecast.after_work(job.release.machine, due, patience)
        if limit > floor.clock.now + SAME_INSTANT_SECONDS:
            found.later.append(limit)
            continue
        if job.outside:
            step = job.release.name or f"step {job.release.step}"
            late = f"{step} of order {job.release.order} was due back from {job.release.machine}"
            found.alerts.append(_alert(floor, job, "overdue", f"{late} by {floor.clock.spoken(due)}"))
            continue
        expected = "finished" if floor.jobs.has_started(job) else "started and finished"
        reason = (
            f"release {job.id} of order {job.release.order} should have {expected} by {floor.clock.spoken(due)},"
            " and nothing has been heard"
        )
        found.alerts.append(_alert(floor, job, "silent", reason))
    return found


def _alert(floor: Floor[OrderT], job: Job, kind: AlertKind, reason: str, quantity: int | None = None) -> Alert:
    return Alert(
        cell=floor.cell,
        kind=kind,
        release=job.id,
        machine=job.release.machine,
        order=job.release.order,
        at=floor.clock.now,
        reason=reason,
        quantity=quantity,
    )
