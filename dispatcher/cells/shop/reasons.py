"""Why an operation goes out next in a shop, and why another waits."""

from dataclasses import dataclass

from dispatcher.cells.drafts import Pick
from dispatcher.cells.shop.orders import ShopFloor
from dispatcher.floor.wording import figure, span
from dispatcher.solvers.look_ahead.choosing import Foreseen
from schemas.messages import PlannedJob, RunnerUp
from schemas.routes import RouteStep
from schemas.shop import LotsSettings
from schemas.shop_model import RULES


@dataclass(frozen=True)
class Choice:
    """An operation that goes out, and what was weighed against it."""

    job: PlannedJob
    step: RouteStep
    steps: int
    method: str
    # It was not first in its machine's queue.
    instead: bool
    rival: RunnerUp | None
    # The setup that the runner-up would have needed.
    rival_setup: float
    # An order that waits for this one.
    needed_by: str | None
    # Which other cell needs it, and when.
    need: str | None
    # It goes for the sake of the orders to come.
    foreseen: Foreseen | None


def runner_up(settings: LotsSettings, order: str, extra_cost: float) -> RunnerUp:
    measure = "penalty" if settings.objective == "tardiness" else settings.objective
    return RunnerUp(order=order, extra_cost=extra_cost, measure=measure, exact=False)


def explained(floor: ShopFloor, choice: Choice) -> Pick:
    job = choice.job
    pieces = f"{job.quantity} of {job.part}" if job.part else f"{job.quantity} piece{'' if job.quantity == 1 else 's'}"
    name = f" ({job.name})" if job.name else ""
    worker = f", by {job.worker}" if job.worker else ""
    what = f"{pieces} for order {job.order}, sub-batch {job.lot}, step {job.step} of {choice.steps}{name}{worker}"
    reasons = [_why(floor, choice)]
    saved = choice.rival_setup - (job.setup or 0.0)
    if saved > 0 and not job.setup and not choice.instead:
        reasons.append(f"it saves a changeover of {span(saved * floor.clock.unit_seconds)}")
    if choice.needed_by:
        reasons.append(f"order {choice.needed_by} waits for it")
    if choice.need:
        reasons.append(choice.need)
    return Pick(job, f"{what}: {'; '.join(reasons)}.", choice.rival)


def skill_name(settings: LotsSettings, step: RouteStep) -> str:
    """The worker or the group that a step names."""
    groups = (name for name, members in settings.groups.items() if tuple(members) == step.workers)
    return step.workers[0] if len(step.workers) == 1 else next(groups)


def _for_orders_to_come(foreseen: Foreseen) -> str:
    saving = f"with the orders still to come it is expected to save {figure(foreseen.saving)} in penalties"
    evidence = f"over {foreseen.futures} sampled futures"
    if round(foreseen.sacrifice, 6) <= 0:
        return f"{saving} ({evidence})"
    return f"{saving} ({evidence}), though it adds {figure(foreseen.sacrifice)} to the plan for today's orders"


def _why(floor: ShopFloor, choice: Choice) -> str:
    job = choice.job
    rival = choice.rival
    if choice.step.outside:
        return f"it is ready for {choice.step.outside}, and is expected back {floor.clock.spoken(job.end)}"
    if floor.book.open[job.order].rush is not None:
        return "it was rushed"
    if (set_aside := floor.set_aside_on(job.machine)) not in (None, job.order):
        return f"order {set_aside} was set aside"
    if choice.instead:
        return "the plan was held up by a late job or a machine that is not ready, so this machine takes it now"
    if choice.foreseen:
        return _for_orders_to_come(choice.foreseen)
    if rival is None:
        return "no other order is waiting for this machine"
    if choice.method in RULES:
        return f"the {choice.method.upper()} rule puts it first"
    if rival.extra_cost > 0:
        in_money = rival.measure == "penalty"
        cost = figure(rival.extra_cost) if in_money else span(rival.extra_cost * floor.clock.unit_seconds)
        return f"order {rival.order} first would add {cost} to the {rival.measure.replace('-time', ' time')}"
    if rival.extra_cost == 0:
        return f"order {rival.order} first would be no better"
    return "it leads the best plan found"
