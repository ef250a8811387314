"""Lays a plan out for the board's Gantt chart. Positions are percentages of its width."""

from collections import Counter
from dataclasses import dataclass, field
from datetime import timedelta, tzinfo
from itertools import pairwise
from typing import NamedTuple

from schemas.times import to_datetime
from schemas.views import CellView

_JOBS_IN_VIEW = 9
_PAST_SHARE = 0.12
_TICK_SECONDS = (1, 5, 15, 60, 300, 900, 1800, 3600, 3 * 3600, 6 * 3600, 12 * 3600, 86_400, 7 * 86_400, 30 * 86_400)
_MOST_TICKS = 7


class Block(NamedTuple):
    x: float
    width: float
    label: str = ""
    title: str = ""
    style: str = ""


@dataclass
class Row:
    machine: str
    breaks: list[Block] = field(default_factory=list)
    bars: list[Block] = field(default_factory=list)
    dues: list[Block] = field(default_factory=list)


@dataclass(frozen=True)
class Chart:
    rows: list[Row]
    ticks: list[Block]
    now: float


def _tick_format(step_seconds: float, span_seconds: float) -> str:
    if step_seconds < 60:
        return "%H:%M:%S"
    if span_seconds < 43_200:
        return "%H:%M"
    return "%a %H:%M" if step_seconds < 86_400 else "%d %b"


def lay_out(view: CellView, now: float, zone: tzinfo) -> Chart:
    """The chart reaches as far as the busiest machine's first few jobs, so that bars stay wide enough to read."""
    jobs = sorted(view.plan.jobs, key=lambda job: job.start)
    late = {risk.order for risk in view.plan.at_risk}
    counts: Counter[str] = Counter()
    end = now + 60
    for job in jobs:
        counts[job.machine] += 1
        if counts[job.machine] > _JOBS_IN_VIEW:
            break
        end = max(end, job.end)
    ahead = end - now
    start = now - _PAST_SHARE * ahead
    end += 0.03 * ahead

    def block(since: float, until: float, label: str = "", title: str = "", style: str = "") -> list[Block]:
        left, right = (100 * (min(max(time, start), end) - start) / (end - start) for time in (since, until))
        if until < start or since >= end:
            return []
        return [Block(x=round(left, 2), width=round(right - left, 2), label=label, title=title, style=style)]

    rows = {machine.name: Row(machine.name) for machine in view.machines if machine.state != "line"}
    for machine in view.machines:
        for since, until in machine.breaks if machine.name in rows else ():
            rows[machine.name].breaks += block(since, until)
    # Pieces on a line overlap in time, so each is drawn only until the next one enters.
    follows = {id(a): b.start for name in rows for a, b in pairwise(job for job in jobs if job.machine == name)}
    last_machine: dict[str, str] = {}
    for job in (job for job in jobs if job.machine in rows):
        label = job.order + (f"/{job.lot}" if job.lot else "")
        title = f"order {job.order}" + (f", {job.quantity} of {job.part}" if job.part else "")
        style = "released" if job.release else "planned"
        if job.order in late:
            label = f"! {label}"
            title += ", late"
            style += " late"
        until = min(job.end, max(job.start, follows.get(id(job), job.end)))
        shown = block(job.start, until, label=label, title=title, style=style)
        rows[job.machine].bars += shown
        if shown:
            last_machine[job.order] = job.machine
    dues = sorted(
        (order.due, name) for name, order in view.orders.items() if order.due is not None and name in last_machine
    )
    for due, name in dues:
        rows[last_machine[name]].dues += block(due, due, name, f"order {name} is due")
    step = next((step for step in _TICK_SECONDS if (end - start) / step <= _MOST_TICKS), (end - start) / _MOST_TICKS)
    offset = (to_datetime(now, zone).utcoffset() or timedelta()).total_seconds()
    form = _tick_format(step, end - start)
    times = [((start + offset) // step + number) * step - offset for number in range(1, _MOST_TICKS + 2)]
    ticks = [tick for time in times for tick in block(time, time, format(to_datetime(time, zone), form))]
    here = block(now, now)[0].x
    return Chart(list(rows.values()), [tick for tick in ticks if abs(tick.x - here) > 10 and 5 < tick.x < 94], here)
