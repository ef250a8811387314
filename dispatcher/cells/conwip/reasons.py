"""Why a piece enters the line next."""

from dispatcher.cells.conwip.orders import LineFloor, LineOrder
from dispatcher.cells.conwip.sequencing import LinePlan, LineRival, runner_up
from dispatcher.cells.drafts import Pick
from dispatcher.floor.wording import figure, span
from schemas.messages import PlannedJob, RunnerUp


def explained(
    floor: LineFloor, job: PlannedJob, orders: list[LineOrder], planned: LinePlan, awaited: str | None
) -> Pick:
    """`awaited` says which order it takes its urgency from, if any."""
    order = floor.book.open[job.order]
    why = "no other part can go yet" if planned.waits else "no other part is waiting"
    second = None
    if rival := runner_up(planned):
        other = orders[rival.order]
        why = _why(floor, order, planned.plan.method, other.part, rival)
        second = RunnerUp(
            order=other.order,
            extra_cost=rival.extra_penalty or rival.extra_makespan,
            measure="penalty" if rival.extra_penalty else "makespan",
            exact=False,
        )
    what = f"{order.part} for order {order.order}, piece {order.released + 1} of {order.quantity}"
    cards = f"{len(floor.jobs.open) + 1} of {planned.line.cards} cards in use"
    return Pick(job, f"{what}: {awaited or why}; {cards}.", second)


def _why(floor: LineFloor, order: LineOrder, method: str, other_part: str, rival: LineRival) -> str:
    if order.rush is not None:
        return "it was rushed"
    if floor.set_aside_on(floor.settings.machines[0]) not in (None, order.order):
        return "the piece before was set aside"
    if order.ticket is not None and order.overtaken:
        return f"it has waited while {order.overtaken} later orders went first"
    if method not in ("abc", "exact", "paper"):
        return f"the {method.upper()} rule puts it first"
    if rival.extra_penalty > 0:
        return f"running {other_part} first would add {figure(rival.extra_penalty)} in penalties"
    if order.part == floor.machines[floor.settings.machines[0]].setup_for:
        return f"the run of {order.part} goes on, with no setup"
    if rival.extra_penalty == 0 and rival.extra_makespan > 0:
        return f"running {other_part} first would end {span(rival.extra_makespan * floor.clock.unit_seconds)} later"
    if rival.extra_penalty == 0 and rival.extra_makespan == 0:
        return f"running {other_part} first would be no better"
    return "it leads the plan"
