"""What `static/gantt-chart.js` draws, as a pure function of a timetable. Times are seconds since the epoch."""

from collections.abc import Collection
from typing import Any

from adapters.web.pages.charts.hours import CellHours, Span
from dispatcher.cells.chances import ON_TIME_SECONDS
from schemas.views import CellTimetable, TimedOrder, TimedStep

# The chart reaches this far past the last job.
_MARGIN_SECONDS = 86_400


def gantt_data(timetable: CellTimetable, hours: CellHours, absent: Collection[str] = ()) -> dict[str, Any]:
    """Ready for JSON. A row's `breaks` is a place in the list of that name, because most rows share theirs."""
    steps = [step for order in timetable.orders for step in order.steps]
    start = min([timetable.at, *(step.start for step in steps)])
    end = max([timetable.at, *(step.end for step in steps)])
    breaks: dict[tuple[Span, ...], int] = {}

    def row(name: str, note: str | None) -> dict[str, Any]:
        own = tuple(hours.of(name).breaks(hours.now, end + _MARGIN_SECONDS))
        return {"name": name, "note": note, "breaks": breaks.setdefault(own, len(breaks))}

    machines = [row(name, "down" if name in hours.down else None) for name in hours.settings.machines]
    if hours.settings.onward_machines():
        # A line's timetable has each order once, from its first machine to the end of its last.
        machines = [machines[0] | {"note": "line, down" if hours.down else "whole line"}]
    workers = [row(name, "absent" if name in absent else None) for name in hours.settings.worker_names()]
    firms = sorted({step.machine for step in steps if step.kind == "outside" and step.machine})
    return {
        "zone": hours.plant.timezone,
        "now": timetable.at,
        "start": start,
        "end": end,
        "limit": end + _MARGIN_SECONDS,
        "rows": {"machine": [*machines, *({"name": firm, "note": "outside"} for firm in firms)], "worker": workers},
        "breaks": list(breaks),
        "orders": [_order(order, hours) for order in timetable.orders],
    }


def _order(order: TimedOrder, hours: CellHours) -> dict[str, Any]:
    return {
        "id": order.order,
        "due": order.due,
        "end": order.planned_end,
        "late": order.due is not None and (order.planned_end or hours.now) > order.due + ON_TIME_SECONDS,
        "blocked": order.blocked,
        "steps": [_step(step, (order.order, step.step) in hours.unattended) for step in order.steps],
    }


def _step(step: TimedStep, unattended: bool) -> dict[str, Any]:
    """What a step does not have is left out."""
    fields: dict[str, Any] = {"start": round(10 * step.start) / 10, "end": round(10 * step.end) / 10}
    if step.machine:
        fields["machine"] = step.machine
    if step.worker:
        fields["worker"] = step.worker
    if name := step.name or (f"step {step.step}" if step.step else step.part):
        fields["name"] = name
    if step.lot is not None:
        fields["lot"] = step.lot
    if step.quantity is not None:
        fields["quantity"] = step.quantity
    if step.release:
        fields["released"] = True
    if unattended:
        fields["unattended"] = True
    return fields
