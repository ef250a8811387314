"""Describes a cell for people. The work does not grow with the backlog, but for one sum."""

from itertools import islice
from typing import Any

from dispatcher.cells.base import Cell
from dispatcher.cells.dispatching import DispatchingCell
from dispatcher.cells.drafts import MOST_LISTED
from dispatcher.cells.state import Order
from dispatcher.cells.wording import span
from dispatcher.solvers.hours import Hours
from schemas.messages import Plan
from schemas.views import CellView, MachineState, MachineView, OrderView

_MOST_BREAKS, _MOST_ORDERS = 12, 60


def describe(cell: Cell[Any, Any], plan: Plan) -> CellView:
    if not isinstance(cell, DispatchingCell):
        return CellView(name=cell.name, kind=cell.settings.kind, plan=plan)
    state, hours = cell.state, cell.hours()
    ends = {job.order: job.end for job in sorted(plan.jobs, key=lambda job: job.end)}
    if len(plan.jobs) == MOST_LISTED and plan.jobs[-1].step:
        # Later steps of these orders may have been cut from the list.
        ends = {}
    ends |= {risk.order: risk.planned_end for risk in plan.at_risk}
    mentioned = [*plan.sequence[:_MOST_ORDERS], *(job.order for job in plan.jobs[:_MOST_ORDERS])]
    mentioned += [blocked.order for blocked in plan.blocked[:_MOST_ORDERS]]
    orders = [state.orders[name] for name in dict.fromkeys(mentioned) if name in state.orders]
    return CellView(
        name=cell.name,
        kind=cell.settings.kind,
        plan=plan,
        machines=[_machine(cell, hours, name) for name in state.machines],
        orders={order.order: _order(order, ends.get(order.order), cell.plant.unit_seconds) for order in orders},
        stock={material: stock.level for material, stock in islice(state.stock.items(), MOST_LISTED)},
        lots=cell.lots_under_way()[:MOST_LISTED],
        open_releases=[job.release for job in islice(state.jobs.values(), MOST_LISTED)],
        wip=sum(order.released - order.finished - order.lost for order in state.orders.values() if order.released),
    )


def _order(order: Order, end: float | None, unit_seconds: float) -> OrderView:
    work = (
        f"{order.quantity - order.finished} \N{MULTIPLICATION SIGN} {order.part}"
        if order.part
        else span(order.duration * unit_seconds)
    )
    what = f"{work}, {order.material}" if order.material else work
    return OrderView(
        order=order.order, what=what, due=order.due, end=end, held=order.held, rushed=order.rush is not None
    )


def _machine(cell: DispatchingCell[Any, Any], hours: Hours, name: str) -> MachineView:
    machine, now, number = cell.state.machines[name], cell.state.now, cell.number_of[name]
    job, opens, until = cell.state.jobs.get(machine.job), cell.opens(hours, name), None
    state: MachineState
    if machine.down_since is not None:
        state, until = "down", machine.down_until
    elif opens > now:
        state, until = "closed", opens
    elif job is not None:
        state = "running" if cell.has_started(job) else "released"
    else:
        state = "line" if name in cell.settings.onward_machines() else "ready" if machine.ready else "idle"
    windows = slice(hours.first[number], hours.first[number + 1])
    starts, ends = hours.closes[windows][:-1], hours.opens[windows][1:]
    gaps = [(0.0, hours.opens[windows][0])] * int(hours.opens[windows][0] > 0)
    gaps += list(zip(starts[ends > 0], ends[ends > 0], strict=True))[:_MOST_BREAKS]
    return MachineView(
        name=name,
        state=state,
        until=until,
        job=job.release if job else None,
        overdue=job is not None and state != "down" and cell.due_back(hours, job) + cell.settings.grace_s < now,
        breaks=[(cell.instant(start), cell.instant(end)) for start, end in gaps],
    )
