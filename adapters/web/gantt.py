"""Lays a plan out for the board's Gantt chart. Positions are percentages of its width."""

from collections import Counter
from dataclasses import dataclass, field
from datetime import timedelta, tzinfo
from itertools import pairwise
from typing import NamedTuple

from schemas.times import to_datetime
from schemas.views import CellView

_JOBS_IN_VIEW, _PAST_SHARE = 9, 0.12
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


def lay_out(view: CellView, now: float, zone: tzinfo) -> Chart:
    """The chart reaches as far as the busiest machine's first few jobs, so that bars stay wide enough to read."""
    jobs, late = sorted(view.plan.jobs, key=lambda job: job.start), {risk.order for risk in view.plan.at_risk}
    counts: Counter[str] = Counter()
    end = now + 60
    for job in jobs:
        counts[job.machine] += 1
        if counts[job.machine] > _JOBS_IN_VIEW:
            break
        end = max(end, job.end)
    start, end = now - _PAST_SHARE * (end - now), end + 0.03 * (end - now)

    def block(since: float, until: float, *rest: str) -> list[Block]:
        left, right = (100 * (min(max(time, start), end) - start) / (end - start) for time in (since, until))
        return [Block(round(left, 2), round(right - left, 2), *rest)] if until >= start and since < end else []

    rows = {machine.name: Row(machine.name) for machine in view.machines if machine.state != "line"}
    for machine in view.machines:
        for since, until in machine.breaks if machine.name in rows else ():
            rows[machine.name].breaks += block(since, until)
    # Pieces on a line overlap in time, so each is drawn only until the next one enters.
    follows = {id(a): b.start for name in rows for a, b in pairwise(job for job in jobs if job.machine == name)}
    last_machine: dict[str, str] = {}
    for job in (job for job in jobs if job.machine in rows):
        label = "! " * (job.order in late) + job.order + (f"/{job.lot}" if job.lot else "")
        title = (
            f"order {job.order}"
            + (f", {job.quantity} of {job.part}" if job.part else "")
            + ", late" * (job.order in late)
        )
        style = " ".join(["released" if job.release else "planned", *["late"] * (job.order in late)])
        shown = block(job.start, min(job.end, max(job.start, follows.get(id(job), job.end))), label, title, style)
        rows[job.machine].bars += shown
        last_machine.update({job.order: job.machine} if shown else {})
    dues = sorted(
        (order.due, name) for name, order in view.orders.items() if order.due is not None and name in last_machine
    )
    for due, name in dues:
        rows[last_machine[name]].dues += block(due, due, name, f"order {name} is due")
    step = next((step for step in _TICK_SECONDS if (end - start) / step <= _MOST_TICKS), (end - start) / _MOST_TICKS)
    offset = (to_datetime(now, zone).utcoffset() or timedelta()).total_seconds()
    form = "%H:%M:%S" if step < 60 else "%H:%M" if end - start < 43_200 else "%a %H:%M" if step < 86_400 else "%d %b"
    times = [((start + offset) // step + number) * step - offset for number in range(1, _MOST_TICKS + 2)]
    ticks = [tick for time in times for tick in block(time, time, format(to_datetime(time, zone), form))]
    here = block(now, now)[0].x
    return Chart(list(rows.values()), [tick for tick in ticks if abs(tick.x - here) > 10 and 5 < tick.x < 94], here)
