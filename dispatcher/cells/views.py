"""Describes a dispatching cell for people. The work does not grow with the backlog, but for one sum."""

from itertools import islice

from dispatcher.cells.drafts import MOST_LISTED
from dispatcher.cells.kinds import KindParts
from dispatcher.cells.times import times_of
from dispatcher.floor.floor import Floor
from dispatcher.floor.forecast import Forecast
from dispatcher.floor.orders import OrderT
from dispatcher.solvers.hours import Hours
from schemas.messages import Plan
from schemas.views import CellView, MachineState, MachineView, OrderView, WorkerView

_MOST_BREAKS = 12
_MOST_ORDERS = 60


def describe(floor: Floor[OrderT], kind: KindParts[OrderT], plan: Plan) -> CellView:
    forecast = Forecast(floor, kind.bookkeeping)
    ends = _ends(floor, kind, plan)
    orders = {
        name: OrderView(
            order=name,
            what=kind.catalogue.describe(order, floor.clock.unit_seconds),
            due=order.due,
            end=ends.get(name),
            held=order.held,
            rushed=order.rush is not None,
        )
        for name in _mentioned(plan)
        if (order := floor.book.open.get(name))
    }
    sent_out = (job for job in floor.jobs.open.values() if job.release.machine not in floor.machine_number)
    return CellView(
        name=floor.cell,
        kind=floor.settings.kind,
        plan=plan,
        machines=[describe_machine(floor, forecast, name) for name in floor.machines.by_name],
        workers=[_worker(floor, name) for name in floor.settings.worker_names()],
        outside=[job.release for job in islice(sent_out, MOST_LISTED)],
        orders=orders,
        stock={material: held.level for material, held in islice(floor.stock.levels.items(), MOST_LISTED)},
        lots=kind.lots_under_way(floor)[:MOST_LISTED],
        open_releases=[job.release for job in islice(floor.jobs.open.values(), MOST_LISTED)],
        wip=sum(order.in_work for order in floor.book.open.values() if order.released),
        learned=times_of(floor),
    )


def _ends(floor: Floor[OrderT], kind: KindParts[OrderT], plan: Plan) -> dict[str, float]:
    late = {risk.order: risk.planned_end for risk in plan.at_risk}
    if len(plan.jobs) == MOST_LISTED and plan.jobs[-1].step:
        # Later steps of these orders may have been cut from the list.
        return late
    ends: dict[str, float] = {}
    for job in plan.jobs:
        if order := floor.book.open.get(job.order):
            end = job.end + kind.waits_after(order, job) * floor.clock.unit_seconds
            ends[job.order] = max(end, ends.get(job.order, end))
    return ends | late


def _mentioned(plan: Plan) -> list[str]:
    names = [
        *plan.sequence[:_MOST_ORDERS],
        *(job.order for job in plan.jobs[:_MOST_ORDERS]),
        *(blocked.order for blocked in plan.blocked[:_MOST_ORDERS]),
    ]
    return list(dict.fromkeys(names))


def describe_machine(floor: Floor[OrderT], forecast: Forecast[OrderT], name: str) -> MachineView:
    now = floor.clock.now
    job = floor.job_on(floor.machines[name])
    state, until = _state(floor, forecast, name)
    breaks = _breaks(forecast.hours, floor.machine_number[name])
    return MachineView(
        name=name,
        state=state,
        until=until,
        reason=floor.machines[name].unreachable if state == "unreachable" else floor.machines[name].down_reason,
        job=job.release if job else None,
        further_jobs=[each.release for each in floor.jobs.on_machine(name) if each is not job],
        overdue=job is not None and state != "down" and forecast.due_back(job) + floor.settings.grace_s < now,
        breaks=[(floor.clock.instant(start), floor.clock.instant(end)) for start, end in breaks],
    )


def _worker(floor: Floor[OrderT], name: str) -> WorkerView:
    jobs = [job.release for job in floor.jobs.open.values() if job.release.worker == name]
    return WorkerView(name=name, absent=name in floor.attendance.absent, jobs=jobs)


def _state(floor: Floor[OrderT], forecast: Forecast[OrderT], name: str) -> tuple[MachineState, float | None]:
    """What a machine is doing, and when it is expected back if it is down or closed."""
    machine = floor.machines[name]
    if machine.is_down:
        return "down", machine.down_until
    if machine.unreachable:
        return "unreachable", None
    if (opens := forecast.opens(name)) > floor.clock.now:
        return "closed", opens
    if job := floor.job_on(machine):
        return ("running" if floor.jobs.has_started(job) else "released"), None
    if name not in floor.fed_machines:
        return "line", None
    return ("ready" if machine.ready else "idle"), None


def _breaks(hours: Hours, machine: int) -> list[tuple[float, float]]:
    """The coming times at which a machine does not work, in time units from now."""
    windows = slice(hours.first[machine], hours.first[machine + 1])
    first_opening = hours.opens[windows][0]
    starts = hours.closes[windows][:-1]
    ends = hours.opens[windows][1:]
    between = list(zip(starts[ends > 0], ends[ends > 0], strict=True))[:_MOST_BREAKS]
    return [(0.0, first_opening), *between] if first_opening > 0 else between
