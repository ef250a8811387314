"""What cutters and lines share: one job takes a piece all the way, and what it leaves undone is released again."""

from dispatcher.floor.jobs import Job, Yield
from dispatcher.floor.orders import Order
from dispatcher.floor.protocols import Wanted
from dispatcher.floor.tally import Output


def credit_whole_job(order: Order, job: Job, output: Output, full_time: float) -> Yield:
    """`full_time` is what the returned pieces would take from the beginning."""
    if output.returned and output.remaining is not None:
        order.worked += full_time - output.remaining
    elif output.returned == job.pieces:
        order.worked += job.worked
    return Yield(completed=output.good, given_back=output.returned)


def only_step(step: str) -> int | None:
    return 1 if step == "1" else None


def wants_the_only_job(wanted: Wanted) -> bool:
    return wanted.step in (None, 1) and wanted.lot in (None, 1)
