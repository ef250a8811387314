"""Lays a plan out for the board's Gantt chart. Positions are percentages of its width."""

from collections import Counter
from dataclasses import dataclass, field
from datetime import timedelta, tzinfo
from itertools import zip_longest
from typing import NamedTuple

from schemas.messages import PlannedJob
from schemas.times import to_datetime
from schemas.views import CellView

_JOBS_IN_VIEW = 9
# An outside firm has a row for each job that it has at once, up to this many.
_MOST_ROWS_TO_A_FIRM = 3
_PAST_SHARE = 0.12
_TICK_SECONDS = (1, 5, 15, 60, 300, 900, 1800, 3600, 3 * 3600, 6 * 3600, 12 * 3600, 86_400, 7 * 86_400, 30 * 86_400)
_MOST_TICKS = 7


class Block(NamedTuple):
    x: float
    width: float
    label: str = ""
    title: str = ""
    style: str = ""
    # A second line, under the label.
    detail: str = ""


@dataclass
class Row:
    machine: str
    breaks: list[Block] = field(default_factory=list)
    bars: list[Block] = field(default_factory=list)
    dues: list[Block] = field(default_factory=list)
    outside: bool = False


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


def _reach(jobs: list[PlannedJob], now: float) -> float:
    """As far as the busiest machine's first few jobs, so that bars stay wide enough to read.

    In a shop it stops at a gap that is longer than all before it, such as a night, a wait or outside work.
    """
    counts: Counter[str] = Counter()
    end = now
    for job in jobs:
        counts[job.machine] += 1
        follows_a_long_gap = job.step is not None and 0 < end - now < job.start - end
        if counts[job.machine] > _JOBS_IN_VIEW or follows_a_long_gap:
            break
        end = max(end, job.end)
    return max(end, now + 60)


def _rows_of_firms(jobs: list[PlannedJob]) -> list[tuple[str, list[PlannedJob]]]:
    firms: dict[str, list[list[PlannedJob]]] = {}
    for job in jobs:
        rows = firms.setdefault(job.machine, [])
        first_free = min(rows, key=lambda row: row[-1].end, default=None)
        if first_free and (first_free[-1].end <= job.start or len(rows) == _MOST_ROWS_TO_A_FIRM):
            first_free.append(job)
        else:
            rows.append([job])
    return [(firm, row) for firm, rows in firms.items() for row in rows]


def _title(job: PlannedJob) -> str:
    words = [
        f"order {job.order}",
        job.part and f"{job.quantity} of {job.part}",
        job.name,
        job.worker and f"by {job.worker}",
    ]
    return ", ".join(filter(None, words))


def lay_out(view: CellView, now: float, zone: tzinfo) -> Chart:
    jobs = sorted(view.plan.jobs, key=lambda job: job.start)
    late = {risk.order for risk in view.plan.at_risk if risk.planned_end > risk.due}
    machines = {machine.name for machine in view.machines}
    end = _reach([job for job in jobs if job.machine in machines] or jobs, now)
    ahead = end - now
    start = now - _PAST_SHARE * ahead
    end += 0.03 * ahead

    def block(since: float, until: float, label: str = "", title: str = "", style: str = "") -> list[Block]:
        left, right = (100 * (min(max(time, start), end) - start) / (end - start) for time in (since, until))
        if until < start or since >= end:
            return []
        return [Block(x=round(left, 2), width=round(right - left, 2), label=label, title=title, style=style)]

    queues = []
    for machine in (each for each in view.machines if each.state != "line"):
        breaks = [shown for since, until in machine.breaks for shown in block(since, until)]
        queues.append((Row(machine.name, breaks), [job for job in jobs if job.machine == machine.name]))
    sent_out = [job for job in jobs if job.machine not in machines and job.start < end]
    queues += [(Row(firm, outside=True), its_jobs) for firm, its_jobs in _rows_of_firms(sent_out)]
    drawn: list[tuple[PlannedJob, Row]] = []
    for row, queue in queues:
        # Pieces on a line overlap in time, so each is drawn only until the next one enters.
        for job, following in zip_longest(queue, queue[1:]):
            label = job.order + (f"/{job.lot}" if job.lot and (job.lot > 1 or view.kind != "shop") else "")
            title = _title(job)
            style = "released" if job.release else "planned"
            if job.order in late:
                label = f"! {label}"
                title += ", late"
                style += " late"
            until = min(job.end, following.start) if following else job.end
            for bar in block(job.start, until, label=label, title=title, style=style):
                row.bars.append(bar._replace(detail=" · ".join(filter(None, [job.name, job.worker]))))
                drawn.append((job, row))
    last_row = {job.order: row for job, row in sorted(drawn, key=lambda each: each[0].start)}
    dues = sorted(
        (order.due, name) for name, order in view.orders.items() if order.due is not None and name in last_row
    )
    for due, name in dues:
        last_row[name].dues += block(due, due, name, f"order {name} is due")
    step = next((step for step in _TICK_SECONDS if (end - start) / step <= _MOST_TICKS), (end - start) / _MOST_TICKS)
    offset = (to_datetime(now, zone).utcoffset() or timedelta()).total_seconds()
    form = _tick_format(step, end - start)
    times = [((start + offset) // step + number) * step - offset for number in range(1, _MOST_TICKS + 2)]
    ticks = [tick for time in times for tick in block(time, time, format(to_datetime(time, zone), form))]
    here = block(now, now)[0].x
    return Chart(
        [row for row, _ in queues], [tick for tick in ticks if abs(tick.x - here) > 10 and 5 < tick.x < 94], here
    )
