"""Why an order goes next at a cutter."""

from dispatcher.cells.priority.orders import CutterFloor, CutterOrder
from dispatcher.floor.wording import figure, lateness
from schemas.messages import PlannedJob, RunnerUp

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


def reason(
    floor: CutterFloor, order: CutterOrder, job: PlannedJob, method: str, fixed: bool, rival: RunnerUp | None
) -> str:
    """`fixed` says that the order kept its place at the front."""
    due = order.due or 0.0
    outlook = f"It is due {floor.clock.spoken(due)} and should finish {lateness(job.end, due)}."
    set_aside = floor.set_aside_on(job.machine)
    why = _why(floor, order, method, fixed, rival)
    if set_aside not in (None, order.order) and order.rush is None:
        why = f"order {set_aside} was set aside"
    return f"Order {order.order} goes next: {why}. {outlook}"


def _why(floor: CutterFloor, order: CutterOrder, method: str, fixed: bool, rival: RunnerUp | None) -> str:
    if rival and rival.measure == FORESEEN_MEASURE:
        saving = figure(rival.extra_cost)
        return f"with the orders still to come, it should cost {saving} less than order {rival.order} would"
    if fixed:
        return "it was rushed" if order.rush is not None else "it was announced, and the next jobs are frozen"
    if rival is None and len(floor.settings.machines) == 1:
        return "it is the only one waiting"
    if rival is None:
        return "no other is waiting for this machine"
    if method in _RULE_WORDS:
        return f"{_RULE_WORDS[method]} ({method.upper()} rule)"
    if rival.extra_cost > 0:
        return f"the next best choice, order {rival.order}, would add {figure(rival.extra_cost)} in penalties"
    if rival.extra_cost == 0:
        return f"no other choice costs less, and order {rival.order} would cost the same"
    if -rival.extra_cost <= floor.settings.least_gain:
        return f"order {rival.order} would save {figure(-rival.extra_cost)}, too little to change the plan for"
    return "it leads the best plan found in the time allowed"
