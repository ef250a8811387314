"""Why an order goes next at a cutter."""

from collections.abc import Iterable
from typing import NamedTuple

from dispatcher.cells.priority.orders import CutterFloor, CutterOrder
from dispatcher.cells.priority.problem import CutterSituation
from dispatcher.floor.wording import figure, lateness
from schemas.messages import PlannedJob, RunnerUp
from schemas.priority import PrioritySettings

FORESEEN_MEASURE = "expected penalty"
_RULE_WORDS = {
    "fcfs": "it arrived first",
    "lcfs": "it arrived last",
    "edd": "it is due first",
    "spt": "it is the shortest",
    "lpt": "it is the longest",
    "wspt": "it has the highest penalty for its length",
    "atc": "it is the most urgent for its length",
}


class Choice(NamedTuple):
    """How an order came to be next."""

    method: str
    # It kept its place at the front.
    fixed: bool
    rival: RunnerUp | None
    # An order that would go first, but for its changeover.
    spared: str | None


def passed_over_for_a_changeover(
    settings: PrioritySettings, situation: CutterSituation, job: PlannedJob, others: Iterable[CutterOrder]
) -> str | None:
    """The first of the `others` that could go now, is as pressing, and needs a longer changeover than the job."""
    if not settings.has_changeovers:
        return None
    order = situation.floor.book.open[job.order]
    last = settings.material_on(job.machine, situation.floor.machines[job.machine].setup_for)
    for other in others:
        could_go = (
            not other.awaits and not situation.earliest(other) and job.machine in (other.machines or [job.machine])
        )
        could_wait = job.end + other.time_left * situation.clock.unit_seconds <= (order.due or 0.0)
        is_as_dear = other.penalty * order.time_left >= order.penalty * other.time_left
        as_pressing = (other.due or 0.0) <= (order.due or 0.0) and (could_wait or is_as_dear)
        if could_go and as_pressing and settings.changeover_between(last, other.material) > (job.setup or 0.0):
            return other.order
    return None


def reason(situation: CutterSituation, order: CutterOrder, job: PlannedJob, choice: Choice) -> str:
    floor = situation.floor
    due = order.due or 0.0
    outlook = f"It is due {floor.clock.spoken(due)} and should finish {lateness(job.end, due)}."
    set_aside = floor.set_aside_on(job.machine)
    why = situation.urgency(order).words or _why(floor, order, choice)
    if set_aside not in (None, order.order) and order.rush is None:
        why = f"order {set_aside} was set aside"
    return f"Order {order.order} goes next: {why}. {outlook}"


def _why(floor: CutterFloor, order: CutterOrder, choice: Choice) -> str:
    method = choice.method
    rival = choice.rival
    if rival and rival.measure == FORESEEN_MEASURE:
        saving = figure(rival.extra_cost)
        return f"with the orders still to come, it should cost {saving} less than order {rival.order} would"
    if choice.fixed:
        return "it was rushed" if order.rush is not None else "it was announced, and the next jobs are frozen"
    if rival is None and any(other.awaits for other in floor.book.open.values()):
        return "no other can go yet"
    if rival is None and len(floor.settings.machines) == 1:
        return "it is the only one waiting"
    if rival is None:
        return "no other is waiting for this machine"
    if method in _RULE_WORDS:
        return f"{_RULE_WORDS[method]} ({method.upper()} rule)"
    if choice.spared and rival.extra_cost >= 0:
        return f"it saves a changeover, which order {choice.spared} would need"
    if rival.extra_cost > 0:
        return f"the next best choice, order {rival.order}, would add {figure(rival.extra_cost)} in penalties"
    if rival.extra_cost == 0:
        return f"no other choice costs less, and order {rival.order} would cost the same"
    if -rival.extra_cost <= floor.settings.least_gain:
        return f"order {rival.order} would save {figure(-rival.extra_cost)}, too little to change the plan for"
    return "it leads the best plan found in the time allowed"
