"""Why an operation goes out next in a shop."""

from dispatcher.cells.drafts import Pick
from dispatcher.cells.shop.orders import ShopFloor
from dispatcher.floor.wording import figure, span
from schemas.messages import PlannedJob, RunnerUp
from schemas.shop import LotsSettings
from schemas.shop_model import RULES


def runner_up(settings: LotsSettings, order: str, extra_cost: float) -> RunnerUp:
    measure = "penalty" if settings.objective == "tardiness" else settings.objective
    return RunnerUp(order=order, extra_cost=extra_cost, measure=measure, exact=False)


def explained(
    floor: ShopFloor, job: PlannedJob, steps: int, method: str, instead: bool, rival: RunnerUp | None
) -> Pick:
    """`instead` says that the job was not first in its machine's queue."""
    what = f"{job.quantity} of {job.part} for order {job.order}, sub-batch {job.lot}, step {job.step} of {steps}"
    return Pick(job, f"{what}: {_why(floor, job, method, instead, rival)}.", rival)


def _why(floor: ShopFloor, job: PlannedJob, method: str, instead: bool, rival: RunnerUp | None) -> str:
    if floor.book.open[job.order].rush is not None:
        return "it was rushed"
    if instead:
        return "the plan was held up by a late job or a machine that is not ready, so this machine takes it now"
    if rival is None:
        return "no other order is waiting for this machine"
    if method in RULES:
        return f"the {method.upper()} rule puts it first"
    if rival.extra_cost > 0:
        in_money = rival.measure == "penalty"
        cost = figure(rival.extra_cost) if in_money else span(rival.extra_cost * floor.clock.unit_seconds)
        return f"order {rival.order} first would add {cost} to the {rival.measure.replace('-time', ' time')}"
    if rival.extra_cost == 0:
        return f"order {rival.order} first would be no better"
    return "it leads the best plan found"
